"""The shared functions on arrays, against independent answers."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from method_helpers import run
from seldi_openms import Spectrum, Step
from seldi_openms.numerics import adjust_p, mean_spectrum, ricker_responses, saturated, tallest_near


@pytest.mark.parametrize(
    ("ours", "theirs"), [("bonferroni", "bonferroni"), ("bh", "fdr_bh"), ("by", "fdr_by")]
)
def test_adjusted_p_values_leave_out_the_tests_not_made(ours, theirs):
    p = np.random.default_rng(0).uniform(size=30) ** 4
    expected = np.append(multipletests(p, method=theirs)[1], np.nan)
    np.testing.assert_allclose(adjust_p(np.append(p, np.nan), ours), expected)
    assert np.isnan(adjust_p(np.full(2, np.nan), ours)).all()


def test_an_unknown_adjustment_is_refused():
    with pytest.raises(ValueError, match="holm"):
        adjust_p(np.array([0.1]), "holm")


def test_the_mean_spectrum_lies_where_all_spectra_overlap():
    class Mean(Step):
        name = "mean"

        def fit(self, study):
            return {"mean": mean_spectrum(study)}

    first, second = np.arange(3000.0, 4000), np.arange(3100.5, 4200)
    spectra = [Spectrum("a", first, first), Spectrum("b", second, 3 * second)]
    axis, mean = run(spectra, Mean()).learned["mean"]
    np.testing.assert_array_equal(axis, np.arange(3101, 4000))
    np.testing.assert_allclose(mean, 2 * np.array(axis))


@pytest.mark.parametrize(
    ("trace", "points"),
    [
        ([1, 9, 9, 9, 1], [1, 2, 3]),
        ([9, 1, 9, 9, 1], [0, 2, 3]),
        ([1, 9, 9, 1, 1], []),
        ([9, 1, 9, 1, 9], []),
        ([9, 9, 9, 9, 9], []),
    ],
)
def test_ties_of_counts_and_flat_traces_are_no_saturation(trace, points):
    assert np.flatnonzero(saturated(np.array(trace, float))).tolist() == points


def test_each_centre_gets_the_first_of_its_tallest_peaks():
    mz, heights = np.array([97, 99, 101, 104, 130.0]), np.array([2, 5, 5, 9, 9.0])
    found = tallest_near(mz, heights, np.array([100, 106, 120.0]), np.full(3, 5.0))
    np.testing.assert_array_equal(found, [[99, 104, np.nan], [5, 9, np.nan]])


@pytest.mark.parametrize(
    ("ends", "mirror"),
    [("level", {"mode": "symmetric"}), ("slope", {"mode": "reflect", "reflect_type": "odd"})],
)
def test_ricker_responses_equal_the_convolution_with_the_formula(ends, mirror):
    trace, scales = np.random.default_rng(0).normal(size=500), np.array([3.0, 7.0])
    for scale, ours in zip(scales, ricker_responses(trace, scales, ends), strict=True):
        t = np.arange(-70, 71) / scale
        wavelet = (1 - t**2) * np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi * scale**3)
        expected = np.convolve(np.pad(trace, 70, **mirror), wavelet, "valid")
        np.testing.assert_allclose(ours, expected, atol=1e-3 / scale * 3)

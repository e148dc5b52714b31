"""Clusters from the mean spectrum, on peaks whose shape is known."""

import numpy as np
import pytest

from peak_helpers import AREA, MZ, SD, run, trace
from seldi_openms import Tolerance
from seldi_peaks.detect import Detect
from seldi_peaks.traces import local_maxima


def test_clusters_are_the_mean_spectrums_peaks_scored_by_area():
    clusters = run([trace({4500: 10, 5500: 8}), trace({4500: 30})], Detect()).clusters
    assert list(clusters["mz"]) == [4500, 5500]
    np.testing.assert_allclose(clusters["score"], [20 * AREA, 4 * AREA], rtol=1e-3)
    np.testing.assert_allclose(clusters["fwhm"], 2.3548 * SD, rtol=1e-3)


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (Detect(), [4500, 5010]),
        (Detect(separation=Tolerance("5Da")), [4500, 5000, 5010]),
        (Detect(min_area=0.1), [5010]),
    ],
)
def test_close_and_small_maxima(step, expected):
    assert list(run([trace({4500: 1, 5000: 10, 5010: 20}, sd=1)], step).clusters["mz"]) == expected


def test_round_off_makes_no_maxima():
    wobble = 100 + 1e-13 * np.random.default_rng(0).normal(size=len(MZ))
    assert list(MZ[local_maxima(wobble + trace({5000: 5}))]) == [5000]

"""The variance function, fitted to studies of known noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from noise_helpers import noisy, true_variance
from seldi_openms import Recipe, SeldiError
from seldi_preprocess.noise.step import Noise, variance_function

LEVELS = np.array([500.0, 1500, 2800])


def fitted(study, out=None, samples=None, **parameters):
    recipe = Recipe("x", {"noise": Noise(**parameters)})
    return variance_function(seldi_openms.run(study, out, samples=samples, recipe=recipe).learned)


@pytest.mark.parametrize("source", ["points", "replicates"])
@pytest.mark.parametrize("regions", ["", "3000-3250, 4550-5050, 6350-6850, 9350-9850"])
def test_the_true_variance_is_found(source, regions):
    function = fitted([noisy(seed) for seed in range(12)], source=source, regions=regions)
    np.testing.assert_allclose(function(LEVELS), true_variance(LEVELS), rtol=0.1)


def test_only_the_qc_group_is_used():
    study = [noisy(seed, gain=1 if seed < 8 else seed) for seed in range(12)]
    rows = pd.DataFrame({"file": [s.name for s in study], "group": ["QC"] * 8 + ["patient"] * 4})
    function = fitted(study, samples=rows, source="replicates", group="QC")
    np.testing.assert_allclose(function(LEVELS), true_variance(LEVELS), rtol=0.1)


def test_averaged_replicates_give_the_variance_of_one_spectrum():
    study = [noisy(seed) for seed in range(12)]
    rows = pd.DataFrame({"file": [s.name for s in study], "sample": list("abc" * 4)})
    np.testing.assert_allclose(
        fitted(study, samples=rows)(LEVELS), true_variance(LEVELS), rtol=0.15
    )


def test_saturated_points_are_left_out():
    study = [replace(s, intensity=np.minimum(s.intensity, 2400)) for s in map(noisy, range(8))]
    np.testing.assert_allclose(fitted(study)(LEVELS[:2]), true_variance(LEVELS[:2]), rtol=0.1)


def test_a_saved_function_is_reused(tmp_path):
    first = fitted([noisy(1)], tmp_path)
    assert fitted([noisy(2)], file=tmp_path / "learned.json") == first != fitted([noisy(2)])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"source": "replicates"}, "needs 3 spectra"),
        ({"regions": "100-200"}, "only 0 usable points"),
        ({"group": "QC"}, "no group 'QC'"),
    ],
)
def test_refused_noise_settings(parameters, message):
    with pytest.raises(SeldiError, match=message):
        fitted([noisy(1)], **parameters)


def test_round_off_in_counts_does_not_move_the_variance():
    counts = [replace(s, intensity=(s.intensity / 8).round()) for s in map(noisy, range(6))]
    single = [replace(s, intensity=np.float32(0.37 * s.intensity).astype(float)) for s in counts]
    exact, rounded = fitted(counts)(LEVELS / 8), fitted(single)(0.37 * LEVELS / 8) / 0.37**2
    np.testing.assert_allclose(rounded, exact, rtol=3e-6)

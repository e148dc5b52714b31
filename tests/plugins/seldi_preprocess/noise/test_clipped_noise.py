"""Spectra whose baseline was removed and whose negative values were set to zero."""

import numpy as np
import pytest
from scipy import ndimage

import seldi_openms as seldi
from seldi_openms import Spectrum
from seldi_openms.simulate import score
from seldi_preprocess.noise.unclip import Unclip, unclipped

MZ = np.linspace(2000**0.5, 20000**0.5, 14000) ** 2


def noise(rng, smoothing):
    values = ndimage.gaussian_filter1d(rng.normal(size=len(MZ)), smoothing)
    return values / values.std()


def study(count, level):
    """Smoothed noise of SD 1 and `count` peaks, cut off `level` SDs above the true baseline."""
    rng = np.random.default_rng(11)
    masses = np.geomspace(2200, 18000, count)
    shapes = np.exp(-4 * np.log(2) * ((MZ[:, None] / masses - 1) / 0.003) ** 2)
    signal = shapes @ np.exp(rng.uniform(np.log(8), np.log(80), count))
    traces = ((signal + noise(rng, 2) - level).clip(0) for _ in range(6))
    return [Spectrum(f"s{i}", MZ, trace) for i, trace in enumerate(traces)], masses


@pytest.mark.parametrize("smoothing", [0.1, 3])
@pytest.mark.parametrize("level", [0, 1])
def test_the_noise_gets_its_mean_and_sd_back(smoothing, level):
    clipped = (noise(np.random.default_rng(3), smoothing) - level).clip(0)
    filled = unclipped(clipped)
    assert (filled.mean(), filled.std()) == pytest.approx((-level, 1), abs=0.25)
    np.testing.assert_array_equal(filled.clip(0), clipped)
    np.testing.assert_allclose(unclipped(1e6 * clipped + 5), 1e6 * filled + 5, atol=1e-3)


def test_whole_noise_is_left_as_it_is():
    counts = np.rint(50 + 3 * noise(np.random.default_rng(3), 1))
    np.testing.assert_array_equal(unclipped(counts), counts)


def test_tips_of_noise_are_not_called():
    spectra, masses = study(40, 0.5)
    result = seldi.run(spectra)
    assert score(result.clusters["mz"], masses).f1 > 0.95
    assert any("filled in at random" in warning for warning in result.warnings)
    assert Unclip().methods_text(result).startswith("Noise that had been cut off")


def test_peaks_above_a_threshold_are_not_taken_for_noise():
    spectra, masses = study(170, 5)
    result = seldi.run(spectra)
    assert score(result.clusters["mz"], masses).sensitivity > 0.9
    assert not any("filled in" in warning for warning in result.warnings)
    assert Unclip().methods_text(result) == ""
    assert any("the noise cannot be measured" in warning for warning in result.warnings)

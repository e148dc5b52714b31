"""The mA-S denoiser."""

import numpy as np
import pytest
import pywt

import seldi_openms
from noise_helpers import APEXES, CLEAN, noisy, true_variance
from seldi_openms import Recipe
from seldi_preprocess.noise.step import Noise
from seldi_preprocess.smoothing.fir import Smooth, design, smooth
from seldi_preprocess.smoothing.mas import Denoise, denoise, shrink_periodic


def wavelet_matrix(size, wavelet, levels):
    """The orthonormal periodic transform, approximation rows first."""
    approximation, details = np.eye(size), []
    for _ in range(levels):
        approximation, detail = pywt.dwt(approximation, wavelet, "periodization", axis=0)
        details.append(detail)
    return np.vstack([approximation, *details])


def cycle_spun(intensity, variance, wavelet, levels, threshold, shifts=None):
    size = len(intensity)
    matrix = wavelet_matrix(size, wavelet, levels)
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(size), atol=1e-10)
    total = np.zeros(size)
    for shift in shifts or range(size):
        coefficients = matrix @ np.roll(intensity, shift)
        gain = np.maximum(
            0, 1 - threshold * (matrix**2 @ np.roll(variance, shift)) / coefficients**2
        )
        gain[: size >> levels] = 1
        total += np.roll(matrix.T @ (gain * coefficients), -shift)
    return total / len(shifts or range(size))


@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym8", "coif3"])
@pytest.mark.parametrize(("size", "levels"), [(64, 1), (64, 6), (96, 5), (256, 3)])
@pytest.mark.parametrize("threshold", [1, 9])
def test_the_fast_form_equals_explicit_cycle_spinning(wavelet, size, levels, threshold):
    rng = np.random.default_rng(size)
    variance = rng.uniform(0.5, 2, size)
    intensity = 10 * np.exp(-((np.arange(size) - 20) ** 2) / 18) + rng.normal(0, np.sqrt(variance))
    expected = cycle_spun(intensity, variance, wavelet, levels, threshold)
    assert np.abs(expected - intensity).max() > 0.5
    found = shrink_periodic(intensity, variance, wavelet, levels, threshold)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("size", [20, 100, 252])
def test_padding_equals_mirroring_the_whole_spectrum(size):
    rng = np.random.default_rng(size)
    intensity, variance = rng.normal(np.linspace(50, 0, size)), rng.uniform(0.5, 2, size)
    mirrored = (np.append(trace, trace[::-1]) for trace in (intensity, variance))
    expected = cycle_spun(*mirrored, "db4", 3, 4)[:size]
    found = denoise(intensity, variance, "db4", 3, 4, calibrate=False)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("size", [2, 3, 65, 1009, 4099])
def test_any_length_is_kept_whole_without_a_threshold(size):
    intensity = np.random.default_rng(size).normal(size=size)
    np.testing.assert_allclose(denoise(intensity, np.ones(size), threshold=0), intensity, atol=1e-9)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize("variance", [0, 1])
def test_single_precision_errs_by_far_less_than_the_noise(unit, variance):
    peak = 1e4 * np.exp(-((np.arange(4000) - 900) ** 2) / 200)
    intensity = np.random.default_rng(0).normal(1e6 + peak)
    variances = np.full(4000, float(variance))
    single = denoise(unit * intensity, unit**2 * variances, single=True) / unit
    np.testing.assert_allclose(single, denoise(intensity, variances), rtol=0, atol=0.01)


def test_the_steps_remove_noise_and_keep_peaks():
    source = noisy(1)
    recipe = Recipe("x", {"noise": Noise(), "mas": Denoise(), "fir": Smooth()})
    (done,) = seldi_openms.run([source], recipe=recipe).spectra()
    assert np.std(done.intensity - CLEAN) < 0.4 * np.std(source.intensity - CLEAN)
    np.testing.assert_allclose(done.intensity[APEXES], CLEAN[APEXES], rtol=0.03)
    np.testing.assert_array_equal(done.traces["raw"], source.intensity)
    # Heights come from the filtered raw trace, not from the filtered denoised one.
    np.testing.assert_allclose(done.traces["smoothed"], smooth(source.intensity, design()))


def test_calibration_makes_the_unit_of_variance_irrelevant():
    intensity, variance = noisy(1).intensity, true_variance(CLEAN)
    np.testing.assert_allclose(denoise(intensity, 50 * variance), denoise(intensity, variance))


@pytest.mark.parametrize("wavelet", ["haar", "sym8"])
def test_without_spinning_it_is_the_decimated_transform_of_one_shift(wavelet):
    rng = np.random.default_rng(0)
    intensity, variance = rng.normal(0, 2, 64), rng.uniform(0.5, 2, 64)
    found = shrink_periodic(intensity, variance, wavelet, 3, 2, spin=False)
    single = [cycle_spun(intensity, variance, wavelet, 3, 2, [shift]) for shift in range(8)]
    assert sum(np.allclose(found, one, rtol=0, atol=1e-10) for one in single) == 1
    odd = denoise(intensity[:61], variance[:61], wavelet, 3, 0, spin=False)
    np.testing.assert_allclose(odd, intensity[:61], atol=1e-10)

"""The FIR smoother."""

import numpy as np
import pytest
from scipy import signal

from noise_helpers import MZ, POINTS, noisy
from seldi_preprocess.sliding import correlated
from seldi_preprocess.smoothing.fir import design, smooth


def test_the_filter_meets_the_papers_specification():
    taps = design()
    frequency, response = signal.freqz(taps, worN=8192, fs=2)
    assert len(taps) - 1 == 67
    assert np.abs(np.abs(response[frequency <= 0.15]) - 1).max() <= 0.01
    assert 20 * np.log10(np.abs(response[frequency >= 0.25]).max()) <= -60


def test_the_filter_equals_filtfilt():
    intensity = noisy(1).intensity
    np.testing.assert_allclose(smooth(intensity, design()), signal.filtfilt(design(), 1, intensity))


@pytest.mark.parametrize("width", [1, 3, 10, 40])
def test_the_filter_moves_no_apex(width):
    peak = np.exp(-0.5 * ((POINTS[:1001] - 500) / width) ** 2)
    smoothed = smooth(peak, design())
    assert smoothed.argmax() == 500
    np.testing.assert_allclose(smoothed, smoothed[::-1], atol=1e-12)
    assert smoothed.sum() == pytest.approx(peak.sum())


@pytest.mark.parametrize("size", [2, 10, 100])
def test_a_short_slope_passes_the_filter_unchanged(size):
    np.testing.assert_allclose(smooth(MZ[:size], design()), MZ[:size])


@pytest.mark.parametrize(("count", "stride"), [(1, 1), (2, 8), (16, 32), (135, 1)])
def test_correlation(count, stride):
    rng = np.random.default_rng(0)
    trace, taps, spread = rng.random(3000), rng.random(count), np.zeros((count - 1) * stride + 1)
    spread[::stride] = taps
    np.testing.assert_allclose(correlated(trace, taps, stride), np.correlate(trace, spread))

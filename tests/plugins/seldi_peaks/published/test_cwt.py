"""Peaks as ridges of the continuous wavelet transform."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from method_helpers import HEIGHTS, MASSES, MZ, peaks, run, slope, spectrum
from seldi_openms import Spectrum
from seldi_peaks.published.cwt import WaveletPeaks
from seldi_peaks.published.intervals import Intervals
from seldi_preprocess.baseline import Baseline


@pytest.mark.parametrize("fwhm", [0.002, 0.004, 0.012])
def test_cwt_finds_peaks_and_widths_on_a_baseline(fwhm):
    trace = slope() + peaks(fwhm=fwhm) + np.random.default_rng(0).normal(0, 30, len(MZ))
    clusters = run([Spectrum("s", MZ, trace)], WaveletPeaks()).clusters
    assert_allclose(clusters["mz"], MASSES, rtol=fwhm / 4)
    assert_allclose(clusters["fwhm"], fwhm * MASSES, rtol=0.3)


def test_cwt_agrees_with_scipy_and_feeds_the_intervals():
    source = spectrum("s", noise=1)
    result = run([source], Baseline(smooth="0.3%"), WaveletPeaks(), Intervals())
    theirs = MZ[signal.find_peaks_cwt(peaks() + 1e-9, np.arange(4, 16))]
    assert all(np.abs(theirs / mz - 1).min() < 0.001 for mz in result.clusters["mz"])
    assert_allclose(result.peaks["height"], HEIGHTS, rtol=0.02)


def test_cwt_calls_nothing_in_noise():
    spectra = [spectrum(f"s{n}", n, heights=0 * HEIGHTS) for n in range(3)]
    assert run(spectra, WaveletPeaks()).clusters.empty

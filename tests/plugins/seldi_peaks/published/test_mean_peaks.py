"""Cromwell's clusters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from method_helpers import HEIGHTS, MASSES, MZ, run, spectrum
from seldi_openms import Spectrum
from seldi_peaks.published.intervals import Intervals
from seldi_peaks.published.mean_peaks import MeanPeaks, peaks_by_snr
from seldi_preprocess.baseline import Baseline
from seldi_preprocess.smoothing.udwt import HardThreshold


def test_peaks_and_their_flanking_minima_by_hand():
    trace = np.array([0, 0, 2, 9, 3, 4, 1, 0, 0, 0, 6, 12, 5, 0, 0.0])
    found = peaks_by_snr(np.arange(100.0, 115), trace, np.full(15, 2.0), 3)
    assert list(found["mz"]) == [103, 111]
    assert_allclose(found["score"], [4.5, 6])
    assert list(zip(found["_low"], found["_high"], strict=True)) == [(101, 104), (109, 113)]


@pytest.mark.parametrize(("setting", "count"), [("A", 3), ("B", 2), ("C", 1)])
def test_settings_ask_for_snr_1_3_and_5(setting, count):
    class Study:
        learned = {  # noqa: RUF012
            "mean_spectrum": {
                "mz": np.arange(1.0, 10),
                "intensity": [0, 0.9, 0, 1.1, 0, 3.1, 0, 5.1, 0],
                "noise": np.ones(9),
            }
        }

    assert len(MeanPeaks(setting=setting).fit(Study())["clusters"]["mz"]) == count


def test_the_mean_spectrum_keeps_a_peak_that_each_spectrum_loses_in_denoising():
    masses, heights = [*MASSES, 5500], [*HEIGHTS, 12]
    spectra = [spectrum(f"s{n}", n, masses, heights, noise=5) for n in range(40)]
    result = run(spectra, HardThreshold(), Baseline(method="monotone"), MeanPeaks(), Intervals())
    assert_allclose(result.clusters["mz"], sorted(masses), rtol=0.001)
    assert_allclose(result.matrix().mean().drop(4), HEIGHTS, rtol=0.06)
    assert result.matrix().mean()[4] < 6


def test_without_a_denoiser_the_noise_on_a_hump_is_not_called():
    hump = 60 * np.exp(-(((MZ - 7000) / 200) ** 2))
    spectra = [Spectrum(f"s{n}", MZ, spectrum("", n).intensity + hump) for n in range(8)]
    result = run(spectra, Baseline(method="tophat", window="20%"), MeanPeaks(snr=7))
    assert_allclose(result.clusters["mz"], sorted([*MASSES, 7000]), rtol=0.005)

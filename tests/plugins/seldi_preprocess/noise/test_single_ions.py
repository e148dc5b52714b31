"""Spectra of a detector that counts ions, raw and as its vendor's software processes them."""

import numpy as np
import pytest
from scipy import ndimage

import seldi_openms
from seldi_openms import Spectrum
from small_inputs import near

MZ = np.linspace(np.sqrt(2000), np.sqrt(30000), 7000) ** 2
PEAKS = np.array([2500, 3700, 5200, 7300, 9500, 26000])


def counted(seed=0):
    """Above m/z 13,000 hardly an ion arrives, but for those of one protein."""
    shapes = np.exp(-4 * np.log(2) * ((MZ[:, None] / PEAKS - 1) / 0.0045) ** 2)
    rate = 4000 * np.exp(-(MZ - 2000) / 1200) + 0.004 + shapes @ [900, 500, 300, 150, 80, 40]
    return 0.002 * np.random.default_rng(seed).poisson(rate)


@pytest.mark.parametrize("residue", [None, 0, 2e-13])
def test_stray_ions_are_no_peaks_and_no_fault(residue):
    trace = counted()
    if residue is not None:
        trace = ndimage.convolve1d(trace, [0.25, 0.5, 0.25])
        trace[ndimage.maximum_filter1d(trace, 9) == 0] = residue
    result = seldi_openms.run(Spectrum("a", MZ, trace))
    assert near(result.clusters["mz"], PEAKS, 0.001) == [True] * 6
    assert len(result.clusters) == 6
    assert result.warnings == []


def test_real_processed_spectra(data):
    full, empty = (seldi_openms.run(data / f"shimadzu/processed_{n}.txt.gz") for n in (1, 2))
    # The vendor's software finds these in the raw spectrum of a neighbouring spot.
    assert near(full.clusters["mz"], [2192.8, 2428.5, 2452.9, 5662.3, 6088.6, 6888.9]) == [True] * 6
    assert full.warnings == []
    assert empty.clusters.empty
    assert "little more than single ions" in empty.tables["qc"]["reasons"][0]

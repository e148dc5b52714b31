"""Cromwell's clusters: the maxima of the mean spectrum that stand out from its noise."""

from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Step, Study, parameter
from seldi_openms.numerics import mean_spectrum

from ..detect import describe_peaks
from ..papers import PAPERS
from ..traces import local_maxima, local_noise, quantised, round_off, unfiltered

#: The least S/N of Wegdam et al.'s settings.
_SETTINGS = {"A": 1.0, "B": 3.0, "C": 5.0}


def _flanks(
    intensity: Array, apexes: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The nearest minimum on the left and on the right of each apex."""
    low, high = np.empty((2, len(apexes) + 1), int)
    for index, (start, stop) in enumerate(pairwise([0, *apexes, len(intensity) - 1])):
        # A valley may be a flat stretch of baseline, which belongs to neither peak.
        valley = intensity[start : stop + 1]
        floor = start + np.flatnonzero(valley <= valley.min() + round_off(valley))
        high[index], low[index] = floor[0], floor[-1]
    return low[:-1], high[1:]


def peaks_by_snr(
    mz: Array, intensity: Array, noise: Array, least: float, denoised: bool = True
) -> dict[str, Array]:
    """The maxima with S/N above `least`, each with the nearest minimum on either side.

    In a trace that is not `denoised`, noise puts maxima on every hump and flank. There a maximum
    counts only as far as it rises above its valleys, and those that fail bound no interval.

    The mean-spectrum method (Morris et al. 2005, Bioinformatics 21: 1764). The arrays are
    (points,), with `noise` in the intensity's unit. Each column of the result is (peaks,).
    """
    intensity = quantised(intensity)
    apexes = local_maxima(intensity)
    heights = intensity[apexes]
    if not denoised:
        heights = np.minimum(heights, scipy.signal.peak_prominences(intensity, apexes)[0])
    snr = heights / np.maximum(noise[apexes], round_off(intensity))
    if not denoised:
        apexes, snr = apexes[snr > least], snr[snr > least]
    peaks = describe_peaks(mz, intensity, apexes) | {"score": snr}
    if denoised:
        peaks["_low"], peaks["_high"] = (mz[index] for index in _flanks(intensity, apexes))
    return {name: column[snr > least] for name, column in peaks.items()}


class MeanPeaks(Step):
    """Take the maxima of the mean spectrum with enough S/N as clusters, as Cromwell does.

    After `udwt` it uses the mean spectrum which that denoised, and what it removed as the noise.
    Otherwise it averages the spectra as they are, and takes a peak's signal from its valleys up.
    """

    name = "mean_peaks"
    action = "peak_picking"
    needs = ("baseline",)
    gives = ("clusters",)
    references = PAPERS

    setting: str = parameter(
        "C", "Wegdam et al.'s settings, with S/N 1, 3 and 5.", choices=tuple(_SETTINGS)
    )
    snr: float | None = parameter(None, "Least S/N; auto is the setting's.", minimum=0)

    def fit(self, study: Study) -> Learned:
        if mean := study.learned.get("mean_spectrum"):
            mz, intensity, noise = (np.array(mean[key]) for key in ("mz", "intensity", "noise"))
        else:
            mz, intensity = mean_spectrum(study)
            noise = local_noise(mean_spectrum(study, unfiltered)[1])
        least = _SETTINGS[self.setting] if self.snr is None else self.snr
        clusters = peaks_by_snr(mz, intensity, noise, least, denoised=bool(mean))
        return {"clusters": clusters, "mean_spectrum": None}

    def methods_text(self, result: Result) -> str:
        least = _SETTINGS[self.setting] if self.snr is None else self.snr
        return (
            f"Maxima of the mean spectrum with a signal-to-noise ratio above {least:g} were taken "
            "as clusters (after Wegdam et al. 2009)."
        )

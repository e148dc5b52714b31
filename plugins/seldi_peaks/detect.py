"""Clusters from the maxima of the mean spectrum."""

from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Step, Study, Tolerance, parameter
from seldi_openms.numerics import mean_spectrum

from .traces import integrate, local_maxima

#: An area ends at the flanking minimum, or so many FWHMs from the apex on a long slope.
_WIDEST_FLANK = 2.0


def spaced(mz: Array, rank: Array, distance: Array) -> NDArray[np.intp]:
    """Indices of the peaks that have no kept peak of higher rank within `distance`."""
    kept = np.ones(len(mz), bool)
    for index in np.argsort(-rank, kind="stable"):
        if kept[index]:
            kept[np.abs(mz - mz[index]) < distance[index]] = False
            kept[index] = True
    return np.flatnonzero(kept)


def describe_peaks(mz: Array, intensity: Array, apexes: NDArray[np.intp]) -> dict[str, Array]:
    """Each peak's limits, which are the minima beside it, with its FWHM and its area."""
    ends = [0, *apexes, len(mz) - 1]
    minima = np.array([a + intensity[a : b + 1].argmin() for a, b in pairwise(ends)])
    left, right = minima[:-1], minima[1:]
    heights = (np.maximum(intensity[apexes], np.finfo(float).tiny), left, right)
    halves = np.array(scipy.signal.peak_widths(intensity, apexes, 0.5, heights)[2:])
    fwhm = np.diff(np.interp(halves, np.arange(len(mz)), mz), axis=0)[0]
    low = np.maximum(mz[left], mz[apexes] - _WIDEST_FLANK * fwhm)
    high = np.minimum(mz[right], mz[apexes] + _WIDEST_FLANK * fwhm)
    area = integrate(mz, intensity, low, high)
    return {"mz": mz[apexes], "score": area, "fwhm": fwhm, "_low": low, "_high": high}


class Detect(Step):
    """Take the maxima of the mean spectrum as candidate clusters, scored by their area."""

    name = "detect"
    action = "peak_picking"
    gives = ("clusters",)

    separation: Tolerance = parameter(Tolerance("0.3%"), "Of closer maxima the higher is kept.")
    min_area: float = parameter(
        0.0, "Least area.", unit="shares of all peaks' area", minimum=0, maximum=1
    )

    def fit(self, study: Study) -> Learned:
        axis, mean = mean_spectrum(study)
        apexes = local_maxima(mean)
        apexes = apexes[mean[apexes] > 0]
        apexes = apexes[spaced(axis[apexes], mean[apexes], self.separation.at(axis[apexes]))]
        peaks = describe_peaks(axis, mean, apexes)
        large = peaks["score"] > max(self.min_area * peaks["score"].sum(), 0)
        return {"clusters": {name: column[large] for name, column in peaks.items()}}

    def methods_text(self, result: Result) -> str:
        area = f" and with {100 * self.min_area:g}% of the total peak area" if self.min_area else ""
        return (
            f"Maxima of the mean spectrum at least {self.separation} apart{area} were taken as "
            "candidate clusters."
        )

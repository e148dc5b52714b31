"""From the centroids of a native picker to clusters."""

from functools import partial

import numpy as np
import scipy
from scipy import ndimage

from seldi_openms import (
    Array,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    Tolerance,
    parameter,
)
from seldi_openms.numerics import tallest_near

#: Bins in one tolerance.
_BINS = 8
_MOST_BINS = 20_000_000


def _ends(spectrum: Spectrum) -> Array:
    return np.concatenate([spectrum.mz[:1], spectrum.mz[-1:]])


def _weighted(spectrum: Spectrum) -> tuple[Array, Array]:
    return spectrum.mz, np.maximum(spectrum.intensity, 0)


class Link(Step):
    """Group the centroids of a native picker into clusters, where their intensity gathers.

    A height is the centroid's intensity. The profile is gone by then, so areas and the heights of
    absent peaks are left empty.
    """

    name = "link"
    needs = ("centroids",)
    gives = ("clusters", "calls", "heights")
    takes_centroids = True
    action = "feature_grouping"

    tolerance: Tolerance = parameter(Tolerance("0.3%"), "How far from its cluster a peak may lie.")

    def fit(self, study: Study) -> Learned:
        ends = np.concatenate([*study.map(_ends)])
        if not len(ends):
            return {"clusters": {"mz": [], "score": []}}
        # A histogram whose bins follow the tolerance, so that no list of all centroids is held.
        knots = np.geomspace(ends.min(), ends.max(), 1000)
        places = _BINS * scipy.integrate.cumulative_trapezoid(
            1 / self.tolerance.at(knots), knots, initial=0
        )
        if places[-1] > _MOST_BINS:
            raise SeldiError(f"link.tolerance: {self.tolerance} is too narrow for this m/z range")
        place = partial(np.interp, xp=knots, fp=places + _BINS)
        sums = np.zeros((2, int(places[-1]) + 2 * _BINS + 1))
        for mz, weight in study.map(_weighted):
            np.add.at(sums.T, place(mz).astype(int), np.column_stack([weight, weight * mz]))
        density, moment = ndimage.convolve1d(
            sums, scipy.signal.windows.triang(_BINS + 1), mode="constant"
        )
        apexes = scipy.signal.find_peaks(density, distance=_BINS + 1)[0]
        centres = moment[apexes] / density[apexes]
        return {"clusters": {"mz": centres, "score": density[apexes] / len(study)}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        centres = np.array(learned["clusters"]["mz"], float)
        reach = self.tolerance.at(centres)
        mz, height = tallest_near(spectrum.mz, spectrum.intensity, centres, reach)
        present = ~np.isnan(mz)
        return spectrum.with_calls(
            mz=np.where(present, mz, centres),
            height=height,
            probability=present * 1.0,
            present=present,
        )

    def methods_text(self, result: Result) -> str:
        return f"Centroids within {self.tolerance} of one another were grouped into clusters."

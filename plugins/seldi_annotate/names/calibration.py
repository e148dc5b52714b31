"""The mass error that all clusters share, fitted together with their matches to a list.

Masses are natural logarithms, so that an error is a share. A cluster is either a protein that the
list lacks, at the local density of the clusters, or one of its forms, by that form's chance.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array

from ..ions.links import student

#: The SD of a cluster's position, in its FWHMs, and as a share of its mass for what a straight
#: line leaves of a calibration's error.
_PRECISIONS, _LEAST_SD = (0.03, 0.06, 0.12), 1e-4
#: The error in the middle of the range, and its change for each factor e in m/z: prior SDs.
_OFFSET_SD, _SLOPE_SD = 1.2e-3, 5e-4
#: Decoys are the list with all its masses changed by these shares, far beyond any calibration.
DECOYS = np.concatenate([-np.linspace(0.015, 0.1, 50), np.linspace(0.015, 0.1, 49)])
_DF, _BIN, _NEIGHBOURHOOD = 5, 2e-5, 0.08


@dataclass(frozen=True)
class Clusters:
    """Each one's `place` and `width`, and the prior `weight` that it is a protein's main ion."""

    place: Array
    width: Array
    weight: Array

    @cached_property
    def density(self) -> Array:
        """Of the clusters around each, for a unit of `place`."""
        apart = (self.place[:, None] - self.place) / _NEIGHBOURHOOD
        return np.asarray(scipy.stats.norm.pdf(apart).sum(axis=1) / _NEIGHBOURHOOD)

    @cached_property
    def summit(self) -> NDArray[np.intp]:
        """A number for each, which a peak shares with the band that it tops."""
        order = np.argsort(self.place, kind="stable")
        narrow, wide = np.sort([self.width[order[:-1]], self.width[order[1:]]], axis=0)
        apart = (np.diff(self.place[order]) > wide / 4) | (wide < 2 * narrow)
        return np.asarray(np.cumsum(np.append(0, apart))[np.argsort(order)])

    def sd(self, precision: float) -> Array:
        return np.asarray(np.hypot(precision * self.width, _LEAST_SD))


class Fit(NamedTuple):
    """The error at `middle`, its `slope`, the `precision`, and the share `p` of decoys as good."""

    offset: float
    slope: float
    middle: float
    precision: float
    p: float

    def error(self, place: Array) -> Array:
        return self.offset + self.slope * (place - self.middle)


def error_density(off: Array, sd: Array | float) -> Array:
    """Student's t, since a neighbour pulls some peaks aside."""
    return student(off, _DF, sd)


def _steps(sd: float, step: float) -> Array:
    count = round(2.5 * sd / step)
    return np.asarray(step * np.arange(-count, count + 1), float)


def fitted(clusters: Clusters, places: Array, chances: Array) -> Fit:
    """The list's forms lie at `places`. Each decoy gets a fit of its own, as the list does."""
    low, high = clusters.place.min(), clusters.place.max()
    start, middle = low - 0.15, float(np.average(clusters.place, weights=clusters.weight))
    size = int((high + 0.15 - start) / _BIN)
    listed = np.histogram(places, size, (start, start + size * _BIN), weights=chances)[0]
    # The list's density, blurred by each of a ladder of SDs.
    rungs = np.rint(2 * np.log2([clusters.sd(p) / _LEAST_SD for p in _PRECISIONS])).astype(int)
    used, rungs = np.unique(rungs, return_inverse=True)
    blurred = np.empty((len(used), size), np.float32)
    for row, sd in zip(blurred, _LEAST_SD * 2 ** (used / 2), strict=True):
        reach = min(int(6 * sd / _BIN), size // 2)
        kernel = error_density(np.linspace(-reach, reach, 2 * reach + 1) * _BIN, sd)
        row[:] = scipy.signal.fftconvolve(listed, kernel, "same").clip(0)

    gain = (clusters.weight / clusters.density).astype(np.float32)
    trials, bins = [], []
    for precision, rung in zip(_PRECISIONS, rungs.reshape(len(_PRECISIONS), -1), strict=True):
        step = max(1.5 * float(np.median(clusters.sd(precision))), 1.5e-4)
        grid = np.array([*product(_steps(_OFFSET_SD, step), _steps(_SLOPE_SD, 1.5 * step))])
        prior = special.log_softmax(-((grid / (_OFFSET_SD, _SLOPE_SD)) ** 2).sum(axis=1) / 2)
        true = clusters.place - grid[:, :1] - grid[:, 1:] * (clusters.place - middle)
        bins.append(rung * size + ((true - start) / _BIN).astype(int))
        trials.append(np.column_stack([grid, np.full(len(grid), precision), prior]))
    table, places_of, below = np.vstack(trials), np.vstack(bins), np.cumsum(listed)

    def likelihoods(shift: float) -> Array:
        moved = round(shift / _BIN)
        expected = np.diff(below[((np.array([low, high]) - start) / _BIN).astype(int) - moved])
        matches = np.log1p(blurred.take(places_of - moved) * gain).sum(axis=1, dtype=float)
        return np.asarray(matches - expected + table[:, 3])

    own = likelihoods(0)
    decoys = np.array([special.logsumexp(likelihoods(shift)) for shift in DECOYS])
    p = (1 + (decoys >= special.logsumexp(own)).sum()) / (1 + len(decoys))
    best = table[own.argmax()]
    # The mean of the best mode, which lies between the grid's points.
    near = (table[:, 2] == best[2]) & (np.abs(table[:, 0] - best[0]) < _OFFSET_SD / 2)
    offset, slope = special.softmax(own[near]) @ table[near, :2]
    return Fit(float(offset), float(slope), middle, float(best[2]), float(p))

"""The peaks that a study's spectra are made of: where, how wide, and of what shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from seldi_openms import Array

from .grid import BINS, Index, Mask

_REACH = 9 * BINS
#: A peak of more than so many measured FWHMs is a broad one.
NARROW = 1.8
#: Fitting alone takes no peak past one of these widths, or it would grow into a pedestal.
WIDTH_LIMITS = NARROW * np.array([1, 2, 4, 8])
#: Asymmetry, then how heavy the left and the right tail are: 0 is Gaussian, 1 Lorentzian.
USUAL_SHAPE = np.array([0.03, 0.15, 0.2])


def profile(x: Array, shape: Array = USUAL_SHAPE) -> Array:
    """A split Pearson VII peak of height 1, at `x` FWHMs from its apex.

    `shape` is (3,), or (3, len(x)) for a shape of its own at each point.
    """
    right = x > 0
    scaled = 2 * x / np.where(right, 1 + shape[0], 1 - shape[0])
    wings = np.where(right, shape[2], shape[1])
    return np.asarray(np.exp(-np.log1p(np.expm1(wings * np.log(2)) * scaled**2) / wings))


def profile_gradient(x: Array, shape: Array) -> Array:
    """(5, len(x)): the derivatives of `profile` by a shift, the log width and the shape's terms."""
    right = x > 0
    sign, wings = 2.0 * right - 1, np.where(right, shape[2], shape[1])
    stretch, bend = 2 / (1 + sign * shape[0]), np.expm1(wings * np.log(2))
    squares = (x * stretch) ** 2
    logs = np.log1p(bend * squares) / wings
    values = np.exp(-logs)
    falling = values / (wings * (1 + bend * squares))
    shift = 2 * bend * falling * x * stretch**2
    widen = shift * x
    tail = values * logs / wings - falling * (bend + 1) * np.log(2) * squares
    return np.array([shift, widen, widen * sign * stretch / 2, tail * ~right, tail * right])


def width_limit(width: Array | float) -> Array:
    return np.asarray(WIDTH_LIMITS[np.searchsorted(WIDTH_LIMITS[:-1], width)])


def ranges(starts: Index, counts: Index) -> tuple[Index, Index]:
    """For runs of `counts` integers from `starts`, laid end to end: each one's run, and itself."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (starts - np.cumsum(counts) + counts)[run]


def local_mean(centres: Array, values: Array, weights: Array, at: Array, sd: float) -> Array:
    """Nadaraya-Watson mean of `values` near the positions `at`, with a Gaussian of `sd` bins.

    It includes a zero of weight 0.3, which prevails where there are few values.
    """
    step = sd / 8
    nodes = np.arange(int(max(centres.max(initial=0), at.max(initial=0)) / step) + 2)
    sums = [np.bincount(np.rint(centres / step).astype(int), w, len(nodes)) for w in
            (weights * values, weights)]  # fmt: skip
    smooth = ndimage.gaussian_filter1d(np.array(sums, float), 8, mode="constant")
    total, weight = smooth * 8 * np.sqrt(2 * np.pi)
    return np.asarray(np.interp(at / step, nodes, total / (weight + 0.3)))


class Windows(NamedTuple):
    """The bins around all peaks, laid end to end. Some may lie beyond the grid."""

    owner: Index  # for each bin, its peak
    bins: Index
    first: Index  # for each peak, where its window starts
    reach: Index  # and how many bins it has to each side

    @classmethod
    def around(cls, bins: Index, reach: Index) -> "Windows":
        counts = 2 * reach + 1
        return cls(*ranges(bins - reach, counts), np.cumsum(counts) - counts, reach)

    def sums(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self.first, axis=-1))


@dataclass(frozen=True)
class Peaks:
    """`centre` (n,) is a rising position on the grid; `width` (n,) a multiple of the measured FWHM.

    `shape` (n, 3) is as for `profile`. A broad peak's window, and the stiffness of the baseline
    under it, go with its width times `growth`.
    """

    centre: Array
    width: Array
    shape: Array
    growth: float = 1.0

    @classmethod
    def usual(cls, centre: Array, width: Array | float = 1.0) -> "Peaks":
        return cls(centre, width * np.ones(len(centre)), np.tile(USUAL_SHAPE, (len(centre), 1)))

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, index: Index | Mask) -> "Peaks":
        return replace(
            self, centre=self.centre[index], width=self.width[index], shape=self.shape[index]
        )

    def sorted(self) -> "Peaks":
        return self.take(np.argsort(self.centre, kind="stable"))

    def joined(self, other: "Peaks") -> "Peaks":
        parts = zip(self._arrays, other._arrays, strict=True)
        centre, width, shape = (np.concatenate(both) for both in parts)
        return Peaks(centre, width, shape).sorted()

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.centre, self.width, self.shape

    @cached_property
    def bins(self) -> Index:
        return np.asarray(np.rint(self.centre).astype(int))

    @cached_property
    def windows(self) -> Windows:
        reach = np.rint(_REACH * (self.growth * self.width).clip(1)).astype(int)
        return Windows.around(self.bins, reach)

    def _spread(self, values: Array) -> Array:
        """From a value for each peak to one for each bin of its window, along the last axis."""
        return np.repeat(values, 2 * self.windows.reach + 1, axis=-1)

    @cached_property
    def offsets(self) -> Array:
        """Of the windows' bins from their peaks' centres, in those peaks' FWHMs."""
        apart = self.windows.bins - self._spread(self.centre)
        return np.asarray(apart / self._spread(BINS * self.width))

    @cached_property
    def _taper(self) -> tuple[Index, Array]:
        """For each bin of the windows: where its nearer end is, and the share of that to remove."""
        owner, bins, first, reach = self.windows
        side = (bins - self.bins[owner]) / reach[owner]
        return first[owner] + (side >= 0) * 2 * reach[owner], np.abs(side * side * side)

    def _tapered(self, values: Array) -> Array:
        end, share = self._taper
        return np.asarray(values - values.take(end, axis=-1) * share)

    def _values_at(self, x: Array) -> Array:
        return self._tapered(profile(x, self._spread(self.shape.T)))

    @cached_property
    def values(self) -> Array:
        """Each peak in its window, brought down to zero at the window's ends."""
        return self._values_at(self.offsets)

    @cached_property
    def slopes(self) -> Array:
        """How `values` change with a shift in own FWHMs, and with the log width.

        They are finite differences, since saved runs must measure as they did to the last digits.
        """
        step = 1e-5
        moved = self.offsets - step, self.offsets * np.exp(-step)
        return np.asarray((np.array([self._values_at(x) for x in moved]) - self.values) / step)

    def gradient(self) -> Array:
        """`profile_gradient` for `values`."""
        return self._tapered(profile_gradient(self.offsets, self._spread(self.shape.T)))

    def columns(self, values: Array, size: int, chosen: Mask | None = None) -> sparse.csc_array:
        """Window values as a matrix with a row per bin and a column per peak.

        Each row of `values` gives a set of columns, of which only the `chosen` ones are kept.
        """
        values, (owner, bins, first, _) = np.atleast_2d(values), self.windows
        chosen = np.broadcast_to(True if chosen is None else chosen, (len(values), len(self)))
        kept = (bins >= 0) & (bins < size) & (np.abs(values) > 1e-5) & chosen[:, owner]
        counts = (
            np.add.reduceat(kept, first, axis=1, dtype=np.int32)[chosen] if len(self) else first
        )
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        rows = np.broadcast_to(bins.astype(np.int32), kept.shape)[kept]
        return sparse.csc_array((values[kept], rows, starts), shape=(size, len(counts)))

    def within(self, fwhms: float, positions: Array) -> tuple[Index, Index]:
        """Pairs of a peak and one of the rising `positions` within so many of its own FWHMs."""
        reach = fwhms * BINS * self.width
        low = np.searchsorted(positions, self.centre - reach, "right")
        return ranges(low, np.searchsorted(positions, self.centre + reach) - low)

    @cached_property
    def nearness(self) -> sparse.csr_array:
        """How much an error in one peak's shape (column) disturbs another's height (row)."""
        source, target = self.within(8, self.centre)
        apart = np.abs(self.centre[target] - self.centre[source]) / (BINS * self.width[source])
        near = (source != target) / (1 + apart**3)
        # An error in a broad shape is too smooth to pass for a narrow peak.
        near *= (NARROW * self.width[target] / self.width[source]).clip(max=1) ** (2 * self.growth)
        return sparse.csr_array((near, (target, source)), shape=(len(self), len(self)))

    def overlapping(self, fwhms: float = 1) -> sparse.csr_array:
        """Ones for the pairs within so many FWHMs of the wider one, and for each with itself."""
        pairs = self.within(fwhms, self.centre)
        near = sparse.csr_array((np.ones(len(pairs[0])), pairs), shape=(len(self), len(self)))
        return sparse.csr_array(near.maximum(near.T))

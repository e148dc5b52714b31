"""The peaks that a study's spectra are made of: where, how wide, and of what shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from seldi_openms import Array, kernel

from .banded import Columns
from .grid import BINS, Index, Mask

_REACH = 9 * BINS
#: An error in a peak's shape can pass for a peak that is up to so many times narrower.
_NARROWER = 1.8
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


@kernel(takes="f1 f1 f2 i1 f f i")
def _tapered_profiles(
    off_bin: Array, fwhm: Array, shape: Array, reach: Index, shift: float, scale: float, lines: int
) -> Array:
    """`profile` in each window, and with 6 `lines` also `Peaks.gradient`.

    Each peak lies `off_bin` from the middle of its window, and is brought down to zero at its ends.
    """
    out, middle = np.zeros((lines, 2 * reach.sum() + len(reach))), 0
    for peak in range(len(reach)):
        far, step = reach[peak], scale / fwhm[peak]
        middle += far
        apex = off_bin[peak] + shift * fwhm[peak]
        split = min(max(int(np.floor(apex)) + 1, -far), far + 1)
        for right in range(2):
            sign, wings = 2 * right - 1, shape[peak, 1 + right]
            stretch, bend = 2 / (1 + sign * shape[peak, 0]), np.expm1(wings * np.log(2))
            power = 1 / wings
            for at in range(split if right else -far, far + 1 if right else split):
                x, here = (at - apex) * step, middle + at
                square = (x * stretch) ** 2
                log = np.log1p(bend * square) * power
                out[0, here] = value = np.exp(-log)
                if lines > 1:
                    falling = value * power / (1 + bend * square)
                    slope = 2 * bend * falling * x * stretch**2
                    out[1, here], out[2, here] = slope, slope * x
                    out[3, here] = slope * x * sign * stretch / 2
                    fall = falling * (bend + 1) * np.log(2) * square
                    out[4 + right, here] = value * log * power - fall
        for line in range(lines):
            low, high = out[line, middle - far] / far**3, out[line, middle + far] / far**3
            for at in range(1, far + 1):
                out[line, middle - at] -= low * (at * at * at)
                out[line, middle + at] -= high * (at * at * at)
        middle += far + 1
    return out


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
    def reach(self) -> Index:
        return np.asarray(np.rint(_REACH * (self.growth * self.width).clip(1)).astype(int))

    @cached_property
    def windows(self) -> Windows:
        return Windows.around(self.bins, self.reach)

    @cached_property
    def offsets(self) -> Array:
        """Of the windows' bins from their peaks' centres, in those peaks' FWHMs."""
        owner, bins, _, _ = self.windows
        return np.asarray((bins - self.centre[owner]) / (BINS * self.width)[owner])

    def _profiles(self, shift: float = 0.0, scale: float = 1.0, lines: int = 1) -> Array:
        place = self.centre - self.bins, BINS * self.width
        return _tapered_profiles(*place, self.shape, self.reach, shift, scale, lines)

    @cached_property
    def _unmoved(self) -> Array:
        return self._profiles(lines=6)

    @property
    def values(self) -> Array:
        """Each peak in its window, brought down to zero at the window's ends."""
        return np.asarray(self._unmoved[0])

    @property
    def gradient(self) -> Array:
        """(5, bins): of `values`, by a shift in own FWHMs, the log width and the shape's terms."""
        return self._unmoved[1:]

    @cached_property
    def slopes(self) -> Array:
        """The first two of `gradient` as finite differences, with which saved runs measure."""
        step = 1e-5
        moved = self._profiles(shift=step)[0], self._profiles(scale=np.exp(-step))[0]
        return np.asarray((np.array(moved) - self.values) / step)

    def columns(self, values: Array, size: int, chosen: Mask | None = None) -> Columns:
        """Window values as a matrix with a row per bin and a column per peak.

        Each row of `values` gives a set of columns, of which only the `chosen` ones are kept.
        """
        values = np.atleast_2d(values)
        chosen = np.broadcast_to(True if chosen is None else chosen, (len(values), len(self)))
        return Columns.trimmed(self.bins - self.reach, 2 * self.reach + 1, values, size, chosen)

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
        near *= (_NARROWER * self.width[target] / self.width[source]).clip(max=1) ** (
            2 * self.growth
        )
        return sparse.csr_array((near, (target, source)), shape=(len(self), len(self)))

    def overlapping(self, fwhms: float = 1) -> sparse.csr_array:
        """Ones for the pairs within so many FWHMs of the wider one, and for each with itself."""
        pairs = self.within(fwhms, self.centre)
        near = sparse.csr_array((np.ones(len(pairs[0])), pairs), shape=(len(self), len(self)))
        return sparse.csr_array(near.maximum(near.T))

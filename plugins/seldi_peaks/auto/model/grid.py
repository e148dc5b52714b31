"""The resolution grid: an axis on which every peak has the same width, on any instrument."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seldi_openms import Array, Learned, kernel

Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

BINS = 6  # per FWHM
_FEWEST_BINS = 64


@dataclass(frozen=True)
class Grid:
    """Bins between rising m/z `edges`. A position is a bin's index, or a fraction between two."""

    edges: Array

    @classmethod
    def of(cls, learned: Learned) -> "Grid":
        knots, fwhm = np.array(learned["width"]["mz"]), np.array(learned["width"]["fwhm"])
        mz = np.geomspace(knots[0], knots[-1], 2000)
        density = BINS / np.interp(mz, knots, fwhm)
        position = np.append(0, np.cumsum(np.diff(mz) * (density[1:] + density[:-1]) / 2))
        count = max(round(position[-1]), _FEWEST_BINS)
        return cls(np.interp(np.linspace(0, position[-1], count + 1), position, mz))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def middles(self) -> Array:
        return np.asarray((self.edges[1:] + self.edges[:-1]) / 2)

    def mz(self, position: Array) -> Array:
        return np.interp(position + 0.5, np.arange(len(self.edges)), self.edges)

    def position(self, mz: Array) -> Array:
        return np.interp(mz, self.edges, np.arange(len(self.edges))) - 0.5

    def step(self, position: Array) -> Array:
        """Da per bin."""
        return np.interp(position, np.arange(len(self)), np.diff(self.edges))

    def resample(self, mz: Array, *traces: Array) -> Array:
        """A row per trace with each bin's mean. Unlike interpolation, this lowers the noise."""
        levels = np.array([[trace.min()] for trace in traces])
        # The bins whose middle the spectrum covers.
        low, high = self.middles.searchsorted(mz[0], "right"), self.middles.searchsorted(mz[-1])
        if low >= high:
            return levels.repeat(len(self), axis=1)
        edges = self.edges[low : high + 1].clip(mz[0], mz[-1])
        means = [_bin_means(mz, *pair, edges) for pair in zip(traces, levels[:, 0], strict=True)]
        # Alignment leaves some spectra a little short. Mirroring keeps their slope and noise.
        return np.asarray(levels + mirrored(np.array(means), low, len(self) - high))


@kernel(takes="f1 f1 f f1")
def _bin_means(mz: Array, trace: Array, level: float, edges: Array) -> Array:
    """Of the trace above a `level`. A point's value holds halfway to each of its neighbours."""
    means, point, last = np.empty(len(edges) - 1), 0, len(mz) - 1
    while point < last and (mz[point] + mz[point + 1]) / 2 < edges[0]:
        point += 1
    for at in range(len(means)):
        low, high, total = edges[at], edges[at + 1], 0.0
        while point < last:
            border = (mz[np.uintp(point)] + mz[np.uintp(point + 1)]) / 2
            if border >= high:
                break
            total += (trace[np.uintp(point)] - level) * (border - low)
            low, point = border, point + 1
        means[at] = (total + (trace[point] - level) * (high - low)) / (high - edges[at])
    return means


def mirrored(rows: Array, before: int, after: int) -> Array:
    """Continued by reflection through the end points. `np.pad` does this too, but slowly."""
    if max(before, after) >= rows.shape[-1]:
        padding = [(0, 0)] * (rows.ndim - 1) + [(before, after)]
        return np.pad(rows, padding, "reflect", reflect_type="odd")
    head = 2 * rows[..., :1] - rows[..., before:0:-1]
    tail = 2 * rows[..., -1:] - rows[..., -2 : -after - 2 : -1]
    return np.concatenate([head, rows, tail], axis=-1)


def caps(row: Array, clipped: Mask) -> Array:
    """What to add to a row so that each flat top becomes one rounded peak, not two corners."""
    added = np.zeros(len(row))
    labels, _ = ndimage.label(ndimage.binary_closing(clipped, np.ones(3, bool)))
    for (run,) in ndimage.find_objects(labels):
        start, stop = run.start - 1, run.stop
        if start > 0 and stop < len(row) - 1 and stop - start < 4 * BINS:
            slope = (row[start] - row[start - 1] + row[stop] - row[stop + 1]) / 2
            x = np.arange(1, stop - start)
            arch = (row[start] + row[stop]) / 2 + slope * x * (1 - x / (stop - start))
            added[run] = (arch - row[run]).clip(0)
    return added

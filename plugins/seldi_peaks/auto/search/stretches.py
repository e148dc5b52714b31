"""The search in overlapping stretches of the grid, which workers take side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seldi_openms import Array

from ..model.grid import BINS
from .discovery import discover, with_given_peaks, with_rare_peaks
from .resolution import Resolution, resolution

#: A stretch reaches so far into the next, so that the peaks at their seam have all neighbours.
_MARGIN = 60 * BINS
#: Spectra times bins. Larger stretches outgrow the processor's cache, and smaller ones cost more.
_MOST_VALUES = 400_000


class Stretch(NamedTuple):
    """`rows` and the `sums` of further spectra are (spectra, bins), from the bin `start` on."""

    start: int
    rows: Array
    sums: Array | None


@dataclass(frozen=True)
class Found:
    """`peaks` has columns with a row per peak, and `bins` with one per bin from `start` on."""

    start: int
    peaks: dict[str, Array]
    bins: dict[str, Array]

    @property
    def resolution(self) -> dict[str, Array]:
        return {name: self.peaks[name] for name in Resolution._fields}


def stretches(rows: Array, sums: Array | None) -> list[Stretch]:
    """Their number depends on the data alone, so that any number of workers gives one result."""
    size, count = rows.shape[1], 1
    while rows.size > count * _MOST_VALUES and size > 2 * count * 6 * _MARGIN:
        count *= 2
    seams = np.linspace(0, size, count + 1).astype(int).tolist()
    parts = [slice(max(low - _MARGIN, 0), high + _MARGIN) for low, high in pairwise(seams)]
    return [Stretch(p.start, rows[:, p], None if sums is None else sums[:, p]) for p in parts]


def search(given: Array, stretch: Stretch) -> Found:
    """`given` are positions on the whole grid that must get a peak."""
    state = discover(stretch.rows)
    if stretch.sums is not None:
        state = with_rare_peaks(state, stretch.sums)
    own = given[(given >= stretch.start) & (given <= stretch.start + stretch.rows.shape[1] - 1)]
    state, is_given = with_given_peaks(state, own - stretch.start)
    (broad_inflation, shared), pairs = state.peak_noise, max(len(state.rows) - 1, 1)
    peaks = {
        "centre": state.peaks.centre + stretch.start,
        "width": state.peaks.width,
        "shape": state.peaks.shape,
        "shift_prior_sd": state.fit.shift_prior_sd,
        "given": is_given * 1,
        "broad_inflation": broad_inflation,
        # The correlation of two spectra's noise.
        "shared": (shared**2 - 1) / pairs,
        **resolution(state)._asdict(),
    }
    bins = {"inflation": state.inflation, "shared": (state.shared**2 - 1) / pairs}
    return Found(stretch.start, peaks, bins)


def _seam(lower: Found, upper: Found) -> int:
    """The bin near the middle of their overlap that lies farthest from any peak of either."""
    places = upper.start + _MARGIN + np.arange(-_MARGIN // 3, _MARGIN // 3)
    centre, width = (np.append(lower.peaks[k], upper.peaks[k]) for k in ("centre", "width"))
    apart = (np.abs(places[:, None] - centre) / width).min(axis=1, initial=np.inf)
    return int(places[apart.argmax()])


def joined(parts: Sequence[Found]) -> Found:
    end = parts[-1].start + len(parts[-1].bins["inflation"])
    limits = [*pairwise([0, *(_seam(*pair) for pair in pairwise(parts)), end])]
    peaks, bins = [], []
    for part, (low, high) in zip(parts, limits, strict=True):
        own = (part.peaks["centre"] >= low) & (part.peaks["centre"] < high)
        peaks.append({name: column[own] for name, column in part.peaks.items()})
        bins.append({k: v[low - part.start : high - part.start] for k, v in part.bins.items()})
    return Found(0, _stacked(peaks), _stacked(bins))


def _stacked(tables: Sequence[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}

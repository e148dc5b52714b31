"""What the pages show of the spectra, gathered in one pass over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..model.result import Result
from ..model.spectrum import Array, Spectrum, processed

GEL_COLUMNS = 1500
SNIPPET_POINTS = 120


def sampled(spectrum: Spectrum, trace: Array, mz: Array) -> Array:
    """The trace at evenly spread `mz`. Centroids stay sticks, and are not joined by lines."""
    if not spectrum.centroided:
        return np.interp(mz, spectrum.mz, trace, np.nan, np.nan)
    sticks, inside = np.zeros(len(mz)), (spectrum.mz >= mz[0]) & (spectrum.mz <= mz[-1])
    nearest = np.rint(np.interp(spectrum.mz[inside], mz, np.arange(len(mz)))).astype(int)
    np.maximum.at(sticks, nearest, trace[inside])
    return sticks


def gel_columns(points: int) -> list[int]:
    """The first point of each column."""
    return list(range(0, points, -(-points // GEL_COLUMNS)))


@dataclass(frozen=True)
class Traces:
    """`snippets` are indexed by cluster, then raw or processed, then point."""

    mz: Array
    means: Mapping[str, Array]
    gel: Mapping[str, Array]
    snippets: Mapping[str, Array]


def _view(
    axis: Array, windows: Array, detailed: frozenset[str], spectrum: Spectrum
) -> tuple[str, Array, Array | None]:
    trace, snippets = processed(spectrum), None
    if spectrum.name in detailed:
        raw = spectrum.corrected("raw") if "raw" in spectrum.traces else trace
        places = np.linspace(windows[:, 0], windows[:, 1], SNIPPET_POINTS, axis=1)
        rows = [[sampled(spectrum, y, mz) for y in (raw, trace)] for mz in places]
        snippets = np.reshape(rows, (len(windows), 2, SNIPPET_POINTS))
    return spectrum.name, sampled(spectrum, trace, axis), snippets


def _axis(result: Result, most: int) -> Array:
    first = next(result.spectra())
    if first.centroided:
        low, high = result.learned["_run"]["span"]
        return np.geomspace(max(low, high / 100), high, most // 2)
    return first.mz[:: -(-len(first.mz) // most)]


def gather(
    result: Result,
    groups: Mapping[str, str],
    most_points: int,
    in_gel: Sequence[str],
    detailed: Sequence[str],
    windows: Array,
) -> Traces:
    """`groups` has each sample's group; `windows` the two ends of each cluster's snippet."""
    axis, gel_members = _axis(result, most_points), set(in_gel)
    sums = {group: np.zeros((2, len(axis))) for group in groups.values()}
    gel, snippets, columns = {}, {}, gel_columns(len(axis))
    view = partial(_view, axis, windows, frozenset(detailed))
    for name, trace, around in result.map(view, label="report"):
        covered = np.isfinite(trace)
        sums[groups[name]] += np.where(covered, trace, 0), covered
        if name in gel_members:
            gel[name] = np.fmax.reduceat(trace, columns)
        if around is not None:
            snippets[name] = around
    means = {k: total / np.where(count > 0, count, np.nan) for k, (total, count) in sums.items()}
    return Traces(axis, means, gel, snippets)

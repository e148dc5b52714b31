"""What the pages show of the spectra, gathered in one pass over them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..model.result import Result
from ..model.spectrum import Array, Spectrum, processed
from .packing import blocks

GEL_COLUMNS = 1500
#: A baseline is smooth, so the page has it at every so many points, and at the last.
BASELINE_STEP = 8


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


def full_axis(result: Result) -> Array:
    """The first spectrum's own m/z values, or fine ones if it has only centroids."""
    first = next(result.spectra())
    if not first.centroided:
        return first.mz
    low, high = result.learned["_run"]["span"]
    return np.geomspace(max(low, high / 100), high, 15_000)


def relative_steps(mz: Array) -> Array:
    return np.asarray(np.diff(mz) / mz[1:].clip(abs(mz[-1]) / 1000))


def thinned(mz: Array, most: int) -> Array:
    """At most so many points, spaced like the peaks' widths, and nowhere closer than in `mz`."""
    if len(mz) <= most:
        return mz
    steps = relative_steps(mz)
    shares = steps * (most - 1) / steps.sum()
    for _ in range(4):  # hand on the points that a stretch cannot use
        shares = (shares * (most - 1) / shares.sum()).clip(max=1)
    places = np.append(0, np.cumsum(shares))
    return np.interp(np.arange(int(places[-1]) + 1), places, mz)


def whole(axis: Array, spectrum: Spectrum, trace: Array, with_raw: bool) -> dict[str, Any]:
    """One spectrum for the page. All traces are scaled, and `trace` and `raw` lack the baseline."""
    traces = {"processed": trace}
    if with_raw and "raw" in spectrum.traces:
        traces["raw"] = sampled(spectrum, spectrum.corrected("raw"), axis)
    if "baseline" in spectrum.traces and not spectrum.centroided:
        knots = np.append(axis[::BASELINE_STEP], axis[-1])
        baseline = np.interp(knots, spectrum.mz, spectrum.traces["baseline"])
        traces["baseline"] = spectrum.scale * baseline
    packed = dict(zip(traces, blocks(*traces.values()), strict=True))
    return packed | {"scale": float(f"{spectrum.scale:.6g}")}


@dataclass(frozen=True)
class Traces:
    """`views` has `whole` of each sample that the page holds; `warnings` are those of all."""

    mz: Array
    means: Mapping[str, Array]
    gel: Mapping[str, Array]
    views: Mapping[str, dict[str, Any]]
    warnings: Mapping[str, tuple[str, ...]]


def _visit(
    axis: Array, held: Mapping[str, bool], spectrum: Spectrum
) -> tuple[str, Array, dict[str, Any] | None, tuple[str, ...]]:
    name, trace = spectrum.name, sampled(spectrum, processed(spectrum), axis)
    view = whole(axis, spectrum, trace, held[name]) if name in held else None
    return name, trace.astype(np.float32), view, spectrum.warnings


def gather(
    result: Result,
    groups: Mapping[str, str],
    axis: Array,
    in_gel: Collection[str],
    held: Mapping[str, bool],
) -> Traces:
    """`groups` has each sample's group. `held` says of those to keep whether with the raw trace."""
    sums = {group: np.zeros((2, len(axis))) for group in dict.fromkeys(groups.values())}
    gel, views, warnings = {}, {}, {}
    lanes, columns = set(in_gel), np.array(gel_columns(len(axis)))
    for name, trace, view, warned in result.map(partial(_visit, axis, held), label="report"):
        total, count = sums[groups[name]]
        covered = np.isfinite(trace)
        np.add(total, trace, out=total, where=covered)
        count += covered
        if name in lanes:
            gel[name] = np.fmax.reduceat(trace, columns)
        if view:
            views[name] = view
        warnings[name] = warned
    means = {k: total / np.where(count > 0, count, np.nan) for k, (total, count) in sums.items()}
    return Traces(axis, means, gel, views, warnings)

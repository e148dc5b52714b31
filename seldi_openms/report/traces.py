"""The spectra as the page holds them: on one thinned axis, and packed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..charts.traces import ends, sampled
from ..model.result import Result
from ..model.spectrum import Array, Spectrum
from .packing import blocks

#: A baseline is smooth, so the page has it at every so many points, and at the last.
BASELINE_STEP = 8


def full_axis(result: Result) -> Array:
    """The first spectrum's own m/z values, or fine ones if it has only centroids."""
    first = next(result.spectra())
    return np.geomspace(*ends(result, first), 15_000) if first.centroided else first.mz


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


def view_and_warnings(
    axis: Array, held: Mapping[str, bool], spectrum: Spectrum, trace: Array
) -> tuple[dict[str, Any] | None, tuple[str, ...]]:
    """`held` says of the samples that the page holds whether with the raw trace."""
    name = spectrum.name
    return whole(axis, spectrum, trace, held[name]) if name in held else None, spectrum.warnings

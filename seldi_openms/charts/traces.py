"""What the charts show of the spectra, gathered in one pass over them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..model.result import Run
from ..model.spectrum import Array, Spectrum, processed

_GEL_COLUMNS = 1500


@dataclass(frozen=True)
class Traces:
    """Each group's mean and SD at `mz`, the gel's lanes at `gel_mz`, and each sample's `extras`."""

    mz: Array
    means: Mapping[str, Array]
    sds: Mapping[str, Array]
    gel_mz: Array
    gel: Mapping[str, Array]
    extras: Mapping[str, Any]


def ends(run: Run, spectrum: Spectrum) -> tuple[float, float]:
    """The range of m/z that was measured, which centroids do not show."""
    if spectrum.centroided or not len(spectrum.mz):
        low, high = run.learned["_run"]["span"]
        return max(low, high / 100), high
    return spectrum.mz[0], spectrum.mz[-1]


def sampled(spectrum: Spectrum, trace: Array, mz: Array) -> Array:
    """The trace at evenly spread `mz`. Centroids stay sticks, and are not joined by lines."""
    if not spectrum.centroided:
        return np.interp(mz, spectrum.mz, trace, np.nan, np.nan)
    sticks, inside = np.zeros(len(mz)), (spectrum.mz >= mz[0]) & (spectrum.mz <= mz[-1])
    nearest = np.rint(np.interp(spectrum.mz[inside], mz, np.arange(len(mz)))).astype(int)
    np.maximum.at(sticks, nearest, trace[inside])
    return sticks


def _visit(mz: Array, extra: Callable[..., Any] | None, one: Spectrum) -> tuple[str, Array, Any]:
    trace = sampled(one, processed(one), mz)
    return one.name, trace, extra(one, trace) if extra else None


def gather(
    run: Run,
    groups: Mapping[str, str],
    mz: Array,
    lanes: Collection[str] = (),
    extra: Callable[[Spectrum, Array], Any] | None = None,
    label: str = "plot",
) -> Traces:
    """`groups` has each sample's group. `extra` gets each spectrum and its trace, in a worker."""
    return summed(run.map(partial(_visit, mz, extra), label=label), groups, mz, lanes)


def summed(
    visits: Iterable[tuple[str, Array, Any]],
    groups: Mapping[str, str],
    mz: Array,
    lanes: Collection[str],
) -> Traces:
    """From each sample's name, trace and extras."""
    sums = {group: np.zeros((3, len(mz))) for group in dict.fromkeys(groups.values())}
    starts = np.arange(0, len(mz), -(-len(mz) // _GEL_COLUMNS))
    gel, extras, means, sds = {}, {}, {}, {}
    for name, trace, more in visits:
        covered, (count, total, squares) = np.isfinite(trace), sums[groups[name]]
        count += covered
        np.add(total, trace, out=total, where=covered)
        np.add(squares, trace**2, out=squares, where=covered)
        if name in lanes:  # the highest point of each column, so that no narrow peak is lost
            gel[name] = np.fmax.reduceat(trace, starts)
        extras[name] = more
    for group, (count, total, squares) in sums.items():
        means[group] = total / np.where(count > 0, count, np.nan)
        sds[group] = np.sqrt((squares - total * means[group]).clip(0) / (count - 1).clip(1))
    middles = (mz[starts] + mz[np.append(starts[1:], len(mz)) - 1]) / 2
    return Traces(mz, means, sds, middles, gel, extras)

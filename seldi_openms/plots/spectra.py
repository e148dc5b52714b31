"""Plots of spectra: one sample, the means of the groups, and the gel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.charts import GREY, colour
from ..model.display import ALPHA
from ..model.errors import SeldiError
from ..model.result import Limits, Run
from ..model.spectrum import Array, Spectrum, processed
from .axes import (
    DIFFERS,
    INTENSITY,
    MZ,
    NARROW,
    WIDE,
    cluster_row,
    cluster_title,
    drawing,
    group_colour,
    legend,
    members,
    within,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GEL_COLUMNS, _MOST_LANES, _MOST_NAMED_LANES = 1500, 1000, 40
_MOST_LABELS = 12
#: Matplotlib's caret whose tip is at the point.
_CARET: dict[str, Any] = {"linestyle": "", "marker": 7, "markersize": 4}


def sample(run: Run, name: str, raw: bool, limits: Limits, ax: Axes | None) -> Axes:
    whole = run.spectrum(name)
    low, high = within(limits, *_ends(run, whole))
    spectrum = whole.crop(low, high)
    if raw and (spectrum.centroided or "raw" not in spectrum.traces):
        raise SeldiError(f"{name}: the recipe's peak picker has left no raw profile to draw")
    trace = spectrum.uncorrected(processed(spectrum)) if raw else processed(spectrum)
    with drawing(ax, WIDE, title=name, xlabel=MZ, ylabel=INTENSITY) as ax:
        if spectrum.centroided:
            ax.vlines(spectrum.mz, 0, trace, colour(0), linewidth=1, label="centroids")
        else:
            if "raw" in spectrum.traces:
                noisy = spectrum.traces["raw"] if raw else spectrum.corrected("raw")
                label = "raw" if raw else "before smoothing"
                ax.plot(spectrum.mz, noisy, color="#bbb", linewidth=0.6, label=label)
            label = "smoothed" if raw else "processed"
            ax.plot(spectrum.mz, trace, color=colour(0), linewidth=1, label=label)
            if raw and (baseline := spectrum.traces.get("baseline")) is not None:
                ax.plot(spectrum.mz, baseline, "k--", linewidth=0.8, label="baseline")
        if len(trace):
            _calls(ax, run, spectrum, trace, (low, high))
        ax.set_xlim(low, high)
        legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
        return ax


def _calls(
    ax: Axes, run: Run, spectrum: Spectrum, trace: Array, shown: tuple[float, float]
) -> None:
    """From the table `peaks`, which has the user's labels too."""
    peaks = run.peaks[run.peaks["sample"] == spectrum.name].set_index("cluster")
    places = peaks["mz"].fillna(run.clusters.set_index("cluster")["mz"])
    inside = places.between(*shown)
    mz, present = places[inside].to_numpy(float), peaks["present"][inside].to_numpy(bool)
    top = np.interp(mz, spectrum.mz, trace) * (present if spectrum.centroided else 1)
    ax.plot(mz[present], top[present], color=colour(1), label="present", **_CARET)
    ax.plot(mz[~present], top[~present], "o", ms=3, mfc="none", color="#666", label="absent")
    highest = np.flatnonzero(present)[np.argsort(-top[present])]
    _label(ax, mz[highest], top[highest], shown)


def _label(ax: Axes, mz: Array, top: Array, shown: tuple[float, float]) -> None:
    """Write the m/z over the first peaks, but for those that would touch an earlier label."""
    room = 30 / (72 * ax.bbox.width / ax.figure.dpi) * (shown[1] - shown[0])  # 30 points
    written: list[float] = []
    for x, y in zip(mz, top, strict=True):
        if len(written) < _MOST_LABELS and all(abs(x - other) > room for other in written):
            written.append(x)
            ax.annotate(
                f"{x:.0f}", (x, y), (0, 8), textcoords="offset points", ha="center", size="x-small"
            )
    ax.margins(y=0.1)


def means(run: Run, cluster: int | None, limits: Limits, ax: Axes | None) -> Axes:
    """Each group's mean spectrum; around a `cluster`, with its standard deviation."""
    groups = members(run)
    if cluster is not None:
        limits = _around(run, cluster, limits)
    mz = _axis(run, limits)
    group_of = {name: group for group, names in groups.items() for name in names}
    sums = {group: np.zeros((3, len(mz))) for group in groups}
    for name, trace in run.map(partial(_on_axis, mz), label="plot"):
        known = np.nan_to_num(trace)
        sums[group_of[name]] += np.isfinite(trace), known, known**2
    title = "Mean spectra" if cluster is None else f"{cluster_title(run, cluster)}: mean ± SD"
    size = WIDE if cluster is None else NARROW
    with drawing(ax, size, title=title, xlabel=MZ, ylabel=INTENSITY) as ax:
        top = np.zeros(len(mz))
        # Groups that are not compared would all be grey, and hide the others.
        for group in run.groups or groups:
            count, total, squares = sums[group]
            mean = total / np.where(count > 0, count, np.nan)
            own, top = group_colour(run, group), np.fmax(top, mean)
            ax.plot(mz, mean, color=own, linewidth=1, label=f"{group} ({len(groups[group])})")
            if cluster is not None:
                sd = np.sqrt((squares - total * mean).clip(0) / (count - 1).clip(1))
                ax.fill_between(mz, mean - sd, mean + sd, color=own, alpha=0.15, linewidth=0)
        if cluster is None:
            _mark_clusters(ax, run, mz, top)
        else:
            ax.axvline(cluster_row(run, cluster)["mz"], color=GREY, linewidth=0.8, linestyle=":")
        ax.set_xlim(mz[0], mz[-1])
        legend(ax, loc="upper right" if cluster is None else "best")
        return ax


def _around(run: Run, cluster: int, limits: Limits) -> Limits:
    row = cluster_row(run, cluster)
    width = row.get("fwhm", np.nan)
    reach = 4 * width if width > 0 else 0.02 * row["mz"]
    return (
        row["mz"] - reach if limits[0] is None else limits[0],
        row["mz"] + reach if limits[1] is None else limits[1],
    )


def _mark_clusters(ax: Axes, run: Run, mz: Array, top: Array) -> None:
    clusters = run.clusters[run.clusters["mz"].between(mz[0], mz[-1])]
    differs = np.zeros(len(clusters), bool)
    if (markers := run.markers) is not None:
        deciding = markers.drop_duplicates("cluster")
        differs = np.isin(clusters["cluster"], deciding["cluster"][deciding["p_adjusted"] < ALPHA])
    for label, own, chosen in (("cluster", "#666", ~differs), ("differs", DIFFERS, differs)):
        if len(at := clusters["mz"].to_numpy(float)[chosen]):
            ax.plot(at, np.interp(at, mz, top), color=own, label=label, **_CARET)


def gel(run: Run, limits: Limits, ax: Axes | None) -> Axes:
    groups, mz = members(run), _axis(run, limits)
    step = -(-len(run.samples) // _MOST_LANES)
    groups = {group: names[::step] for group, names in groups.items()}
    names = [name for own in groups.values() for name in own]
    starts = np.arange(0, len(mz), -(-len(mz) // _GEL_COLUMNS))
    # The highest point of each column, so that no narrow peak is lost.
    lanes = dict.fromkeys(names, np.empty(0))
    for name, trace in run.map(partial(_on_axis, mz), label="plot"):
        if name in lanes:
            lanes[name] = np.fmax.reduceat(trace, starts)
    values = np.nan_to_num(np.array([*lanes.values()])).clip(0)
    room = _MOST_NAMED_LANES if ax is None else 72 * ax.bbox.height / ax.figure.dpi / 9  # points
    named = len(names) <= room
    title = "Gel view" + f" of {len(names)} of the {len(run.samples)} samples" * (step > 1)
    size = WIDE[0], max(WIDE[1], 1 + 0.16 * len(names)) if named else 6.0
    with drawing(ax, size, title=title, xlabel=MZ) as ax:
        from matplotlib.colors import PowerNorm

        shades = PowerNorm(0.5, 0, np.quantile(values, 0.998) or values.max() or 1.0)
        edges = np.append(mz[starts], mz[-1]), np.arange(len(names) + 1) - 0.5
        mesh = ax.pcolormesh(*edges, values, cmap="Greys", norm=shades, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=INTENSITY, extend="max", pad=0.02)
        sizes = np.array([len(own) for own in groups.values()])
        ends = np.cumsum(sizes) - 0.5
        for end in ends[:-1]:
            ax.axhline(end, color=colour(1), linewidth=0.8)
        ticks = [
            (name, group) for group, own in groups.items() for name in (own if named else [group])
        ]
        places = np.arange(len(names)) if named else ends - sizes / 2
        ax.set_yticks(places, [name for name, _ in ticks], fontsize="small", parse_math=False)
        for label, (_, group) in zip(ax.get_yticklabels(), ticks, strict=True):
            label.set_color(group_colour(run, group))
        ax.set_ylim(len(names) - 0.5, -0.5)
        return ax


def _ends(run: Run, spectrum: Spectrum) -> tuple[float, float]:
    if spectrum.centroided or not len(spectrum.mz):
        low, high = run.learned["_run"]["span"]
        return max(low, high / 100), high
    return spectrum.mz[0], spectrum.mz[-1]


def _axis(run: Run, limits: Limits) -> Array:
    """The first sample's points within the limits."""
    first = run.spectrum(min(run.samples["sample"]))
    low, high = within(limits, *_ends(run, first))
    if first.centroided:
        return np.geomspace(low, high, int(np.log(high / low) / 0.002) + 2)
    mz = first.crop(low, high).mz
    return mz if len(mz) > 1 else np.array([low, high])


def _on_axis(mz: Array, spectrum: Spectrum) -> tuple[str, Array]:
    trace = processed(spectrum)
    if spectrum.centroided:  # which must not be joined by lines
        edges = np.concatenate([mz[:1], (mz[1:] + mz[:-1]) / 2, mz[-1:]])
        return spectrum.name, np.histogram(spectrum.mz, edges, weights=trace)[0].astype(float)
    return spectrum.name, np.interp(mz, spectrum.mz, trace, np.nan, np.nan)

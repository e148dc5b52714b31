"""Plots of a run's tables, which need no spectra: one cluster's heights, and the volcano."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..model.charts import GREY
from ..model.display import ALPHA
from ..model.errors import SeldiError, listed
from ..model.result import Limits, Run
from .axes import DIFFERS, NARROW, cluster_title, drawing, group_colour, legend, members, within

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LABELS = 6
#: Multiples of the golden ratio spread the dots evenly, and alike each time.
_GOLDEN = 0.618034


def heights(run: Run, cluster: int, ax: Axes | None) -> Axes:
    peaks, groups = run.peaks[run.peaks["cluster"] == cluster].set_index("sample"), members(run)
    title = cluster_title(run, cluster)
    with drawing(ax, NARROW, title=title, ylabel="Height (arbitrary units)") as ax:
        for place, (group, names) in enumerate(groups.items()):
            y, present = peaks["height"][names].to_numpy(float), peaks["present"][names] == 1
            x = place + 0.5 * ((np.arange(len(y)) * _GOLDEN + 0.5) % 1 - 0.5)
            own = group_colour(run, group)
            ax.plot(x[present], y[present], "o", ms=4, color=own)
            ax.plot(x[~present], y[~present], "o", ms=4, color=own, mfc="none")
            if np.isfinite(y).any():
                ax.hlines(float(np.nanmedian(y)), place - 0.35, place + 0.35, "k", linewidth=1)
        ax.plot([], [], "o", ms=4, color=GREY, label="present")
        ax.plot([], [], "o", ms=4, color=GREY, mfc="none", label="absent")
        ax.plot([], [], "k", linewidth=1, label="median")
        labels = [f"{group} ({len(names)})" for group, names in groups.items()]
        ax.set_xticks(range(len(groups)), labels, parse_math=False)
        if len(labels) * max(map(len, labels)) > 45:  # they would overlap
            for label in ax.get_xticklabels():
                label.set(rotation=20, horizontalalignment="right")
        ax.set_xlim(-0.5, len(groups) - 0.5)
        legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
        return ax


def volcano(run: Run, group: str | None, limits: Limits, ax: Axes | None) -> Axes:
    group, rows = _comparison(run, group)
    rows = rows[rows["mz"].between(*within(limits, rows["mz"].min(), rows["mz"].max()))]
    # After a transformation of the intensities there are no fold changes.
    by_ratio = rows["log2_fold_change"].notna().any()
    x = rows["log2_fold_change" if by_ratio else "statistic"].to_numpy(float)
    y = -np.log10(rows["p"].to_numpy(float).clip(1e-300))
    differs, ratioless = (rows["p_adjusted"] < ALPHA).to_numpy(), ~np.isfinite(x)
    # A peak that one group lacks has no finite ratio, and may be the best marker of all.
    edge = 1.15 * np.abs(x[~ratioless]).max(initial=1.0)
    x = np.where(ratioless, edge * np.sign(rows["statistic"].to_numpy(float)), x)
    xlabel = f"{'log2 fold change' if by_ratio else 'Moderated t'} ({group} / {run.groups[0]})"
    ylabel = "-log10 p, before adjustment"
    with drawing(ax, NARROW, title="Volcano plot", xlabel=xlabel, ylabel=ylabel) as ax:
        ax.axvline(0, color="#ddd", linewidth=0.8)
        kinds = ("not significant", GREY, ~differs), (f"adjusted p < {ALPHA}", DIFFERS, differs)
        for label, own, chosen in kinds:
            dots, crosses = chosen & ~ratioless, chosen & ratioless
            ax.plot(x[dots], y[dots], "o", ms=4, color=own, label=label)
            ax.plot(x[crosses], y[crosses], "x", ms=5, color=own)
        if ratioless.any():
            ax.plot([], [], "x", ms=5, color=GREY, label="no finite ratio")
        ax.margins(0.1)
        _label(ax, x[differs], y[differs], rows["mz"].to_numpy(float)[differs])
        legend(ax, loc="best")
        return ax


def _label(ax: Axes, x: np.ndarray, y: np.ndarray, mz: np.ndarray) -> None:
    """Write the m/z beside the highest points, but for those that would touch an earlier label."""
    room = 0.12 * np.ptp(ax.get_xlim()), 0.04 * np.ptp(ax.get_ylim())
    written: list[int] = []
    for i in np.argsort(-y):
        free = all(abs(x[i] - x[j]) > room[0] or abs(y[i] - y[j]) > room[1] for j in written)
        if free and len(written) < _MOST_LABELS:
            written.append(i)
            point = x[i], y[i]
            ax.annotate(f"{mz[i]:.0f}", point, (4, 2), textcoords="offset points", size="x-small")


def _comparison(run: Run, group: str | None) -> tuple[str, pd.DataFrame]:
    """The group that is compared with the reference, and its tested rows of `markers`."""
    if (markers := run.markers) is None:
        raise SeldiError(
            "a volcano plot needs group tests, and this run has none. Run the study with a "
            "sample sheet that has two groups, and a recipe with the step 'stats'"
        )
    reference, *cases = run.groups
    group = cases[0] if group is None and len(cases) == 1 else group
    if group is None or group not in cases:
        raise SeldiError(f"name the group to compare with {reference}: one of {listed(cases, 30)}")
    rows = markers[markers["comparison"] == f"{group} vs {reference}"]
    if rows["p"].isna().all():
        why = "".join(f": {note}" for note in rows["note"].dropna()[:1] if note)
        raise SeldiError(f"no cluster has a p-value for {group} against {reference}{why}")
    return group, rows.dropna(subset="p")

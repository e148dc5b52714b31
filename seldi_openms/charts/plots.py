"""`Result.plot` and its like: each chooses what was asked for, and has its chart drawn."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import NotFound, SeldiError, listed
from ..model.markers import clearest, is_plain
from ..model.result import Limits, Run
from ..model.spectrum import Array
from . import clusters, course, spectra
from .drawing import draw
from .groups import Groups
from .traces import ends, gather

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LANES, _MOST_NAMED_LANES = 1000, 40


def _within(limits: Limits, low: float, high: float) -> tuple[float, float]:
    """The part of the range from `low` to `high` that the user asked for."""
    start = -np.inf if limits[0] is None else limits[0]
    end = np.inf if limits[1] is None else limits[1]
    if not start < end:
        raise SeldiError(f"max_mz ({end:g}) must be above min_mz ({start:g})")
    if start > high or end < low:
        raise SeldiError(f"there is nothing to draw outside m/z {low:.0f} to {high:.0f}")
    return max(start, low), min(end, high)


def _axis(run: Run, limits: Limits) -> Array:
    """The first sample's points within the limits."""
    first = run.spectrum(min(run.samples["sample"]))
    low, high = _within(limits, *ends(run, first))
    if first.centroided:
        return np.geomspace(low, high, int(np.log(high / low) / 0.002) + 2)
    mz = first.crop(low, high).mz
    return mz if len(mz) > 1 else np.array([low, high])


def _title(run: Run, cluster: int) -> str:
    row = run.clusters[run.clusters["cluster"] == cluster]
    return clusters.cluster_title(cluster, row["mz"].item(), *clusters.candidate_names(row))


def sample(run: Run, name: str, raw: bool, limits: Limits, ax: Axes | None) -> Axes:
    spectrum = run.spectrum(name)
    shown = _within(limits, *ends(run, spectrum))
    if raw and (spectrum.centroided or "raw" not in spectrum.traces):
        raise SeldiError(f"{name}: the recipe's peak picker has left no raw profile to draw")
    # From the table `peaks`, which has the user's labels too.
    calls = run.peaks[run.peaks["sample"] == name].set_index("cluster")
    calls["mz"] = calls["mz"].fillna(run.clusters.set_index("cluster")["mz"])
    chart = spectra.sample(spectrum.crop(*shown), raw, calls[calls["mz"].between(*shown)])
    return draw(chart, ax, shown)


def means(run: Run, cluster: int | None, limits: Limits, ax: Axes | None) -> Axes:
    groups, table = Groups.apart(run), run.clusters.set_index("cluster")
    if run.groups:  # the others would all be grey, and hide these
        groups = replace(groups, colours={group: groups.colours[group] for group in run.groups})
    if cluster is None:
        mz, tests = _axis(run, limits), run.markers
        table["p_adjusted"] = np.nan if tests is None else clearest(tests)["p_adjusted"]
        table = table[table["mz"].between(mz[0], mz[-1])]
        chart = spectra.mean_spectra(gather(run, groups.of, mz), groups, table)
    else:
        centre, width = table["mz"][cluster], table["fwhm"][cluster] if "fwhm" in table else 0
        reach = 4 * width if width > 0 else 0.02 * centre
        low = centre - reach if limits[0] is None else limits[0]
        mz = _axis(run, (low, centre + reach if limits[1] is None else limits[1]))
        chart = spectra.cluster_means(
            gather(run, groups.of, mz), groups, _title(run, cluster), centre
        )
    return draw(chart, ax, (mz[0], mz[-1]))


def gel(run: Run, limits: Limits, ax: Axes | None) -> Axes:
    groups, mz = Groups.apart(run), _axis(run, limits)
    lanes = groups.chosen(_MOST_LANES)
    room = _MOST_NAMED_LANES if ax is None else 8 * ax.bbox.height / ax.figure.dpi  # 8 to an inch
    chart = spectra.gel(gather(run, groups.of, mz, lanes), groups, lanes, room)
    if len(lanes) < len(groups.of):
        chart = replace(chart, title=f"Gel view of {len(lanes)} of the {len(groups.of)} samples")
    ax = draw(chart, ax, (mz[0], mz[-1]))
    for row, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True):
        label.set_color(groups.colours[groups.of[lanes[row]]])
    return ax


def heights(run: Run, cluster: int, table: str, over: str, ax: Axes | None) -> Axes:
    groups, mz = Groups.apart(run), run.clusters.set_index("cluster")["mz"][cluster]
    y, present = (run.matrix(name)[cluster].to_numpy(float) for name in ("height", "present"))
    if table:
        wide = [name for name, own in run.tables.items() if {"sample", str(cluster)} <= {*own}]
        if table not in wide:
            raise NotFound(f"the run has no table of heights '{table}'. It has {listed(wide)}")
        y = (
            run.tables[table]
            .set_index("sample")[str(cluster)][run.samples["sample"]]
            .to_numpy(float)
        )
    group = groups.places(run.samples["sample"])
    chart = clusters.heights(_title(run, cluster), y, present, group, groups.colours.items())
    if over:
        along = course.course(run, over, [*run.samples["sample"]])
        chart = course.over(along, mz, y, group.astype(float), groups.colours.items())
    name = table.replace("_", " ").capitalize() or "Height"
    return draw(replace(chart, y_label=f"{name} (arbitrary units)"), ax)


def volcano(run: Run, group: str | None, limits: Limits, ax: Axes | None) -> Axes:
    if (markers := run.markers) is None:
        raise SeldiError(
            "a volcano plot needs group tests, and this run has none. Run the study with a "
            "sample sheet that has two groups, and a recipe with the step 'stats'"
        )
    rows = markers[markers["log2_fold_change"].notna() | (markers["level"] != "")]
    rows = markers if rows.empty else rows
    choices = rows.drop_duplicates("comparison").set_index("comparison")
    named = choices.index[(choices["level"] == group) | (choices.index == group)]
    if len(chosen := choices.index if group is None else named) != 1:
        if is_plain(markers, run.groups):
            reference, *cases = run.groups
            raise SeldiError(
                f"name the group to compare with {reference}: one of {listed(cases, 30)}"
            )
        raise SeldiError(f"name one comparison: {listed([repr(c) for c in choices.index], 30)}")
    rows = markers[markers["comparison"] == chosen[0]].set_index("cluster")
    if rows["p"].isna().all():
        why = "".join(f": {note}" for note in rows["note"].dropna()[:1] if note)
        raise SeldiError(f"no cluster has a p-value for {chosen[0]}{why}")
    rows = rows.dropna(subset="p").join(run.clusters.set_index("cluster").filter(["candidate"]))
    rows = rows[rows["mz"].between(*_within(limits, rows["mz"].min(), rows["mz"].max()))]
    if rows.empty:
        raise SeldiError("no cluster with a p-value lies between min_mz and max_mz")
    return draw(clusters.volcano(rows), ax)

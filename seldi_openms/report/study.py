"""Puts the report of a run together, within the room that a page has."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..charts.clusters import volcano
from ..charts.components import pca
from ..charts.groups import Groups
from ..charts.spectra import gel, mean_spectra
from ..charts.traces import Traces, gather
from ..engine.workers import one_thread
from ..model.charts import PALETTE, Chart, Section, Table
from ..model.result import Result
from ..model.spectrum import Array
from . import additions, summary, suspects
from .clusters import cluster_data
from .markers import asks_plainly, cluster_table, counts
from .methods import caveats, methods, papers
from .packing import BLOCK_BYTES_PER_POINT, chart_data, short, told_apart
from .page import NAME, report_data, write_data
from .spectra import Views, spectra_data
from .traces import BASELINE_STEP, full_axis, relative_steps, thinned, view_and_warnings

#: In bytes. Plotly, the gel and the fixed parts take under 6 MB more, so that a page stays under
#: 20 MB with what `classify` adds.
_ROOM = 12_900_000
#: What else comes out of that room: for a call, a cluster, a spectrum, and a point of a mean.
_CALL, _CLUSTER, _SPECTRUM, _MEAN = 5, 1200, 800, 11
_MOST_CLUSTERS, _MOST_CALLS = 2000, 700_000
_MOST_SAMPLES, _MOST_REPLICATES, _MOST_SUSPECTS = 1000, 1000, 100
MOST_LANES, _MOST_NAMED_LANES = 240, 24
_MOST_VOLCANO_POINTS = 6000
#: Points for a peak's width: all that the eye needs, and the fewest worth giving up for raw traces.
_FINE, _COARSE = 6, 4
#: A small study gets more than that, up to so many points in all and in each spectrum.
_SMALL_POINTS, _MOST_POINTS = 500_000, 30_000


def _size(data: object) -> int:
    return len(json.dumps(data, separators=(",", ":"), ensure_ascii=False).encode(errors="replace"))


def _axis(
    result: Result, clusters: pd.DataFrame, spectra: int, bad: int, taken: int
) -> tuple[Array, bool]:
    """The m/z values of the page's spectra, and whether all have room for their raw trace.

    The parts that grow with the sheet and with the plugins have `taken` so many bytes.
    """
    mz = full_axis(result)
    widths = (clusters["fwhm"] / clusters["mz"]).dropna() if "fwhm" in clusters else ()
    fwhms = relative_steps(mz).sum() / (np.quantile(widths, 0.25) if len(widths) else 0.002)
    wanted = min(max(_FINE * fwhms, _SMALL_POINTS / spectra), _MOST_POINTS, len(mz))
    room = _ROOM - (_CALL * spectra + _CLUSTER) * len(clusters) - _SPECTRUM * spectra
    room = max(room - taken, room // 5)
    per_point = _MEAN * len(PALETTE) + BLOCK_BYTES_PER_POINT * spectra * (1 + 1 / BASELINE_STEP)
    without, with_raw = (room / (per_point + BLOCK_BYTES_PER_POINT * n) for n in (bad, spectra))
    raw = with_raw >= min(_COARSE * fwhms, wanted)
    return thinned(mz, int(min(wanted, with_raw if raw else without))), raw


def _others(result: Result, table: pd.DataFrame, samples: Sequence[str]) -> pd.DataFrame:
    """The replicates and the removed spectra that the page holds, the suspect ones first."""
    averaged = {*result.samples["sample"][result.samples["n_spectra"] > 1]} & {*samples}
    rows = pd.concat([suspects.worst_first(table)[["sample", "spectrum"]], result.inputs])
    removed = table[table["removed"] == 1][:_MOST_SUSPECTS]
    rows = pd.concat([removed, rows[rows["sample"].isin(averaged)]])
    return rows[["sample", "spectrum"]].drop_duplicates()[:_MOST_REPLICATES]


def components(result: Result, groups: Groups, bad: Sequence[str]) -> list[Chart]:
    if len(groups.of) < 3 or len(result.clusters) < 2:
        return []
    with one_thread():
        heights = result.matrix().loc[groups.chosen(_MOST_SAMPLES, bad)]
        return pca(heights, groups, result.samples, bad)


def overview(
    result: Result,
    traces: Traces,
    groups: Groups,
    clusters: pd.DataFrame,
    bad: Sequence[str],
    of_samples: Sequence[Chart],
) -> list[Chart]:
    charts = [mean_spectra(traces, groups, clusters)]
    if len(traces.gel) > 1:
        charts.append(gel(traces, groups, groups.chosen(MOST_LANES, bad), _MOST_NAMED_LANES, bad))
    return [*charts, *of_samples, *volcanoes(result, clusters)]


def volcanoes(result: Result, clusters: pd.DataFrame) -> list[Chart]:
    """One of all groups if they are many, and one for each comparison, the clearest first."""
    if result.markers is None or clusters["p"].isna().all():
        return []
    rows = result.markers[result.markers["cluster"].isin(clusters.index)].dropna(subset="p")
    signed = rows["log2_fold_change"].notna() | (rows["statistic"] < 0)
    rows = rows[signed.groupby(rows["comparison"]).transform("any")].set_index("cluster")
    rows = rows.join(clusters.filter(["candidate"]))
    parts = [*rows.sort_values("p", kind="stable").groupby("comparison", sort=False)][
        : _MOST_VOLCANO_POINTS // len(clusters)
    ]
    charts = [replace(volcano(part), choice=short(words, 60)) for words, part in parts]
    if asks_plainly(result) and len(result.groups) > 2:
        charts.insert(0, replace(volcano(clusters, result.groups[0]), choice="all groups"))
    names = {"volcano": None} | {f"volcano_{n}": None for n in range(2, len(charts) + 1)}
    return [
        replace(c, name=name, menu="Comparison") for c, name in zip(charts, names, strict=False)
    ]


def bad_samples(table: pd.DataFrame, groups: Groups) -> list[str]:
    worst = suspects.worst_first(table)[:_MOST_SUSPECTS]
    return [name for name in dict.fromkeys(worst["sample"]) if name in groups.of]


def _link(section: dict[str, Any], charts: Sequence[Chart], views: Mapping[str, int]) -> None:
    """Let a point that is labelled with a spectrum's name open that spectrum."""
    for packed, chart in zip(section["charts"], charts, strict=True):
        for data, series in zip(packed["series"], chart.series, strict=True):
            if not len(series.clusters) and any(label in views for label in series.labels):
                data["spectra"] = [views.get(label) for label in series.labels]


def study_data(result: Result) -> dict[str, Any]:
    groups, everything = Groups.in_run(result), cluster_table(result)
    worst = suspects.worst_first(table := suspects.judged(result))[:_MOST_SUSPECTS]
    bad = bad_samples(table, groups)
    samples, lanes = groups.chosen(_MOST_SAMPLES, bad), groups.chosen(MOST_LANES, bad)
    others = _others(result, table, samples)
    count = len(samples) + len(others)
    ranked = everything.sort_values(["p", "score"], ascending=[True, False])
    clusters = ranked[: min(_MOST_CLUSTERS, _MOST_CALLS // count)].sort_index()
    of_samples = components(result, groups, bad)
    added, columns = additions.sections(result), additions.cluster_columns(result, clusters.index)
    taken = _size([*map(chart_data, of_samples[1:]), *(data for _, data in added), columns])
    # A suspect spectrum always has its raw trace, which shows its noise.
    axis, raw = _axis(result, clusters, count, len(worst) + len(bad), taken)
    extra = partial(view_and_warnings, axis, {s: raw or s in bad for s in samples})
    traces = gather(result, groups.of, axis, lanes, extra, "report")
    named = {*worst["spectrum"]}
    held = {(sample, name): raw or name in named for sample, name in others.to_numpy()}
    table = suspects.judged(result, {name: warned for name, (_, warned) in traces.extras.items()})
    views = spectra_data(result, table, traces, groups, samples, held, clusters)

    charts = overview(result, traces, groups, clusters, bad, of_samples)
    data = assembled(result, everything, table, charts, added, views, lanes)
    return data | {
        "clusters": cluster_data(result, clusters, samples, columns) if len(clusters) else None
    }


def assembled(
    result: Result,
    everything: pd.DataFrame,
    table: pd.DataFrame,
    charts: Sequence[Chart],
    added: Sequence[tuple[Section, dict[str, Any]]],
    views: Views,
    lanes: Sequence[str],
) -> dict[str, Any]:
    """All but the view of each cluster. `table` is from `judged`."""
    found = [] if result.markers is None else [*counts(result.markers).items()]
    each = Table(["Comparison", "Clusters that differ"], [(str(k), n) for k, n in found])
    groups = Groups.in_run(result)
    first = Section(
        title="Overview",
        tables=[] if asks_plainly(result) else [each],
        charts=charts,
        methods=methods(result),
        references=papers(result),
        caveats=caveats(result),
    )
    title = (
        f"{summary.counted(len(everything), 'peak cluster').capitalize()} in "
        f"{summary.counted(len(result.samples), 'sample')}"
    )
    data = report_data(title, [first])
    _link(data["sections"][0], charts, views.of_sample)
    by_name = views.of_sample | views.of_spectrum
    for section, packed in added:
        _link(packed, section.charts, by_name)
        data["sections"].append(packed)
    for chart in data["sections"][0]["charts"]:
        if chart["name"] == "gel":
            chart["lanes"] = [views.of_sample.get(name) for name in lanes]
            chart["lane_names"] = [f"{short(s, 40)} ({short(groups.of[s], 40)})" for s in lanes]
    data["sections"][0]["summary"] = summary.lines(result, everything)
    rest = replace(result, warnings=[w for w in result.warnings if w not in result.caveats])
    return data | {
        "warnings": [summary.linked(text, by_name) for text in summary.warnings(rest)],
        "has_outliers": bool(((table["verdict"] == "poor") & (table["removed"] == 0)).any()),
        "recipe": short(result.recipe.name),
        "spectra": views.data or None,
        "groups": [*told_apart(result.groups, 24).values()],
    }


def write(result: Result, folder: Path) -> None:
    write_data(folder / NAME, study_data(result))

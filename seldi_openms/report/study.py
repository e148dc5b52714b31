"""Puts the report of a run together, within the room that a page has."""

from pathlib import Path
from typing import Any

from ..engine.workers import one_thread
from ..model.charts import Section, Table
from ..model.result import Result
from . import overview, summary
from .clusters import cluster_data, windows
from .groups import Groups
from .markers import cluster_table
from .methods import methods
from .packing import short
from .page import NAME, report_data, write_data
from .traces import gather

# Beside Plotly's 5 MB, these keep a run's page under 13 MB, which leaves room for `classify`.
_MOST_CLUSTERS = 2000
_MOST_SAMPLES = 1000
_MOST_HEIGHTS = 150_000
_MOST_SNIPPETS, _MOST_DETAILED = 10_000, 48
_MOST_LANES = 240
_MOST_POINTS_IN_ALL, _MOST_POINTS = 90_000, 30_000


def study_data(result: Result) -> dict[str, Any]:
    groups, everything = Groups.in_run(result), cluster_table(result)
    ranked = everything.sort_values(["p", "score"], ascending=[True, False])
    clusters = ranked[:_MOST_CLUSTERS].sort_index()
    count = max(len(clusters), 1)
    lanes, many = groups.chosen(_MOST_LANES), groups.chosen(_MOST_SAMPLES)
    samples = groups.chosen(min(_MOST_SAMPLES, _MOST_HEIGHTS // count))
    among = Groups({name: groups.of[name] for name in samples}, groups.colours)
    detailed = among.chosen(min(_MOST_DETAILED, _MOST_SNIPPETS // count))
    points = min(_MOST_POINTS, _MOST_POINTS_IN_ALL // len(groups.colours))
    traces = gather(result, groups.of, points, lanes, detailed, windows(clusters))

    charts = [overview.mean_spectra(traces, groups, clusters)]
    if len(lanes) > 1:
        charts.append(overview.gel_view(traces, groups, lanes))
    if len(many) > 2 and len(clusters) > 1:
        with one_thread():
            charts.append(overview.pca(result.matrix().loc[many], groups))
    if chart := overview.volcano(clusters, result.groups):
        charts.append(chart)
    spectra = Section(
        title="Spectra",
        charts=charts,
        summary=summary.sentences(result, everything),
        methods=methods(result),
    )
    measured = Table(["Measured from the study", ""], [*result.measured.items()])
    quality = Section(
        title="Quality",
        tables=[measured] * bool(result.measured),
        charts=[chart for step in result.recipe.steps.values() for chart in step.charts(result)],
    )
    title = (
        f"{summary.counted(len(everything), 'peak cluster').capitalize()} in "
        f"{summary.counted(len(result.samples), 'sample')}"
    )
    data = report_data(title, [spectra, *[quality] * bool(quality.tables or quality.charts)])
    data |= {"warnings": summary.warnings(result), "recipe": short(result.recipe.name)}
    if len(clusters):
        data["clusters"] = cluster_data(result, clusters, groups, traces, samples, detailed)
    return data


def write(result: Result, folder: Path) -> None:
    write_data(folder / NAME, study_data(result))

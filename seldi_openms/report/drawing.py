"""A report's charts as Matplotlib figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..charts.clusters import cluster_title, heights
from ..charts.course import over
from ..charts.drawing import draw, size
from ..charts.spectra import INTENSITY, MZ
from ..engine.saved import SavedRun, as_result
from ..model.charts import Chart, Series
from ..model.errors import SeldiError
from ..model.result import Result
from ..model.spectrum import Array
from .packing import unblocked, unpacked, unpacked_chart
from .page import NAME, read_report
from .study import study_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CALLS = ("absent", "present", "absent, by label", "present, by label")


def figures(
    source: Result | SavedRun | str | Path, cluster: int | None = None
) -> dict[str, Figure]:
    """The figures of a report by name. Save one with `savefig("name.svg")` or `"name.png"`.

    Args:
        source: A result, a reopened run, a report.html, or a folder that has one: of `run`,
            `classify` or `compare`.
        cluster: A cluster's number, for its figures instead: `traces` and `heights`, and
            `course` if the question was one of time or dose.
    """
    data = _data(source)
    if cluster is None:
        charts = (chart for section in data["sections"] for chart in section["charts"])
        return {chart["name"]: _figure(unpacked_chart(chart)) for chart in charts}
    clusters = data["clusters"] or {"numbers": []}
    if cluster not in clusters["numbers"]:
        raise SeldiError(f"the report shows no cluster {cluster!r}. See clusters.csv")
    index, group = clusters["numbers"].index(cluster), np.array(clusters["group"])
    y = unpacked(clusters["heights"]).reshape(-1, len(group))[index]
    present = np.array([*clusters["calls"][index]], int) % 2
    colours = [(entry["name"], entry["colour"]) for entry in clusters["groups"]]
    name = clusters["candidates"][index] if "candidates" in clusters else ""
    chart = heights(cluster_title(cluster, clusters["mz"][index], name), y, present, group, colours)
    made = {"traces": _traces(data, index), "heights": _figure(chart)}
    if along := clusters.get("course"):
        made["course"] = _figure(over(along, clusters["mz"][index], y, group, colours))
    return made


def _data(source: Result | SavedRun | str | Path) -> dict[str, Any]:
    if isinstance(source, str | Path):
        return read_report(Path(source))
    # A folder's own report needs no input files.
    if isinstance(source, SavedRun) and (source.folder / NAME).is_file():
        return read_report(source.folder)
    return study_data(as_result(source))


def _figure(chart: Chart) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(size(chart), dpi=200, layout="constrained")
    draw(chart, figure.subplots()).spines[["top", "right"]].set_visible(False)
    return figure


def _snippets(data: dict[str, Any], index: int) -> tuple[list[int], Array, Array]:
    """The samples that the page draws for a cluster, their m/z, and their raw and processed traces.

    The traces are (samples, 2, points). A raw trace for which the page had no room is NaN.
    """
    clusters, (low, high) = data["clusters"], data["clusters"]["windows"][index]
    if "examples" not in clusters:  # format 1, which has the same samples for every cluster
        rows = unpacked(clusters["snippets"])
        traces = rows.reshape(-1, len(clusters["detailed"]), 2, rows.shape[1])[index]
        return clusters["detailed"], np.linspace(low, high, rows.shape[1]), traces
    samples = sorted(clusters["examples"][index], key=lambda i: (clusters["group"][i], i))
    mz, views = unpacked(data["spectra"]["mz"]), data["spectra"]["views"]
    inside = (mz >= low) & (mz <= high)
    whole = [
        unblocked(views[sample][name], len(mz)) if name in views[sample] else mz * np.nan
        for sample in samples
        for name in ("raw", "processed")
    ]
    return samples, mz[inside], np.reshape(whole, (len(samples), 2, len(mz)))[..., inside]


def _traces(data: dict[str, Any], index: int) -> Figure:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    clusters, (detailed, mz, snippets) = data["clusters"], _snippets(data, index)
    columns = min(len(detailed), 6)
    rows = -(-len(detailed) // columns)
    figure = Figure((2 + 1.5 * columns, 1.5 + 1.1 * rows), dpi=200, layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, sample, (raw, smoothed) in zip(panels, detailed, snippets, strict=False):
        call, group = int(clusters["calls"][index][sample]), clusters["group"][sample]
        colour = clusters["groups"][group]["colour"]
        series = [
            Series(x=mz, y=raw, style="thin", colour="#bbb"),
            Series(x=mz, y=smoothed, style="line" if call % 2 else "dashed", colour=colour),
        ]
        title, mark = f"{clusters['samples'][sample]}\n{_CALLS[call]}", clusters["mz"][index]
        chart = Chart(name="", title=title, x_label="", y_label="", series=series, x_mark=mark)
        draw(chart, axes).title.set_fontsize(7)
        axes.tick_params(labelsize=7)
    for axes in panels[len(detailed) :]:
        axes.set_visible(False)
    groups = [clusters["groups"][n] for n in sorted({clusters["group"][i] for i in detailed})]
    keys = [Line2D([], [], color=group["colour"]) for group in groups]
    names = [group["name"] for group in groups]
    legend = figure.legend(keys, names, loc="outside upper center", ncols=4, frameon=False)
    for text in legend.texts:
        text.set(fontsize=8, parse_math=False)
    figure.supxlabel(
        f"{MZ}, around cluster {clusters['numbers'][index]} at {clusters['mz'][index]:.1f}"
    )
    figure.supylabel(INTENSITY)
    return figure

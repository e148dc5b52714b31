"""A report's charts as Matplotlib figures."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.saved import SavedRun, as_result
from ..model.charts import GREY, Chart, Series
from ..model.errors import SeldiError
from ..model.result import Result
from ..model.spectrum import Array
from .packing import chart_data, unblocked, unpacked
from .page import NAME, read_report
from .study import study_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1},
    "dashed": {"linewidth": 1, "linestyle": "--"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 4},
    "circles": {"linestyle": "", "marker": "o", "markersize": 4, "markerfacecolor": "none"},
    "marks": {"linestyle": "", "marker": 7, "markersize": 5},
}
_CALLS = ("absent", "present", "absent, by label", "present, by label")


def figures(
    source: Result | SavedRun | str | Path, cluster: int | None = None
) -> dict[str, Figure]:
    """The figures of a report by name. Save one with `savefig("name.svg")` or `"name.png"`.

    Args:
        source: A result, a reopened run, a report.html, or a folder that has one: of `run`,
            `classify` or `compare`.
        cluster: A cluster's number, for its figures instead: `traces` and `heights`.
    """
    import matplotlib as mpl

    data = _data(source)
    with mpl.rc_context({"text.parse_math": False}):  # a name may hold dollar signs
        if cluster is None:
            charts = (chart for section in data["sections"] for chart in section["charts"])
            return {chart["name"]: _figure(chart) for chart in charts}
        clusters = data["clusters"] or {"numbers": []}
        if cluster not in clusters["numbers"]:
            raise SeldiError(f"the report shows no cluster {cluster!r}. See clusters.csv")
        index = clusters["numbers"].index(cluster)
        heights = _figure(chart_data(_heights(clusters, index)))
        return {"traces": _traces(data, index), "heights": heights}


def _data(source: Result | SavedRun | str | Path) -> dict[str, Any]:
    if isinstance(source, str | Path):
        return read_report(Path(source))
    # A folder's own report needs no input files.
    if isinstance(source, SavedRun) and (source.folder / NAME).is_file():
        return read_report(source.folder)
    return study_data(as_result(source))


def _figure(chart: dict[str, Any]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure((10 if chart["wide"] else 5.5, 4), dpi=200, layout="constrained")
    axes = figure.subplots()
    axes.set(title=chart["title"], xlabel=chart["x_label"], ylabel=chart["y_label"])
    axes.spines[["top", "right"]].set_visible(False)
    if image := chart["image"]:
        values = unpacked(image["values"])
        mesh = axes.pcolormesh(
            unpacked(image["x"]), range(len(values)), values, cmap="Greys", rasterized=True
        )
        figure.colorbar(mesh, label=image["label"])
    named = [(_draw(axes, series), series["name"]) for series in chart["series"]]
    if named := [(artist, name) for artist, name in named if name]:
        axes.legend(*zip(*named, strict=True), frameon=False, fontsize="small")
    for axis, ticks in ((axes.xaxis, chart["x_ticks"]), (axes.yaxis, chart["y_ticks"])):
        if ticks:
            axis.set_ticks([i for i, tick in enumerate(ticks) if tick], [*filter(None, ticks)])
    if chart["x_ticks"]:
        axes.set_xlim(-0.5, len(chart["x_ticks"]) - 0.5)
        if len(chart["x_ticks"]) * max(map(len, chart["x_ticks"])) > 50:  # they would overlap
            for label in axes.get_xticklabels():
                label.set(rotation=30, horizontalalignment="right", fontsize="small")
    if chart["y_ticks"]:
        axes.set_ylim(len(chart["y_ticks"]) - 0.5, -0.5)
    return figure


def _draw(axes: Axes, series: dict[str, Any]) -> Any:
    x, y, colour = unpacked(series["x"]), unpacked(series["y"]), series["colour"]
    if series["low"]:
        axes.vlines(x, unpacked(series["low"]), unpacked(series["high"]), colour, linewidth=1)
    if series["style"] == "bars":
        step = np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 1.0
        return axes.bar(x, y, 0.8 * step, color=colour)
    return axes.plot(x, y, color=colour, **_STYLES[series["style"]])[0]


def _strips(clusters: dict[str, Any], index: int) -> Iterator[Series]:
    group = np.array(clusters["group"])
    heights = unpacked(clusters["heights"]).reshape(-1, len(group))[index]
    present = np.array([int(call) % 2 == 1 for call in clusters["calls"][index]])
    x = group + 0.5 * (np.arange(len(group)) * 0.618034 % 1 - 0.5)
    for number, colour in enumerate(entry["colour"] for entry in clusters["groups"]):
        has, lacks = (group == number) & present, (group == number) & ~present
        yield Series(x=x[has], y=heights[has], style="dots", colour=colour)
        yield Series(x=x[lacks], y=heights[lacks], style="circles", colour=colour)
        if len(known := heights[(group == number) & np.isfinite(heights)]):
            yield Series(x=[number - 0.35, number + 0.35], y=[np.median(known)] * 2, colour="#000")
    yield Series(x=[], y=[], name="present", style="dots", colour=GREY)
    yield Series(x=[], y=[], name="absent", style="circles", colour=GREY)


def _heights(clusters: dict[str, Any], index: int) -> Chart:
    return Chart(
        name="heights",
        title=f"Heights at m/z {clusters['mz'][index]:.1f}",
        x_label="Group",
        y_label="Height (arbitrary units)",
        x_ticks=[entry["name"] for entry in clusters["groups"]],
        series=[*_strips(clusters, index)],
    )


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
        axes.axvline(clusters["mz"][index], color="#ddd", linewidth=0.8)
        axes.plot(mz, raw, color="#bbb", linewidth=0.6)
        style = _STYLES["line" if call % 2 else "dashed"]
        axes.plot(mz, smoothed, color=clusters["groups"][group]["colour"], **style)
        axes.set_title(f"{clusters['samples'][sample]}\n{_CALLS[call]}", fontsize=7)
        axes.tick_params(labelsize=7)
    for axes in panels[len(detailed) :]:
        axes.set_visible(False)
    groups = [clusters["groups"][n] for n in sorted({clusters["group"][i] for i in detailed})]
    keys = [Line2D([], [], color=group["colour"]) for group in groups]
    names = [group["name"] for group in groups]
    figure.legend(keys, names, loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    figure.supxlabel("m/z (Da per charge)")
    figure.supylabel("Intensity (arbitrary units)")
    return figure

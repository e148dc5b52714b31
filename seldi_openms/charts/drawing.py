"""Draws a chart with Matplotlib. `report/assets/charts.js` does the same with Plotly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.charts import Chart, Image, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINT = {"linestyle": "", "marker": "o", "markersize": 4}
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1},
    "thin": {"linewidth": 0.6},
    "dashed": {"linewidth": 1, "linestyle": "--"},
    "dots": _POINT,
    "circles": _POINT | {"markerfacecolor": "none"},
    "crosses": _POINT | {"marker": "x", "markersize": 5},
    "marks": _POINT | {"marker": 7},  # the caret whose tip is at the point
}
_MOST_NOTES, _MOST_NAMED_ROWS = 12, 40


def size(chart: Chart) -> tuple[float, float]:
    """In inches."""
    rows = min(len(chart.y_ticks), _MOST_NAMED_ROWS)
    least = 7.5 if chart.image and chart.image.signed else 4
    return 10 if chart.wide else 6, max(least, 1 + 0.16 * rows)


def draw(chart: Chart, ax: Axes | None, xlim: tuple[float, float] | None = None) -> Axes:
    """Into the given axes, or those of a new pyplot figure, which a notebook shows by itself."""
    import matplotlib as mpl

    with mpl.rc_context({"text.parse_math": False}):  # a name may hold dollar signs
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(figsize=size(chart), layout="constrained").add_subplot()
            ax.spines[["top", "right"]].set_visible(False)
        ax.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label):  # given axes have made them already
            text.set_parse_math(False)
        if chart.image:
            _image(ax, chart.image)
        if chart.x_mark is not None:
            ax.axvline(chart.x_mark, color="#ccc", linewidth=0.8)
        artists = [(_series(ax, series), series.name) for series in chart.series]
        _ticks(ax, chart)
        if xlim:
            ax.set_xlim(xlim)
        _notes(ax, chart)
        if named := [pair for pair in artists if pair[1]]:
            _legend(ax, chart, named)
    return ax


def _image(ax: Axes, image: Image) -> None:
    from matplotlib.colors import CenteredNorm, Normalize, PowerNorm

    x, values = np.asarray(image.x, float), np.asarray(image.values)
    # Edges, not centres, or a single row or column would have no extent.
    outer = np.pad(x, 1, "reflect", reflect_type="odd") if len(x) > 1 else x + np.array([-1, 0, 1])
    edges = (outer[1:] + outer[:-1]) / 2, np.arange(len(values) + 1) - 0.5
    norm: Normalize | None = PowerNorm(0.5, 0, image.ceiling) if image.ceiling else None
    norm, shades = (CenteredNorm(), "RdBu_r") if image.signed else (norm, "Greys")
    mesh = ax.pcolormesh(*edges, values, cmap=shades, norm=norm, rasterized=True)
    extend = "max" if image.ceiling else None
    ax.figure.colorbar(mesh, ax=ax, label=image.label, extend=extend, pad=0.02, aspect=40)


def _series(ax: Axes, series: Series) -> Any:
    x, y, colour = np.asarray(series.x, float), np.asarray(series.y, float), series.colour
    if series.low is not None and series.high is not None:
        ends = np.asarray(series.low, float), np.asarray(series.high, float)
        if series.style == "band":
            return ax.fill_between(x, *ends, color=colour, alpha=0.15, linewidth=0)
        if series.style == "cells":
            return ax.barh(y, ends[1] - ends[0], 1, ends[0], color=colour, linewidth=0)
        ax.vlines(x, *ends, colour, linewidth=1)
    if series.style == "bars":
        step = np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 1.0
        return ax.bar(x, y, 0.8 * step, color=colour, label=series.name)
    return ax.plot(x, y, color=colour, label=series.name, **_STYLES[series.style])[0]


def _ticks(ax: Axes, chart: Chart) -> None:
    if ticks := chart.x_ticks:
        crowded = len(ticks) * max(map(len, ticks)) > 45
        angle = 25 if len(ticks) < 10 else 90 if chart.image else 60
        slant: Any = (
            {"rotation": angle, "rotation_mode": "anchor", "ha": "right", "size": "small"}
            if crowded
            else {}
        )
        ax.set_xticks(np.flatnonzero(ticks), filter(None, ticks), parse_math=False, **slant)
        ax.set_xlim(_start(chart, "x"), len(ticks) - 0.5)
    if ticks := chart.y_ticks:
        ax.set_yticks(np.flatnonzero(ticks), filter(None, ticks), parse_math=False, size="small")
        ax.set_ylim(len(ticks) - 0.5, _start(chart, "y"))


def _start(chart: Chart, axis: str) -> float:
    """Of an axis of categories. A picture's trees lie before the first."""
    places = (np.asarray(getattr(series, axis), float) for series in chart.series if chart.image)
    return float(min([-0.5, *(1.02 * np.nanmin(own, initial=0) for own in places)]))


def _notes(ax: Axes, chart: Chart) -> None:
    """The notes of the highest points, but for those that would touch an earlier one."""
    noted = [(np.column_stack([s.x, s.y]), s.notes) for s in chart.series if s.notes]
    if not noted:
        return
    ax.margins(0.1)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    inches = np.array(ax.bbox.size) / ax.figure.dpi
    # Over a spectrum, a lower note would lie on the flank of a higher peak.
    room = (
        np.array([0.42, np.inf] if chart.wide else [0.55, 0.14])
        / inches
        * (right - left, top - bottom)
    )
    offset, align = ((0, 7), "center") if chart.wide else ((4, 2), "left")
    written: list[Any] = []
    pairs = (pair for points, notes in noted for pair in zip(points, notes, strict=True))
    for point, note in sorted(pairs, key=lambda pair: -pair[0][1]):
        if len(written) < _MOST_NOTES and all((abs(point - at) > room).any() for at in written):
            written.append(point)
            ax.annotate(note, point, offset, textcoords="offset points", ha=align, size=7)


def _legend(ax: Axes, chart: Chart, named: list[tuple[Any, str]]) -> None:
    """Among the data if it touches none, and else beside the axes."""
    entries = [*zip(*named, strict=True)]
    style: Any = {"frameon": False, "fontsize": "small", "ncols": -(-len(named) // 20)}
    if chart.image:  # whose scale is at its side
        style |= {"ncols": 4, "borderaxespad": 0}
        ax.legend(*entries, loc="lower left", bbox_to_anchor=(0, 1), **style)
        ax.set_title(chart.title, pad=8 + 12.5 * -(-len(named) // 4), parse_math=False)
        return
    ax.autoscale_view()
    # With room for notes, and for a layout that shrinks the axes later.
    box = ax.legend(*entries, loc="best", **style).get_window_extent().padded(ax.figure.dpi / 5)
    paths = (ax.transData.transform_path(line.get_path()) for line in ax.get_lines())
    drawn = zip(ax.get_lines(), paths, strict=True)
    touches = any(
        box.count_contains(path.vertices)
        or (line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False))
        for line, path in drawn
        if line.get_transform() == ax.transData
    )
    # Among categories or scattered samples, its keys would pass for data.
    if touches or ax.collections or ax.patches or chart.x_ticks or chart.menu:
        ax.legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), **style)

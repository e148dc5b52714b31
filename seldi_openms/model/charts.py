"""What a report is made of. A chart is plain data, which the page and Matplotlib both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#999999"
Style: TypeAlias = Literal[
    "line", "thin", "dashed", "band", "dots", "circles", "crosses", "marks", "bars", "cells"
]


def colour(index: int) -> str:
    """The colour of a group, method or pipeline.

    Args:
        index: Its place among its kind, from 0.
    """
    return PALETTE[index % len(PALETTE)]


@dataclass(frozen=True, kw_only=True)
class Series:
    """One line, or one set of points or bars, of a chart.

    Args:
        x: The place of each point along the x axis.
        y: Its place along the y axis.
        name: Its entry in the legend. Without one it is not in the legend.
        style: `line`, `thin`, `dashed`, `dots`, `circles`, `crosses`, `marks`, `bars`, a `band`
            from `low` to `high`, or `cells` that fill their rows from `low` to `high` along x.
        colour: A colour, such as `#0072b2`.
        labels: For each point, the text that shows when it is pointed at.
        clusters: For each point, the cluster that a click on it chooses.
        low: The lower end of each error bar.
        high: The upper end of each error bar.
        notes: For each point, a few letters. The figure has them at its highest points.
    """

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    style: Style = "line"
    colour: str = PALETTE[0]
    labels: Sequence[str] = ()
    clusters: Sequence[int] = ()
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Image:
    """Values that a chart shows as shades of grey.

    Args:
        x: The place of each column.
        values: A row for each category of the y axis and a column for each `x`.
        label: The name and unit of the values.
        ceiling: If given, the shades follow the square root of the values, from 0 up to this.
        signed: Show values below zero in blue and those above it in red, instead.
        rows: The name of each row, where the axis has no room for all.
        columns: The name of each column, likewise.
    """

    x: ArrayLike
    values: ArrayLike
    label: str
    ceiling: float | None = None
    signed: bool = False
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A chart as plain data, which the page and Matplotlib both draw.

    Args:
        name: Its key in `figures`.
        title: Its heading.
        x_label: The name and unit of the x axis.
        y_label: The name and unit of the y axis.
        series: The lines, points and bars.
        image: A picture in shades of grey, behind them.
        caption: How to read it.
        x_ticks: The names of categories on the x axis, which lie at 0, 1, 2 and so on.
        y_ticks: The same for the y axis.
        wide: Whether it takes the page's whole width.
        x_mark: The place of an upright line.
        menu: The label of a menu, such as `Colour by`. Of a section's charts with the same menu,
            the page shows one at a time.
        choice: Its entry in that menu; by default its title.
    """

    name: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    image: Image | None = None
    caption: str = ""
    x_ticks: Sequence[str] = ()
    y_ticks: Sequence[str] = ()
    wide: bool = False
    x_mark: float | None = None
    menu: str = ""
    choice: str = ""


@dataclass(frozen=True)
class Table:
    """A table of a report.

    Args:
        header: The heading of each column.
        rows: The cells of each row, as text.
        title: Its heading.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""


@dataclass(frozen=True, kw_only=True)
class Section:
    """A part of a report.

    Args:
        title: Its heading.
        paragraphs: Its text.
        tables: Its tables.
        charts: Its charts.
        summary: Sentences that join the plain words at the top of the page.
        methods: Text that joins the page's methods.
        references: The papers that `methods` may cite, each by the words that cite it.
        caveats: Sentences that the page shows first of all, before any finding.
        warnings: Warnings that join those at the top of the page.
    """

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    summary: Sequence[str] = ()
    methods: str = ""
    references: Mapping[str, str] = field(default_factory=dict)
    caveats: Sequence[str] = ()
    warnings: Sequence[str] = ()

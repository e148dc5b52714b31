"""What a report is made of. A chart is plain data, which the page and Matplotlib both draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#999999"


def colour(index: int) -> str:
    """The colour of the group, method or pipeline in this place."""
    return PALETTE[index % len(PALETTE)]


@dataclass(frozen=True, kw_only=True)
class Series:
    """Without a `name` it is not in the legend.

    `labels` show when a point is pointed at. A click on a point chooses its one of `clusters`.
    `low` and `high` are the ends of error bars.
    """

    x: ArrayLike
    y: ArrayLike
    name: str = ""
    style: Literal["line", "dashed", "dots", "circles", "marks", "bars"] = "line"
    colour: str = PALETTE[0]
    labels: Sequence[str] = ()
    clusters: Sequence[int] = ()
    low: ArrayLike | None = None
    high: ArrayLike | None = None


@dataclass(frozen=True, kw_only=True)
class Image:
    """`values` has a row for each category of the y axis and a column for each `x`."""

    x: ArrayLike
    values: ArrayLike
    label: str


@dataclass(frozen=True, kw_only=True)
class Chart:
    """`name` is its key in `figures`. An axis with ticks has them at 0, 1, 2 and so on."""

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


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Section:
    """`summary` joins the plain words at the top of the page, and `methods` its methods."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    summary: Sequence[str] = ()
    methods: str = ""

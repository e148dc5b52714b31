"""What a report is made of, beside its charts."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.charts import Chart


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

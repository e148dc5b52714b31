"""What the steps add to the page, which knows none of it: charts, tables and columns."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..model.charts import Section, Table
from ..model.result import Result, seen_by
from ..model.step import TableStep
from .columns import any_column
from .packing import section_data, short

#: The page has its own views of these tables, and of these columns of clusters.csv.
_OWN_TABLES = ("markers", "qc")
_OWN_COLUMNS = (
    *("mz", "score", "prevalence", "fwhm", "probability", "fdr"),
    *("family", "ion", "charge", "neutral_mass", "ion_evidence", "ion_q_value", "other_mass"),
)
_MOST_COLUMNS, _MOST_ROWS, _MOST_CELLS = 30, 1000, 10_000


def sections(
    result: Result, spectra: bool = True, own_views: bool = True
) -> list[tuple[Section, dict[str, Any]]]:
    """Each with its data: Quality, and one for each step of the table's stage that has any.

    Without `spectra`, only those steps draw. Without the page's `own_views`, all tables are listed.
    """
    steps, findings = result.recipe.steps, result.findings
    drawing = {k: step for k, step in steps.items() if spectra or isinstance(step, TableStep)}
    charts = {label: [*step.charts(seen_by(result, label))] for label, step in drawing.items()}
    hidden = {*_OWN_TABLES, *(name for found in findings.values() for name in found.shown)}
    hidden = hidden if own_views else hidden - {*_OWN_TABLES}
    apart = [label for label in findings if isinstance(steps.get(label), TableStep)]
    owners = {name: label for label in apart for name in findings[label].tables}
    measured = Table(["Measured from the study", "Value"], [*result.measured.items()])
    checks = [chart for label in drawing if label not in apart for chart in charts[label]]
    parts: dict[str | None, Section] = {
        None: Section(title="Quality", tables=[measured] if result.measured else [], charts=checks)
    }
    for label in apart:
        title = getattr(steps.get(label), "heading", "") or label.replace("_", " ").capitalize()
        parts[label] = Section(title=title, charts=charts.get(label, ()))
    made = []
    for owner, section in parts.items():
        names = [name for name in result.tables if owners.get(name) == owner and name not in hidden]
        listings = [*filter(None, (_listing(name, result.tables[name]) for name in names))]
        if listings or section.charts or section.tables:
            made.append((section, section_data(section) | {"listings": listings}))
    return made


def _listing(name: str, table: pd.DataFrame) -> dict[str, Any] | None:
    filled = table.loc[:, table.notna().any().to_numpy()]
    if filled.empty:
        return None
    shown = filled.iloc[:, :_MOST_COLUMNS]
    shown = shown.iloc[: min(_MOST_ROWS, _MOST_CELLS // shown.shape[1])]
    sizes = zip(shown.shape, filled.shape, ("rows", "columns"), strict=True)
    cuts = " and ".join(f"{kept} of its {n} {what}" for kept, n, what in sizes if kept < n)
    return {
        "name": short(name),
        "note": f"These are the first {cuts}. The file has all." if cuts else "",
        "columns": [any_column(str(title), "", values) for title, values in shown.items()],
    }


def cluster_columns(result: Result, numbers: pd.Index) -> list[dict[str, Any]]:
    """The further columns of clusters.csv, for the clusters with these numbers."""
    table = result.clusters.set_index("cluster").loc[numbers]
    names = [name for name in table if name not in _OWN_COLUMNS and table[name].notna().any()]
    return [any_column(str(n), "From clusters.csv", table[n]) for n in names[:_MOST_COLUMNS]]

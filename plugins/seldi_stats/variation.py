"""Where the heights' variance comes from: the table `variation`, and its chart."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seldi_openms import Array, Association, Column, sheet_columns
from seldi_openms.report import Chart, Series, colour

from . import glog
from .design.terms import curve, group_column
from .linear_model.analysis import Analysis
from .mixed import incidence

_FEWEST_SAMPLES, _MOST_BARS = 3, 12


def of_sheet(
    samples: pd.DataFrame, heights: Array, present: NDArray[np.bool_], transformed: bool
) -> dict[str, pd.DataFrame]:
    """For a study without groups to compare. The matrices are (samples, clusters)."""
    if len(samples) < _FEWEST_SAMPLES or not (columns := sheet_columns(samples)):
        return {}
    values = glog.logarithmic(heights, present, transformed).values
    return {"variation": _table(values, np.full(len(values), "", object), columns, {}, set())}


def of_analysis(found: Analysis, samples: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Of the compared samples, without the pools."""
    design, own = found.design, ~found.design.pooled
    values = glog.logarithmic(found.heights[own], found.present[own], found.transformed).values
    columns = sheet_columns(samples[design.rows][own], design.batches or ())
    # The design has no column for its subjects, which it always allows for.
    adjusted = {c for c in columns if c not in design.columns or design.adjusts_for(c)}
    return {"variation": _table(values, design.labels[own], columns, design.associations, adjusted)}


def _table(
    values: Array,
    groups: NDArray[np.object_],
    columns: Mapping[str, Column],
    associations: Mapping[str, Association],
    adjusted: set[str],
) -> pd.DataFrame:
    """A row for the group and for each column. `values` is (samples, clusters), in logarithms."""
    group = group_column(groups)
    rows = []
    for column in [group, *columns.values()] if len(set(groups)) > 1 else columns.values():
        alone, within = _shares(values, column, groups)
        found = associations.get(column.name)
        rows.append(
            {
                "column": column.name,
                "kind": column.kind,
                "n_values": len(
                    set(column.labels if _as_labels(column) else _numbers(column)) - {""}
                ),
                "variance_share": alone,
                "share_within_groups": np.nan if column is group else within,
                "group_association": found.strength if found else np.nan,
                "p": found.p if found else np.nan,
                "adjusted": int(column.name in adjusted),
            }
        )
    return pd.DataFrame(rows)


def _numbers(column: Column) -> Array:
    return column.values[np.isfinite(column.values)]


def _as_labels(column: Column) -> bool:
    """Days count one by one, unless most samples have a day of their own."""
    crowded = 2 * len(set(column.labels)) <= len(column.labels)
    return column.kind == "label" or (column.is_batch and crowded)


def _shares(values: Array, column: Column, groups: NDArray[np.object_]) -> tuple[float, float]:
    """The mean share of a cluster's variance that the column explains: alone, and beyond the group.

    These are adjusted R squared, so a column without effect gets about 0 however many its labels.
    """
    by_labels = _as_labels(column)
    rows = column.known if by_labels else np.isfinite(column.values)
    column, values, group = column.take(rows), values[rows], pd.factorize(groups[rows])[0]
    values = values[:, np.ptp(values, axis=0) > 0] if rows.any() else values
    if not values.size:
        return np.nan, np.nan
    labels = pd.factorize(pd.Series(column.labels).str.casefold())[0]
    line = None if by_labels or np.ptp(column.values) == 0 else curve(column, 1)
    total, shares = values.var(axis=0, ddof=1), []
    for sets in (np.zeros_like(group), group):
        finer = sets * len(labels) + labels if by_labels else sets
        explained = _mean_square(values, sets) - _mean_square(values, finer, line)
        shares.append(float(np.maximum((explained / total).mean(), 0)))
    return shares[0], shares[1]


def _mean_square(values: Array, sets: NDArray[np.intp], line: Array | None = None) -> Array:
    """Each cluster's residual variance about the sets' means and a common slope."""
    members = incidence(sets)

    def centred(matrix: Array) -> Array:
        return np.asarray(matrix - members @ (members.T @ matrix / members.sum(axis=0)[:, None]))

    residuals, df = centred(values), len(values) - members.shape[1]
    if line is not None and (length := np.linalg.norm(along := centred(line))) > 1e-9:
        residuals, df = residuals - along @ (along.T @ residuals) / length**2, df - 1
    return np.asarray((residuals**2).sum(axis=0) / (df if df > 0 else np.nan))


def charts(table: pd.DataFrame) -> list[Chart]:
    """None if no column but the group varies."""
    table = table[(table["n_values"] > 1) & table["variance_share"].notna()]
    if not (table["column"] != "group").any():
        return []
    table = table.nlargest(_MOST_BARS, "variance_share")
    x, names = np.arange(len(table)), [str(name)[:30] for name in table["column"]]
    shares, strengths = 100 * table["variance_share"], 100 * table["group_association"]
    series = [Series(x=x, y=shares, name="share of the variance", style="bars", labels=names)]
    caption = "A bar is the share of a typical cluster's variance that goes with the column."
    if (known := strengths.notna().to_numpy()).any():
        name = "how strongly it goes with the group"
        series.append(
            Series(x=x[known], y=strengths[known], name=name, style="dots", colour=colour(1))
        )
        caption += (
            " A column with a tall bar and a high dot can pass for a difference of the groups."
        )
    chart = Chart(
        name="variation",
        title="Where the variation comes from",
        x_label="Column of the sheet or of the acquisition",
        y_label="Percent",
        series=series,
        x_ticks=names,
        caption=caption + " Columns overlap, so the bars need not add up.",
        wide=True,
    )
    return [chart]

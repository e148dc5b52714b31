"""Columns of the sheet as terms of a model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seldi_openms import Array, Column, SeldiError


class Term(NamedTuple):
    """`matrix` is (samples, coefficients). `words` name it in the design's sentence."""

    column: str
    matrix: Array
    words: str
    technical: bool = False
    random: bool = False


def named(columns: Mapping[str, Column], name: str, parameter: str = "") -> str:
    """The column with this name in any letter case. A `parameter` insists that there is one."""
    column = next((each for each in columns if each.casefold() == name.casefold()), "")
    if parameter and not column:
        raise SeldiError(
            f"stats.{parameter}: '{name}' is no column of the sample sheet. "
            f"It has: {', '.join(columns) or 'none'}"
        )
    return column


def group_column(labels: NDArray[np.object_]) -> Column:
    return Column("group", "label", labels, np.full(len(labels), np.nan))


def levels_of(column: Column, order: Sequence[str] = ()) -> tuple[list[str], NDArray[np.intp]]:
    """Its different entries, and each sample's place among them.

    Numbers and dates rise. Labels come in the given `order`, or else in that of the sheet.
    """
    if mixed := [label for label in column.labels if "; " in label and label not in order]:
        raise SeldiError(
            f"the replicates of a sample differ in {column.name} ({mixed[0]}), so they were "
            "averaged across it. Give them different samples in the sheet, and run the study again"
        )
    labels = pd.Series(column.labels)
    keys: pd.Series
    if column.kind == "number" and np.isfinite(column.values).all():
        keys = pd.Series(column.values)
    else:
        keys = (
            labels.map({name: i for i, name in enumerate(order)})
            if order
            else labels.str.casefold()
        )
    codes = pd.factorize(keys, sort=bool(order) or column.kind != "label")[0]
    return [*labels.groupby(codes).first()], codes


def standardised(column: Column, samples: Sequence[str], parameter: str) -> Array:
    """Its numbers or dates as one column, centred and scaled to keep the fit well conditioned."""
    values, what = column.values, "date" if column.kind == "date" else "number"
    for row in np.flatnonzero(np.isnan(values) & column.known).tolist():
        raise SeldiError(
            f"stats.{parameter}: the {column.name} of {samples[row]}, '{column.labels[row]}', is "
            f"not a {what}. In the sample sheet, give each sample one {what}"
            f"{' in one unit' if what == 'number' else ''}, or leave the cell empty"
        )
    if not column.known.any():
        return np.zeros((len(values), 1))
    return np.nan_to_num((values - np.nanmean(values)) / (np.nanstd(values) or 1.0))[:, None]


def covariate(column: Column, samples: Sequence[str], as_line: bool | None) -> Term:
    """A straight line in a number or a date, or else a level for each label."""
    if column.kind != "label" if as_line is None else as_line:
        matrix = standardised(column, samples, "covariates")
        kind = "as time" if column.kind == "date" else "a number"
    else:
        matrix, kind = column.shares(), "labels"
    return Term(column.name, matrix, f"{column.name} ({kind})", column.technical)


def has_repeats(column: Column) -> bool:
    """Whether its labels form sets: there are several, and some has two samples."""
    sizes = np.count_nonzero(column.shares(), axis=0)
    return len(sizes) > 1 and bool(sizes.max() > 1)


def curve(column: Column, degree: int) -> Array:
    """Legendre polynomials in its values, of degree 1 and up, after a mark for the lacking ones.

    Times of day count by their order, since nights and weekends lie between them.
    """
    ranked = column.kind == "date" and not column.is_batch and column.technical
    values = pd.Series(column.values).rank().to_numpy() if ranked else column.values
    lacking = np.isnan(values)
    along = np.interp(values, [np.nanmin(values), np.nanmax(values)], [-1, 1])
    powers = np.nan_to_num(np.polynomial.legendre.legvander(along, degree)[:, 1:])
    return np.column_stack([lacking, powers]) if lacking.any() else powers

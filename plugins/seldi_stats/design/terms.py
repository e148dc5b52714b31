"""Columns of the sheet as terms of a model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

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
            f"stats.{parameter}: '{name}' is no covariate of the sample sheet. "
            f"It has: {', '.join(columns) or 'none'}"
        )
    return column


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

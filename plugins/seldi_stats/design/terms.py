"""Columns of the sheet as columns of a model."""

from collections.abc import Mapping, Sequence

import numpy as np

from seldi_openms import Array, Column, SeldiError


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
    for row in np.flatnonzero(np.isnan(values)).tolist():
        raise SeldiError(
            f"stats.{parameter}: the {column.name} of {samples[row]}, '{column.labels[row]}', is "
            f"not a {what}. In the sample sheet, give each sample one {what}"
            f"{' without a unit' if what == 'number' else ''}, or leave the cell empty"
        )
    if not len(values):
        return np.empty((0, 1))
    return np.asarray((values - values.mean())[:, None] / (values.std() or 1.0))

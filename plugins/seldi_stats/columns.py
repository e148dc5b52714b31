"""The columns of a sample sheet as numbers or labels, and whether one goes with the group."""

from collections import Counter

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, SeldiError

ARRAY = "array"
_OWN = ("sample", "group", "n_spectra", "scale_factor")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "unknown", "?", "-", ".")
#: These are often numbered, but the numbers are names.
_LABELS = (ARRAY, "batch", "plate", "site", "centre", "center")
#: Cramér's V, or eta, from which an imbalance that is more than chance gets a warning.
_NOTABLE_ASSOCIATION = 0.3


def offered(samples: pd.DataFrame) -> list[str]:
    """The columns that the user added."""
    return [str(column) for column in samples if column not in _OWN]


def named(samples: pd.DataFrame, name: str, parameter: str = "") -> str:
    """The column with this name in any letter case. A `parameter` insists that there is one."""
    column = next((c for c in offered(samples) if c.casefold() == name.casefold()), "")
    if parameter and not column:
        raise SeldiError(
            f"stats.{parameter}: '{name}' is no covariate of the sample sheet. "
            f"It has: {', '.join(offered(samples)) or 'none'}"
        )
    return column


def known(cells: pd.Series) -> pd.Series:
    return ~cells.astype(str).str.casefold().isin(_MISSING)


def numbers(cells: pd.Series) -> Array:
    """NaN for what is no number. A comma is a decimal one, unless it may mark thousands."""
    text = cells.astype(str).str.replace("\u2212", "-")
    pointed = text.where(text.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}"), text.str.replace(",", "."))
    values = pd.to_numeric(pointed, errors="coerce").to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)


def is_numeric(cells: pd.Series) -> bool:
    """Whether the cells are meant as numbers, even if some are mistyped or have a unit."""
    if str(cells.name).casefold() in _LABELS or not len(cells):
        return False
    measured = cells.astype(str).str.fullmatch(r"-?\d+([.,]\d+)? ?[^\d\s]*")
    many = cells.nunique() > max(8, len(cells) / 3)
    return bool(np.isfinite(numbers(cells)).mean() > 0.5 or (many and measured.all()))


def standardised(samples: pd.DataFrame, column: str, parameter: str) -> Array:
    """A covariate's numbers as one column, centred and scaled to keep the fit well conditioned."""
    values = numbers(samples[column])
    for sample, cell in samples[["sample", column]][np.isnan(values)].to_numpy():
        raise SeldiError(
            f"stats.{parameter}: the {column} of {sample}, '{cell}', is not a number. In the "
            "sample sheet, give each sample one number without a unit, or leave the cell empty"
        )
    if not len(values):
        return np.empty((0, 1))
    return np.asarray((values - values.mean())[:, None] / (values.std() or 1.0))


def shares(cells: pd.Series) -> Array:
    """A row per sample and a column per label. Replicates with different labels share the row."""
    rows = [Counter(filter(None, cell.casefold().split("; "))) for cell in cells.astype(str)]
    places = {label: place for place, label in enumerate(sorted(set().union(*rows)))}
    table = np.zeros((len(rows), len(places)))
    for row, labels in zip(table, rows, strict=True):
        row[[places[label] for label in labels]] = 1 / max(len(labels), 1)
    return table


def label_association(counts: NDArray[np.intp]) -> float:
    """Cramér's V of a table of counts if it is notable and more than chance, or else 0.

    Chance is judged by Pearson's chi-square test (Cramér 1946, Mathematical Methods of Statistics).
    """
    if (
        min(counts.shape) < 2
        or scipy.stats.chi2_contingency(counts, correction=False).pvalue >= 0.05
    ):
        return 0.0
    association = float(scipy.stats.contingency.association(counts, correction=False))
    return association * (association >= _NOTABLE_ASSOCIATION)


def goes_with(groups: pd.Series, cells: pd.Series) -> bool:
    """Whether a column differs notably between the groups. Numbers are judged by their ranks."""
    groups, cells = groups[known(cells)], cells[known(cells)]
    if groups.nunique() < 2 or cells.nunique() < 2:
        return False
    if not is_numeric(cells) or np.isnan(values := numbers(cells)).all():
        counts = pd.crosstab(groups.to_numpy(), cells.str.casefold().to_numpy()).to_numpy()
        # A label that only one sample has, such as a serial number, goes with anything.
        counts = counts[:, counts.sum(axis=0) > 1]
        return label_association(counts[counts.any(axis=1)]) > 0
    table = pd.Series(values, groups.to_numpy()).dropna()
    if table.nunique() < 2 or table.index.nunique() < 2:
        return False
    h, p = scipy.stats.kruskal(*(part.to_numpy() for _, part in table.groupby(level=0)))
    return bool(p < 0.05 and h / (len(table) - 1) >= _NOTABLE_ASSOCIATION**2)

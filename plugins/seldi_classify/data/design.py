"""What else the sheet knows of the samples: their arrays, and columns that go with the group."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from seldi_openms import listed, subject_columns

from ..splits import Index, codes

log = logging.getLogger("seldi_openms")

#: Columns that name a batch of measurements, the finest first. They hold labels, even as digits.
BATCHES = ("array", "plate", "batch", "site", "centre", "center")
_NO_COVARIATES = ("group", "file")
_COLUMNS = ["column", "value", "group", "subjects", "mean", "sd", "p"]
_WARN_BELOW = 0.01


def _parts(cell: object) -> list[str]:
    """A sample whose replicates lie on several arrays names them all."""
    return [] if pd.isna(cell) else [part for part in str(cell).split("; ") if part]


def blocks(columns: Sequence[pd.Series], subjects: Index) -> Index:
    """Numbers the samples so that subjects on just the same arrays share a number."""
    places: list[set[tuple[int, str]]] = [set() for _ in range(subjects.max() + 1)]
    for number, column in enumerate(columns):
        for subject, cell in zip(subjects, column, strict=True):
            places[subject] |= {(number, part) for part in _parts(cell)}
    return codes([repr(sorted(place)) for place in places])[subjects]


def covariates(
    sheet: pd.DataFrame, groups: Sequence[str], y: Index, subjects: Index
) -> pd.DataFrame:
    """Each further column by group, with a warning if the two go together."""
    skipped = {*_NO_COVARIATES, *(str(name).casefold() for name in subject_columns(sheet, None))}
    rows = []
    for name in sheet:
        if str(name).casefold() not in skipped:
            cells = sheet[name].astype(str).to_numpy()
            table = pd.DataFrame({"value": cells, "k": y, "subject": subjects}).drop_duplicates()
            table = table[table["value"].notna() & ~table["value"].isin(["", "NA", "nan"])]
            if table["value"].nunique() > 1 and table["k"].nunique() > 1:
                rows += [(name, v, groups[k], *rest) for v, k, *rest in _described(table, name)]
    found = pd.DataFrame(rows, columns=_COLUMNS)
    if names := confounders(found):
        log.warning(
            "%s: goes with the group, so a classifier may recognise that instead. covariates.csv "
            "has the figures; for a batch, see --hold-out",
            listed(names),
        )
    return found


def confounders(table: pd.DataFrame) -> list[str]:
    return list(table["column"][table["p"] < _WARN_BELOW].unique())


def _described(
    table: pd.DataFrame, name: object
) -> Iterator[tuple[str, int, int, float, float, float]]:
    """Numbers get the Kruskal-Wallis test, and labels a permutation test of Pearson's statistic."""
    batch = str(name).casefold().partition(" (run ")[0] in BATCHES
    numbers = pd.to_numeric(table["value"], errors="coerce")
    if numbers.notna().all() and numbers.nunique() > 1 and not batch:
        parts = {k: numbers[table["k"] == k] for k in sorted(set(table["k"]))}
        p = stats.kruskal(*parts.values()).pvalue
        for k, part in parts.items():
            yield "", k, len(part), part.mean(), part.std(), p
    elif table["value"].nunique() < table["subject"].nunique():  # else it only names them
        counts = pd.crosstab(table["value"], table["k"])
        expected = stats.contingency.expected_freq(counts)
        margins = counts.sum(axis=1), counts.sum(axis=0)
        drawn = stats.random_table(*margins, seed=0).rvs(1999)
        tables = np.concatenate([counts.to_numpy()[None], drawn])
        statistics = ((tables - expected) ** 2 / expected).sum(axis=(1, 2))
        p = np.mean(statistics >= statistics[0] - 1e-9)
        for value, row in zip(counts.index, counts.to_numpy(), strict=True):
            for k, count in zip(counts.columns.to_numpy(), row, strict=True):
                yield value, k, count, np.nan, np.nan, p

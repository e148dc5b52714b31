"""The columns of the table of samples, typed once for every plugin."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import dates
from .spectrum import Array

#: The columns that the spectra's own files can give.
ACQUISITION = ("array", "date", "acquired", "plate", "spot", "instrument", "shots")
_OWN = ("file", "sample", "group", "n_spectra", "scale_factor")
_MISSING = re.compile(
    r"|#?n/a|na|n\. ?[ad]\.?|nan|null|unknown|missing|not (known|available)|[?.\u2013\u2014-]+"
)
#: What statistics programs write for a missing number.
_CODES = re.compile(r"-1|-?9{3,}|-9+|8{3,}|7{3,}|99")
#: A number and its unit. A capital letter right after it makes a label, as in 2B.
_WITH_UNIT = re.compile(
    r"([-+\u2212]?\d+(?:[.,]\d+)?)( [^\d\s,.].*|[a-z%°\u00b5\u03bc].*|[A-Z][A-Za-z/].*|)"
)
#: A heading that ends in one of these names a batch. They are often numbered, but are labels.
_BATCHES = ("array", "chip", "plate", "batch", "instrument", "operator", "laboratory", "lab")
_PLACES = ("site", "centre", "center")
_NUMBERING = ("id", "no", "nr", "number", "name", "barcode", "code")
#: Before `day` or `order`, these tell of the measurement. A `day` alone may be that of a treatment.
_MEASURING = ("run", "measurement", "measuring", "acquisition", "injection", "analysis")
_PERSONAL_DATES = frozenset(("birth", "birthday", "birthdate", "born", "dob", "diagnosis", "death"))
_POOL = re.compile(r"(qc )?pool(s|ed)?( qc| controls?)?|qc|quality control")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the table of samples. Each array has an entry for each sample.

    Attributes:
        name: Its heading.
        kind: `number`, `date` or `label`. A column of numbers may have mistyped cells.
        labels: The cells as text, and empty where one says `NA`, `unknown` or the like. A date is
            written as its day, YYYY-MM-DD. Replicates that differ are joined by a semicolon.
        values: The numbers, or the dates in days since 1970. NaN for any other cell.
        technical: Whether it tells how the samples were measured: a batch, a date or the run order.
        ambiguous: Whether the day and the month of its dates could also be read the other way.
    """

    name: str
    kind: Literal["number", "date", "label"]
    labels: NDArray[np.object_]
    values: Array
    technical: bool = False
    ambiguous: bool = False

    @property
    def known(self) -> NDArray[np.bool_]:
        """Which samples have an entry."""
        return np.asarray(self.labels != "")

    @property
    def is_batch(self) -> bool:
        """Whether it puts the samples into batches of measurement, such as plates or days."""
        return self.technical and self.kind != "number" and not _holds_times(self)

    def shares(self) -> Array:
        """(samples, labels): 1 for a sample's label, or equal parts if its replicates differ."""
        rows = [set(filter(None, cell.casefold().split("; "))) for cell in self.labels]
        places = {label: place for place, label in enumerate(sorted(set().union(*rows)))}
        table = np.zeros((len(rows), len(places)))
        for row, labels in zip(table, rows, strict=True):
            row[[places[label] for label in labels]] = 1 / max(len(labels), 1)
        return table

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Column:
        """The column for some of the samples.

        Args:
            rows: A mask, or the samples' places.
        """
        labels, values = self.labels[rows], self.values[rows]
        return Column(self.name, self.kind, labels, values, self.technical, self.ambiguous)


def _holds_times(column: Column) -> bool:
    """The files' own time stamps, whose days are the column `date`."""
    return column.name == "acquired"


def sheet_columns(samples: pd.DataFrame, batches: Collection[str] = ()) -> dict[str, Column]:
    """The columns that a sheet or the spectra's files add to the table of samples, by heading.

    Args:
        samples: The table of samples.
        batches: Columns that name batches of measurement, though their headings do not say so.
    """
    headings = [str(name) for name in samples if name not in _OWN]
    return {name: typed(name, samples[name], name in batches) for name in headings}


def pool_group(samples: pd.DataFrame) -> str:
    """The group whose name, such as `pool` or `QC`, marks pooled controls; or empty text.

    Args:
        samples: The table of samples.
    """
    named = (str(group) for group in samples["group"].unique())
    return next((group for group in named if _POOL.fullmatch(" ".join(heading_words(group)))), "")


def missing_groups(samples: pd.DataFrame) -> list[str]:
    """The groups such as `NA` or `unknown`, which say that a sample's group is not known."""
    groups = [str(group) for group in samples["group"].unique() if group]
    return [group for group, row in zip(groups, _entries_of(groups), strict=True) if not row]


def default_groups(samples: pd.DataFrame) -> list[str]:
    """The groups that are compared unless the user names some, in the sheet's order.

    A group such as `NA` is none. Pooled controls are left out if two groups remain.

    Args:
        samples: The table of samples.
    """
    known = [g for g in samples["group"].unique() if g and g not in missing_groups(samples)]
    others = [group for group in known if group != pool_group(samples)]
    return others if len(others) > 1 else known


def run_order(samples: pd.DataFrame) -> Column | None:
    """The column that best tells in which order the samples were measured, if any does.

    Args:
        samples: The table of samples.
    """
    timed = [
        column
        for column in sheet_columns(samples).values()
        if column.technical and np.unique(column.values[np.isfinite(column.values)]).size > 1
    ]
    return max(timed, key=lambda column: pd.Series(column.values).nunique(), default=None)


def entries(cell: object) -> list[str]:
    """What a cell holds: nothing if it is missing, and several entries if replicates differ."""
    text = "" if pd.isna(cell) else str(cell)
    return [part for part in text.split("; ") if not _MISSING.fullmatch(part.strip().casefold())]


def _entries_of(cells: Sequence[object] | pd.Series) -> list[list[str]]:
    """Beside a plus, a minus is a result and no gap."""
    signs = any(isinstance(cell, str) and cell == "+" for cell in cells)
    return [
        [str(cell)] if signs and str(cell) in "-\u2013" and cell else entries(cell)
        for cell in cells
    ]


def typed(name: str, cells: Sequence[object] | pd.Series, batch: bool = False) -> Column:
    rows = _entries_of(cells)
    labels = np.array(["; ".join(row) for row in rows], object)
    texts = sorted({part for row in rows for part in row})
    words = heading_words(name)
    known = labels != ""

    def by_row(values: Array) -> Array:
        of = dict(zip(texts, values.tolist(), strict=True))
        return np.array([sum(map(of.__getitem__, r)) / len(r) if r else np.nan for r in rows])

    def mostly(values: Array) -> bool:
        return bool(2 * np.isfinite(values).sum() > known.sum())

    moments, ambiguous = dates.days(texts, digits_too="date" in words)
    if mostly(values := by_row(moments)):
        day = {t: dates.iso_day(m) for t, m in zip(texts, moments, strict=True) if np.isfinite(m)}
        labels[:] = ["; ".join(sorted({day.get(part, part) for part in row})) for row in rows]
        technical = batch or _PERSONAL_DATES.isdisjoint(words)
        return Column(name, "date", labels, values, technical, ambiguous)
    is_order = words[-1:] == ["order"] and {*words[:-1]} <= {*_MEASURING}
    if _names_batches(words) or (batch and not is_order):
        return Column(name, "label", labels, np.full(len(rows), np.nan), technical=True)
    parts = [_WITH_UNIT.fullmatch(text) for text in texts]
    units = Counter(p[2].strip().casefold() for p in parts if p and np.isnan(_number(p[0])))
    # One cell among bare numbers, such as 1o, is rather a slip.
    unit = next((u for u, count in units.most_common(1) if count >= min(2, len(texts))), "")
    bare = (
        part[1] if part and part[2].strip().casefold() == unit else text
        for part, text in zip(parts, texts, strict=True)
    )
    values = by_row(np.array([*map(_number, bare)]))
    # Numbers in several units are no labels either, but cannot be used.
    if mostly(values) or (all(parts) and len(texts) > max(8, known.sum() / 3)):
        coded = _coded_as_missing(values)
        labels[coded], values[coded] = "", np.nan
        return Column(name, "number", labels, values, technical=is_order)
    return Column(name, "label", labels, np.full(len(rows), np.nan))


def _coded_as_missing(values: Array) -> NDArray[np.bool_]:
    """A code such as 999 counts only if it lies far from all the other numbers."""
    coded = np.array([bool(_CODES.fullmatch(f"{value:g}")) for value in values], bool)
    others = values[~coded & np.isfinite(values)]
    if len(others) < 4:
        return np.zeros(len(values), bool)
    far = np.abs(values - np.median(others)) > 3 * np.ptp(others)
    return np.asarray(coded & (far | ((values < 0) & (others.min() > np.ptp(others) / 4))))


def heading_words(heading: str) -> list[str]:
    """In lower case, and without a remark in brackets: `PlateID (2nd)` gives `plate` and `id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.partition("(")[0])
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _names_batches(words: Sequence[str]) -> bool:
    *before, last = [word for word in words if word not in _NUMBERING] or [""]
    if last == "date":  # whose cells are no dates, such as 160408 or Monday
        return _PERSONAL_DATES.isdisjoint(before)
    if last == "day":
        return bool(before) and before[-1] in _MEASURING
    return last in _BATCHES or (last in _PLACES and not before)


def _number(text: str) -> float:
    """A comma is a decimal one, unless it may mark thousands."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if "_" in text or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        return np.nan
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return np.nan
    return value if np.isfinite(value) else np.nan

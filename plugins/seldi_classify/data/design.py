"""What else is known of the samples, and whether a classifier could take that for the group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from seldi_openms import (
    Column,
    associations,
    doubtful_subjects,
    inseparable,
    listed,
    sheet_columns,
    subject_columns,
)

from ..options import log
from ..output import Tables
from .cohort import FEWEST_SUBJECTS, REPLICATES, Cohort, Source, peak_table

_COLUMNS = ["column", "value", "group", "subjects", "mean", "sd", "p"]


@dataclass(frozen=True)
class Design:
    """`caveat` is empty unless a group was measured in batches of its own.

    `confounders` are the other columns that go with the group.
    """

    tables: Tables
    caveat: str
    confounders: list[str]


def examine(sources: Sequence[Source], cohort: Cohort, subject: str | None) -> Design:
    """Gives the tables `subjects` and `covariates`, and warns of what goes with the group."""
    sheet = _sheet(sources, cohort, subject)
    associated = associations(sheet, cohort.groups)
    if caveat := inseparable(associated, cohort.groups):
        log.warning("%s", caveat)
    counts = zip(cohort.groups, np.bincount(cohort.y), strict=True)
    sizes = ", ".join(f"{count} {group}" for group, count in counts)
    log.info("Samples: %s, from %d subjects", sizes, cohort.subjects.max() + 1)
    asked = {}
    if cohort.subjects.max() + 1 == len(cohort.samples):
        asked = doubtful_subjects(
            sheet.drop(columns="subject"), peak_table(sources, cohort.samples, "height")
        )
    for warning in asked.values():
        log.warning("%s", warning)
    rows, confounders = [], []
    for name, found in associated.items():
        rows += [(name, *row, found.p) for row in _by_group(found.column, cohort)]
        enough = len(set(found.column.labels)) >= FEWEST_SUBJECTS * len(cohort.groups)
        can_hold_out = found.column.is_batch and enough
        # The caveat has said all, unless there are batches enough for --hold-out to help.
        if (
            found.notable
            and name not in asked
            and (can_hold_out or not (caveat and found.column.technical))
        ):
            confounders.append(name)
    if confounders:
        log.warning(
            "%s: goes with the group, so a classifier may recognise that instead. covariates.csv "
            "has the figures; for a batch, see --hold-out",
            listed(confounders),
        )
    tables = {"subjects": cohort.table(), "covariates": pd.DataFrame(rows, columns=_COLUMNS)}
    return Design(tables, caveat, confounders)


def _sheet(sources: Sequence[Source], cohort: Cohort, subject: str | None) -> pd.DataFrame:
    """The cohort with the runs' further columns. A later run's are named with its number."""
    sheet: dict[str, pd.Series] = {}
    for number, source in enumerate(sources, 1):
        own = source.samples.loc[cohort.samples].reset_index(drop=True)
        subjects = [REPLICATES, *subject_columns(own), *subject_columns(own, subject)]
        for name in sheet_columns(own.drop(columns=subjects, errors="ignore")):
            if not sheet.setdefault(name, own[name]).equals(own[name]):
                sheet[f"{name} (run {number})"] = own[name]
    return cohort.table().join(pd.DataFrame(sheet))


def _by_group(column: Column, cohort: Cohort) -> Iterator[tuple[str, str, int, float, float]]:
    """A label's subjects in each group, or the subjects, mean and SD of a column of numbers."""
    cells = column.values if column.kind == "number" else column.labels
    table = pd.DataFrame({"value": cells, "k": cohort.y, "subject": cohort.subjects})
    table = table[column.known].dropna().drop_duplicates()
    parts = {group: table["value"][table["k"] == k] for k, group in enumerate(cohort.groups)}
    parts = {group: part for group, part in parts.items() if len(part)}
    if column.kind == "number":
        for group, part in parts.items():
            yield "", group, len(part), part.mean(), part.std()
    else:
        for label, (group, part) in product(sorted(set(table["value"])), parts.items()):
            yield label, group, (part == label).sum(), np.nan, np.nan

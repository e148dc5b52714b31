"""Which samples are drawn for each cluster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..model.charts import PALETTE
from ..model.result import Result
from ..model.spectrum import Array
from ..model.subjects import number_subjects, subject_columns

Index: TypeAlias = NDArray[np.intp]

#: A study of so many samples is drawn whole.
SMALL_STUDY = 48
_PER_GROUP, _PER_PAIRED_GROUP = 8, 4


def pairs(result: Result, samples: Sequence[str]) -> tuple[Index, list[str]] | None:
    """Each sample's subject and its name, if any subject is in two of the compared groups."""
    columns = subject_columns(result.samples, result.learned.get("subject"))
    if not columns:
        return None
    sheet = result.samples.set_index("sample", drop=False).loc[list(samples)]
    subjects = number_subjects(samples, [sheet[column] for column in columns])
    compared = sheet["group"].isin(result.groups).to_numpy()
    if not (sheet["group"][compared].groupby(subjects[compared]).nunique() > 1).any():
        return None
    return subjects, [*map(str, sheet[columns[0]])]


def _spread(heights: Array, present: NDArray[np.bool_], count: int) -> Index:
    """For each row, columns at even ranks from the highest to the lowest, and a present one."""
    heights = np.nan_to_num(heights, nan=-np.inf)
    ranked = np.argsort(-heights, axis=1, kind="stable")
    if heights.shape[1] <= count:
        return ranked
    picks = ranked[:, np.linspace(0, heights.shape[1] - 1, count).round().astype(int)]
    missed = present.any(axis=1) & ~np.take_along_axis(present, picks, axis=1).any(axis=1)
    picks[missed, 1] = np.where(present, heights, -np.inf)[missed].argmax(axis=1)
    return picks


def examples(
    heights: Array,
    present: NDArray[np.bool_],
    group: Index,
    compared: int,
    case: Index,
    subjects: Index | None = None,
) -> list[list[int]]:
    """The samples to draw for each cluster. `heights` and `present` are (clusters, samples).

    Groups are numbered, with the `compared` ones first. Of more groups than there are colours, a
    cluster gets the reference and its `case`. Another group is drawn only if it alone has the
    peak. In a paired design, a sample brings the others of its subject.
    """
    if len(group) <= SMALL_STUDY:
        return [list(range(len(group)))] * len(heights)
    count = _PER_GROUP * (1 + (compared < 2)) if subjects is None else _PER_PAIRED_GROUP
    drawn = np.zeros(heights.shape, bool)
    usual = (group < max(compared, 1)) & (
        (compared <= len(PALETTE)) | (group == 0) | (group == case[:, None])
    )
    for number in np.unique(group):
        members = np.flatnonzero(group == number)
        picks = members[_spread(heights[:, members], present[:, members], count)]
        np.put_along_axis(drawn, picks, True, axis=1)
    only_elsewhere = present.any(axis=1) & ~(present & usual).any(axis=1)
    holder = group[(present & drawn).argmax(axis=1)]
    drawn &= usual | (only_elsewhere[:, None] & (group == holder[:, None]))
    chosen = [np.flatnonzero(row) for row in drawn]
    if subjects is not None:
        partners = (
            np.flatnonzero(np.isin(subjects, subjects[own]) & may & ~row)
            for own, may, row in zip(chosen, usual, drawn, strict=True)
        )
        chosen = [np.append(a, b[:SMALL_STUDY]) for a, b in zip(chosen, partners, strict=True)]
    return [own.tolist() for own in chosen]

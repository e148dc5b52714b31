"""Which samples come from one subject. The statistics and the classifiers share this rule."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .columns import Column, entries, heading_words, sheet_columns
from .errors import listed, log
from .spectrum import Array

_NAMES = ("subject", "patient", "donor", "msstats_bioreplicate")
_NUMBERING = "(id|no|nr|num|number|code|name|identifier)?"
_HEADING = re.compile(
    f"(study|msstats)?{_NUMBERING}(subject|subj|patient|pat|donor|participant|person|individual|"
    f"volunteer|proband|animal|mouse|rat|bio(logical)?rep(licate)?)s?{_NUMBERING}"
)
#: Samples that share a label are far more alike if they correlate by so much more than others.
_ALIKE = 0.25
_FEWEST_SETS, _MOST_SAMPLES, _SHUFFLES = 4, 400, 499


def subject_columns(samples: pd.DataFrame, named: str | None = None) -> list[str]:
    """The columns of a table that name subjects.

    Args:
        samples: The table of samples.
        named: The column that the user named. Without it, one with a usual heading is taken.
    """
    wanted = (named.casefold(),) if named else _NAMES
    if (exact := [str(column) for column in samples if str(column).casefold() in wanted]) or named:
        return exact
    counts = {
        str(column): len({name for cell in samples[column] for name in entries(cell)})
        for column in samples
        if _HEADING.fullmatch("".join(heading_words(str(column))))
    }
    # With two values, `Animal` names the species. `Replicate` may count within each `Patient ID`.
    best = max(counts, key=counts.__getitem__, default="")
    return [best] if best and counts[best] > 2 else []


def doubtful_subjects(samples: pd.DataFrame, heights: Array, subject: str = "") -> dict[str, str]:
    """The columns that behave as if they named subjects, each with a warning that asks.

    Args:
        samples: The table of the samples that are compared.
        heights: Their heights, as (samples, clusters).
        subject: The column of the subjects, if the user named one.
    """
    samples, heights = samples[:_MOST_SAMPLES], heights[:_MOST_SAMPLES]
    columns = [column for column in sheet_columns(samples).values() if not column.technical]
    if subject_columns(samples, subject) or not columns or not heights.size:
        return {}
    group = pd.factorize(samples["group"])[0]
    ranks = pd.DataFrame(heights).rank()
    rows = (ranks - ranks.groupby(group).transform("mean")).to_numpy()
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-12)
    return {
        column.name: f"samples with the same {column.name} are far more alike than others. Does it "
        "name the subjects? Then head it 'subject', or the same one is counted several times"
        for column in columns
        if _sets_are_alike(column, group, rows @ rows.T)
    }


def _sets_are_alike(column: Column, group: NDArray[np.intp], likeness: Array) -> bool:
    """Of the pairs within a group, by a permutation test."""
    codes = np.where(column.known, pd.factorize(column.labels)[0], -1 - np.arange(len(group)))
    pairs = np.triu(group[:, None] == group, 1)
    first, second = np.nonzero(pairs & (codes[:, None] == codes))
    repeated = np.union1d(first, second)
    if len(set(codes[repeated])) < _FEWEST_SETS or 2 * len(repeated) < len(codes):
        return False
    if (within := likeness[first, second].mean()) < likeness[pairs].mean() + _ALIKE:
        return False
    rng, slots = np.random.default_rng(0), np.argsort(group, kind="stable")
    for _ in range(_SHUFFLES):
        moved = np.empty_like(slots)
        moved[slots] = np.lexsort((rng.random(len(group)), group))
        if likeness[moved[first], moved[second]].mean() >= within - 1e-12:
            return False
    return True


def number_subjects(
    samples: Sequence[str], columns: Sequence[pd.Series], peaks: Array | None = None
) -> NDArray[np.intp]:
    """Each sample's subject, numbered from 0 in the order of their first samples.

    Args:
        samples: The names of the samples.
        columns: Columns of the sheet. Samples that share a value in one of them are one subject.
        peaks: Heights, as (samples, clusters). Samples whose rows are copies are one subject.
    """
    from scipy.sparse import coo_array, csgraph

    first_with: dict[tuple[str, str | bytes], int] = {}
    links = [(row, row) for row in range(len(samples))]
    for column in columns:
        for row, cell in enumerate(column):
            for name in map(str.casefold, entries(cell)):
                links.append((row, first_with.setdefault((str(column.name), name), row)))
    copies = []
    for row, values in enumerate(() if peaks is None else peaks):
        # With only a few peaks, equal rows can be chance.
        if np.count_nonzero(values) > 2:
            original = first_with.setdefault(("", values.tobytes()), row)
            links.append((row, original))
            copies += [f"{samples[row]} = {samples[original]}"] * (original != row)
    if copies:
        log.warning("%s: identical peaks, so treated as one subject", listed(copies))
    rows, partners = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(rows)), (rows, partners)), shape=(len(samples),) * 2)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.intp)

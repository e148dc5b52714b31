"""Which columns of the sheet go with the group. The markers and the classifiers share this rule."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from .columns import Column, sheet_columns
from .errors import listed
from .spectrum import Array
from .subjects import number_subjects, subject_columns

#: The chance that any column of a randomised study is said to go with the group.
_FALSE_ALARMS = 0.03
#: A weaker association is not worth a warning, however sure it is.
_NOTABLE = 0.3
#: A larger table of counts is judged by the chi-square distribution, and not by shuffles.
_MOST_CELLS, _SHUFFLES = 1000, 1999


@dataclass(frozen=True)
class Association:
    """How one column goes with the group.

    Attributes:
        column: The column, for all samples.
        strength: From 0 to 1: Cramér's V for labels, and eta of the ranks for numbers and times.
        p: The chance of such a strength if the groups had been dealt out at random.
        notable: Whether it is strong, and more than chance among all the sheet's columns.
        apart: The groups that share none of its labels with the reference, even by way of others.
    """

    column: Column
    strength: float
    p: float
    notable: bool
    apart: tuple[str, ...]


def associations(
    samples: pd.DataFrame, groups: Sequence[str], subject: str = "", batches: Collection[str] = ()
) -> dict[str, Association]:
    """For each column that varies among the groups' samples, how it goes with the group.

    A subject counts once in each of its groups.

    Args:
        samples: The table of samples.
        groups: The groups that are compared, reference first.
        subject: The column of the subjects, if it has none of the usual names.
        batches: As for `sheet_columns`.
    """
    skipped = subject_columns(samples, subject)
    subjects = number_subjects([""] * len(samples), [samples[name] for name in skipped])
    group = pd.Index([*groups]).get_indexer(pd.Index(samples["group"]))
    tested = {}
    for name, column in sheet_columns(samples, batches).items():
        rows = np.flatnonzero(column.known & (group >= 0))
        own, own_group = column.take(rows), group[rows]
        if name not in skipped and len(set(own_group)) > 1:
            units = pd.factorize(subjects[rows] * len(groups) + own_group)[0]
            if tests := _tests(own, own_group, units):
                p = min(1.0, len(tests) * min(p for _, p in tests))
                strength = min(tests, key=lambda test: (test[1], -test[0]))[0]
                tested[name] = column, strength, p, _apart(own, own_group, units, p)
    return {
        name: Association(
            column,
            strength,
            p,
            bool(apart) or (strength >= _NOTABLE and p < _FALSE_ALARMS / len(tested)),
            tuple(groups[number] for number in apart),
        )
        for name, (column, strength, p, apart) in tested.items()
    }


def inseparable(found: Mapping[str, Association], groups: Sequence[str]) -> str:
    """The warning that a group was measured in batches of its own, or empty text if none was.

    Args:
        found: What `associations` gave.
        groups: The groups that are compared, reference first.
    """
    if not (batches := [each for each in found.values() if each.apart and each.column.is_batch]):
        return ""
    first, *others = sorted(batches, key=lambda each: (-len(each.apart), each.column.kind))
    name = first.column.name
    who = "the other groups" if len(first.apart) == len(groups) - 1 else listed(first.apart)
    verb = "shares" if len(first.apart) == 1 else "share"
    if len(groups) == 2:
        why = f"no {name} has samples of both groups, so any difference between them"
    else:
        why = f"{who} {verb} no {name} with {groups[0]}, so any difference from that group"
    same = f" The same holds for {listed([each.column.name for each in others])}." if others else ""
    return (
        f"group and {name} cannot be told apart: {why} may come from the {name} alone.{same} "
        "Measure again with the groups mixed"
    )


def _tests(
    column: Column, group: NDArray[np.intp], units: NDArray[np.intp]
) -> list[tuple[float, float]]:
    """The strength and p of each test that the column allows. Days are both labels and times."""
    of_unit = pd.Series(group).groupby(units).first().to_numpy()
    tests = []
    if column.kind == "label" or column.is_batch:
        labels = pd.Series(column.labels).str.casefold().groupby(units)
        tests.append(_of_labels(of_unit, labels.agg(lambda own: "; ".join(sorted(set(own))))))
    if column.kind != "label":
        tests.append(_of_numbers(of_unit, pd.Series(column.values).groupby(units).mean()))
    return [test for test in tests if test]


def _of_labels(group: NDArray[np.intp], labels: pd.Series) -> tuple[float, float] | None:
    """Pearson's statistic against tables of the same margins (Patefield 1981, JRSS C 30: 91)."""
    counts = pd.crosstab(group, labels.to_numpy()).to_numpy()
    # A label that only one sample has, such as a serial number, goes with anything.
    if counts.shape[1] < 2 or counts.sum(axis=0).max() < 2:
        return None
    expected = scipy.stats.contingency.expected_freq(counts)

    def pearson(tables: Array) -> Array:
        return np.asarray(((tables - expected) ** 2 / expected).sum(axis=(-2, -1)))

    if counts.size > _MOST_CELLS:
        p = scipy.stats.chi2.sf(pearson(counts), (len(counts) - 1) * (counts.shape[1] - 1))
    else:
        tables = scipy.stats.random_table(counts.sum(axis=1), counts.sum(axis=0), seed=0)
        beyond = pearson(tables.rvs(_SHUFFLES, method="boyett")) >= pearson(counts) - 1e-9
        p = (1 + beyond.sum()) / (1 + _SHUFFLES)
    return float(np.sqrt(pearson(counts) / counts.sum() / (min(counts.shape) - 1))), float(p)


def _of_numbers(group: NDArray[np.intp], values: pd.Series) -> tuple[float, float] | None:
    table = pd.Series(values.to_numpy(), group).dropna()
    if table.nunique() < 2 or table.index.nunique() < 2:
        return None
    h, p = scipy.stats.kruskal(*(part.to_numpy() for _, part in table.groupby(level=0)))
    return float(np.sqrt(h / (len(table) - 1))), float(p)


def _apart(column: Column, group: NDArray[np.intp], units: NDArray[np.intp], p: float) -> list[int]:
    """The groups that no chain of shared labels links to the reference."""
    if not (column.kind == "label" or column.is_batch) or 0 not in group:
        return []
    has = column.shares() > 0
    sizes = np.array([len(set(units[own])) for own in has.T])
    # Where most labels have one subject, the few others may each hold one group by chance.
    if sizes[sizes > 1].sum() <= sizes.sum() / 2 or (not column.is_batch and p >= _FALSE_ALARMS):
        return []
    linked = group == 0
    for _ in set(group):
        linked = np.isin(group, group[has[:, has[linked].any(axis=0)].any(axis=1)])
    return sorted(set(group[~linked].tolist()))

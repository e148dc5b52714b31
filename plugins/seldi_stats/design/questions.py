"""What is asked of the heights: the columns of the model, and the comparisons among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from seldi_openms import Array, Column, SeldiError, listed

from .terms import levels_of, standardised

Mask = NDArray[np.bool_]
OVERALL = "overall"
_MOST_LEVELS = 30


@dataclass(frozen=True, kw_only=True)
class Asked:
    """The user's options. `by` and `trend` are columns of the sheet."""

    all_pairs: bool = False
    by: str = ""
    trend: str = ""
    model: str = ""
    contrasts: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """One row of markers.csv for each cluster. `words` are its column `comparison`.

    `contrasts` is (contrasts, the question's coefficients). It counts only where its `parent` is
    significant. `sides` are the samples of the reference and of the level, if it has such.
    """

    words: str
    contrasts: Array
    term: str = "group"
    level: str = ""
    reference: str = ""
    within: str = ""
    parent: "Comparison | None" = None
    sides: tuple[Mask, Mask] | None = None
    #: It asks whether there is any difference, and so has no fold change.
    joint: bool = False


@dataclass(frozen=True, kw_only=True)
class Question:
    """`matrix` is (samples, coefficients), and has `columns` of the sheet.

    Samples of one subject that share a number in `cells` are repeats of one condition.
    """

    words: str
    matrix: Array
    cells: NDArray[np.intp]
    comparisons: Sequence[Comparison]
    columns: Sequence[str] = ()


def pairs(
    labels: NDArray[np.object_],
    levels: Sequence[str],
    rows: Mapping[str, Array],
    all_pairs: bool,
    term: str = "group",
) -> list[Comparison]:
    """Each level against the first, after a test of all if there are more than two.

    `rows` has each level's mean as a combination of the coefficients.
    """
    there = [level for level in levels if level in labels]
    steps = np.array([rows[level] - rows[there[0]] for level in there[1:]])
    overall = Comparison(words=OVERALL, contrasts=steps, term=term, joint=True)
    parent = overall if len(levels) > 2 else None
    chosen = combinations(levels, 2) if all_pairs else product(levels[:1], levels[1:])
    found = [
        Comparison(
            words=f"{level} vs {reference}",
            contrasts=(rows[level] - rows[reference])[None],
            term=term,
            level=level,
            reference=reference,
            parent=parent,
            sides=(labels == reference, labels == level),
        )
        for reference, level in chosen
    ]
    return [parent, *found] if parent else found


def within(comparisons: Sequence[Comparison], column: str, level: str) -> list[Comparison]:
    """The same comparisons, named as those within one level of a column."""
    renamed: dict[Comparison | None, Comparison] = {}
    for one in comparisons:
        words = f"{one.words} within {column} {level}"
        renamed[one] = replace(one, words=words, within=level, parent=renamed.get(one.parent))
    return [*renamed.values()]


def of_groups(
    labels: NDArray[np.object_], groups: Sequence[str], by: Column | None, all_pairs: bool
) -> Question:
    """A coefficient for the mean of each group, in each level of `by`."""
    reference, *cases = groups
    verb = "is" if len(cases) == 1 else "are each"
    words = f"{listed(cases)} {verb} compared with the reference {reference}"
    if all_pairs and len(cases) > 1:
        words = f"every pair of {listed(groups)} is compared"
    levels, level = _levels(by, len(labels))
    member = labels[:, None] == np.array(groups, object)
    cells = level * len(groups) + member.argmax(axis=1)
    unit = np.eye(len(levels) * len(groups))
    matrix, found = unit[cells], list[Comparison]()
    for place, name in enumerate(levels):
        rows = dict(zip(groups, unit[place * len(groups) :], strict=False))
        own = pairs(np.where(level == place, labels, ""), groups, rows, all_pairs)
        found += within(own, by.name, name) if by else own
    if not by:
        return Question(words=words, matrix=matrix, cells=cells, comparisons=found)
    additive = np.hstack([member, np.eye(len(levels))[level]])
    depends = _interaction(matrix, additive, "group", by.name)
    if len(groups) == 2:
        depends = replace(depends, level=cases[0], reference=reference)
        depends = _as_change(depends, found, by.name, levels)
    words += f" within each {by.name}, and it is tested whether that depends on the {by.name}"
    return Question(
        words=words, matrix=matrix, cells=cells, comparisons=[*found, depends], columns=[by.name]
    )


def of_trend(
    column: Column,
    samples: Sequence[str],
    labels: NDArray[np.object_],
    by: Column | None,
    order: Sequence[str],
) -> Question:
    """A line in each level of `by`. The groups are allowed for, unless they give the numbers."""
    x, name = standardised(column, samples, "trend"), column.name
    if not np.ptp(x):
        raise SeldiError(f"stats.trend: all samples have the same {name}, so there is no trend")
    unit = f"each {'day' if column.kind == 'date' else 'unit'} of {name}"
    levels, level = _levels(by, len(labels), order if by and by.name == "group" else ())
    member = np.eye(len(levels))[level]
    matrix, words = np.hstack([member * x, member]), f"the change with {unit} is tested"
    groups = labels[:, None] == np.unique(labels)[1:]
    rank = partial(np.linalg.matrix_rank, tol=1e-6)
    adds = rank(np.hstack([member, groups])) - rank(member)
    allowed = adds > 0 and rank(np.hstack([matrix, groups])) == rank(matrix) + adds
    matrix = np.hstack([matrix, groups]) if allowed else matrix
    slopes = np.eye(len(levels), matrix.shape[1]) / np.nanstd(column.values)
    found = [Comparison(words=unit, contrasts=slope[None], term=name) for slope in slopes]
    if by:
        found = [within([one], by.name, own)[0] for one, own in zip(found, levels, strict=True)]
        parallel = np.hstack([x, matrix[:, len(levels) :]])
        depends = _interaction(matrix, parallel, name, by.name)
        found.append(_as_change(depends, found, by.name, levels))
        words += f" within each {by.name}, and whether it depends on the {by.name}"
    return Question(
        words=words + (", allowing for the groups" if allowed else ""),
        matrix=matrix,
        cells=level * len(x) + np.unique(x[:, 0], return_inverse=True)[1],
        comparisons=found,
        columns=[name, by.name] if by else [name],
    )


def _levels(
    by: Column | None, count: int, order: Sequence[str] = ()
) -> tuple[list[str], NDArray[np.intp]]:
    if by is None:
        return [""], np.zeros(count, np.intp)
    levels, codes = levels_of(by, order)
    if not 1 < len(levels) <= min(_MOST_LEVELS, count / 2):
        raise SeldiError(
            f"stats.by: the {count} samples have {len(levels)} different values of {by.name}, "
            f"such as {levels[0]}. It needs a few levels, each with several samples. For a number, "
            "use --trend or --covariates"
        )
    return levels, codes


def _interaction(full: Array, simple: Array, one: str, other: str) -> Comparison:
    """All that the `full` columns can fit and the `simple` ones cannot."""
    beyond = full - simple @ np.linalg.lstsq(simple, full)[0]
    _, singular, directions = linalg.svd(beyond, full_matrices=False)
    words = f"the dependence of {one} on {other}"
    return Comparison(
        words=words, contrasts=directions[singular > 1e-6], term=f"{one}:{other}", joint=True
    )


def _as_change(
    depends: Comparison, parts: Sequence[Comparison], column: str, levels: list[str]
) -> Comparison:
    """Between two levels, an interaction has a size: the second's change over the first's."""
    if len(levels) > 2:
        return depends
    first, second = parts
    return replace(
        depends,
        words=f"{second.words} over that within {column} {levels[0]}",
        contrasts=second.contrasts - first.contrasts,
        joint=False,
    )


def independent(comparisons: Sequence[Comparison]) -> Iterator[Comparison]:
    """Those with a fold change that does not follow from the earlier ones'."""
    kept: list[Array] = []
    for one in (one for one in comparisons if not one.joint):
        row = one.contrasts[0] / np.linalg.norm(one.contrasts)
        if np.linalg.matrix_rank([*kept, row], 1e-8) > len(kept):
            kept.append(row)
            yield one

"""Tests of many clusters at once.

Each takes one matrix per group, the reference group first, with a row per cluster and a column
per sample. NaN marks a value that is left out. Statistic, effect and p are each (clusters,), and
have no unit unless the test says so.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from seldi_openms import Array


class Outcome(NamedTuple):
    """One value per cluster; all NaN where the data allow no test."""

    statistic: Array
    effect: Array
    p: Array


Groups: TypeAlias = Sequence[Array]
Test: TypeAlias = Callable[[Groups], Outcome]
_Kernel: TypeAlias = Callable[[Groups], tuple[Any, Any, Any]]


def _has_spread(groups: Groups) -> NDArray[np.bool_]:
    spread = [np.ptp(g, axis=1) > 1e-12 * np.abs(g).max(axis=1) for g in groups]
    return np.asarray(np.any(spread, axis=0))


def _varies(groups: Groups) -> NDArray[np.bool_]:
    return _has_spread([np.hstack(groups)])


def _test(
    fewest: int = 1, usable: Callable[[Groups], NDArray[np.bool_]] | None = None
) -> Callable[[_Kernel], Test]:
    """Make a test of a function that takes complete matrices, of groups that are not empty."""

    def decorate(kernel: _Kernel) -> Test:
        @wraps(kernel)
        def test(groups: Groups) -> Outcome:
            outcome = np.full((3, len(groups[0])), np.nan)
            ordered = [np.sort(group, axis=1) for group in groups]  # NaN goes last
            sizes = [(~np.isnan(group)).sum(axis=1) for group in groups]
            # SciPy chooses between exact and approximate p for a whole batch, by its ties.
            ties = (np.diff(np.sort(np.hstack(groups), axis=1), axis=1) == 0).any(axis=1)
            kinds = np.column_stack([*sizes, ties])
            for kind in np.unique(kinds, axis=0):
                rows = np.flatnonzero((kinds == kind).all(axis=1))
                batch = [group[rows, :n] for group, n in zip(ordered, kind[:-1], strict=True) if n]
                if len(batch) < 2 or min(group.shape[1] for group in batch) < fewest:
                    continue
                good = usable(batch) if usable else np.ones(len(rows), bool)
                if good.any():
                    # SciPy warns of a constant group, and when it falls back on an approximation.
                    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                        outcome[:, rows[good]] = kernel([group[good] for group in batch])
            return Outcome(*outcome)

        return test

    return decorate


@_test(fewest=2, usable=_has_spread)
def welch(groups: Groups) -> tuple[Any, Any, Any]:
    """The effect is the case group's mean less the reference group's.

    Welch's two-sided t test with Satterthwaite's degrees of freedom (Welch 1947, Biometrika 34:
    28). The statistic is t, and the effect has the values' unit.
    """
    reference, case = groups
    result = scipy.stats.ttest_ind(case, reference, axis=1, equal_var=False)
    return result.statistic, case.mean(axis=1) - reference.mean(axis=1), result.pvalue


@_test(usable=_varies)
def mann_whitney(groups: Groups) -> tuple[Any, Any, Any]:
    """The effect is the rank-biserial correlation: 1 if every case is above every reference.

    The two-sided Mann-Whitney test (Mann and Whitney 1947, Ann Math Stat 18: 50). The statistic is
    the cases' U.
    """
    reference, case = groups
    u, p = scipy.stats.mannwhitneyu(case, reference, axis=1)
    return u, 2 * u / (case.shape[1] * reference.shape[1]) - 1, p


@_test(usable=_varies)
def kolmogorov_smirnov(groups: Groups) -> tuple[Any, Any, Any]:
    """The effect is the statistic, made negative if the cases lie lower where it is reached.

    The two-sided, two-sample Kolmogorov-Smirnov test (Hodges 1958, Ark Mat 3: 469). The statistic
    is D, from 0 to 1.
    """
    reference, case = groups
    result = scipy.stats.ks_2samp(reference, case, axis=1)
    return result.statistic, result.statistic * result.statistic_sign, result.pvalue


@_test()
def fisher_mid_p(groups: Groups) -> tuple[Any, Any, Any]:
    """Twice the smaller one-sided mid-p, on 0/1 values. The statistic counts the cases with 1.

    Fisher's exact test with Lancaster's mid-p (Lancaster 1961, JASA 56: 223). The effect is the
    difference in prevalence.
    """
    reference, case = groups
    hits = case.sum(axis=1)
    parameters = (case.shape[1] + reference.shape[1], hits + reference.sum(axis=1), case.shape[1])
    tail = np.minimum(
        scipy.stats.hypergeom.cdf(hits - 1, *parameters),
        scipy.stats.hypergeom.sf(hits, *parameters),
    )
    p = np.minimum(2 * tail + scipy.stats.hypergeom.pmf(hits, *parameters), 1)
    return hits, case.mean(axis=1) - reference.mean(axis=1), p


@_test(usable=_has_spread)
def anova(groups: Groups) -> tuple[Any, Any, Any]:
    """The effect is eta squared, the share of the variance that lies between groups.

    One-way analysis of variance (Fisher 1925, Statistical Methods for Research Workers). The
    statistic is F.
    """
    f, p = scipy.stats.f_oneway(*groups, axis=1)
    between, within = len(groups) - 1, sum(group.shape[1] for group in groups) - len(groups)
    return f, f * between / (f * between + within), p


@_test(usable=_varies)
def kruskal_wallis(groups: Groups) -> tuple[Any, Any, Any]:
    """The effect is epsilon squared, which is eta squared of the ranks.

    The statistic is H, corrected for ties (Kruskal and Wallis 1952, JASA 47: 583).
    """
    h, p = scipy.stats.kruskal(*groups, axis=1)
    return h, h / (sum(group.shape[1] for group in groups) - 1), p


@_test()
def chi_square(groups: Groups) -> tuple[Any, Any, Any]:
    """Pearson's test on 0/1 values. The effect is Cramér's V.

    The chi-square test of homogeneity, without continuity correction (Pearson 1900, Phil Mag 50:
    157).
    """
    sizes = np.array([group.shape[1] for group in groups])
    shares = np.column_stack([group.mean(axis=1) for group in groups])
    overall = np.hstack(groups).mean(axis=1)
    variance = overall * (1 - overall)
    statistic = (shares - overall[:, None]) ** 2 @ sizes / np.where(variance > 0, variance, np.inf)
    return (
        statistic,
        np.sqrt(statistic / sizes.sum()),
        scipy.stats.chi2.sf(statistic, len(groups) - 1),
    )


def tests_for(count: int) -> tuple[Sequence[Test], Test]:
    """The tests of amounts and the test of presence, for so many groups."""
    if count == 2:
        return (welch, mann_whitney, kolmogorov_smirnov), fisher_mid_p
    return (anova, kruskal_wallis), chi_square

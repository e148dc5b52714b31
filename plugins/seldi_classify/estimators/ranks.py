"""Rank tests of many columns at once, on any subset of the rows, from a single sort."""

import warnings
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from seldi_openms import Array

from ..splits import Index

TESTS = ("mw", "ks")
ADJUSTMENTS = ("bonferroni", "bh", "by")

#: Columns that are sorted together: few enough to stay in the processor's cache.
_BLOCK = 256

Mask = NDArray[np.bool_]


class Ranks:
    """The order of the rows in each column. A test of some rows never depends on the others."""

    def __init__(self, X: Array) -> None:
        self.order, repeats = np.empty(X.shape, np.intp), np.empty(X[1:].shape, bool)
        for start in range(0, X.shape[1], _BLOCK):
            part = slice(start, start + _BLOCK)
            block = X[:, part].T.copy()
            self.order[:, part] = block.argsort().T
            block.sort()
            repeats[:, part] = (block[:, 1:] == block[:, :-1]).T
        self.tied = np.flatnonzero(repeats.any(axis=0))
        # For the columns with ties: where each value's run of equals starts and ends.
        repeats, places = repeats[:, self.tied], np.arange(len(X))[:, None]
        edge = np.zeros((1, len(self.tied)), bool)
        self.starts = np.maximum.accumulate(np.where(np.vstack([edge, repeats]), 0, places))
        ends = np.where(np.vstack([repeats, edge]), len(X), places + 1)
        self.ends = np.minimum.accumulate(ends[::-1])[::-1]

    def p_values(self, test: str, y: Index, rows: Index) -> Array:
        """Two-sided, on `rows` alone. More classes are each tested against the rest."""
        used = np.zeros(len(y), bool)
        used[rows] = True
        function = self.mann_whitney if test == "mw" else self.kolmogorov_smirnov
        classes = range(y.max() + 1) if y.max() > 1 else [1]
        each = [function(used & (y == k), used & (y != k)) for k in classes]
        return np.asarray(np.minimum(np.min(each, axis=0) * len(each), 1.0))

    def mann_whitney(self, first: Mask, second: Mask) -> Array:
        """The normal approximation, corrected for ties and continuity.

        The masks are (rows,), and the two-sided p-values (columns,). Mann and Whitney 1947, Ann
        Math Stat 18: 50.
        """
        m, n = int(first.sum()), int(second.sum())
        member = (first + 2 * second).astype(np.int8).take(self.order)
        in_first, used = member == 1, member > 0
        below = _running(used.view(np.int8), len(first))
        rank_sum = (below[1:] * in_first).sum(axis=0, dtype=np.int64).astype(float)
        ties = np.zeros(len(rank_sum))
        if self.tied.size:
            counts = below[:, self.tied].astype(np.int64)
            start, end = (np.take_along_axis(counts, at, 0) for at in (self.starts, self.ends))
            rank_sum[self.tied] = ((start + end + 1) * in_first[:, self.tied]).sum(axis=0) / 2
            ties[self.tied] = (((end - start) ** 2 - 1) * used[:, self.tied]).sum(axis=0)
        variance = m * n / 12 * (m + n + 1 - ties / ((m + n) * (m + n - 1)))
        excess = np.abs(rank_sum - m * (m + n + 1) / 2) - 0.5
        return np.asarray(np.minimum(2 * special.ndtr(-excess / np.sqrt(variance.clip(1e-12))), 1))

    def kolmogorov_smirnov(self, first: Mask, second: Mask) -> Array:
        """Exact, and conservative where there are ties.

        The masks are (rows,), and the two-sided p-values (columns,). For the exact distribution,
        see Hodges 1958, Ark Mat 3: 469.
        """
        m, n = int(first.sum()), int(second.sum())
        steps = (n * first - m * second).astype(_integers(m * n)).take(self.order)
        gaps = np.abs(_running(steps, m * n))  # between the two distribution functions, times m n
        largest = gaps.max(axis=0)
        largest[self.tied] = np.take_along_axis(gaps[:, self.tied], self.ends, 0).max(axis=0)
        values, examples, inverse = np.unique(largest, return_index=True, return_inverse=True)
        known = _known_p_values(min(m, n), max(m, n))
        for value, column in zip(values.tolist(), examples, strict=True):
            if value not in known:
                place = np.arange(len(first))
                if column in self.tied:
                    place = self.ends[:, np.searchsorted(self.tied, column)]
                samples = place[steps[:, column] > 0], place[steps[:, column] < 0]
                with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                    # Near p = 1 scipy may fall back on the asymptotic form, and says so.
                    known[value] = float(stats.ks_2samp(*samples).pvalue)
        return np.array([known[value] for value in values.tolist()])[inverse]


@cache
def _known_p_values(m: int, n: int) -> dict[int, float]:
    """The exact p-value is slow, but depends only on the two sizes and the statistic."""
    return {}


def _integers(largest: int) -> np.dtype[np.signedinteger]:
    return np.dtype(np.int16 if largest <= np.iinfo(np.int16).max else np.int64)


def _running(steps: NDArray[np.signedinteger], largest: int) -> NDArray[np.signedinteger]:
    """Sums of the first 0, 1, ... rows. Row by row is several times faster than `cumsum`."""
    sums = np.zeros((len(steps) + 1, steps.shape[1]), _integers(largest))
    for row, step in enumerate(steps):
        np.add(sums[row], step, out=sums[row + 1])
    return sums


def smallest(p: Array, count: int) -> Index:
    """The columns of the `count` smallest p-values, in their own order. NaN is never taken."""
    return np.sort(np.argsort(p, kind="stable")[: min(count, int((~np.isnan(p)).sum()))])

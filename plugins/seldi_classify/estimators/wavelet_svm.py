"""The classifier of Alexandrov et al. 2009: rank tests select, a Gaussian SVM decides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from seldi_openms import Array
from seldi_openms.numerics import adjust_p

from ..splits import Index, folds
from .base import Classifier, Rows, balanced_accuracy, first_best
from .model import GaussianKernel, Linear, Model, Scaling, squared_distances
from .ranks import ADJUSTMENTS, TESTS, Mask, Ranks, smallest
from .rules import support_vectors

#: Pairs of gamma (times the number of coefficients) and cost. Ties go to the earliest, so each
#: axis starts at its centre. The fine grid holds factors on the best coarse point.
COARSE = [(gamma, cost) for gamma in (1 / 4, 1 / 16, 1.0) for cost in (4.0, 1.0, 16.0, 0.25, 64.0)]
FINE = [(gamma, cost) for gamma in (1.0, 0.5, 2.0) for cost in (1.0, 0.5, 2.0)]
#: How many coefficients are taken when none is significant.
FALLBACK = 10


@dataclass(frozen=True)
class _Fold:
    """All that the grid points share: mean squared distances to the training rows."""

    among: Array
    classes: Index
    held_out: Array
    truth: Index

    def accuracies(self, grid: Sequence[tuple[float, float]]) -> list[float]:
        found = []
        for gamma, points in groupby(grid, lambda point: point[0]):
            costs = [cost for _, cost in points]
            kernel = np.exp(-gamma * self.held_out)
            for machine in support_vectors(np.exp(-gamma * self.among), self.classes, costs):
                found.append(balanced_accuracy(self.truth, machine(kernel).argmax(axis=1)))
        return found


class WaveletSVM(Classifier):
    """A Gaussian SVM on the columns that differ between the classes; see `WaveletTransform`.

    Cost and gamma come from a 5-fold search on a coarse grid and then a fine one, with the
    selection and scaling made anew in each fold.

    Args:
        test: `mw` (Mann-Whitney) or `ks` (Kolmogorov-Smirnov).
        adjustment: How the p-values are adjusted: `bonferroni`, `bh` or `by`.
        alpha: A column is selected if its adjusted p-value is at most this. If none is, the 10 of
            the smallest p-values are.
        best: If not 0, this many columns of the smallest p-values are selected instead.
        preselect: A function from the classes' means in a training set, as (classes, columns), to a
            mask of the columns to test. The adjustment counts only those.
        random_state: The seed of the random choices.

    Attributes:
        selected_: The selected columns.
        p_values_: Every column's p-value before adjustment (NaN if not tested).
        facts_: `cost`, `gamma` (times the number of columns), `support_vectors` and `fallback` (1
            or 0).
    """

    def __init__(
        self,
        *,
        test: str = "mw",
        adjustment: str = "bonferroni",
        alpha: float = 0.05,
        best: int = 0,
        preselect: Callable[[Array], Mask] | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.test = test
        self.adjustment = adjustment
        self.alpha = alpha
        self.best = best
        self.preselect = preselect
        self.random_state = random_state

    def _fit(self, rows: Rows, rng: np.random.Generator) -> Model:
        X, y, subjects, *_ = rows
        self._require("test", TESTS)
        self._require("adjustment", ADJUSTMENTS)
        if self.best < 0:
            raise ValueError(f"best must be at least 0, not {self.best}")
        ranks = Ranks(X)
        inner = []
        for train, test in folds(y, subjects, rng):
            kept = X[:, self._select(self._p_values(X, ranks, y, train))[0]]
            scaling, Z = Scaling.fit(kept[train], "none")
            among, held_out = (squared_distances(a, Z) for a in (Z, scaling(kept[test])))
            inner.append(_Fold(among / Z.shape[1], y[train], held_out / Z.shape[1], y[test]))
        gamma, cost = COARSE[first_best([fold.accuracies(COARSE) for fold in inner])]
        fine = [(gamma * on_gamma, cost * on_cost) for on_gamma, on_cost in FINE]
        gamma, cost = fine[first_best([fold.accuracies(fine) for fold in inner])]

        self.p_values_ = self._p_values(X, ranks, y, np.arange(len(y)))
        columns, fallback = self._select(self.p_values_)
        scaling, Z = Scaling.fit(X[:, columns], "none")
        width = np.array(gamma / len(columns))
        dual: Linear = support_vectors(np.exp(-width * squared_distances(Z, Z)), y, [cost])[0]
        support = dual.weights.any(axis=1)
        rule = GaussianKernel(Z[support], width, dual.weights[support], dual.offsets)
        facts = {"cost": cost, "gamma": gamma, "support_vectors": int(support.sum())}
        return Model(columns, scaling, rule, facts | {"fallback": int(fallback)})

    def _p_values(self, X: Array, ranks: Ranks, y: Index, rows: Index) -> Array:
        p = ranks.p_values(self.test, y, rows)
        if self.preselect is None:
            return p
        means = np.array([X[rows[y[rows] == k]].mean(axis=0) for k in range(y.max() + 1)])
        if not (tested := self.preselect(means)).any():
            raise ValueError("preselect left no column to test")
        return np.where(tested, p, np.nan)

    def _select(self, p: Array) -> tuple[Index, bool]:
        """The columns to use, and whether they are the fallback."""
        if self.best:
            return smallest(p, self.best), False
        significant = np.flatnonzero(adjust_p(p, self.adjustment) <= self.alpha)
        return (significant, False) if significant.size else (smallest(p, FALLBACK), True)

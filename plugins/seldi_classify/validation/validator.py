"""The outer loop: a fresh classifier for each training set, judged on subjects it never saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.metrics import roc_curve
from threadpoolctl import threadpool_limits

from seldi_openms import Array, Workers

from ..estimators.base import Classifier
from ..estimators.model import margins
from ..output import Progress
from ..splits import Index, Split

#: Labels, and the splits whose held-out predictions are pooled into one accuracy.
Round: TypeAlias = tuple[Index, Sequence[Split]]

FALSE_POSITIVE_RATES = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Fit:
    """What one training set gave. `noisy` has the classes predicted with noise added."""

    scores: Array
    noisy: Index | None
    selected: Index
    facts: Mapping[str, float]
    n_train: int


@dataclass(frozen=True)
class Outcome:
    """The held-out rows of one round, their true classes, and the fits that scored them."""

    rows: Index
    truth: Index
    fits: Sequence[Fit]

    @property
    def scores(self) -> Array:
        return np.vstack([fit.scores for fit in self.fits])

    @property
    def predicted(self) -> Index:
        return np.asarray(self.scores.argmax(axis=1))

    @property
    def recalls(self) -> Array:
        """The share of each class that is recognised."""
        return np.bincount(self.truth, self.predicted == self.truth) / np.bincount(self.truth)

    @property
    def accuracy(self) -> float:
        return float(self.recalls.mean())

    def auc(self, k: int) -> float:
        """The share of pairs of a case and another sample that are in order; ties count half."""
        leads, cases = margins(self.scores)[:, k], self.truth == k
        others = np.sort(leads[~cases])
        beaten = others.searchsorted(leads[cases]) + others.searchsorted(leads[cases], "right")
        return float(beaten.mean() / 2 / len(others)) if cases.any() and len(others) else np.nan

    def roc(self, k: int) -> Array:
        """The best true positive rate of class `k` at each of `FALSE_POSITIVE_RATES`."""
        leads = margins(self.scores)[:, k]
        false, true, _ = roc_curve(self.truth == k, leads, drop_intermediate=False)
        return np.asarray(np.interp(FALSE_POSITIVE_RATES + 1e-12, false, true))


@dataclass(frozen=True)
class Validator:
    """A classifier that is yet to be fitted, and the unscaled, unselected data to try it on.

    `noisy` is `X` with noise added, and `errors` has the standard error of each value of `X`.
    """

    classifier: Classifier
    X: Array
    subjects: Index
    noisy: Array | None = None
    errors: Array | None = None

    def fit(self, y: Index, train: Index) -> Classifier:
        fresh: Classifier = clone(self.classifier)
        errors = None if self.errors is None else self.errors[train]
        return fresh.fit(self.X[train], y[train], self.subjects[train], errors)

    def _test(self, task: tuple[Index, Split]) -> Fit:
        y, (train, test) = task
        model = self.fit(y, train)._model
        noisy = None if self.noisy is None else model.scores(self.noisy[test]).argmax(1)
        return Fit(model.scores(self.X[test]), noisy, model.columns, model.facts, len(train))

    def run(
        self, rounds: Sequence[Round], label: str, jobs: int = 1, progress: Progress | None = None
    ) -> list[Outcome]:
        tasks = [(y, split) for y, splits in rounds for split in splits]
        with threadpool_limits(1):  # so that rounding does not depend on the number of cores
            fits = [*Workers(jobs, progress).map(self._test, tasks, label)]
        remaining, outcomes = iter(fits), []
        for y, splits in rounds:
            rows = np.concatenate([test for _, test in splits])
            outcomes.append(Outcome(rows, y[rows], [next(remaining) for _ in splits]))
        return outcomes


def permutation_p_value(observed: float, permuted: Sequence[float]) -> float:
    """The true labelling counts as one of the permutations, so the result is never 0.

    The Monte Carlo p-value (b + 1) / (m + 1) (Phipson and Smyth 2010, Stat Appl Genet Mol Biol 9:
    39).
    """
    return (1 + sum(value >= observed - 1e-12 for value in permuted)) / (1 + len(permuted))

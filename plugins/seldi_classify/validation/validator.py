"""The outer loop: a fresh classifier for each training set, judged on subjects it never saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.metrics import roc_curve

from seldi_openms import Array, Workers

from ..estimators.base import Classifier, Rows, balanced_accuracies, balanced_accuracy, first_best
from ..estimators.calibration import Calibration
from ..estimators.model import margins
from ..output import Progress
from ..splits import Index, Split, folds, smallest_class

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
    probabilities: Array | None = None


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
    batches: Index | None = None
    #: If given, each fit is calibrated, with a threshold for this sensitivity or specificity.
    wanted: tuple[float, float] | None = None

    def _rows(self, y: Index, train: Index) -> Rows:
        return Rows(self.X, y, self.subjects, self.errors, self.batches).of(train)

    def fit(self, y: Index, train: Index) -> Classifier:
        fresh: Classifier = clone(self.classifier)
        return fresh.fit(*self._rows(y, train))

    def calibration(self, fitted: Classifier, y: Index, train: Index) -> Calibration | None:
        """From a cross-validation within the training rows, if they are enough for one."""
        if self.wanted is None or smallest_class(y[train], self.subjects[train]) < 3:
            return None
        if fitted._held_out:
            rows, scores = fitted._held_out
        else:
            inner = folds(y[train], self.subjects[train], np.random.default_rng(0))
            rows = np.concatenate([test for _, test in inner])
            scores = np.vstack([self._tried(y, train[own], train[test])[0] for own, test in inner])
        return Calibration.fit(scores, y[train][rows], *self.wanted)

    def _tried(self, y: Index, train: Index, test: Index) -> Array:
        return self.classifier._tried(self._rows(y, train), self.X[test])

    def statistic(self, labelling: Round) -> float:
        """The accuracy of one cross-validation, in which the other folds tune for each fold.

        That costs a sixth of an inner search. It is not quite unbiased, which a permutation test
        does not need.
        """
        y, splits = labelling
        truth = [y[test] for _, test in splits]
        guesses = [self._tried(y, *split).argmax(axis=2) for split in splits]
        table = np.array([*map(balanced_accuracies, truth, guesses)])
        chosen = [own[first_best(np.delete(table, k, axis=0))] for k, own in enumerate(guesses)]
        return balanced_accuracy(np.concatenate(truth), np.concatenate(chosen))

    def _test(self, task: tuple[Index, Split]) -> Fit:
        y, (train, test) = task
        fitted = self.fit(y, train)
        model, calibration = fitted._model, self.calibration(fitted, y, train)
        decisive = calibration.decisive if calibration else np.asarray
        noisy = None if self.noisy is None else decisive(model.scores(self.noisy[test])).argmax(1)
        scores = model.scores(self.X[test])
        chances = calibration.probabilities(scores) if calibration else None
        return Fit(decisive(scores), noisy, model.columns, model.facts, len(train), chances)

    def run(
        self, rounds: Sequence[Round], label: str, jobs: int = 1, progress: Progress | None = None
    ) -> list[Outcome]:
        tasks = [(y, split) for y, splits in rounds for split in splits]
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

"""What our classifiers share: scikit-learn's interface, and the scoring of the inner search."""

from collections.abc import Collection
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import check_consistent_length
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from seldi_openms import Array

from ..splits import Index, codes
from .model import Model, margins


class Rows(NamedTuple):
    """What a classifier trains on."""

    X: Array
    y: Index
    subjects: Index
    errors: Array | None = None
    batches: Index | None = None

    def of(self, rows: Index) -> "Rows":
        return Rows._make(None if column is None else column[rows] for column in self)


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Scaling, selection and tuning all happen inside `fit`, so no test row can reach them."""

    random_state: int | None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Tune and train the classifier on these rows.

        Args:
            X: A row for each sample and a column for each peak or coefficient.
            y: The class of each row.
            groups: The subject of each row. Inner folds and resamples keep a subject whole.
            errors: The standard error of each value of `X`, for the scaling `reliability`.
            batches: The day or plate of each row. With that scaling, `PeakClassifier` takes their
                effects out of its training rows.
        """
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        check_consistent_length(labels, groups, batches)
        self.classes_, classes = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("a classifier needs two classes or more, but y has 1 class")
        subjects = np.arange(len(rows)) if groups is None else codes(groups)
        noise = None if errors is None else np.asarray(errors, float)
        if noise is not None and (
            noise.shape != rows.shape or not (np.isfinite(noise) & (noise >= 0)).all()
        ):
            raise ValueError(f"errors must be finite, at least 0, and of X's shape {rows.shape}")
        rng = np.random.default_rng(self.random_state)
        days = None if batches is None else codes(batches)
        self._held_out: tuple[Index, Array] | None = None  # rows and scores, if tuning gave any
        self._model = self._fit(Rows(rows, classes, subjects, noise, days), rng)
        self.selected_ = self._model.columns
        self.facts_ = dict(self._model.facts)
        return self

    def _fit(self, rows: Rows, rng: np.random.Generator) -> Model:
        raise NotImplementedError

    def _tried(self, rows: Rows, unseen: Array) -> Array:
        """(candidates, rows, classes): how each candidate of the search scores `unseen`."""
        return clone(self).fit(*rows)._model.scores(unseen)[None]  # type: ignore[no-any-return]

    def _scores(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return self._model.scores(validate_data(self, X, dtype=np.float64, reset=False))

    def decision_function(self, X: ArrayLike) -> Array:
        """Each class's lead over the best other one; with two classes, only the second's.

        Args:
            X: A row for each sample, with the columns that `fit` had.
        """
        leads = margins(self._scores(X))
        return leads[:, 1] if len(self.classes_) == 2 else leads

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each row.

        Args:
            X: A row for each sample, with the columns that `fit` had.
        """
        winners = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[winners])

    def _require(self, name: str, choices: Collection[object]) -> None:
        if (value := getattr(self, name)) not in choices:
            raise ValueError(
                f"{type(self).__name__}: {name} must be one of "
                f"{', '.join(map(str, choices))}, not {value!r}"
            )


def balanced_accuracy(y: Index, predicted: Index) -> float:
    """The mean, over the classes in `y`, of the share that is predicted rightly."""
    counts = np.bincount(y)
    return float(np.mean(np.bincount(y, predicted == y)[counts > 0] / counts[counts > 0]))


def balanced_accuracies(y: Index, predicted: Index) -> Array:
    """Of each row of `predicted`."""
    counts = np.bincount(y)
    return np.asarray((predicted == y) @ (1 / counts[y]) / np.count_nonzero(counts))


def first_best(accuracies: ArrayLike) -> int:
    """From a table of folds by candidates, the best on average. Ties go to the earliest."""
    table = np.asarray(accuracies)
    return int(table.mean(axis=0).round(10).argmax()) if table.size else 0

"""The classifiers of peaks, each with its inner search. Five are those of Wegdam et al. 2009."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from seldi_openms import Array

from ..options import SCALINGS
from ..splits import Index, folds
from . import borrowed, rules
from .base import Classifier, Rows, balanced_accuracies, first_best
from .batches import without_batches
from .model import Linear, Model, Scaling
from .trees import pruned_trees

# Simplest first, since ties go to the earliest.
TOP = (10, 20, 30, 40, 50)
COMPONENTS = tuple(range(1, 11))
#: The paper's six, after three softer ones: with more peaks than samples its six fit alike.
COSTS = (0.001, 0.01, 0.1, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
#: The steps of the solver times the samples.
_SVM_WORK = 1_000_000
COMPLEXITIES = (0.3, 0.1, 0.05, 0.02, 0.01)


def _dlda(base: Model, Z: Array, y: Index, _: Sequence[float]) -> Iterator[Model]:
    yield replace(base, rule=rules.diagonal_linear(Z, y))


def _dqda(base: Model, Z: Array, y: Index, _: Sequence[float]) -> Iterator[Model]:
    yield replace(base, rule=rules.diagonal_quadratic(Z, y))


def _pcda(base: Model, Z: Array, y: Index, counts: Sequence[float]) -> Iterator[Model]:
    fitted = rules.principal_linear(Z, y, [int(count) for count in counts])
    for count, rule in zip(counts, fitted, strict=True):
        yield replace(base, rule=rule, facts={"components": count})


def _svm(base: Model, Z: Array, y: Index, costs: Sequence[float]) -> Iterator[Model]:
    # Many samples that overlap take a hundred times as long at high costs, and gain nothing.
    steps = max(_SVM_WORK // len(y), 3 * len(y))
    for cost, dual in zip(costs, rules.support_vectors(Z @ Z.T, y, costs, steps), strict=True):
        facts = {"cost": cost, "support_vectors": int(dual.weights.any(axis=1).sum())}
        yield replace(base, rule=Linear(Z.T @ dual.weights, dual.offsets), facts=facts)


def _tree(base: Model, Z: Array, y: Index, values: Sequence[float]) -> Iterator[Model]:
    for value, (used, tree) in zip(values, pruned_trees(Z, y, values), strict=True):
        yield Model(base.columns[used], base.scaling[used], tree, {"complexity": value})


def _logistic(base: Model, Z: Array, y: Index, costs: Sequence[float]) -> Iterator[Model]:
    for cost, rule in zip(costs, borrowed.logistic(Z, y, costs), strict=True):
        yield replace(base, rule=rule, facts={"cost": cost})


def _forest(base: Model, Z: Array, y: Index, seeds: Sequence[float]) -> Iterator[Model]:
    yield replace(base, rule=borrowed.forest(Z, y, int(seeds[0])))


_Fit = Callable[[Model, Array, Index, Sequence[float]], Iterator[Model]]
_METHODS: dict[str, tuple[_Fit, Sequence[float]]] = {
    "dlda": (_dlda, (0,)),
    "dqda": (_dqda, (0,)),
    "pcda": (_pcda, COMPONENTS),
    "svm": (_svm, COSTS),
    "tree": (_tree, COMPLEXITIES),
    "logistic": (_logistic, (0.01, 0.1, 1.0)),
    "forest": (_forest, (0,)),
}
_UNFITTED = Linear(np.empty(0), np.empty(0))


def _relevance(f: Array) -> Array:
    """A weight for each peak from its F statistic, with a root mean square of 1.

    An SVM heeds all its inputs alike, so a few markers drown among many other peaks. `1 + f` is the
    expected square of a peak's effect, in standard errors, after one step of automatic relevance
    determination (MacKay 1992, Neural Comput 4: 415). It costs little where many peaks differ.
    """
    return np.asarray(np.sqrt((1 + f) / (1 + f).mean()))


class PeakClassifier(Classifier):
    """A classifier of peak heights, tuned by 5-fold cross-validation on its training rows.

    Args:
        method: `dlda`, `dqda`, `pcda`, `svm` (linear), `tree`, `logistic` or `forest`.
        top: Use only the 10, 20, 30, 40 or 50 peaks of the largest t statistic; the search picks
            which.
        scaling: `glog`, `log`, `sqrt` or `none`, before each peak is standardised. `reliability` is
            a `glog` that also weights each peak, by the `errors` that `fit` is given and, for
            `svm` and `logistic`, by how much the groups differ in it.
        panel: Use only so many peaks, those of the largest t statistic. 0 is no limit.
        families: For each column, the number of its protein, of which a panel takes one peak. A
            column with a negative number is never taken.
        random_state: The seed of the random choices.

    Attributes:
        selected_: The columns that the classifier reads.
        facts_: The tuned parameter and, for `svm`, the number of support vectors.
    """

    def __init__(
        self,
        method: str = "svm",
        *,
        top: bool = False,
        scaling: str = "none",
        panel: int = 0,
        families: Sequence[int] | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.method = method
        self.top = top
        self.scaling = scaling
        self.panel = panel
        self.families = families
        self.random_state = random_state

    def _candidates(self, peaks: int, rng: np.random.Generator) -> tuple[list[int], list[float]]:
        """The numbers of peaks and the values of the method's parameter."""
        self._require("method", _METHODS)
        self._require("scaling", SCALINGS)
        seeded = self.method == "forest"
        values = [int(rng.integers(2**31))] if seeded else _METHODS[self.method][1]
        sizes = sorted({min(size, peaks) for size in TOP}) if self.top else [peaks]
        return [self.panel] if self.panel else sizes, [*values]

    def _fit(self, rows: Rows, rng: np.random.Generator) -> Model:
        (sizes, values), y, best = self._candidates(rows.X.shape[1], rng), rows.y, 0
        if inner := folds(y, rows.subjects, rng) if len(sizes) * len(values) > 1 else []:
            tried = [(test, self._tried(rows.of(train), rows.X[test])) for train, test in inner]
            best = first_best([balanced_accuracies(y[test], own.argmax(2)) for test, own in tried])
            tested = np.concatenate([test for _, test in inner])
            self._held_out = tested, np.vstack([own[best] for _, own in tried])
        size, value = divmod(best, len(values))
        return self._models(rows, [sizes[size]], [values[value]])[1][0]

    def _tried(self, rows: Rows, unseen: Array) -> Array:
        candidates = self._candidates(rows.X.shape[1], np.random.default_rng(self.random_state))
        scaling, models = self._models(rows, *candidates)
        Z = scaling(unseen)  # once for all of them
        return np.array([model.rule(Z[:, model.columns]) for model in models])

    def _models(
        self, rows: Rows, sizes: Sequence[int], values: Sequence[float]
    ) -> tuple[Scaling, list[Model]]:
        """The scaling of all peaks, and a model for each number of them and each value."""
        X, y, _, errors, batches = rows
        scaling, Z = Scaling.fit(X, self.scaling, errors)
        if self.scaling == "reliability" and batches is not None:
            Z = without_batches(Z, y, batches)
        f = rules.f_statistics(Z, y)
        ranked = np.argsort(-f, kind="stable")
        if self.panel and self.families is not None:
            families = np.asarray(self.families)[ranked]
            first = np.sort(np.unique(families, return_index=True)[1])
            ranked = ranked[first[families[first] >= 0]]
        if self.scaling == "reliability" and self.method in ("svm", "logistic"):
            weights = _relevance(f)
            scaling, Z = replace(scaling, spread=scaling.spread / weights), Z * weights
        models: list[Model] = []
        for size in sizes:
            columns = np.sort(ranked[:size])
            base = Model(columns, scaling[columns], _UNFITTED)
            models += _METHODS[self.method][0](base, Z[:, columns], y, values)
        return scaling, models

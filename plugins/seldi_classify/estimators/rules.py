"""Fits the decision rules to scaled rows `Z` with classes `y`. All classes weigh the same.

`Z` is (samples, variables), standardised and so without a unit. `y` is (samples,), counted from 0.
A function that takes several values of a parameter shares its work between them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array

from ..splits import Index
from . import libsvm
from .model import Linear, Quadratic

#: Added to variances, which are near 1 after scaling, so that none is zero.
_RIDGE = 1e-6


def class_means(Z: Array, y: Index) -> Array:
    return np.array([Z[y == k].mean(axis=0) for k in range(y.max() + 1)])


def _shortfall(Z: Array) -> Array:
    """How far the scaling has left each column's variance below 1, to give it less weight.

    A statistic that divides by the variance would undo that weight, so this is added to it.
    """
    return np.asarray((1 - Z.var(axis=0)).clip(0))


def f_statistics(Z: Array, y: Index) -> Array:
    """Each column's F of a one-way ANOVA. For two classes it is the squared t statistic.

    The result is (variables,). It is the ratio by which Dudoit, Fridlyand and Speed 2002 (JASA 97:
    77) rank variables, but for a constant.
    """
    means = class_means(Z, y)
    between = np.bincount(y) @ (means - Z.mean(axis=0)) ** 2 / (len(means) - 1)
    within = ((Z - means[y]) ** 2).sum(axis=0) / max(len(y) - len(means), 1)
    return np.asarray(between / (within + _shortfall(Z) + _RIDGE**2))


def diagonal_linear(Z: Array, y: Index) -> Linear:
    """Diagonal linear discriminant analysis (Dudoit, Fridlyand and Speed 2002, JASA 97: 77).

    The weights are (variables, classes), and the scores log-likelihoods but for a shared term.
    """
    means = class_means(Z, y)
    variance = ((Z - means[y]) ** 2).sum(axis=0) / max(len(y) - len(means), 1) + _RIDGE
    variance += _shortfall(Z)
    return Linear((means / variance).T, -(means**2 / variance).sum(axis=1) / 2)


def diagonal_quadratic(Z: Array, y: Index) -> Quadratic:
    """Diagonal quadratic discriminant analysis (Dudoit, Fridlyand and Speed 2002, JASA 97: 77).

    Means and inverse SDs are (classes, variables).
    """
    means, counts = class_means(Z, y), np.bincount(y)[:, None]
    variances = class_means((Z - means[y]) ** 2, y) * counts / np.maximum(counts - 1, 1)
    # A peak that one class lacks throughout has no variance there, and would outvote all others.
    whiteners = np.maximum(variances + _shortfall(Z), 0.01) ** -0.5
    return Quadratic(means, whiteners, np.log(whiteners).sum(axis=1))


def linear(Z: Array, y: Index) -> Linear:
    """Fisher's rule, with the pooled covariance.

    Linear discriminant analysis (Fisher 1936, Ann Eugen 7: 179). The weights are (variables,
    classes).
    """
    return _nested_linear(Z, y, [Z.shape[1]])[0]


def _nested_linear(Z: Array, y: Index, counts: Sequence[int]) -> list[Linear]:
    """Fisher's rule on the first so many columns."""
    means = class_means(Z, y)
    residuals = Z - means[y]
    covariance = residuals.T @ residuals / max(len(y) - len(means), 1)
    covariance += _RIDGE * np.eye(Z.shape[1])
    fitted = []
    for count in counts:
        centres = means[:, :count].T
        weights = np.linalg.solve(covariance[:count, :count], centres).astype(float)
        fitted.append(Linear(weights, -(centres * weights).sum(axis=0) / 2))
    return fitted


def class_covariances(Z: Array, y: Index) -> Array:
    residuals = Z - class_means(Z, y)[y]
    parts = (residuals[y == k] for k in range(y.max() + 1))
    return np.array([r.T @ r / (len(r) - 1) + _RIDGE * np.eye(Z.shape[1]) for r in parts])


def quadratic(Z: Array, y: Index) -> Quadratic:
    """Quadratic discriminant analysis, with each class's own covariance.

    The whitening matrices are (classes, variables, variables). Hastie, Tibshirani and Friedman
    2009, The Elements of Statistical Learning, section 4.3.
    """
    variances, axes = np.linalg.eigh(class_covariances(Z, y))
    whiteners = axes / np.sqrt(variances)[:, None]
    return Quadratic(class_means(Z, y), whiteners, -np.log(variances).sum(axis=1) / 2)


def principal_linear(Z: Array, y: Index, counts: Sequence[int]) -> list[Linear]:
    """Fisher's rule on the first principal components, for each number of them.

    Principal component discriminant analysis (Wegdam et al. 2009, Proteome Sci 7: 19). The weights
    are (variables, classes).
    """
    wide = Z.shape[1] > len(Z)
    variances, vectors = np.linalg.eigh(Z @ Z.T if wide else Z.T @ Z)
    usable = min(int((variances > 1e-9 * variances[-1]).sum()), len(y) - y.max() - 1, max(counts))
    axes = vectors[:, ::-1][:, : max(usable, 1)]
    if wide:
        axes = Z.T @ axes / np.sqrt(variances[::-1][: axes.shape[1]].clip(_RIDGE))
    rules = _nested_linear(Z @ axes, y, counts)
    return [Linear(axes[:, : len(rule.weights)] @ rule.weights, rule.offsets) for rule in rules]


def support_vectors(
    kernel: Array, y: Index, costs: Sequence[float], steps: int = -1
) -> list[Linear]:
    """For each cost an SVM, as a linear rule on the kernel's rows: each class against the rest.

    The soft-margin dual (Cortes and Vapnik 1995, Mach Learn 20: 273). `kernel` is (samples,
    samples), and the weights are (samples, classes). From a cost on that takes more than so many
    `steps`, the last solution stands in.
    """
    classes = int(y.max()) + 1
    weights, offsets = np.zeros((len(costs), len(y), classes)), np.zeros((len(costs), classes))
    for k in range(classes) if classes > 2 else [1]:
        target = y == k
        balance = len(y) / 2 / np.where(target, target.sum(), (~target).sum())
        free_from = np.inf
        for index, cost in enumerate(costs):
            # Once no multiplier reaches its bound, a higher cost has the same solution.
            if cost < free_from:
                limit = steps if index else -1
                if solved := libsvm.solve(kernel, target.astype(float), balance, cost, limit):
                    multipliers = solved[0]
                    offset = _offset(kernel, target, multipliers, cost * balance, solved[1])
                if not solved or (np.abs(multipliers) < 0.999 * cost * balance).all():
                    free_from = cost
            weights[index, :, k], offsets[index, k] = multipliers, offset
    return [Linear(*pair) for pair in zip(weights, offsets, strict=True)]


def _offset(
    kernel: Array, target: NDArray[np.bool_], multipliers: Array, bounds: Array, found: float
) -> float:
    """Of the offsets that are optimal, the one nearest to halfway between the classes.

    If every multiplier is 0 or at its bound, as at low cost, a whole range is optimal (Burges and
    Crisp 2000, NIPS 12: 223). Rounding then sends libsvm to an end that depends on the class
    counts. All arrays but `kernel` are (samples,).
    """
    shares = np.abs(multipliers) / bounds
    at_bound = shares > 1 - 1e-9
    if not (at_bound | (shares < 1e-9)).all():
        return found
    values = kernel @ multipliers
    on_margin = np.where(target, 1, -1) - values
    least = on_margin[target != at_bound].max(initial=-np.inf)
    most = on_margin[target == at_bound].min(initial=np.inf)
    return float(np.clip(-(values[target].mean() + values[~target].mean()) / 2, least, most))

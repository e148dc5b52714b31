"""A fitted classifier as plain arrays: the columns it reads, their scaling, and a decision rule.

Cross-validation and `predict` run this same code, so what is saved is what was validated.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from seldi_openms import Array

from ..options import TRANSFORMS
from ..splits import Index

#: The generalised log turns from linear to logarithmic at this many standard errors of a peak,
#: or without those, at this many median peaks.
_COFACTOR = 5
#: A peak of this root mean square signal-to-noise ratio gets half of the full weight.
_HALF_WEIGHT_SNR = 3


@dataclass(frozen=True)
class Scaling:
    """A transform that evens out the variance, then standardisation.

    `floor` is the least value for `log`, and the knee for `glog`.
    """

    transform: str
    floor: Array
    mean: Array
    spread: Array

    @classmethod
    def fit(cls, X: Array, transform: str, errors: Array | None = None) -> tuple[Scaling, Array]:
        """Also gives `X` scaled. Without the `errors` of `X`, `reliability` is just `glog`."""
        floor, weights = np.zeros(X.shape[1]), None
        if transform == "reliability":
            transform = "glog"
            if errors is not None:
                floor, weights = _COFACTOR * _usual(errors), reliability(X, errors)
        if transform == "log":
            least = np.where(X > 0, X, np.inf).min(axis=0)
            floor = np.where(np.isfinite(least), least / 2, 1.0)
        elif transform == "glog" and weights is None:
            floor += _COFACTOR * np.median(np.abs(X[X != 0])) if X.any() else 1.0
        values = _transformed(X, transform, floor)
        mean = values.mean(axis=0)
        centred = values - mean
        spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(X))
        # Rounding gives a constant column a tiny spread, which must not be blown up.
        varies = spread > 1e-12 * np.abs(mean)
        if weights is not None:
            spread = spread / weights
        elif transform == "glog" and varies.any():
            # Halfway to the usual variance, or a peak of mere noise would weigh as much as any.
            spread = np.hypot(spread, np.median(spread[varies])) / np.sqrt(2)
        spread = np.where(varies, spread, 1.0)
        centred /= spread
        centred[:, ~varies] = 0.0
        return cls(transform, floor, mean, spread), centred

    def __call__(self, X: Array) -> Array:
        return (self.transformed(X) - self.mean) / self.spread

    def transformed(self, X: Array) -> Array:
        return _transformed(X, self.transform, self.floor)

    def __getitem__(self, columns: Index) -> Scaling:
        return Scaling(
            self.transform, self.floor[columns], self.mean[columns], self.spread[columns]
        )


def reliability(X: Array, errors: Array) -> Array:
    """Each peak's weight, up to 1, from its values and their errors as (samples, variables).

    The Wiener gain, power over power plus noise (Wiener 1949, Extrapolation, Interpolation, and
    Smoothing of Stationary Time Series). The power is a mean of squares, not a median, so that a
    peak that is strong in a few samples counts. An error of 0 marks a value that was not measured.
    """
    snr = np.divide(X.clip(0), errors, out=np.zeros(X.shape), where=errors > 0)
    power = (snr**2).mean(axis=0)
    return np.asarray((power / (power + _HALF_WEIGHT_SNR**2)).clip(1e-3))


def _usual(errors: Array) -> Array:
    """Each column's median positive value, or 1 if it has none."""
    ordered, missing = np.sort(errors.T.copy()), (errors <= 0).sum(axis=0)
    middle = ordered[np.arange(len(ordered)), (missing + len(errors) - 1) // 2]
    return np.where(middle > 0, middle, 1.0)


def _transformed(X: Array, transform: str, floor: Array) -> Array:
    """`X` is (samples, variables), and `floor` (variables,), in the same unit.

    `glog` is the generalised logarithm (Durbin et al. 2002, Bioinformatics 18: S105).
    """
    if transform == "glog":
        return np.asarray(np.arcsinh(X / floor))
    if transform == "log":
        return np.log2(np.maximum(X, floor))
    return np.sqrt(np.maximum(X, 0.0)) if transform == "sqrt" else X


def squared_distances(a: Array, b: Array) -> Array:
    lengths = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b)
    return np.asarray(np.maximum(lengths - 2 * a @ b.T, 0.0))


# Each rule turns scaled rows into one score per class. The highest wins.


@dataclass(frozen=True)
class Linear:
    weights: Array  # variables x classes
    offsets: Array

    def __call__(self, Z: Array) -> Array:
        return Z @ self.weights + self.offsets


@dataclass(frozen=True)
class Quadratic:
    """Gaussian log densities. `whiteners` holds a matrix per class, or only its diagonal."""

    means: Array
    whiteners: Array
    offsets: Array

    def __call__(self, Z: Array) -> Array:
        centred = Z - self.means[:, None]
        diagonal = self.whiteners.ndim == 2
        white = centred * self.whiteners[:, None] if diagonal else centred @ self.whiteners
        return np.asarray(self.offsets - (white**2).sum(axis=2).T / 2)


@dataclass(frozen=True)
class GaussianKernel:
    vectors: Array
    gamma: Array
    weights: Array  # support vectors x classes
    offsets: Array

    def __call__(self, Z: Array) -> Array:
        kernel = np.exp(-self.gamma * squared_distances(Z, self.vectors))
        return np.asarray(kernel @ self.weights + self.offsets)


@dataclass(frozen=True)
class Tree:
    """One entry per node, parents first. A leaf has -1 for its children."""

    variables: Index
    thresholds: Array
    children: Index  # nodes x (at most the threshold, above it)
    shares: Array  # nodes x classes

    def __call__(self, Z: Array) -> Array:
        return self._leaves(Z, np.zeros(1, int))[:, 0]

    def _leaves(self, Z: Array, roots: Index) -> Array:
        """(rows, roots, classes)"""
        nodes = np.tile(roots, len(Z))
        while (open_ := np.flatnonzero(self.children[nodes, 0] >= 0)).size:
            at = nodes[open_]
            above = Z[open_ // len(roots), self.variables[at]] > self.thresholds[at]
            nodes[open_] = self.children[at, above.astype(int)]
        return self.shares[nodes].reshape(len(Z), len(roots), -1)


@dataclass(frozen=True)
class Forest(Tree):
    """Trees laid end to end, whose shares are averaged."""

    roots: Index

    def __call__(self, Z: Array) -> Array:
        # In single precision, as scikit-learn placed the thresholds.
        return np.asarray(self._leaves(Z.astype(np.float32).astype(float), self.roots).mean(axis=1))


Rule: TypeAlias = Linear | Quadratic | GaussianKernel | Tree
_RULES: dict[str, type[Rule]] = {
    "linear": Linear,
    "quadratic": Quadratic,
    "gaussian-kernel": GaussianKernel,
    "tree": Tree,
    "forest": Forest,
}


@dataclass(frozen=True)
class Model:
    """`facts` tell how it came about: tuned parameters, support vectors, a fallback."""

    columns: Index
    scaling: Scaling
    rule: Rule
    facts: Mapping[str, float] = field(default_factory=dict)

    def scores(self, X: Array) -> Array:
        return self.rule(self.scaling(X[:, self.columns]))

    def to_data(self) -> dict[str, Any]:
        kind = next(name for name, rule in _RULES.items() if type(self.rule) is rule)
        return {
            "columns": self.columns,
            "scaling": vars(self.scaling),
            "rule": {"kind": kind} | vars(self.rule),
            "facts": self.facts,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Model:
        """Damaged data raises KeyError, TypeError or ValueError."""
        scaling, rule = dict(data["scaling"]), dict(data["rule"])
        transform, kind = scaling.pop("transform"), _RULES[rule.pop("kind")]
        if transform not in TRANSFORMS:
            raise ValueError(f"unknown transform '{transform}'")
        model = cls(
            np.array(data["columns"], int),
            Scaling(transform, **_arrays(scaling)),
            kind(**_arrays(rule)),
            data["facts"],
        )
        if isinstance(model.rule, Tree):
            children = model.rule.children
            if ((children >= 0) & (children <= np.arange(len(children))[:, None])).any():
                raise ValueError("the tree has a loop")
        return model


def _arrays(data: Mapping[str, Any]) -> dict[str, Any]:
    arrays = {name: np.array(value) for name, value in data.items()}
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("a value is not finite")
    return arrays


def margins(scores: Array) -> Array:
    """How far each class's score is above the best other class's."""
    ordered = np.sort(scores, axis=1)
    best, second = ordered[:, -1:], ordered[:, -2:-1]
    return scores - np.where(scores == best, second, best)

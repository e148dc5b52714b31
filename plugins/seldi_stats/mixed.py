"""A linear mixed model, fitted to all clusters at once.

The estimates are generalised least squares under one working covariance that all clusters share.
Each cluster's variances come from its own residuals, so its test holds even if that covariance does
not suit it. No matrix of samples by samples is dense, which lets a study have thousands.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy
from scipy import linalg, sparse

from seldi_openms import Array

#: A sparse matrix with a row per sample.
Sparse: TypeAlias = Any

_TINY = 1e-8
_LARGEST_RATIO = 50.0


class Variance(NamedTuple):
    """For each cluster, the factor on the working covariance; and its degrees of freedom."""

    values: Array
    df: float


class Model:
    """`fixed` is (samples, coefficients), and each of `random` is (samples, levels).

    `ratios` are the working variances of the random effects, over that of the residual.
    """

    def __init__(self, fixed: Array, random: Sequence[Sparse], ratios: Array | None = None) -> None:
        self.fixed, self.random = fixed, random
        ratios = np.ones(len(random)) if ratios is None else ratios
        identity = sparse.eye_array(len(fixed), format="csr")
        links = sum((z @ z.T for z in random), identity)
        self._blocks = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
        covariance = sum((r * z @ z.T for r, z in zip(ratios, random, strict=True)), identity)
        self._whiten = _inverse_root(covariance, self._blocks)
        left, singular, right = linalg.svd(self._whiten @ fixed, full_matrices=False)
        kept = singular > _TINY * singular[0]
        self._basis, self._rows = left[:, kept], right[kept]
        self._solve = self._rows.T / singular[kept]
        self._effects = [self._whiten @ z for z in (identity, *random)]
        self._moments = np.array(
            [[self._overlap(a, b) for b in self._effects] for a in self._effects]
        )
        # An effect that the fixed ones absorb leaves only rounding errors.
        self._moments[self._moments < _TINY * len(fixed)] = 0
        self._inverse = np.linalg.pinv(self._moments, rcond=1e-11, hermitian=True)

    def fitted_to(self, values: Array) -> "Model":
        """The model with the clusters' mean shares of variance as its working covariance."""
        model = self
        for _ in range(2 if self.random and values.size else 0):
            components = model._inverse @ model._squares(values)
            totals = np.abs(components).sum(axis=0)
            shares = (components / np.where(totals > 0, totals, np.inf)).mean(axis=1)
            ratios = (shares[1:] / max(shares[0], _TINY)).clip(0, _LARGEST_RATIO)
            model = Model(self.fixed, self.random, ratios)
        return model

    def estimable(self, contrasts: Array) -> bool:
        """Whether the design tells these (contrasts, coefficients) from its other terms."""
        return bool(np.allclose(contrasts @ self._rows.T @ self._rows, contrasts, atol=1e-6))

    def df(self, contrasts: Array) -> float:
        """Satterthwaite's degrees of freedom (1946, Biometrics Bull 2: 110); 0 if untestable."""
        if not self.estimable(contrasts):
            return 0.0
        loadings = self._loadings(contrasts)
        weights = self._inverse @ loadings
        if not np.allclose(self._moments @ weights, loadings, atol=1e-5 * loadings.max()):
            return 0.0
        return float(1 / (weights @ loadings))

    def estimate(self, contrasts: Array, values: Array) -> tuple[Array, Array]:
        """The (contrasts, clusters) estimates, and their working covariance."""
        projected = self._basis.T @ (self._whiten @ values)
        return contrasts @ self._solve @ projected, self.covariance(contrasts)

    def covariance(self, contrasts: Array) -> Array:
        weights = contrasts @ self._solve
        return np.asarray(weights @ weights.T)

    def coefficients(self, values: Array) -> Array:
        """(coefficients, clusters): of all that fit equally well, the smallest."""
        return np.asarray(self._solve @ (self._basis.T @ (self._whiten @ values)))

    def mean_square(self, contrasts: Array, values: Array) -> Array:
        """For each cluster, the numerator of the contrasts' F statistic."""
        estimates, covariance = self.estimate(contrasts, values)
        squares = (estimates * np.linalg.solve(covariance, estimates)).sum(axis=0)
        return np.asarray(squares / len(contrasts))

    def variance(self, contrasts: Array, values: Array) -> Variance:
        """From each cluster's variance components, by MINQUE (Rao 1971, J Multivar Anal 1: 257).

        In a balanced design this is the mean square of the contrasts' own stratum.
        """
        components, loadings = self._inverse @ self._squares(values), self._loadings(contrasts)
        # A component may come out negative, and must not then cancel the others.
        least = loadings @ components.clip(0) / 4
        return Variance(np.maximum(loadings @ components, least), self.df(contrasts))

    def sandwich(self, contrasts: Array, values: Array) -> Variance:
        """Without assuming that subjects vary alike. For two plain groups it is Welch's variance.

        The bias-reduced sandwich, with the degrees of freedom of Bell and McCaffrey 2002 (Survey
        Methodology 28: 169). Those are 0 if a subject decides a contrast alone.
        """
        directions = self._directions(contrasts)
        members = incidence(self._blocks)
        parts = sparse.hstack([members * d[:, None] for d in directions.T], format="csc")
        sizes = (parts**2).sum(axis=0)
        parts, sizes = parts[:, sizes > _TINY**2], sizes[sizes > _TINY**2]
        left = 1 - ((parts.T @ self._basis) ** 2).sum(axis=1) / sizes
        if left.min() < 1e-6:
            return Variance(np.zeros(values.shape[1]), 0.0)
        parts = parts / np.sqrt(left * len(contrasts))
        squares = ((parts.T @ self.residuals(values)) ** 2).sum(axis=0)
        return Variance(squares, 1 / self._overlap(parts, parts))

    def _directions(self, contrasts: Array) -> Array:
        """An orthonormal (samples, contrasts) basis of the whitened samples' weights."""
        return np.asarray(np.linalg.qr(self._basis @ (contrasts @ self._solve).T)[0])

    def _loadings(self, contrasts: Array) -> Array:
        directions = self._directions(contrasts)
        return np.array([((e.T @ directions) ** 2).sum() / len(contrasts) for e in self._effects])

    def residuals(self, values: Array) -> Array:
        """Whitened, so that they are independent under the working covariance."""
        whitened = self._whiten @ values
        return np.asarray(whitened - self._basis @ (self._basis.T @ whitened))

    def redundancy(self, values: Array) -> float:
        """How many clusters tell as much as one: the mean sum of their squared correlations."""
        residuals = self.residuals(values)
        units = residuals / np.linalg.norm(residuals, axis=0)
        count, df = units.shape[1], len(units) - self._basis.shape[1]
        gram = units.T @ units if count < len(units) else units @ units.T
        return float(max((gram**2).sum() / count - (count - 1) / max(df, 1), 1))

    def _squares(self, values: Array) -> Array:
        residuals = self.residuals(values)
        return np.array([((effect.T @ residuals) ** 2).sum(axis=0) for effect in self._effects])

    def _overlap(self, a: Sparse, b: Sparse) -> float:
        """The sum of the squares of a'Mb, where M takes whitened values to their residuals."""
        direct, on_a, on_b = a.T @ b, a.T @ self._basis, b.T @ self._basis
        fitted = ((on_a.T @ on_a) * (on_b.T @ on_b)).sum()
        return float((direct**2).sum() - 2 * ((direct @ on_b) * on_a).sum() + fitted)


def incidence(codes: Any) -> Sparse:
    """A row per sample and a 0/1 column per level."""
    levels = np.unique(codes, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))


def _inverse_root(covariance: Sparse, blocks: Any) -> Sparse:
    order = np.argsort(blocks, kind="stable")
    ordered, ends = covariance[order][:, order], np.cumsum(np.bincount(blocks))
    if len(ends) == len(order):
        return sparse.diags_array(covariance.diagonal() ** -0.5, format="csr")
    roots = []
    for start, end in zip([0, *ends], ends, strict=False):
        values, vectors = np.linalg.eigh(ordered[start:end, start:end].toarray())
        roots.append(vectors / np.sqrt(values) @ vectors.T)
    back = np.argsort(order)
    return sparse.csr_array(sparse.block_diag([sparse.coo_array(roots[0]), *roots[1:]]))[back][
        :, back
    ]

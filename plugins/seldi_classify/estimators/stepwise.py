"""The classifier of Meleth et al. 2005: stepwise discriminant analysis over many resamples."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array

from ..options import FILTERS, SCALINGS
from ..splits import Index, codes, membership
from . import rules
from .base import Classifier, Rows
from .model import Model, Scaling
from .ranks import Ranks

#: The most columns that pass the Wilcoxon filter, and how many are taken when none does.
MOST_CANDIDATES, FALLBACK = 50, 10
#: The p-value at which a variable enters or leaves, and at which covariances count as unequal.
STEP_LEVEL, COVARIANCE_LEVEL = 0.15, 0.1
_RESAMPLED_SHARE = 2 / 3
_BATCH = 250


class StepwiseClassifier(Classifier):
    """A linear or quadratic rule on the variables that stepwise selection chooses most often.

    It takes as many variables as a resample does in the median, and at most a fifth as many as
    there are subjects. Box's M test decides between the two rules.

    Args:
        alpha: Candidates have a Wilcoxon p-value of at most this; the 50 smallest are kept. If
            there is none, the 10 smallest are.
        resamples: How often the selection is run, each time on a random two thirds of every class.
        filter_in: `training-set` finds the candidates once, and `resample` anew in each resample.
        scaling: As for `PeakClassifier`.
        random_state: The seed of the random choices.

    Attributes:
        selected_: The columns that the classifier reads.
        facts_: `quadratic` and `fallback`, each 1 or 0.
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        resamples: int = 200,
        filter_in: str = "training-set",
        scaling: str = "none",
        random_state: int | None = 0,
    ) -> None:
        self.alpha = alpha
        self.resamples = resamples
        self.filter_in = filter_in
        self.scaling = scaling
        self.random_state = random_state

    def _fit(self, rows: Rows, rng: np.random.Generator) -> Model:
        X, y, subjects, errors, _ = rows
        self._require("scaling", SCALINGS)
        self._require("filter_in", FILTERS)
        if self.resamples < 1:
            raise ValueError(f"resamples must be at least 1, not {self.resamples}")
        scaling, Z = Scaling.fit(X, self.scaling, errors)
        ranks = Ranks(Z)
        p = ranks.p_values("mw", y, np.arange(len(y)))
        most = max(1, (subjects.max() + 1) // 5)
        samples = _resamples(y, subjects, self.resamples, rng)
        votes, sizes, failed = np.zeros(len(p), int), [], []
        for batch in np.split(samples, range(_BATCH, len(samples), _BATCH)):
            filters = p[None]
            if self.filter_in == "resample":
                filters = np.array([ranks.p_values("mw", y, np.flatnonzero(r)) for r in batch])
            candidates, allowed = _candidates(filters, self.alpha)
            # A column of zeros never enters.
            offered = Z[:, candidates].transpose(1, 0, 2) * allowed[:, None]
            chosen = stepwise(offered, y, batch, most)
            np.add.at(votes, np.broadcast_to(candidates, chosen.shape)[chosen], 1)
            sizes += [*chosen.sum(axis=1)]
            failed += [*(filters.min(axis=1) > self.alpha)]
        count = max(1, int(np.median(sizes)))
        columns = np.sort(np.lexsort((p, -votes))[:count])
        Z = Z[:, columns]
        # A class needs more samples than variables to have a covariance of its own.
        quadratic = np.bincount(y).min() > count + 1 and box_m(Z, y) < COVARIANCE_LEVEL
        rule = rules.quadratic(Z, y) if quadratic else rules.linear(Z, y)
        facts = {"quadratic": int(quadratic), "fallback": int(np.mean(failed) > 0.5)}
        return Model(columns, scaling[columns], rule, facts)


def _candidates(p: Array, alpha: float) -> tuple[Index, NDArray[np.bool_]]:
    """For each row of p-values, the columns of the smallest, and which of them may enter."""
    passing = (p <= alpha).sum(axis=1, keepdims=True)
    counts = np.where(passing > 0, passing.clip(max=MOST_CANDIDATES), FALLBACK)
    best = np.argsort(p, kind="stable")[:, : counts.max()]
    order = best.argsort()
    return np.take_along_axis(best, order, 1), order < counts


def _resamples(
    y: Index, subjects: Index, count: int, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """For each resample, which rows it holds."""
    member = membership(y, subjects)
    strata = codes(member @ 2.0 ** np.arange(member.shape[1]))
    taken = np.zeros((count, len(member)), bool)
    for stratum in range(strata.max() + 1):
        size = int((strata == stratum).sum())
        pattern = np.arange(size) < np.ceil(_RESAMPLED_SHARE * size)
        taken[:, strata == stratum] = rng.permuted(np.tile(pattern, (count, 1)), axis=1)
    return taken[:, subjects]


def stepwise(Z: Array, y: Index, samples: NDArray[np.bool_], most: int) -> NDArray[np.bool_]:
    """The columns that selection by Wilks' lambda ends with, for each resample side by side.

    At each step the weakest variable leaves if its partial F is no longer significant, or else
    the strongest enters if its F is. Sweeping the scatter matrices gives every F from their
    diagonals.

    Stepwise discriminant analysis (Jennrich 1977, in Statistical Methods for Digital Computers).
    `Z` is (samples, variables), standardised, or one such table for each resample; `samples` is
    (resamples, samples), and the result (resamples, variables).
    """
    classes, sizes = y.max() + 1, samples.sum(axis=1)
    within = sum(_scatter(Z[..., y == k, :], samples[:, y == k]) for k in range(classes))
    scatter = np.stack([within, _scatter(Z, samples)], axis=1)
    scatter += 1e-9 * np.eye(Z.shape[-1])
    least = 1e-6 * scatter[:, 1].diagonal(axis1=1, axis2=2) + 1e-8
    chosen = np.zeros((len(samples), Z.shape[-1]), bool)
    active = np.arange(len(samples))
    for _ in range(2 * Z.shape[-1]):
        inside, each = chosen[active], np.arange(len(active))
        inner, total = np.abs(scatter.diagonal(axis1=2, axis2=3)).clip(1e-300).transpose(1, 0, 2)
        df_residual = sizes[active] - classes - inside.sum(axis=1)
        loss = np.where(inside, inner / total - 1, np.inf)
        gain = np.where(inside | (total < least[active]), 0.0, total / inner - 1)
        worst, best = loss.argmin(axis=1), gain.argmax(axis=1)
        leaves = _p_value(loss[each, worst], classes - 1, df_residual + 1) > STEP_LEVEL
        enters = _p_value(gain[each, best], classes - 1, df_residual) <= STEP_LEVEL
        goes_on = leaves | (enters & (inside.sum(axis=1) < most))
        if not goes_on.all():
            active, scatter = active[goes_on], scatter[goes_on]
        if not active.size:
            break
        pivots = np.where(leaves, worst, best)[goes_on]
        _sweep(scatter, pivots)
        chosen[active, pivots] ^= True
    return chosen


def _scatter(Z: Array, samples: NDArray[np.bool_]) -> Array:
    """Each resample's sums of squares and products about its own mean."""
    shares = samples / samples.sum(axis=1, keepdims=True)
    centred = (Z - shares[:, None] @ Z) * samples[:, :, None]
    return np.asarray(centred.transpose(0, 2, 1) @ centred)


def _p_value(ratio: Array, between: int, within: Index) -> Array:
    """Of the F test on a ratio of sums of squares. With no degree of freedom left it is 1."""
    p = special.fdtrc(between, within.clip(1), ratio.clip(0) * within.clip(1) / between)
    return np.where(within > 0, p, 1.0)


def _sweep(scatter: Array, pivots: Index) -> None:
    """Sweep each resample's matrices in place on its pivot. A second sweep undoes the first.

    The sweep operator (Goodnight 1979, Am Stat 33: 149). `scatter` is (resamples, 2, variables,
    variables), and `pivots` (resamples,).
    """
    each = np.arange(len(pivots))
    column, pivot = scatter[each, :, pivots], scatter[each, :, pivots, pivots][:, :, None]
    scatter -= column[:, :, :, None] * (column / pivot)[:, :, None, :]
    scatter[each, :, pivots] = scatter[each, :, :, pivots] = column / np.abs(pivot)
    scatter[each, :, pivots, pivots] = -1 / pivot[:, :, 0]


def box_m(Z: Array, y: Index) -> float:
    """The p-value of Box's M test that all classes have one covariance, by chi-square.

    `Z` is (samples, variables), standardised, and `y` (samples,). Box 1949, Biometrika 36: 317.
    """
    df, p = np.bincount(y) - 1, Z.shape[1]
    covariances = rules.class_covariances(Z, y)
    pooled = np.tensordot(df, covariances, 1) / df.sum()
    m = df @ (np.linalg.slogdet(pooled)[1] - np.linalg.slogdet(covariances)[1])
    others = len(df) - 1
    bias = ((1 / df).sum() - 1 / df.sum()) * (2 * p**2 + 3 * p - 1) / (6 * (p + 1))
    return float(special.chdtrc(others * p * (p + 1) / 2, max(m * (1 - bias / others), 0)))

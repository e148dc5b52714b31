"""Two-way ANOVA of the group and a covariate."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import linalg

from seldi_openms import Array

COLUMNS = ("df", "df_residual", "statistic", "effect", "p")


def indicators(labels: Sequence[str]) -> Array:
    """A row per sample and a 0/1 column per label."""
    return np.asarray(np.asarray(labels)[:, None] == np.unique(labels), float)


def _residuals(design: Array, values: Array) -> tuple[Array, int]:
    """Each column's residual sum of squares, and its degrees of freedom."""
    basis = linalg.orth(design, rcond=1e-9)
    return ((values - basis @ (basis.T @ values)) ** 2).sum(axis=0), len(design) - basis.shape[1]


def two_way(values: Array, group: Array, covariate: Array) -> Array:
    """Type II ANOVA: each main effect after the other, and their interaction after both.

    `values` has a column per cluster, and NaN is left out. The result is indexed by term, by
    `COLUMNS` and by cluster. The effect is partial eta squared.

    `values` is (samples, clusters) in any unit, `group` and `covariate` are design matrices of
    (samples, levels), and the result is (3, 5, clusters). For the sums of squares, see Langsrud
    2003, Stat Comput 13: 163.
    """
    table = np.full((3, len(COLUMNS), values.shape[1]), np.nan)
    known = ~np.isnan(values)
    for rows in np.unique(known, axis=1).T:
        if rows.any():
            columns = (rows == known.T).all(axis=1)
            table[:, :, columns] = _complete(values[rows][:, columns], group[rows], covariate[rows])
    return table


def _complete(values: Array, group: Array, covariate: Array) -> Array:
    ones = np.ones((len(values), 1))
    cells = (group[:, :, None] * covariate[:, None, :]).reshape(len(values), -1)
    no_group = _residuals(np.hstack([ones, covariate]), values)
    no_covariate = _residuals(group, values)
    additive = _residuals(np.hstack([group, covariate]), values)
    full = _residuals(np.hstack([group, cells[:, cells.any(axis=0)]]), values)
    if full[1] == 0:  # one sample to a cell: the interaction has to serve as the error
        full = additive
    error, df_residual = full
    varies = error > 1e-24 * (values**2).sum(axis=0)

    table = np.full((3, len(COLUMNS), values.shape[1]), np.nan)
    pairs = (no_group, additive), (no_covariate, additive), (additive, full)
    for term, (without, within) in zip(table, pairs, strict=True):
        df = without[1] - within[1]
        term[:2] = [[df], [df_residual]]
        if df and df_residual:
            explained = np.maximum(without[0] - within[0], 0)[varies]
            f = explained / df / (error[varies] / df_residual)
            term[2:, varies] = (
                f,
                explained / (explained + error[varies]),
                scipy.stats.f.sf(f, df, df_residual),
            )
    return table

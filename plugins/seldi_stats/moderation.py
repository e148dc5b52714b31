"""Variances that borrow strength from the other clusters."""

import numpy as np
import scipy
from scipy import special

from seldi_openms import Array

_FEWEST = 5
_OUTLIER_LEVEL = 0.01
#: Stands for infinite degrees of freedom, which scipy's F distribution does not take.
_MOST_DF = 1e8


def _prior(variances: Array, df: float) -> tuple[float, float]:
    """The scale and degrees of freedom of a scaled F distribution, by the moments of its log."""
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    if excess <= 2 / _MOST_DF * 1.01:
        return float(variances.mean()), _MOST_DF
    half = scipy.optimize.brentq(lambda x: special.polygamma(1, x) - excess, 1e-6, _MOST_DF / 2)
    return float(np.exp(logs.mean() + special.digamma(half) - np.log(half))), 2 * half


def moderated(variances: Array, df: float) -> tuple[Array, Array]:
    """Each variance drawn toward the typical one, and the degrees of freedom that it then has.

    Empirical Bayes as in limma (Smyth 2004, Stat Appl Genet Mol Biol 3: 3). A variance far above
    the rest stays as it is and does not shape the prior, after Phipson et al. 2016 (Ann Appl Stat
    10: 946). All arrays are (clusters,), and the variances are positive.
    """
    if len(variances) < _FEWEST:
        return variances, np.full(len(variances), df)
    usual = np.ones(len(variances), bool)
    while True:  # since the highest variances hide the next ones
        scale, prior_df = _prior(variances[usual], df)
        tail = scipy.stats.f.sf(variances / scale, df, prior_df)
        kept = usual & (tail > _OUTLIER_LEVEL / len(variances))
        if not _FEWEST <= kept.sum() < usual.sum():
            break
        usual = kept
    weight = prior_df * usual
    posterior = (df * variances + weight * scale) / (df + weight)
    return posterior, np.minimum(df + weight, df * len(variances))

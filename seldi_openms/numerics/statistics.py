"""Statistics of plain arrays."""

import numpy as np
import scipy
from numpy.typing import NDArray

from ..model.spectrum import Array


def adjust_p(p: Array, method: str) -> Array:
    """Adjust p-values for the number of tests. NaN stays NaN, and does not count as a test.

    Args:
        p: One p-value for each test.
        method: `bonferroni`, `bh` (Benjamini and Hochberg 1995, JRSS B 57: 289) or `by` (Benjamini
            and Yekutieli 2001, Ann Stat 29: 1165).
    """
    if method not in ("bonferroni", "bh", "by"):
        raise ValueError(f"method must be bonferroni, bh or by, not {method!r}")
    adjusted = np.array(p, dtype=float)
    tested = np.isfinite(adjusted)
    if method == "bonferroni":
        adjusted[tested] = np.minimum(adjusted[tested] * tested.sum(), 1)
    elif tested.any():
        adjusted[tested] = scipy.stats.false_discovery_control(
            adjusted[tested], method="by" if method == "by" else "bh"
        )
    return adjusted


def standardised_heights(heights: Array) -> Array:
    """Heights on a log-like scale, on which each cluster has a mean of 0 and an SD of 1.

    Args:
        heights: (samples, clusters). Those of absent peaks may be negative or missing.
    """
    heights = np.nan_to_num(heights)
    cofactor = np.abs(heights).mean(axis=0) / 4
    values = np.arcsinh(heights / np.where(cofactor > 0, cofactor, 1))
    values -= values.mean(axis=0)
    return np.asarray(values / np.where(values.std(axis=0) > 1e-9, values.std(axis=0), np.inf))


def detection_limits(heights: Array, present: NDArray[np.bool_]) -> Array:
    """Each cluster's least present height, or 0 if every sample has the peak.

    Noise reaches as far up as down, so the limit is at least twice the lowest negative height.

    Args:
        heights: (samples, clusters).
        present: Which of them are called present.
    """
    clear = present & (heights > 0)
    least = np.where(clear, heights, np.inf).min(axis=0)
    least = np.where(np.isfinite(least), least, np.abs(heights).max(axis=0))
    limits = np.maximum(least, -2 * heights.min(axis=0))
    return np.where(clear.all(axis=0), 0, np.where(limits > 0, limits, 1))


def glog2(heights: Array, limits: Array) -> Array:
    """log2 well above a cluster's limit, and linear below it. With a limit of 0 it is log2.

    The generalised logarithm (Durbin et al. 2002, Bioinformatics 18: S105), up to a constant for
    each cluster.

    Args:
        heights: (samples, clusters).
        limits: What `detection_limits` gave.
    """
    values, plain = np.empty(heights.shape), limits == 0
    values[:, plain] = np.log2(heights[:, plain])
    values[:, ~plain] = np.arcsinh(heights[:, ~plain] / limits[~plain]) / np.log(2)
    return values

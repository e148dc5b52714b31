"""The evidence for a peak in many spectra together."""

from functools import lru_cache

import numpy as np
from scipy import special

from seldi_openms import Array

_SUBSETS = 20


@lru_cache(maxsize=4)
def _subsets(rows: int) -> tuple[Array, Array]:
    """Some sizes, since near ones score alike, and the log of how many subsets each has."""
    count = np.unique(np.geomspace(1, rows, _SUBSETS).round())[:, None]
    choices = special.gammaln(rows + 1) - special.gammaln(count + 1)
    return count, choices - special.gammaln(rows - count + 1)


def pooled(z: Array, shared: Array | float = 1.0) -> Array:
    """One z per column of `z` (spectra, places), from responses in noise SDs.

    It is the larger of Stouffer's z, which sees a weak peak in all spectra, and a scan statistic
    over subsets with Bonferroni's penalty, which sees a clear peak in a few. `shared` is the SD of
    Stouffer's z where there is no peak. It exceeds 1 if the spectra have noise in common.
    """
    rows = len(z)
    common = z.sum(axis=0) / np.sqrt(rows) / shared
    if rows == 1:
        return np.asarray(common)
    count, choices = _subsets(rows)
    sums = ((np.arange(rows, 0, -1) <= count) * 1.0 @ np.sort(z, axis=0)).clip(0)
    variance = count * (1 + (np.square(shared) - 1) * count / rows)
    rare = (sums**2 / variance - 2 * choices).max(axis=0)
    return np.asarray(np.maximum(common, np.where(rare > 0, np.sqrt(rare.clip(0)), -np.inf)))


def pooled_with_misfit(values: Array, sd: Array, error: Array, shared: Array) -> Array:
    """`pooled`, where a shape's `error` is the same in all rows, so pooling does not lower it."""
    total = np.sqrt(sd * sd + error * error)
    alike = (error / total).mean(axis=0) ** 2 / 4
    return pooled(values / total, np.sqrt(shared**2 + (len(values) - 1) * alike))


def showing(z: Array) -> Array:
    """Weights of unit length for the spectra (rows) that show each peak (column).

    Only what exceeds the noise counts, or noise that is weighted by itself would make a peak.
    """
    mean = z.mean(axis=0).clip(0)
    weights = 0.1 + mean + np.sign(z - mean) * (np.abs(z - mean) - 2.5).clip(0)
    weights = weights.clip(1e-3)
    return np.asarray(weights / np.linalg.norm(weights, axis=0))

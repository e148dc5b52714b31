"""The scale on which markers are tested, and the way back from it to a ratio of heights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array
from seldi_openms.numerics import detection_limits, glog2

_OUTLIER_LEVEL = 0.001
_FEWEST_FOR_OUTLIER = 6
_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)[:, None]


class Scale(NamedTuple):
    """`values` is (samples, clusters). `outliers` has each cluster's replaced row, or -1."""

    values: Array
    outliers: NDArray[np.intp]
    limits: Array


def all_or_nothing(heights: Array, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The clusters that some samples lack although others have them far above the noise."""
    absent = np.where(present, 0, np.abs(heights)).max(axis=0)
    typical = (heights * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    return np.asarray(~present.all(axis=0) & (typical > 3 * absent))


def logarithmic(heights: Array, present: NDArray[np.bool_], transformed: bool) -> Scale:
    """The heights as the models take them. Those that are `transformed` stay on their scale."""
    limits = np.zeros(heights.shape[1]) if transformed else detection_limits(heights, present)
    return Scale(*without_outlier(heights if transformed else glog2(heights, limits)), limits)


def without_outlier(values: Array) -> tuple[Array, NDArray[np.intp]]:
    """The values with a cluster's lone outlier replaced by its median; and its row, or -1.

    A lone one leaves no other behind among all samples, since several may be a small group's
    marker. The rule does not see the groups. `values` is (samples, clusters).
    """
    if len(values) < _FEWEST_FOR_OUTLIER:
        return values, np.full(values.shape[1], -1)
    rows, outlying = _grubbs(values)
    extreme = np.arange(len(values))[:, None] == rows
    rest = values.T[~extreme.T].reshape(-1, len(values) - 1).T
    lone = outlying & ~_grubbs(rest)[1]
    return np.where(extreme & lone, np.median(values, axis=0), values), np.where(lone, rows, -1)


def _grubbs(values: Array) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each column's furthest row, and if it is an outlier (Grubbs 1969, Technometrics 11: 1)."""
    n, deviations = len(values), np.abs(values - values.mean(axis=0))
    t = -special.stdtrit(n - 2, _OUTLIER_LEVEL / (2 * n))
    critical = (n - 1) / np.sqrt(n) * t / np.sqrt(n - 2 + t**2)
    return deviations.argmax(axis=0), deviations.max(axis=0) > critical * values.std(axis=0, ddof=1)


def log2_ratio(
    means: Array, covariance: Array, sd: Array, quantile: Array, limits: Array
) -> tuple[Array, Array, Array]:
    """The log2 ratio of two groups' heights, with the low and the high end of its interval.

    `means` is (2, clusters) on the scale of `glog2`, the reference first. Their covariance is the
    (2, 2) `covariance` times `sd` squared, and `quantile` is that of Student's t. The interval is
    the ratio's range over their confidence ellipse, as in Fieller 1954 (JRSS B 16: 175): it is open
    on one side if a group's height may be zero. In the ratio itself, the lower height counts as at
    least its standard error, which keeps the ratio finite, but never as more than the higher one.
    """
    change = means[1] - means[0]
    # The ellipse's first axis is the difference, so that the interval agrees with the test.
    along = covariance @ [-1, 1] / (spread := np.sqrt(covariance @ [-1, 1] @ [-1, 1]))
    across = np.sqrt(max(np.linalg.det(covariance), 0)) / spread
    low, high = change - quantile * sd * spread, change + quantile * sd * spread

    bent = limits > 0
    # A mean below zero shows a baseline that was set too high, and no less of a peak than zero.
    steps = along[:, None, None] * np.cos(_ANGLES) + across * np.sin(_ANGLES)
    edge = _log2_height(means[:, None, bent].clip(0) + steps * (quantile * sd)[bent])
    with np.errstate(invalid="ignore"):  # where both heights are zero, any ratio will do
        ratios = edge[1] - edge[0]
    low[bent] = np.where(np.isnan(ratios), -np.inf, ratios).min(axis=0)
    high[bent] = np.where(np.isnan(ratios), np.inf, ratios).max(axis=0)
    errors = np.sqrt(np.diag(covariance))[:, None] * sd[bent]
    higher = means[:, bent].max(axis=0).clip(1e-9)
    floored = _log2_height(np.maximum(means[:, bent], np.minimum(errors, higher)))
    change[bent] = floored[1] - floored[0]
    return change.clip(low, high), low, high


def _log2_height(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log2(np.sinh(np.log(2) * values.clip(0, 500))))

"""The quadratic variance function: how a detector's noise grows with intensity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize

from seldi_openms import Array

_BINS, _LEVELS_PER_SD = 40, 2000
_STRETCHES = 16
_LOCAL_POINTS = 31


@dataclass(frozen=True)
class VarianceFunction:
    """V(x) = v0 + v1 x + v2 x², fitted on intensities from `low` to `high`.

    Below that range V stays at V(low): v0 is an extrapolation that a detector offset can make
    negative. Above it V follows its tangent, so that a chance curvature cannot erase tall peaks.
    """

    v0: float
    v1: float
    v2: float
    low: float
    high: float

    def __call__(self, intensity: Array) -> Array:
        inside = np.clip(intensity, self.low, self.high)
        beyond = np.maximum(intensity - self.high, 0) * (self.v1 + 2 * self.v2 * self.high)
        return np.asarray(self.v0 + inside * (self.v1 + self.v2 * inside) + beyond)


def peak_free(intensity: Array) -> NDArray[np.bool_]:
    """The flatter half of each stretch of a spectrum.

    A mask of (points,), by the morphological top-hat: the trace less its opening (Serra 1982, Image
    Analysis and Mathematical Morphology).
    """
    smooth = ndimage.uniform_filter1d(intensity, 9)
    opening = ndimage.grey_opening(smooth, (max(len(smooth) // 50, _LOCAL_POINTS),))
    top_hat = ndimage.maximum_filter1d(smooth - opening, 15)
    # Counts tie with the median, and round-off must not decide those ties.
    parts, round_off = np.array_split(top_hat, _STRETCHES), 2e-7 * np.abs(intensity).max()
    return np.concatenate([part <= np.median(part) + round_off for part in parts])


def clipped(intensity: Array) -> NDArray[np.bool_]:
    """Points near a run of equal values, which saturation or padding leaves, and noise does not."""
    equal = np.append(np.diff(intensity) == 0, False)
    ends = (intensity == intensity.max()) | (intensity == intensity.min())
    runs = (equal & ends) | ndimage.minimum_filter1d(equal, 8)
    return np.asarray(ndimage.maximum_filter1d(runs, 5))


def point_noise(intensity: Array) -> tuple[Array, Array]:
    """For each point, the local mean and a squared second difference, whose mean is V.

    The difference-based variance estimator of Gasser, Sroka and Jennen-Steinmetz 1986 (Biometrika
    73: 625). All are (points,); the mean is in the intensity's unit, and V in its square.
    """
    second = ndimage.correlate1d(intensity, np.array([1.0, -2.0, 1.0]), mode="nearest")
    return ndimage.uniform_filter1d(intensity, _LOCAL_POINTS), second**2 / 6


def binned(mean: Array, variance: Array) -> tuple[Array, Array]:
    """Both averaged in bins of equal count along `mean`, with each bin's top 1% capped.

    Winsorised means, from (points,) to (bins,), in the units of the arguments.
    """
    # Means of counts tie, and round-off must not decide in which bin they fall.
    levels = np.rint((mean - mean.min()) / (np.std(mean) or 1.0) * _LEVELS_PER_SD)
    bins = np.array_split(np.argsort(levels, kind="stable"), max(1, min(_BINS, len(mean) // 50)))
    capped = [np.minimum(variance[part], np.quantile(variance[part], 0.99)) for part in bins]
    return np.array([mean[part].mean() for part in bins]), np.array([v.mean() for v in capped])


def fit_variance(mean: Array, variance: Array) -> VarianceFunction:
    """The rising quadratic with the least relative error. Variances must be positive.

    Iteratively reweighted non-negative least squares, with the weights of a gamma model (McCullagh
    and Nelder 1989, Generalized Linear Models). Both are (bins,): `mean` in the intensity's unit,
    and `variance` in its square.
    """
    low, high = float(mean.min()), float(mean.max())
    span = high - low or 1.0
    design, unit = np.vander((mean - low) / span, 3, increasing=True), variance.mean()
    expected = variance
    # Relative to the curve. Errors relative to the points would favour a curve far below them.
    for _ in range(8):
        weighted, target = design * (unit / expected)[:, None], variance / expected
        used = optimize.nnls(weighted, target)[0] > 0
        # Solved again on those terms, which gives the last digits of earlier releases.
        terms = np.linalg.lstsq(weighted * used, target)[0] * used * unit
        expected = np.sqrt(expected * np.maximum(design @ terms, variance.min()))
    a, b, c = terms
    a, b, c = max(a, variance.min()), b / span, c / span**2
    return VarianceFunction(a - b * low + c * low**2, b - 2 * c * low, c, low, high)

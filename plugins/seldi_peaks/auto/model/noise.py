"""The noise at the scale of a peak, which decides what can be seen.

Point-to-point noise says little about it: smoothing hides noise there, and chemical noise is
not there at all. But peaks hide the noise at their own scale. So each spectrum's level is taken
from waves just shorter than a peak, and carried to the peak's scale by a ratio (the noise
inflation) that is measured between the fitted peaks of the whole study.
"""

from typing import NamedTuple

import numpy as np

from seldi_openms import Array

from .filters import block_blur, correlated, repeated, running_maximum, three_boxes
from .grid import BINS
from .linear import LinearFit, matched

_LAGS = np.arange(-2 * BINS, 2 * BINS + 1) / BINS  # FWHMs
#: A windowed sinc that passes 1.15 to 2.2 cycles per FWHM.
_FINE = (2.2 * np.sinc(4.4 * _LAGS) - 1.15 * np.sinc(2.3 * _LAGS)) * np.kaiser(len(_LAGS), 3)
# No answer to a baseline, however steep or curved.
_FINE -= np.polyval(np.polyfit(np.arange(len(_FINE)), _FINE, 3), np.arange(len(_FINE)))
_FINE /= np.linalg.norm(_FINE)
_LEVEL_WINDOW, _INFLATION_WINDOW, OWN_WINDOW = 12 * BINS, 25 * BINS, 80 * BINS
#: The matched filter's response is smooth, so every third bin says all about its noise.
STRIDE = 3
#: The share of a peak's height by which the fitted shape may miss the real one.
MISFIT = 0.03
#: Squares are capped at this many variances; a normal variable keeps the second share of its own.
_CAP, _CAPPED_MEAN = 2.5**2, 0.9776


def _local_ratio(sums: Array, weights: Array, prior_weight: float, stride: int) -> Array:
    """A running weighted mean, with the weight `prior_weight` on that of wider surroundings."""
    both, window = np.array([sums, weights]), _INFLATION_WINDOW / stride
    wide, wide_weight = block_blur(both, 3 * window) + 1e-9
    near, weight = block_blur(both, window)
    return repeated(
        (near + prior_weight * wide / wide_weight) / (weight + prior_weight), BINS, len(sums)
    )


def fine_level(residuals: Array, floor: Array) -> Array:
    """The local SD of the short waves in each row; at least that row's `floor`."""
    squares = correlated(residuals, _FINE, "mirror")
    squares *= squares
    least, size = floor[:, None] ** 2, residuals.shape[1]
    variance = block_blur(squares, _LEVEL_WINDOW) + least
    for _ in range(2):
        variance = block_blur(squares, _LEVEL_WINDOW, _CAP * variance) / _CAPPED_MEAN + least
    # Shot noise can make a tall peak much noisier than its surroundings.
    near = correlated(squares, three_boxes(round(0.7 * BINS)) / 2.5, "reflect")
    return np.sqrt(np.maximum(repeated(variance, BINS, size), near, out=near), out=near)


def noise_floor(rows: Array) -> Array:
    """Keeps rows without noise from dividing by zero."""
    low, high = rows.min(axis=1), rows.max(axis=1)
    return np.asarray(1e-6 * (high - low) + 1e-12 * np.maximum(high, -low) + 1e-150)


def misfit(signal: Array, stride: int = 1) -> Array:
    """How far the fitted peaks may be off at each bin, as the SD of noise that would do as much."""
    return 2 * MISFIT * running_maximum(np.abs(signal), BINS // stride // 2)


class Residual(NamedTuple):
    """What a fit leaves at the peak's scale, at every `stride`-th bin; (spectra, places).

    `response` is the matched filter's, as if the fit had taken none of the noise.
    `residual_fraction` (places,) is the share that it left, and `misfit` what tall peaks may add.
    """

    response: Array
    residual_fraction: Array
    misfit: Array
    stride: int

    @classmethod
    def of(
        cls, fit: LinearFit, residuals: Array, signal: Array, stride: int = STRIDE
    ) -> "Residual":
        residual_fraction = fit.residual_fraction[::stride]
        response = matched(residuals, stride) / np.sqrt(residual_fraction)
        return cls(response, residual_fraction, misfit(signal[:, ::stride], stride), stride)

    def evidence(self, sd: Array) -> tuple[Array, Array]:
        """Squared responses in units of `sd`, and how much each says about the noise."""
        sd = sd[:, :: self.stride]
        return (self.response / sd) ** 2, self.residual_fraction / (
            1 + (self.misfit / sd) ** 2
        ) ** 2

    def at_all_bins(self, values: Array, size: int) -> Array:
        return repeated(values, self.stride, size)


def noise_inflation(left: Residual, fine: Array, start: Array) -> Array:
    """At each bin, the noise at the peak's scale over the `fine` level, pooled over all rows."""
    squares, weights = left.evidence(fine * start)
    local = start[:: left.stride] ** 2
    squares *= local
    weights *= left.response.any(axis=1, keepdims=True)
    # Few spectra say little about one place, so they rely more on its surroundings.
    prior_weight = 0.01 + 0.15 / len(fine)
    for _ in range(4):
        capped = (weights * np.minimum(squares, _CAP * local)).mean(axis=0) / _CAPPED_MEAN
        local = _local_ratio(capped, weights.mean(axis=0), prior_weight, left.stride)
    return left.at_all_bins(np.sqrt(local).clip(0.1), len(start))


def shared_noise(left: Residual, sd: Array) -> Array:
    """At each bin, the SD of the rows' z summed and divided by the root of their number.

    It is 1 if their noise is independent. Matrix ripples and electronic hum repeat in every
    spectrum, and would pass for weak peaks if pooling were taken to average them away.
    """
    (rows, size), own = sd.shape, sd[:, :: left.stride] ** 2
    total = own + left.misfit**2
    squares = (left.response / np.sqrt(total)).sum(axis=0) ** 2 / rows
    weights = left.residual_fraction * (own / total).mean(axis=0) ** 4
    local = np.full(len(squares), float(rows))
    for _ in range(8):
        capped = weights * np.minimum(squares, _CAP * local) / _CAPPED_MEAN
        local = _local_ratio(capped, weights, 0.05, left.stride)
    return left.at_all_bins(np.sqrt(local.clip(1, rows)), size)


def own_factor(left: Residual, sd: Array, window: float | None = OWN_WINDOW) -> Array:
    """How much noisier than `sd` each row is at the peak's scale, within an SD of `window` bins.

    A strong spectrum has more chemical noise only where its ions are, so one factor for the whole
    row (`window` None) would make a peak's S/N depend on what lies far away.
    """
    squares, weights = left.evidence(sd)
    prior_weight = 10 * BINS
    if window is None:
        weights, factor = weights * left.stride, np.ones((len(sd), 1))
        for _ in range(3):
            capped = (weights * np.minimum(squares, _CAP * factor)).sum(axis=1, keepdims=True)
            factor = (capped / _CAPPED_MEAN + prior_weight) / (
                weights.sum(axis=1, keepdims=True) + prior_weight
            )
        return np.sqrt(factor)
    places, bins = window / left.stride, window * 2 * np.sqrt(np.pi)
    weight = bins * block_blur(weights, places) + prior_weight
    factor = np.ones_like(weight)
    for _ in range(3):
        capped = bins * block_blur(squares, places, _CAP * factor, weights)
        factor = (capped / _CAPPED_MEAN + prior_weight) / weight
    return repeated(np.sqrt(factor), BINS * left.stride, sd.shape[1])

"""The noise at the scale of a peak, which decides what can be seen.

Point-to-point noise says little about it: smoothing hides noise there, and chemical noise is
not there at all. But peaks hide the noise at their own scale. So each spectrum's level is taken
from waves just shorter than a peak, and carried to the peak's scale by a ratio (the noise
inflation) that is measured between the fitted peaks of the whole study.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from seldi_openms import Array

from .grid import BINS
from .linear import LinearFit, matched

_FINE = signal.firwin(4 * BINS + 1, [1.15, 2.2], pass_zero=False, fs=BINS, window=("kaiser", 3))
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


def _blurred(values: Array, sd: float, stride: int = 1) -> Array:
    """Close to a Gaussian filter of `sd` bins, on the values of every `stride`-th bin.

    Wide ones work on the means of blocks, which is much faster.
    """
    size, block, sd = values.shape[-1], BINS if sd > 4 * BINS else 1, sd / stride
    if block > 1:
        starts = np.arange(0, size, block)
        values = np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=size)
    for _ in range(3):
        values = ndimage.uniform_filter1d(values, 2 * round(sd / block) + 1, mode="reflect")
    return np.repeat(np.maximum(values, 0), block, axis=-1)[..., :size]


def _local_ratio(sums: Array, weights: Array, lean: float, stride: int) -> Array:
    """A running weighted mean, with the weight `lean` on that of wider surroundings."""
    wide, wide_weight = _blurred(np.array([sums, weights]), 3 * _INFLATION_WINDOW, stride) + 1e-9
    near, weight = _blurred(np.array([sums, weights]), _INFLATION_WINDOW, stride)
    return np.asarray((near + lean * wide / wide_weight) / (weight + lean))


def fine_level(residuals: Array, floor: Array) -> Array:
    """The local SD of the short waves in each row; at least that row's `floor`."""
    squares = ndimage.correlate1d(residuals, _FINE, mode="mirror") ** 2
    least = floor[:, None] ** 2
    variance = _blurred(squares, _LEVEL_WINDOW) + least
    for _ in range(2):
        capped = np.minimum(squares, _CAP * variance)
        variance = _blurred(capped, _LEVEL_WINDOW) / _CAPPED_MEAN + least
    # Shot noise can make a tall peak much noisier than its surroundings.
    return np.asarray(np.sqrt(np.maximum(variance, _blurred(squares, BINS * 0.7) / 2.5)))


def noise_floor(rows: Array) -> Array:
    """Keeps rows without noise from dividing by zero."""
    return np.asarray(1e-6 * np.ptp(rows, axis=1) + 1e-12 * np.abs(rows).max(axis=1) + 1e-150)


def misfit(signal: Array, stride: int = 1) -> Array:
    """How far the fitted peaks may be off at each bin, as the SD of noise that would do as much."""
    return np.asarray(2 * MISFIT * ndimage.maximum_filter1d(np.abs(signal), BINS // stride + 1))


class Leftover(NamedTuple):
    """What a fit leaves at the peak's scale, at every `stride`-th bin; (spectra, places).

    `response` is the matched filter's, as if the fit had taken none of the noise. `freedom`
    (places,) is the share that it did leave, and `misfit` what tall peaks may add.
    """

    response: Array
    freedom: Array
    misfit: Array
    stride: int

    @classmethod
    def of(
        cls, fit: LinearFit, residuals: Array, signal: Array, stride: int = STRIDE
    ) -> "Leftover":
        freedom = fit.freedom[::stride]
        response = matched(residuals)[:, ::stride] / np.sqrt(freedom)
        return cls(response, freedom, misfit(signal[:, ::stride], stride), stride)

    def evidence(self, sd: Array) -> tuple[Array, Array]:
        """Squared responses in units of `sd`, and how much each says about the noise."""
        sd = sd[:, :: self.stride]
        return (self.response / sd) ** 2, self.freedom / (1 + (self.misfit / sd) ** 2) ** 2

    def at_all_bins(self, values: Array, size: int) -> Array:
        return np.repeat(values, self.stride, axis=-1)[..., :size]


def noise_inflation(left: Leftover, fine: Array, start: Array) -> Array:
    """At each bin, the noise at the peak's scale over the `fine` level, pooled over all rows."""
    squares, weights = left.evidence(fine * start)
    local = start[:: left.stride] ** 2
    squares *= local
    weights *= left.response.any(axis=1, keepdims=True)
    # Few spectra say little about one place, so they lean more on its surroundings.
    lean = 0.01 + 0.15 / len(fine)
    for _ in range(4):
        capped = (weights * np.minimum(squares, _CAP * local)).mean(axis=0) / _CAPPED_MEAN
        local = _local_ratio(capped, weights.mean(axis=0), lean, left.stride)
    return left.at_all_bins(np.sqrt(local).clip(0.1), len(start))


def shared_noise(left: Leftover, sd: Array) -> Array:
    """At each bin, the SD of the rows' z summed and divided by the root of their number.

    It is 1 if their noise is independent. Matrix ripples and electronic hum repeat in every
    spectrum, and would pass for weak peaks if pooling were taken to average them away.
    """
    (rows, size), own = sd.shape, sd[:, :: left.stride] ** 2
    total = own + left.misfit**2
    squares = (left.response / np.sqrt(total)).sum(axis=0) ** 2 / rows
    weights = left.freedom * (own / total).mean(axis=0) ** 4
    local = np.full(len(squares), float(rows))
    for _ in range(8):
        capped = weights * np.minimum(squares, _CAP * local) / _CAPPED_MEAN
        local = _local_ratio(capped, weights, 0.05, left.stride)
    return left.at_all_bins(np.sqrt(local.clip(1, rows)), size)


def own_factor(left: Leftover, sd: Array, window: float | None = OWN_WINDOW) -> Array:
    """How much noisier than `sd` each row is at the peak's scale, within an SD of `window` bins.

    A strong spectrum has more chemical noise only where its ions are, so one factor for the whole
    row (`window` None) would make a peak's S/N depend on what lies far away.
    """

    def total(values: Array) -> Array:
        if window is None:
            return np.asarray(values.sum(axis=1, keepdims=True) * left.stride)
        return np.asarray(_blurred(values, window, left.stride) * window * 2 * np.sqrt(np.pi))

    squares, weights = left.evidence(sd)
    lean = 10 * BINS
    factor, weight = np.ones((len(sd), 1)), total(weights) + lean
    for _ in range(3):
        capped = total(weights * np.minimum(squares, _CAP * factor)) / _CAPPED_MEAN
        factor = (capped + lean) / weight
    return left.at_all_bins(np.sqrt(np.broadcast_to(factor, squares.shape)), sd.shape[1])

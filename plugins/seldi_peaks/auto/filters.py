"""Filters along the bins of (spectra, bins) arrays.

The search keeps such arrays in Fortran's order, in which the spectra of a bin lie together. Each
filter keeps that order and works on all spectra at once, where SciPy's would go row by row.
"""

from functools import lru_cache, reduce
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from seldi_openms import Array

from .grid import BINS

_BLOCK = 32  # bins
_FEWEST_ROWS = 4


def correlated(rows: Array, taps: Array, mode: Literal["constant", "mirror", "reflect"]) -> Array:
    """`ndimage.correlate1d` for an odd number of taps, as products with a Toeplitz matrix."""
    reach = len(taps) // 2
    blocks = (rows.shape[1] - 2 * reach) // _BLOCK
    if len(rows) < _FEWEST_ROWS or blocks < 1:
        return np.asarray(ndimage.correlate1d(rows, taps, mode=mode))
    by_bin, end = np.ascontiguousarray(rows.T), reach + blocks * _BLOCK
    windows = sliding_window_view(by_bin, _BLOCK + 2 * reach, axis=0)[::_BLOCK].swapaxes(1, 2)
    out = np.empty_like(by_bin)
    toeplitz = linalg.convolution_matrix(taps[::-1], _BLOCK + 2 * reach, "valid")
    np.matmul(toeplitz, windows, out=out[reach:end].reshape(blocks, _BLOCK, -1))
    out[:reach] = ndimage.correlate1d(by_bin[: 2 * reach], taps, 0, mode=mode)[:reach]
    out[end:] = ndimage.correlate1d(by_bin[end - reach :], taps, 0, mode=mode)[reach:]
    return out.T


def running_maximum(values: Array, reach: int) -> Array:
    highest = values.copy(order="K")
    for shift in range(1, reach + 1):
        np.maximum(highest[..., shift:], values[..., :-shift], out=highest[..., shift:])
        np.maximum(highest[..., :-shift], values[..., shift:], out=highest[..., :-shift])
    return highest


def repeated(values: Array, times: int, size: int) -> Array:
    """Each value so many `times`, up to `size` in a row."""
    return np.repeat(values.T, times, axis=0)[:size].T


@lru_cache
def three_boxes(reach: int) -> Array:
    """The taps of three moving averages in turn, which are close to a Gaussian of SD `reach`."""
    return reduce(np.convolve, [np.full(2 * reach + 1, 1 / (2 * reach + 1))] * 3)


def block_blur(values: Array, sd: float) -> Array:
    """Close to a Gaussian filter of `sd` bins, with one value for each block of `BINS`."""
    size = values.shape[-1]
    means = values[..., ::BINS].copy(order="K")
    for offset in range(1, BINS):
        part = values[..., offset::BINS]
        means[..., : part.shape[-1]] += part
    means /= BINS
    means[..., -1] *= BINS / (size % BINS or BINS)
    for _ in range(3):
        ndimage.uniform_filter1d(means, 2 * round(sd / BINS) + 1, output=means, mode="reflect")
    return np.maximum(means, 0, out=means)

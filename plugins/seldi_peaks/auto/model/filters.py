"""Filters along the bins of (spectra, bins) arrays.

The search keeps such arrays in Fortran's order, in which the spectra of a bin lie together. Each
filter keeps that order and works on all spectra at once, where SciPy's would go row by row.
"""

from functools import lru_cache, reduce
from typing import Literal

import numpy as np

from seldi_openms import Array, kernel

from .banded import filtered
from .grid import BINS

_NOTHING = np.zeros((0, 0))


def correlated(
    rows: Array, taps: Array, mode: Literal["constant", "mirror", "reflect"], step: int = 1
) -> Array:
    """`ndimage.correlate1d` at every `step`-th bin, for an odd number of taps under the bins'."""
    reach = len(taps) // 2
    skip = int(mode == "mirror")
    head, tail = rows[:, skip : reach + skip][:, ::-1], rows[:, ::-1][:, skip : reach + skip]
    if mode == "constant":
        head = tail = np.zeros_like(head)
    return filtered(np.concatenate([head, rows, tail], axis=1), taps, step)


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


def block_blur(values: Array, sd: float, cap: Array = _NOTHING, weights: Array = _NOTHING) -> Array:
    """Close to a Gaussian filter of `sd` bins, with one value for each block of `BINS`.

    The values are first limited to their block's `cap`, and then multiplied by the `weights`.
    """
    means = _block_means(values.T, cap.T, weights.T, BINS)
    for _ in range(3):
        means = _box(means, round(sd / BINS))
    return np.maximum(means, 0, out=means).T


@kernel(takes="f2 f2 f2 i")
def _block_means(values: Array, cap: Array, weights: Array, bins: int) -> Array:
    means = np.zeros((-(-len(values) // bins), values.shape[1]))
    capped, weighted = len(cap) > 0, len(weights) > 0
    for block in range(len(means)):
        low, high = block * bins, min(block * bins + bins, len(values))
        share = 1 / (high - low)
        for at in range(low, high):
            for j in range(values.shape[1]):
                value = min(values[at, j], cap[block, j]) if capped else values[at, j]
                means[block, j] += share * (value * weights[at, j] if weighted else value)
    return means


@kernel()
def _reflected(at: int, size: int) -> int:
    at = at if 0 <= at < size else at % (2 * size)
    return min(at, 2 * size - 1 - at)


@kernel(takes="f2 i")
def _box(values: Array, reach: int) -> Array:
    """A moving average along the first axis, with reflected ends."""
    (size, width), share = values.shape, 1 / (2 * reach + 1)
    out = np.zeros((size, width))
    for at in range(-reach, reach + 1):
        new = _reflected(at, size)
        for j in range(width):
            out[0, j] += share * values[new, j]
    for at in range(1, size):
        new, old = _reflected(at + reach, size), _reflected(at - reach - 1, size)
        for j in range(width):
            out[at, j] = out[at - 1, j] + share * (values[new, j] - values[old, j])
    return out

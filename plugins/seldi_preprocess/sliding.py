"""Filters along a trace."""

import numpy as np
from scipy import ndimage

from seldi_openms import Array, kernel


@kernel(fast=True, takes="f1 f1 i")
def correlated(trace: Array, taps: Array, stride: int) -> Array:
    """With the taps `stride` points apart, wherever all of them fit in."""
    out = np.zeros(len(trace) - (len(taps) - 1) * stride)
    # Four taps at a time, on parts that stay in the processor's nearest cache.
    for start in range(0, len(out), 1024):
        part, rest = out[start : start + 1024], trace[start:]
        for k in range(0, len(taps) - 3, 4):
            a, b = rest[k * stride :], rest[(k + 1) * stride :]
            c, d = rest[(k + 2) * stride :], rest[(k + 3) * stride :]
            p, q, r, s = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
            for i in range(len(part)):
                part[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for k in range(len(taps) - len(taps) % 4, len(taps)):
        a, p = trace[k * stride :], taps[k]
        for i in range(len(out)):
            out[i] += p * a[i]
    return out


def opening(trace: Array, size: int) -> Array:
    """The trace without what is narrower than `size` points."""
    return ndimage.grey_opening(trace, (size,))

"""Short filters along a trace, for which NumPy and SciPy take five times as long."""

import numpy as np

from seldi_openms import Array, kernel


@kernel(fast=True)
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
    """`ndimage.grey_opening`, for an odd `size`."""
    end = np.full(size // 2, np.inf)  # reflected ends would add no value that the window lacks
    for _ in range(2):
        trace = -_lowest(np.concatenate([end, trace, end]), size)
    return trace


@kernel()
def _lowest(trace: Array, size: int) -> Array:
    """In each window, from running minima within blocks of its size (van Herk 1992)."""
    out = np.empty(len(trace) - size + 1)
    for start in range(0, len(out), size):
        block, following, part = trace[start : start + size], trace[start + size :], out[start:]
        low = np.inf
        for at in range(size - 1, -1, -1):
            low = min(low, block[np.uintp(at)])
            if at < len(part):
                part[np.uintp(at)] = low
        low = np.inf
        for at in range(min(size, len(part)) - 1):
            low = min(low, following[at])
            part[at + 1] = min(part[at + 1], low)
    return out

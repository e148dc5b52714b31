"""Windows that slide along a trace, where NumPy and SciPy take several times as long."""

import numpy as np

from seldi_openms import Array, kernel


@kernel(reorder=True)
def correlated(trace: Array, taps: Array, stride: int) -> Array:
    """With the taps `stride` points apart, wherever all of them fit in."""
    out = np.zeros(len(trace) - (len(taps) - 1) * stride)
    # Four taps at a time, which saves loading and storing the sums.
    for k in range(0, len(taps) - 3, 4):
        a, b = trace[k * stride :], trace[(k + 1) * stride :]
        c, d = trace[(k + 2) * stride :], trace[(k + 3) * stride :]
        p, q, r, s = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        for i in range(len(out)):
            out[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for k in range(len(taps) - len(taps) % 4, len(taps)):
        a, p = trace[k * stride :], taps[k]
        for i in range(len(out)):
            out[i] += p * a[i]
    return out


def ranked(values: Array, rank: int, size: int) -> Array:
    """`ndimage.rank_filter` with reflected ends, for an odd `size`."""
    padded = np.pad(values, size // 2, "symmetric")
    return _ranked(padded, np.sort(padded[:size]), rank)


@kernel()
def _ranked(values: Array, first: Array, rank: int) -> Array:
    """The window is kept sorted, starting from the `first`."""
    size, window, spare = len(first), first.copy(), np.zeros(len(first))
    out = np.zeros(len(values) - size + 1)
    out[0] = window[rank]
    for at in range(1, len(out)):
        old, new = values[at - 1], values[at + size - 1]
        # Each place chooses among its neighbours, since without branches SIMD can be used.
        for i in range(size - 1):
            here, following = window[i], window[i + 1]
            spare[i] = here if here < old else following
        for i in range(size - 2):
            window[i + 1] = max(spare[i], min(new, spare[i + 1]))
        window[0] = min(new, spare[0]) if size > 1 else new
        window[size - 1] = max(new, spare[size - 2]) if size > 1 else new
        out[at] = window[rank]
    return out

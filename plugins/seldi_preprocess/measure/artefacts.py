"""Parts of one spectrum that are no measurement of proteins: matrix, clipping, ringing, padding."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seldi_openms import Array
from seldi_openms.numerics import saturated

#: Matrix molecules and their dimers lie below the first; their clusters fade before the second.
MATRIX_MZ, _MATRIX_CLUSTERS_MZ = 500.0, 2000.0
_FEWEST_PADDED = 16  # points
#: Ringing is judged in blocks of this share of m/z, against so many blocks to each side.
_BLOCK, _SIDE = 0.005, 16


def without_residue(intensity: Array) -> Array:
    """With 0 for the round-off that a vendor's smoothing leaves where there is no signal."""
    residue = np.abs(intensity) < 1e-9 * np.abs(intensity).max(initial=0)
    return np.where(residue, 0, intensity) if intensity[residue].any() else intensity


def saturation_end(mz: Array, intensity: Array) -> float:
    """Where the clipping that starts among the matrix ions ends, or 0.

    A tall peak that is clipped further up does not count: it is flagged later.
    """
    top = saturated(intensity)
    clipped = mz[1:][top[1:] & top[:-1]]
    if not len(clipped) or clipped[0] > max(1.02 * mz[0], 2 * MATRIX_MZ):
        return 0.0
    clipped = clipped.clip(2 * MATRIX_MZ * 0.8)
    breaks = np.flatnonzero(clipped[1:] > 1.15 * clipped[:-1])
    end = clipped[breaks[0] if len(breaks) else -1]
    return float(mz[top & (mz <= end)][-1])


def matrix_end(mz: Array, intensity: Array) -> float:
    """Where the swings of the matrix signal have fallen to a quarter, or 0 if it is not there."""
    if mz[0] >= MATRIX_MZ:
        return 0.0
    edges = np.arange(0, _MATRIX_CLUSTERS_MZ + 1, 100)
    parts = [intensity[a:b] for a, b in pairwise(np.searchsorted(mz, edges))]
    swing = np.array([np.ptp(part) if len(part) else 0.0 for part in parts])
    among = edges[:-1] < MATRIX_MZ
    calm = ~among & (swing <= swing[among].max() / 4)
    return float(edges[calm.argmax()]) if calm.any() else MATRIX_MZ


def unpadded_range(mz: Array, intensity: Array) -> tuple[float, float]:
    """The m/z range without a constant run at either end; 0 and infinity where there is none.

    Where the trace has such runs all along, as after a threshold, they are no padding.
    """
    changes = np.flatnonzero(np.diff(intensity))
    if len(changes) < 2:
        return 0.0, np.inf
    shortest = max(_FEWEST_PADDED, 2 * np.quantile(np.diff(changes), 0.995))
    first, last = changes[0] + 1, changes[-1]
    return (
        float(mz[first]) if first >= shortest else 0.0,
        float(mz[last]) if len(mz) - last > shortest else np.inf,
    )


def ringing(mz: Array, intensity: Array) -> list[tuple[float, float]]:
    """The m/z range of each burst of electrical ringing.

    Ions only add to the signal. Ringing also swings far below the level on both sides of it,
    and does so again and again.
    """
    blocks = np.floor(np.log(mz.clip(MATRIX_MZ)) / _BLOCK)
    starts = np.flatnonzero(np.diff(blocks)) + 1
    starts = starts[np.diff(starts // 8, prepend=-1) > 0]  # a block needs some points
    if len(starts) <= 2 * _SIDE:
        return []
    low, high = (extreme.reduceat(intensity, starts) for extreme in (np.minimum, np.maximum))

    def sides(values: Array, share: float) -> Array:
        windows = sliding_window_view(np.pad(values, _SIDE + 1, "reflect"), _SIDE)
        # As `np.quantile`, which is slow for many short rows.
        weights = (1 - np.abs(np.arange(_SIDE) - share * (_SIDE - 1))).clip(0)
        levels = np.sort(windows) @ weights
        return np.array([levels[: len(values)], levels[_SIDE + 3 :]])

    floor, swing = sides(low, 0.3).min(axis=0), sides(high - low, 0.5).max(axis=0)
    ends = np.append(starts[1:], len(mz) - 1)
    bursts: list[tuple[float, float]] = []
    for i in np.flatnonzero(floor - low > 2 * swing):
        if bursts and mz[starts[i]] < bursts[-1][1]:
            continue
        calm = np.flatnonzero(high - low < 1.5 * swing[i])
        first, last = calm[calm < i].max(initial=-1) + 1, calm[calm > i].min(initial=len(low)) - 1
        below = intensity[starts[first] : ends[last]] < floor[i] - swing[i] / 2
        if np.count_nonzero(below[1:] & ~below[:-1]) >= 3:
            bursts.append((float(mz[starts[first]]), float(mz[ends[last]])))
    return bursts

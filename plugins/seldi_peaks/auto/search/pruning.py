"""Drops the candidates that the spectra do not need, or do not tell from a neighbour."""

import numpy as np

from seldi_openms import Array

from ..model.grid import BINS, Index, Mask
from ..model.peaks import Peaks
from .limits import BAND, BROAD, FLANK, KEEP_Z, RESOLVED_Z, SAME, SHOULDER_Z, SPARROW
from .resolution import Resolution, resolution
from .state import State


def _unresolved(peaks: Peaks, seen: Resolution, height: Array, part: Index, whole: Index) -> Mask:
    """For pairs of peaks: whether the first is only a part of the second."""
    widths, pair = peaks.width[[part, whole]], [part, whole]
    gap = np.abs(np.subtract(*peaks.centre[pair])) / BINS / widths.mean(axis=0).clip(0.9)
    one_maximum = (gap < SPARROW) & (seen.shoulder[pair].min(axis=0) < RESOLVED_Z)
    tail = (gap < FLANK) & (seen.shoulder[part] < SHOULDER_Z)
    follows = seen.independence[pair] < RESOLVED_Z
    beside = (height[part] < height[whole]) & ((gap < SAME) | ((one_maximum | tail) & follows[0]))
    # A sharp top on a foot of like height is one skewed peak, if the two vary together.
    alike = height[pair].max(axis=0) < 2 * height[pair].min(axis=0)
    foot = (widths[0] > widths[1]) & (gap < SPARROW) & alike & follows.all(axis=0)
    return np.asarray(np.where(widths.max(axis=0) < BAND * widths.min(axis=0), beside, foot))


def pruned(state: State) -> Peaks:
    """Of two neighbours only one goes at a time, since the other may then prove itself."""
    peaks, seen = state.peaks, resolution(state)
    # Without a bend of its own, a broad peak only fills a flank, or a dip that it makes itself.
    bend = np.where(peaks.width > BAND, seen.band_bend, np.maximum(seen.apex, seen.shoulder))
    score = np.where(peaks.width > BROAD, np.minimum(state.score, bend), state.score)
    height = np.linalg.norm(state.heights.clip(0) / state.sd.mean(axis=1, keepdims=True), axis=0)
    low, high = np.array(peaks.overlapping(FLANK).nonzero(), np.intp)
    parts = (score[high] > 0) & _unresolved(peaks, seen, height, low, high)
    apart = np.abs(peaks.centre[low] - peaks.centre[high])
    dropped, spared = np.zeros((2, len(peaks)), bool)
    for pair in sorted(np.flatnonzero(parts), key=apart.__getitem__):
        if not (dropped[high[pair]] or spared[low[pair]] or dropped[low[pair]]):
            dropped[low[pair]] = spared[high[pair]] = True
    return peaks.take(~dropped & (spared | (score >= KEEP_Z)))

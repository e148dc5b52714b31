"""Drops the candidates that the spectra do not need, and joins those that are one peak."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from seldi_openms import Array

from .grid import BINS, Mask
from .peaks import NARROW, Peaks
from .resolution import exclusive, resolution
from .state import State

_STAY = 2.3  # pooled z
#: Gaps in FWHMs. Below the first, two peaks are always one. Below the second they make a single
#: maximum, and trading height looks like one peak that moves. Below the third, one may be a tail.
_SAME, _SPARROW, _FLANK = 0.45, 0.8, 1.5
#: A peak this many times as wide as another may carry it, but not on its very top.
_PEDESTAL, _TOP = 2.2, 0.3
#: The z of a shoulder, or of independent heights, that tells a peak from its neighbour's tail.
_SHOULDER, _INDEPENDENT = 2.0, 3.0
#: The share of a peak's fitted height that must show in the trace.
_LEAST_RISE = 0.35


def _fills_a_dip(state: State) -> Mask:
    """Peaks that only make up for a dip of the baseline, as beside a tall peak that fits badly.

    The trace itself lies hardly higher there than at its lowest point nearby.
    """
    weights = 1 / state.sd.mean(axis=1)
    trace = ndimage.uniform_filter1d(weights @ state.rows, 3)
    peaks, (owner, bins, first, reach) = state.peaks, state.peaks.windows
    near = np.abs(bins - peaks.centre[owner]) < 2 / 3 * reach[owner]
    lowest = np.minimum.reduceat(np.where(near, trace.take(bins, mode="clip"), np.inf), first)
    return np.asarray(trace[peaks.bins] - lowest < _LEAST_RISE * (weights @ state.heights))


def pruned(state: State) -> Peaks:
    """Of two neighbours only the weaker goes at a time, since the other may then prove itself."""
    peaks = state.peaks
    # A dip would be fitted by a peak that is negative in every row.
    score = np.where((state.z.max(axis=0) < 1) | _fills_a_dip(state), 0, state.score)
    told = resolution(state)
    score = np.where(state.score > 0, np.maximum(score, told.apex - 2), score)
    height = np.linalg.norm(state.heights.clip(0) / state.sd.mean(axis=1, keepdims=True), axis=0)

    weak, strong = peaks.overlapping(2 * _FLANK).nonzero()
    ordered = (height[weak] < height[strong]) & (score[strong] > 0)
    weak, strong = weak[ordered], strong[ordered]
    narrow, wide = np.sort([peaks.width[weak], peaks.width[strong]], axis=0)
    carried = wide > _PEDESTAL * narrow
    apart = np.abs(peaks.centre[weak] - peaks.centre[strong]) / BINS
    gap = apart / np.where(carried, wide * _TOP / _SPARROW, ((narrow + wide) / 2).clip(0.9))

    independent = told.independence[weak] > _INDEPENDENT
    distinct = np.where(carried, independent, (gap > _SAME) & exclusive(state, weak, strong))
    distinct |= (gap > _SAME) & (np.minimum(told.shoulder[weak], np.where(carried, np.inf, told.shoulder[strong])) > 3)
    one_maximum = (gap < _SPARROW) & ~distinct
    on_flank = apart < _FLANK * np.maximum(peaks.width[strong], (narrow + wide) / 2)
    tail = on_flank & ~independent & (told.shoulder[weak] < _SHOULDER) & ~distinct

    centre, width = peaks.centre.copy(), peaks.width.copy()
    dropped, spared = np.zeros((2, len(peaks)), bool)
    for pair in sorted(np.flatnonzero(one_maximum | tail), key=gap.__getitem__):
        i, j = weak[pair], strong[pair]
        if dropped[i] or dropped[j] or spared[i]:
            continue
        dropped[i] = spared[j] = True
        if one_maximum[pair] and not carried[pair]:
            widest = np.inf if width[[i, j]].max() > NARROW else NARROW
            centre[j], width[j] = _merged(centre[[i, j]], width[[i, j]], height[[i, j]])
            width[j] = min(width[j], widest)

    close = peaks.overlapping(1.2)
    for i in sorted(np.flatnonzero(score < _STAY), key=score.__getitem__):
        if not spared[i] and not dropped[i]:
            dropped[i] = True
            spared[close.indices[close.indptr[i] : close.indptr[i + 1]]] = True
    return replace(peaks, centre=centre, width=width).take(~dropped).sorted()


def _merged(centres: Array, widths: Array, heights: Array) -> tuple[float, float]:
    """The centre and width of the Gaussian that has the first two moments of several."""
    shares = heights * widths / (heights @ widths)
    centre = shares @ centres
    return centre, np.sqrt(shares @ (widths**2 + (2.355 * (centres - centre) / BINS) ** 2))

"""Drops the candidates that the spectra do not need, and joins those that are one peak."""

from dataclasses import replace

import numpy as np

from seldi_openms import Array

from .grid import BINS, Index, Mask
from .peaks import NARROW, Peaks, width_limit
from .resolution import Resolution, resolution
from .state import State

_STAY = 2.3  # pooled z
#: Gaps in FWHMs. Below the first, two peaks are always one. Below the second they make a single
#: maximum, and trading height looks like one peak that moves. Below the third, one may be a tail.
_SAME, _SPARROW, _FLANK = 0.45, 0.8, 1.5
#: A peak this many times as wide as another may carry it, but not on its very top.
_PEDESTAL, _TOP = 2.2, 0.15
#: The z of a shoulder, or of independent heights, that tells a peak from its neighbour's tail.
_SHOULDER, _INDEPENDENT = 2.0, 3.0
#: The z of a bend or an apex that tells two peaks apart within one maximum.
_CLEAR = 3.0
_APEX = 2.0


def _one_peak(
    state: State, told: Resolution, height: Array, weak: Index, strong: Index
) -> tuple[Mask, Mask]:
    """For pairs of peaks: whether they are halves of one, and whether one is part of the other."""
    peaks = state.peaks
    swapped = peaks.width[weak] > peaks.width[strong]
    narrow, wide = np.where(swapped, [strong, weak], [weak, strong])
    apart = np.abs(peaks.centre[weak] - peaks.centre[strong]) / BINS
    mean_width = (peaks.width[weak] + peaks.width[strong]) / 2
    independent = told.independence[weak] > _INDEPENDENT
    lesser_bend = np.minimum(told.shoulder[weak], told.shoulder[strong])
    two_bends = lesser_bend > _CLEAR

    gap = apart / mean_width.clip(0.9)
    carried = peaks.width[wide] > _PEDESTAL * peaks.width[narrow]
    resolved = (gap > _SAME) & two_bends
    halves = ~carried & (gap < _SPARROW) & ~resolved

    # A sharp top on a wide foot is one peak, unless the foot has an apex or is much the higher.
    off_top = apart / peaks.width[wide]
    own_top = (told.apex[wide] > _CLEAR) & (apart > _FLANK * peaks.width[narrow])
    own_top |= height[wide] > 2 * height[narrow]
    foot = carried & (off_top < 0.5) & ~(two_bends & own_top & (off_top > _TOP))
    on_flank = apart < _FLANK * np.maximum(peaks.width[strong], mean_width)
    # A wide peak with no bend of its own is the tail of the one that has.
    bend = np.where(peaks.width[strong] < NARROW, told.shoulder[weak], lesser_bend)
    tail = on_flank & (bend < _SHOULDER) & (carried | ~resolved)
    return halves, (foot | tail) & ~independent


def pruned(state: State) -> Peaks:
    """Of two neighbours only the weaker goes at a time, since the other may then prove itself."""
    peaks, told = state.peaks, resolution(state)
    # A dip would be fitted by a peak that is negative in every row.
    score = np.where(state.z.max(axis=0) < 1, 0, state.score)
    score = np.where(state.score > 0, np.maximum(score, told.apex - 2), score)
    # A broad bump with no apex of its own is background, unless it is a clear shoulder.
    shoulder = (told.shoulder > _CLEAR) & (peaks.width <= 2 * NARROW)
    score[(peaks.width > NARROW) & (told.apex < _APEX) & ~shoulder] = 0
    height = np.linalg.norm(state.heights.clip(0) / state.sd.mean(axis=1, keepdims=True), axis=0)

    weak, strong = peaks.overlapping(2 * _FLANK).nonzero()
    ordered = (height[weak] < height[strong]) & (score[strong] > 0)
    weak, strong = weak[ordered], strong[ordered]
    halves, part = _one_peak(state, told, height, weak, strong)
    apart = np.abs(peaks.centre[weak] - peaks.centre[strong])

    centre, width = peaks.centre.copy(), peaks.width.copy()
    dropped, spared = np.zeros((2, len(peaks)), bool)
    for pair in sorted(np.flatnonzero(halves | part), key=apart.__getitem__):
        i, j = both = [weak[pair], strong[pair]]
        if dropped[i] or dropped[j] or spared[i]:
            continue
        dropped[i] = spared[j] = True
        if halves[pair]:
            centre[j], width[j] = _merged(centre[both], width[both], height[both])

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
    width = np.sqrt(shares @ (widths**2 + (2.355 * (centres - centre) / BINS) ** 2))
    return float(centre), min(float(width), float(width_limit(widths.max())))

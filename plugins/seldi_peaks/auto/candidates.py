"""Where peaks may be: at first sight, at wide scales, and in what a fit leaves over."""

from dataclasses import replace

import numpy as np

from seldi_openms import Array

from .grid import BINS
from .linear import curvature, curvature_at, matched
from .noise import fine_level, misfit, noise_floor
from .peaks import NARROW, WIDTH_LIMITS, Peaks
from .pooling import pooled, pooled_with_misfit, showing
from .scales import STEP, WIDTHS, standardised
from .state import State

#: The pooled z that a candidate needs to enter; a broad one replaces others, and so needs more.
_ENTER, _ENTER_BROAD = 2.0, 3.0
_CLOSEST = 0.45  # FWHMs


def _maxima(score: Array, least: float) -> Array:
    """Their positions between bins, from a parabola through the top."""
    middle = score[1:-1]
    tops = 1 + np.flatnonzero((middle >= least) & (middle > score[:-2]) & (middle >= score[2:]))
    free, reach = np.ones(len(score) + BINS, bool), int(0.6 * BINS)
    for top in tops[np.argsort(-score[tops], kind="stable")].tolist():
        if free[top]:
            free[max(top - reach, 0) : top] = free[top + 1 : top + reach + 1] = False
    tops = tops[free[tops]]
    left, right = (score[tops] - score[tops + side].clip(0) for side in (-1, 1))
    return np.asarray(tops + (left - right) / (2 * (left + right)).clip(1e-300))


def bends(rows: Array) -> Peaks:
    """Where the rows curve down as peaks and shoulders do. The noise is known only roughly yet."""
    z = curvature(rows) / fine_level(rows, noise_floor(rows))
    sd, shared = standardised(z, 60 * BINS)
    return Peaks.usual(_maxima(pooled(z / sd, shared), _ENTER))


def _sharpness(trace: Array, at: Array, width: float, noise: float) -> float:
    """The Ricker response, less `noise`, scaled to be highest at a peak's own width.

    This is Lindeberg's (1998) normalisation for the choice of scale.
    """
    return float((curvature_at(trace, at, 0.425 * width).max() - noise) / width)


def _is_broad(state: State, centre: float, width: float, z: Array, top_share: float) -> bool:
    """False if the top is sharper at a finer scale: the bump is then the foot of narrower peaks.

    `z` (spectra,) says which spectra show it. The top is `top_share` of its width to each side.
    """
    fwhm, here, weights = BINS * width, round(centre), showing(z[:, None])[:, 0]
    start = max(here - int(3 * fwhm), 0)
    trace = weights / state.sd[:, here] @ state.rows[:, start : here + int(3 * fwhm)]
    noise = 2.5 * np.sqrt(1 + (state.shared[here] ** 2 - 1) * weights.mean() ** 2 * len(z))
    top = (centre - start + np.arange(-top_share * fwhm, top_share * fwhm)).clip(0, len(trace) - 1)
    finer = [_sharpness(trace, top, w, noise) for w in (1, *WIDTHS) if w < width]
    return _sharpness(trace, top, width, 0) > max(finer)


def with_broad_peaks(state: State) -> Peaks:
    """Broad bumps of the background become peaks, in place of the narrow ones on their top."""
    size, known = state.rows.shape[1], state.peaks.take(state.peaks.width > NARROW)
    found, taken = [], np.zeros(size, bool)

    def claim(centre: float, width: float) -> None:
        taken[max(round(centre - BINS * width / 2), 0) : round(centre + BINS * width / 2) + 1] = (
            True
        )

    for centre, width in zip(known.centre, known.width, strict=True):
        claim(centre, width)
    for width, z, shared in [*zip(WIDTHS, state.broad.z, state.broad.shared, strict=True)][::-1]:
        for centre in STEP * _maxima(pooled(z, shared), _ENTER_BROAD):
            inside = BINS * width < centre < size - BINS * width
            shown = z[:, int(centre / STEP)]
            if inside and not taken[round(centre)] and _is_broad(state, centre, width, shown, 0.4):
                found.append((centre, width))
                claim(centre, width)
    broad = Peaks.usual(*np.reshape(found, (-1, 2)).T)
    replaced = broad.within(0.5, state.peaks.centre)[1]
    return state.peaks.take(~np.isin(np.arange(len(state.peaks)), replaced)).joined(broad)


def rescaled(state: State) -> Peaks:
    """A peak passes each limit of width only if its top is broad at the scale beyond it."""
    width = state.peaks.width.copy()
    for limit, scale in [*zip(WIDTH_LIMITS, WIDTHS, strict=False)][::-1]:
        for i in np.flatnonzero((width >= limit) & (width <= 2 * limit)):
            broad = _is_broad(state, state.peaks.centre[i], scale, state.z[:, i], 0.25)
            width[i] = max(width[i], scale) if broad else limit
    return replace(state.peaks, width=width)


def apart_from(peaks: Peaks, positions: Array, fwhms: float) -> Array:
    """Those of the rising `positions` that are not within so many FWHMs of a peak's apex."""
    apexes = Peaks.usual(peaks.centre, peaks.width.clip(max=1))
    return np.delete(positions, apexes.within(fwhms, positions)[1])


def leftovers(state: State) -> Array:
    """Where the residuals hold another peak, and not just a hump that the baseline missed."""
    noise = (state.sd, misfit(state.signal), state.shared)
    raised = matched(state.residuals) / np.sqrt(state.fit.freedom.clip(0.05))
    raised, bent = (pooled_with_misfit(z, *noise) for z in (raised, curvature(state.residuals)))
    return apart_from(state.peaks, _maxima(np.minimum(raised, 2 * bent), _ENTER), _CLOSEST)

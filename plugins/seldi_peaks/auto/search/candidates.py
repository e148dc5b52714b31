"""Where peaks may be: at first sight, at wide scales, and in what a fit leaves over."""

import numpy as np

from seldi_openms import Array

from ..model.grid import BINS
from ..model.linear import curvature, matched
from ..model.noise import fine_level, misfit, noise_floor
from ..model.peaks import Peaks
from .limits import BAND_WIDTHS, ENTER_BAND_Z, ENTER_Z, SAME
from .pooling import pooled, pooled_with_misfit
from .scales import STEP, standardised
from .state import State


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


def curvature_maxima(rows: Array) -> Peaks:
    """Where the rows curve down as peaks and shoulders do. The noise is known only roughly yet."""
    z = curvature(rows) / fine_level(rows, noise_floor(rows))
    sd, shared = standardised(z, 60 * BINS)
    return Peaks.usual(_maxima(pooled(z / sd, shared), ENTER_Z))


def with_bands(state: State) -> Peaks:
    """With a band wherever the spectra without their narrow peaks bend down, the widest first."""
    peaks, size = state.peaks, state.rows.shape[1]
    for width, z in [*zip(BAND_WIDTHS, state.band_bends, strict=True)][::-1]:
        at = STEP * _maxima(z, ENTER_BAND_Z)
        at = at[(at > BINS * width) & (at < size - BINS * width)]
        known = peaks.take(peaks.width > width / 2).within(0.5, at)[1]
        peaks = peaks.joined(Peaks.usual(np.delete(at, known), width))
    return peaks


def apart_from(peaks: Peaks, positions: Array, fwhms: float) -> Array:
    """Those of the rising `positions` that are not within so many FWHMs of a peak's apex."""
    apexes = Peaks.usual(peaks.centre, peaks.width.clip(max=1))
    return np.delete(positions, apexes.within(fwhms, positions)[1])


def residual_maxima(state: State) -> Array:
    """Where the residuals hold another peak, and not just a hump that the baseline missed."""
    noise = (state.sd, misfit(state.signal), state.shared)
    raised = matched(state.residuals) / np.sqrt(state.fit.residual_fraction.clip(0.05))
    raised, bent = (pooled_with_misfit(z, *noise) for z in (raised, curvature(state.residuals)))
    return apart_from(state.peaks, _maxima(np.minimum(raised, 2 * bent), ENTER_Z), SAME)

"""Moves the peaks' centres, widths and shapes to fit all spectra."""

import numpy as np

from seldi_openms import Array

from ..model.banded import Columns, Factors, weighted_runs
from ..model.grid import BINS
from ..model.linear import LinearFit
from ..model.noise import MISFIT
from ..model.peaks import USUAL_SHAPE, Peaks, local_mean
from .limits import BAND_WIDTHS

#: Prior SDs: of one step's shift in FWHMs, of a peak's log width, and of its shape's three terms.
_PRIOR_SD = np.array([0.25, 0.13, 0.08, 0.2, 0.2])
_LONGEST_STEP = np.array([0.25, 0.3, 0.1, 0.3, 0.3])
_NARROWEST, _SHAPES = 0.6, ([-0.4, 0.01, 0.01], [0.55, 1.0, 1.0])
_TREND_WINDOW = 100 * BINS
#: In noise SDs over all spectra: a lower peak takes its neighbours' shape, and a higher one is
#: known no better, since its errors are those of the model.
_OWN_SHAPE, _BEST_KNOWN = 8.0, 60.0
_CROWDING = 10.0
#: The Hessian sets only the length of a step, so it is taken within so many FWHMs of each peak.
_CORE = 2.5
#: The share of a step that is taken. With whole steps, overlapping peaks swing to and fro for ever.
_RELAXATION = 0.6


def precision(z: Array) -> Array:
    """From 0 to 1: how well each peak's width is known from its heights in noise SDs."""
    power = (z.clip(0) ** 2).sum(axis=0)
    return np.asarray(power / (power + 20**2))


def usual_peaks(peaks: Peaks, weights: Array, at: Array) -> Peaks:
    """Peaks at the positions `at`, with the width and shape of the well-measured ones nearby."""
    logs = np.log(peaks.width)
    width = np.exp(local_mean(peaks.centre, logs.clip(-0.35, 0.35), weights, at, _TREND_WINDOW))
    terms = (peaks.shape - USUAL_SHAPE).T
    shape = [local_mean(peaks.centre, term, weights**2, at, 2 * _TREND_WINDOW) for term in terms]
    return Peaks(at, width, USUAL_SHAPE + np.transpose(shape))


def refined(fit: LinearFit, heights: Array, residuals: Array, sd: Array) -> Peaks:
    """One Levenberg-Marquardt step, by variable projection (Golub and Pereyra 1973).

    `heights` and the noise `sd` are (spectra, peaks); `residuals` is (spectra, bins). The Hessian
    is that of one spectrum in which each peak has its root mean square height. Solved together
    with the linear terms, it stays sparse, so the cost is linear in the number of peaks. They
    stay in their order, even if one has passed another.
    """
    peaks = fit.peaks
    noise = np.sqrt(sd**2 + (MISFIT * (np.abs(heights) + np.abs(heights) @ peaks.nearness.T)) ** 2)
    weights = heights.clip(0) / noise
    amplitude = np.linalg.norm(weights, axis=0).clip(1e-3)

    slopes, runs = peaks.gradient, (peaks.bins - peaks.reach, 2 * peaks.reach + 1)
    left = weighted_runs(residuals, weights / noise / amplitude, *runs)
    gradient = peaks.windows.sums(slopes * left)
    free = np.ones(gradient.shape, bool)
    free[2:] = amplitude > _OWN_SHAPE
    columns = peaks.columns(slopes * (np.abs(peaks.offsets) < _CORE), fit.size, free)

    usual = usual_peaks(peaks, precision(heights / sd), peaks.centre)
    off = np.vstack(
        [0 * amplitude, np.log(peaks.width / usual.width), (peaks.shape - usual.shape).T]
    )
    # Student's t with 4 degrees of residual_fraction: a few peaks are far wider than the rest.
    pull = 1 / (_PRIOR_SD[:, None] ** 2 + off**2 / 4)
    # A shoulder keeps the usual width and shape, or it would take over its neighbour's tail.
    tall = np.linalg.norm(heights.clip(0) / sd, axis=0) * sd.mean(axis=0)
    crowding = (peaks.nearness @ tall / (tall + sd.mean(axis=0))) * (np.arange(5) > 0)[:, None]
    pull *= 1 / amplitude**2 + (1 + (_CROWDING * crowding) ** 2) / _BEST_KNOWN**2

    # One spectrum understates how well many tell close peaks apart, so their steps would overshoot.
    closeness = np.broadcast_to(peaks.nearness.sum(axis=1).clip(max=0.6) ** 2, off.shape)[free]
    own = np.arange(columns.terms)
    squares = np.bincount(own.repeat(columns.length), columns.values**2, len(own))
    damping = pull[free] + (0.02 + 0.3 * closeness) * squares
    one, other = (np.append(own, len(own) + terms) for terms in fit.penalty[:2])
    penalty = one, other, np.append(damping, fit.penalty[2])
    system = Factors(Columns.joined([columns, fit.design]), penalty)
    # Neighbours differ in their noise, so they meet in the unit of the intensities.
    unit = np.sqrt(
        ((weights + 1e-3) ** 2).sum(axis=0) / (((weights + 1e-3) / noise) ** 2).sum(axis=0)
    )
    target = np.append(
        (unit * (gradient - pull * off * amplitude))[free], np.zeros(fit.design.terms)
    )
    step = -off
    step[free] = system.solve(target[None])[0, : columns.terms] / (unit * amplitude * free)[free]
    step = step.T.clip(-_LONGEST_STEP, _LONGEST_STEP) * _RELAXATION

    centre = (peaks.centre + BINS * peaks.width * step[:, 0]).clip(0, fit.size - 1)
    width = (peaks.width * np.exp(step[:, 1])).clip(_NARROWEST, 2 * BAND_WIDTHS[-1])
    return Peaks(centre, width, (peaks.shape + step[:, 2:]).clip(*_SHAPES))

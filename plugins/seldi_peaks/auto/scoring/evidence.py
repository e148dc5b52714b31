"""What one spectrum says about each candidate, in units of its own noise at the peak's scale."""

import numpy as np
from scipy import ndimage

from seldi_openms import Array

from ..model.fitted import SCALES, Fitted, PeakModel
from ..model.grid import BINS, mirrored
from ..model.linear import curvature, margin, matched

_OFFSETS = np.array([-1.6, -1.0, -0.5, 0, 0.5, 1.0, 1.6])  # FWHMs
COLUMNS = (
    # The matched-filter response (the height over its SD), with a flexible and a stiff baseline
    "z",
    "z_stiff",
    # The curvature at the peak's own width, and at a finer one
    "curvature",
    "curvature_fine",
    # The height of its neighbours, and how much of their signal lies under it
    "neighbours",
    "overlap",
    # How badly each of the two fits explains its surroundings
    "residual",
    "residual_stiff",
    # How much the trace swings around it, at the calmest place and as a rule
    "roughness_least",
    "roughness_usual",
    # For a part of a broad peak: the curvature at two wide scales, the part's share of the area,
    # and how far it lies below the top
    "curvature_wide",
    "curvature_wider",
    "area_share",
    "below_top",
    # The mA-S trace above the baseline, and the raw trace without baseline and neighbours
    *(f"denoised_{offset:+g}" for offset in _OFFSETS),
    *(f"alone_{offset:+g}" for offset in _OFFSETS[1:-1]),
)
Z, CURVATURE, NEIGHBOURS = map(COLUMNS.index, ("z", "curvature", "neighbours"))


def evidence(model: PeakModel, fitted: Fitted) -> Array:
    """(peaks, `COLUMNS`)"""
    peaks, count = model.peaks, len(model.peaks)
    raw, sd = fitted.rows[:1], fitted.peak_sd
    heights = fitted.coefficients[0, :count]
    spread = np.sqrt(model.flexible.variance)
    stiff, stiff_residuals = model.stiff.solve(raw)

    def at(row: Array, positions: Array) -> Array:
        return np.interp(positions, np.arange(len(row)), row)

    padded = mirrored(raw, margin(SCALES), margin(SCALES))
    by_scale = model.curvatures.project(padded).reshape(len(SCALES), count)
    bend = curvature(raw, SCALES[1])[0]
    own = np.interp(np.log(SCALES[1] * peaks.width), np.log(SCALES), range(len(SCALES)))
    blend = (1 - np.abs(own - np.arange(len(SCALES))[:, None])).clip(0)
    # The calmest stretch nearby. Between proteins there is one; among matrix ripples there is not.
    unrest = ndimage.uniform_filter1d((bend / fitted.sd) ** 2, 4 * BINS).clip(0)
    calm = np.sqrt(ndimage.minimum_filter1d(unrest, 40 * BINS)[peaks.bins])
    usually = np.exp(ndimage.uniform_filter1d(np.log(unrest + 0.1), 40 * BINS)[peaks.bins] / 2)
    left = matched(np.vstack([fitted.residuals[:1], stiff_residuals])) ** 2
    unexplained = np.sqrt(ndimage.uniform_filter1d(left, 8 * BINS).clip(0))[:, peaks.bins]

    above = fitted.rows[2] - model.flexible.baseline(fitted.coefficients[:1])[0]
    points = peaks.centre[:, None] + BINS * peaks.width[:, None] * _OFFSETS
    owner, bins, first, reach = model.cores
    alone = ndimage.uniform_filter1d(model.alone(fitted, 0), 3)
    inner = np.rint(points[:, 1:-1] - peaks.bins[:, None]).astype(int) + (first + reach)[:, None]
    areas = heights.clip(0) * peaks.width + 0.1 * sd
    close = np.abs(bins - peaks.bins[owner]) <= (BINS * peaks.width)[owner]
    top = np.maximum.reduceat(fitted.signal[model.around] * close, first)
    columns = [
        heights / spread,
        stiff[0, :count] / np.sqrt(model.stiff.variance),
        (blend * by_scale).sum(axis=0),
        by_scale[0],
        peaks.nearness @ np.abs(heights) / spread,
        (at(fitted.signal, peaks.centre) - heights) / spread,
        *unexplained,
        4 * calm * sd,
        2 * usually * sd,
        *by_scale[2:],
        4 * areas / (model.overlapping @ areas) * sd,
        12 * (top - fitted.signal[peaks.bins].clip(0)) / (top + sd) * sd,
        2 * at(above, points),
        2 * alone[inner],
    ]
    return np.asarray(np.column_stack(columns) / sd[:, None])

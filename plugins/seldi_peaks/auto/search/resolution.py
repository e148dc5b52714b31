"""Whether the spectra tell a peak apart from its neighbours."""

from typing import NamedTuple

import numpy as np

from seldi_openms import Array

from ..model.banded import weighted_runs
from ..model.grid import BINS
from ..model.linear import curvature
from .limits import BAND, BAND_WIDTHS, TAIL_VARIATION
from .pooling import pooled, showing
from .scales import STEP
from .state import State

_REACH = 3 * BINS


class Resolution(NamedTuple):
    """For each peak, in pooled noise SDs unless said otherwise."""

    apex: Array  # the prominence of a maximum of the trace there
    apex_share: Array  # the same, over the peak's height
    shoulder: Array  # the prominence of a maximum of the trace's curvature there
    independence: Array  # how far its heights are from following those of its neighbours
    band_bend: Array  # for a band, the curvature at its top and its own scale; else 0


def _traces(state: State, weights: Array) -> Array:
    """(peaks, 2 * _REACH + 1): the spectra's weighted sum above the baseline, around each peak.

    Its bins go with the peak's width. Noise that the spectra do not share has an SD of 1 in it.
    A band is seen without the narrow peaks, and those without the bands.
    """
    peaks, size = state.peaks, state.rows.shape[1]
    edges = (
        peaks.centre[:, None] + 0.5 + peaks.width[:, None] * np.arange(-_REACH - 0.5, _REACH + 1)
    )
    # Beyond the grid, the trace goes on at the level of its end.
    left = edges.astype(int).clip(0, size - 1)
    start, length = left[:, 0], left[:, -1] - left[:, 0] + 1
    band, scaled = peaks.width > BAND, weights / state.peak_sd
    trace = weighted_runs(state.bands + state.residuals, band * scaled, start, length)
    narrow = state.signal - state.bands + state.residuals
    trace += weighted_runs(narrow, ~band * scaled, start, length)
    at = left + (np.cumsum(length) - length - start)[:, None]
    sums = trace.cumsum()[at] + (edges - left - 1) * trace[at]
    return np.asarray(np.diff(sums) / np.sqrt(peaks.width)[:, None])


def _prominence(traces: Array, reach: int) -> Array:
    """The topographic prominence of a maximum at each trace's middle, within `reach` bins."""

    def descent(side: Array) -> Array:
        """From the first point, before the trace rises above it. Negative if it does at once."""
        drops = side[:, :1] - side[:, 1:]
        before = np.minimum.accumulate(drops, axis=1) >= 0
        return np.asarray(np.where(before, drops, drops[:, :1]).max(axis=1))

    rises = [
        np.minimum(
            descent(traces[:, top::-1][:, : reach + 1]), descent(traces[:, top:][:, : reach + 1])
        )
        for top in range(_REACH - 1, _REACH + 2)
    ]
    return np.asarray(np.max(rises, axis=0))


def _independence(state: State) -> Array:
    """The pooled z of what is left of the heights after regression on the neighbours'."""
    others = state.heights.clip(0) @ state.peaks.nearness.T / state.peak_sd
    own = state.heights / state.peak_sd
    slope = own.sum(axis=0).clip(0) / (others.sum(axis=0) + 1e-9)
    scatter = np.sqrt(state.fit.variance + (TAIL_VARIATION * slope * others) ** 2)
    off = (own - slope * others) / scatter
    # Wilson and Hilferty's normal form of chi-squared sees many small deviations.
    spread = np.sqrt(2 / 9 / len(off))
    overall = (np.cbrt((off**2).mean(axis=0)) - 1 + spread**2) / spread
    return np.asarray(np.maximum(overall, pooled(off)).clip(0) * (len(off) > 1))


def _band_bend(state: State) -> Array:
    peaks, bends = state.peaks, state.band_bends
    top = peaks.centre[:, None] + BINS * peaks.width[:, None] * np.linspace(-0.25, 0.25, 5)
    highest = bends.take((top / STEP).astype(int), axis=1, mode="clip").max(axis=2)
    near = np.abs(np.log2(np.array(BAND_WIDTHS)[:, None] / peaks.width)) <= 1
    return np.asarray((highest * near).max(axis=0) * (peaks.width > BAND))


def resolution(state: State) -> Resolution:
    weights = showing(state.z)
    traces = _traces(state, weights)
    spectra = weights.sum(axis=0) ** 2 / len(weights)
    noise = np.sqrt(1 + (state.peak_noise[1] ** 2 - 1) * spectra)
    smooth = (np.roll(traces, 1, 1) + traces + np.roll(traces, -1, 1)) / 3
    apex = _prominence(smooth, 2 * BINS)
    height = (weights * state.heights / state.peak_sd).sum(axis=0) * np.sqrt(state.peaks.width)
    return Resolution(
        apex * np.sqrt(3) / noise,
        (apex / height.clip(noise)).clip(-1, 2),
        _prominence(curvature(traces, 0.3), BINS) / noise,
        _independence(state),
        _band_bend(state),
    )

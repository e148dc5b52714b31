"""Finds the peaks that a set of spectra is made of: add, refine, prune, and look at what is left.

It is generous. The validator decides later which of these candidates are real.
"""

import numpy as np

from seldi_openms import Array

from ..model.grid import BINS, Mask
from ..model.linear import LinearFit
from ..model.peaks import Peaks
from .candidates import apart_from, curvature_maxima, residual_maxima, with_bands
from .pruning import pruned
from .refinement import precision, refined, usual_peaks
from .state import State, explain

_ROUNDS, _STEPS, _MOST_PRUNINGS = 2, 3, 6


def _settled(state: State, peaks: Peaks, steps: int = _STEPS) -> State:
    heights = state.heights[:, :0]
    for _ in range(steps if len(peaks) else 0):
        fit = LinearFit(peaks, state.rows.shape[1])
        coefficients, residuals = fit.solve(state.rows)
        sd = state.sd[:, peaks.bins] * state.broad.at(peaks, state.shared)[0]
        moved = refined(fit, coefficients[:, : len(peaks)], residuals, sd)
        order = np.argsort(moved.centre, kind="stable")
        peaks, heights = moved.take(order), coefficients[:, order]
    return state.with_peaks(peaks, heights)


def _cleared(state: State, most: int) -> State:
    """Pruned until nothing more goes, or `most` times."""
    for _ in range(most):
        if len(kept := pruned(state)) == len(state.peaks):
            break
        state = _settled(state, kept, 1)
    return state


def _extended(state: State) -> State:
    weights = precision(state.heights / state.peak_sd)
    found = usual_peaks(state.peaks, weights, residual_maxima(state))
    return _settled(state, with_bands(state).joined(found))


def discover(rows: Array) -> State:
    """From the spectra on the grid, (spectra, bins)."""
    rows = np.asfortranarray(rows)
    state = explain(rows, LinearFit(curvature_maxima(rows), rows.shape[1]))
    state = _settled(state, with_bands(state)).with_noise_measured()
    for _ in range(_ROUNDS):
        state = _extended(_cleared(state, 2)).with_noise_measured()
    state = _cleared(state, 2)
    return _cleared(_settled(state, state.peaks).with_noise_measured(), _MOST_PRUNINGS)


def with_rare_peaks(state: State, sums: Array) -> State:
    """With the peaks that the state's spectra lack, but that `sums` of further spectra show."""
    summed = explain(sums, state.fit)
    found = _cleared(_extended(summed), 2).peaks
    known = Peaks.usual(state.peaks.centre)
    new = found.take(found.centre.searchsorted(apart_from(known, found.centre, 0.9)))
    return _with(state, new)


def with_given_peaks(state: State, positions: Array) -> tuple[State, Mask]:
    """With a peak at each position that lies on none; and which peaks the positions lie on."""

    def apart(peaks: Peaks) -> Array:
        """(positions, peaks), in those peaks' FWHMs."""
        return np.asarray(np.abs(positions[:, None] - peaks.centre) / (BINS * peaks.width))

    new = positions[apart(state.peaks).min(axis=1, initial=np.inf) > 0.5]
    if len(new):
        new = new[np.diff(new, prepend=-np.inf) > BINS / 2]
        weights = precision(state.heights / state.peak_sd)
        state = _with(state, usual_peaks(state.peaks, weights, new))
    nearest = apart(state.peaks).argmin(axis=1) if len(positions) else []
    return state, np.isin(np.arange(len(state.peaks)), nearest)


def _with(state: State, new: Peaks) -> State:
    peaks = state.peaks.joined(new)
    heights = LinearFit(peaks, state.fit.size).coefficients(state.rows)[:, : len(peaks)]
    return state.with_peaks(peaks, heights)

"""The spectra as one set of peaks explains them, during the search."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seldi_openms import Array

from .linear import FLEXIBLE, LinearFit
from .noise import (
    MISFIT,
    Leftover,
    fine_level,
    noise_floor,
    noise_inflation,
    own_factor,
    shared_noise,
)
from .peaks import Peaks
from .pooling import pooled_with_misfit
from .scales import BroadNoise

#: The usual SD, between spectra, of a peak's position in FWHMs and of its log width.
_JITTER = 0.06


@dataclass(frozen=True)
class State:
    """`rows`, `signal`, `residuals` and the noise `sd` are (spectra, bins).

    `heights` is (spectra, peaks). `inflation` and `shared` are (bins,); see `noise`.
    """

    rows: Array
    fit: LinearFit
    heights: Array
    signal: Array
    residuals: Array
    inflation: Array
    sd: Array
    shared: Array
    broad: BroadNoise

    @property
    def peaks(self) -> Peaks:
        return self.fit.peaks

    @cached_property
    def peak_noise(self) -> tuple[Array, Array]:
        """For each peak, the noise at its own scale over `sd`, and `shared` at that scale."""
        return self.broad.at(self.peaks, self.shared)

    @cached_property
    def peak_sd(self) -> Array:
        return np.asarray(self.sd[:, self.peaks.bins] * self.peak_noise[0])

    @cached_property
    def z(self) -> Array:
        return np.asarray(self.heights / np.sqrt(self.fit.variance) / self.peak_sd)

    @cached_property
    def misfit(self) -> Array:
        """What the errors in its neighbours' shapes add to each `peak_sd`."""
        return np.asarray(2 * MISFIT * np.abs(self.heights) @ self.peaks.nearness.T)

    @cached_property
    def score(self) -> Array:
        """Each peak's pooled z."""
        responses = self.z * self.peak_sd
        return pooled_with_misfit(responses, self.peak_sd, self.misfit, self.peak_noise[1])

    def with_peaks(self, peaks: Peaks, rough_heights: Array) -> "State":
        """With the noise as it was, which saves most of the time."""
        z = rough_heights / self.sd[:, peaks.bins]
        prior_sd = (_JITTER * np.sqrt((z**2).mean(axis=0))).clip(0, 100)
        fit = LinearFit(peaks, self.fit.size, shift_prior_sd=prior_sd)
        heights, signal, residuals = _solved(self.rows, fit)
        return replace(self, fit=fit, heights=heights, signal=signal, residuals=residuals)

    def with_noise_measured(self, most: float = np.inf) -> "State":
        """The noise at a peak's scale may rise to `most` times what it was."""
        solved = self.heights, self.signal, self.residuals
        return _measured(self.rows, self.fit, solved, self.inflation, most)


def _solved(rows: Array, fit: LinearFit) -> tuple[Array, Array, Array]:
    coefficients, residuals = fit.solve(rows)
    heights = coefficients[:, : len(fit.peaks)]
    return heights, fit.shapes.expand(heights), residuals


def _measured(
    rows: Array, fit: LinearFit, solved: tuple[Array, Array, Array], start: Array, most: float
) -> State:
    heights, signal, residuals = solved
    # What a stiff baseline misses under a broad peak is no noise to the narrow peaks around it.
    flexible = LinearFit(fit.peaks, fit.size, FLEXIBLE, fit.shift_prior_sd, stiffens=False)
    noise = flexible.solve(rows)[1]
    fine = fine_level(noise, noise_floor(rows))
    left = Leftover.of(flexible, noise, signal)
    inflation = noise_inflation(left, fine, start).clip(max=most * start)
    sd = fine * inflation
    sd *= own_factor(left, sd)
    shared = shared_noise(left, sd)
    broad = BroadNoise.of(rows - signal, sd)
    return State(rows, fit, heights, signal, residuals, inflation, sd, shared, broad)


def explain(rows: Array, fit: LinearFit) -> State:
    """Fit the rows and measure their noise."""
    rows = np.asfortranarray(rows)
    return _measured(rows, fit, _solved(rows, fit), np.ones(rows.shape[1]), np.inf)

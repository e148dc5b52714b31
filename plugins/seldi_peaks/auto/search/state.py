"""The spectra as one set of peaks explains them, during the search."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seldi_openms import Array

from ..model.linear import FLEXIBLE, LinearFit
from ..model.noise import (
    MISFIT,
    Residual,
    fine_level,
    noise_floor,
    noise_inflation,
    own_factor,
    shared_noise,
)
from ..model.peaks import Peaks
from .limits import BAND, BAND_WIDTHS, JITTER, NOISE_CORRELATION
from .pooling import pooled, pooled_with_misfit
from .scales import BroadNoise, broad_curvatures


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

    @cached_property
    def bands(self) -> Array:
        """The bands' part of `signal`."""
        return self.fit.shapes.expand(self.heights * (self.peaks.width > BAND))

    @cached_property
    def band_bends(self) -> Array:
        """For each of `BAND_WIDTHS`, the pooled z of the curvature without the narrow peaks."""
        z = broad_curvatures(self.rows - self.signal + self.bands, self.sd, BAND_WIDTHS)
        noise = zip(z, self.broad.inflation[1:], self.broad.shared[1:], strict=True)
        return np.array([pooled(one / inflation, shared) for one, inflation, shared in noise])

    def with_peaks(self, peaks: Peaks, rough_heights: Array) -> "State":
        """With the noise as it was, which saves most of the time."""
        z = rough_heights / self.sd[:, peaks.bins]
        prior_sd = (JITTER * np.sqrt((z**2).mean(axis=0))).clip(0, 100)
        fit = LinearFit(peaks, self.fit.size, shift_prior_sd=prior_sd)
        heights, signal, residuals = _solved(self.rows, fit)
        return replace(self, fit=fit, heights=heights, signal=signal, residuals=residuals)

    def with_noise_measured(self) -> "State":
        solved = self.heights, self.signal, self.residuals
        return _measured(self.rows, self.fit, solved, self.inflation)


def _solved(rows: Array, fit: LinearFit) -> tuple[Array, Array, Array]:
    coefficients, residuals = fit.solve(rows)
    heights = coefficients[:, : len(fit.peaks)]
    return heights, fit.shapes.expand(heights), residuals


def _measured(
    rows: Array, fit: LinearFit, solved: tuple[Array, Array, Array], start: Array
) -> State:
    heights, signal, residuals = solved
    # What a stiff baseline misses under a broad peak is no noise to the narrow peaks around it.
    flexible = LinearFit(fit.peaks, fit.size, FLEXIBLE, fit.shift_prior_sd, np.inf)
    noise = flexible.solve(rows)[1]
    fine = fine_level(noise, noise_floor(rows))
    left = Residual.of(flexible, noise, signal)
    inflation = noise_inflation(left, fine, start)
    sd = fine * inflation
    sd *= own_factor(left, sd)
    pairs = max(len(rows) - 1, 1)
    measured = (shared_noise(left, sd) ** 2 - 1) / pairs
    correlation = measured.clip(*NOISE_CORRELATION)
    # What differs between the spectra stays as it was measured.
    share = np.sqrt(((1 - measured) / (1 - correlation)).clip(0.1, 1))
    inflation, sd, shared = (
        share * inflation,
        share * sd,
        np.sqrt(1 + correlation * (len(rows) - 1)),
    )
    broad = BroadNoise.of(rows - signal, sd)
    return State(rows, fit, heights, signal, residuals, inflation, sd, shared, broad)


def explain(rows: Array, fit: LinearFit) -> State:
    """Fit the rows and measure their noise."""
    rows = np.asfortranarray(rows)
    return _measured(rows, fit, _solved(rows, fit), np.ones(rows.shape[1]))

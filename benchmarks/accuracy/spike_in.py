"""Adds known peaks to real spectra. It shares no code with the peak finder that it tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from seldi_openms import Array, Spectrum

PLACES = 40
_POINTS_PER_FWHM = 10
_NOISE_REACH = 15  # FWHMs to each side


@dataclass(frozen=True)
class SpikeIn:
    """`heights` and `snr` have a row per spectrum and a column per place; 0 means not added."""

    spectra: list[Spectrum]
    places: Array
    heights: Array
    snr: Array


def _responses(spectra: Sequence[Spectrum], axis: Array) -> Array:
    """The height of a Gaussian peak over a straight baseline, fitted at every point."""
    x = np.arange(-2 * _POINTS_PER_FWHM, 2 * _POINTS_PER_FWHM + 1) / _POINTS_PER_FWHM
    taps = np.linalg.pinv(np.column_stack([np.exp(-4 * np.log(2) * x**2), x**0, x]))[0]
    fine = np.geomspace(axis[0], axis[-1], 8 * len(axis))  # so that no point is skipped
    rows = [np.interp(fine, s.mz, s.intensity).reshape(-1, 8).mean(axis=1) for s in spectra]
    return ndimage.correlate1d(np.array(rows), taps, mode="nearest")


def spike(
    spectra: Sequence[Spectrum], low: float, high: float, fwhm: float, seed: int, where: str = ""
) -> SpikeIn:
    """Gaussians of 3 to 30 times the local noise at their own scale, each in a random half.

    The noise is the MAD of the matched filter's response nearby. The places are those where the
    largest response within 0.3% is lowest, on average over the spectra. `fwhm` is a share of m/z.
    `where` may be `bumps`, for a faint one six times as wide under each place in all spectra; or
    `flanks`, for the quietest side 1.5 to 2.5 FWHMs from each stretch's tallest peak.
    """
    rng = np.random.default_rng(seed)
    axis = np.geomspace(low, high, int(np.log(high / low) / fwhm * _POINTS_PER_FWHM))
    response = _responses(spectra, axis)
    reach = _NOISE_REACH * _POINTS_PER_FWHM
    knots = np.arange(reach, len(axis) - reach, _POINTS_PER_FWHM)
    noise = np.transpose(
        [
            stats.median_abs_deviation(response[:, k - reach : k + reach], 1, scale="normal")
            for k in knots
        ]
    )
    window = 2 * int((0.003 / fwhm + 1) * _POINTS_PER_FWHM)
    unrest = (ndimage.maximum_filter1d(response, window)[:, knots] / noise).mean(axis=0)
    # Beside a tall peak the MAD is high too, so the quietest of each stretch is taken.
    chosen = [part[unrest[part].argmin()] for part in np.array_split(np.arange(len(knots)), PLACES)]
    if where == "flanks":
        mean, near = response.mean(axis=0), np.array([-2, 2])
        tallest = ndimage.maximum_filter1d(mean, _POINTS_PER_FWHM)[knots]
        parts = np.array_split(np.arange(2, len(knots) - 2), PLACES)
        sides = [part[tallest[part].argmax()] + near for part in parts]
        chosen = sorted(both[tallest[both].argmin()] for both in sides)
    chosen = [
        k for k, before in zip(chosen, [-99, *chosen], strict=False) if (k - before) * fwhm > 0.01
    ]
    places = axis[knots[chosen]]

    halves = [rng.permutation(len(spectra)) < len(spectra) // 2 for _ in places]
    snr = np.exp(rng.uniform(np.log(3), np.log(30), (len(spectra), len(places)))) * np.transpose(
        halves
    )
    heights = snr * noise[:, chosen]
    spiked = []
    for s, row, level in zip(spectra, heights, noise[:, chosen], strict=True):
        shapes = np.exp(-4 * np.log(2) * ((s.mz[:, None] / places - 1) / fwhm) ** 2)
        bumps = shapes ** (1 / 36) @ (2 * level) if where == "bumps" else 0
        spiked.append(Spectrum(s.name, s.mz, s.intensity + shapes @ row + bumps))
    return SpikeIn(spiked, places, heights, snr)

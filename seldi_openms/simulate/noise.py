"""Noise and backgrounds of simulated spectra."""

import numpy as np
from scipy import ndimage, signal

from ..model.spectrum import Array


def correlated_noise(rng: np.random.Generator, size: int, lag1: float, smoothing: str) -> Array:
    """Noise of unit variance with the given correlation between neighbouring points."""
    if lag1 < 0.5 or smoothing == "decay":
        kernel = lag1 ** np.arange(int(np.log(1e-3) / np.log(max(abs(lag1), 1e-3))) + 1)
    elif smoothing == "box":
        # A moving mean of w points has lag-1 correlation 1 - 1/w; a part point fills the gap.
        width = 1 / (1 - lag1)
        kernel = (width - np.arange(np.ceil(width))).clip(0, 1)
    else:
        sd = np.sqrt(-0.25 / np.log(lag1))
        kernel = signal.windows.gaussian(2 * int(4 * sd + 1) + 1, sd)
    white = rng.standard_normal(size + len(kernel) - 1)
    return np.asarray(signal.convolve(white, kernel / np.linalg.norm(kernel), "valid"))


def smooth_field(rng: np.random.Generator, position: Array, length: float) -> Array:
    """A random curve of unit variance whose bumps are about `length` wide in `position`."""
    knots = np.arange(position[0] - 4 * length, position[-1] + 4 * length, length / 8)
    field = ndimage.gaussian_filter1d(rng.standard_normal(len(knots)), 8 / 2.355, mode="wrap")
    return np.asarray(np.interp(position, knots, field / field.std()))


def ripples(rng: np.random.Generator, position: Array, period: float | None) -> Array:
    """Chemical noise of unit variance. Matrix clusters repeat, with a wandering phase."""
    irregular = smooth_field(rng, position, 1.0)
    if period is None:
        return irregular
    phase = 2 * np.pi * position / period
    waves = [smooth_field(rng, position, 2 * period) * wave(phase) for wave in (np.sin, np.cos)]
    return np.asarray(0.9 * (waves[0] + waves[1]) + 0.436 * irregular)


def lower_envelope(intensity: Array, position: Array, length: float) -> Array:
    """Straight lines through the lowest point of each stretch of `length`."""
    stretches = np.split(np.arange(len(position)), np.flatnonzero(np.diff(position // length)) + 1)
    lowest = [0, *(part[intensity[part].argmin()] for part in stretches), len(position) - 1]
    return np.interp(position, position[lowest], intensity[lowest])

"""The strong peaks of a spectrum, found without knowing their width or the noise level."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from seldi_openms import Array, Spectrum

from ..sliding import opening
from .drift import Reference

_STRETCHES = 8
_PER_STRETCH = 10
_WANTED, _LEAST_STRENGTH = 16, (0.8, 3.0)
#: A peak's base is looked for within this share of its m/z.
_REACH = 0.03
#: A lower maximum, as a share of the whole range, is round-off between equal counts.
LEAST_BUMP = 1e-6


class Landmarks(NamedTuple):
    """`strength` is a peak's prominence over that of the larger noise maxima near it."""

    mz: Array
    fwhm: Array
    strength: Array


def landmarks(spectrum: Spectrum, least_bump: float = LEAST_BUMP) -> Landmarks:
    noisy = spectrum.traces.get("noisy", spectrum.intensity)
    clean = spectrum.traces.get("denoised")
    if clean is None:
        clean = ndimage.gaussian_filter1d(noisy, 2.0, mode="nearest")
    return strong_peaks(spectrum.mz, noisy, clean, least_bump)


def peak_list(found: Landmarks) -> Reference:
    """In log m/z, as alignment takes them."""
    return Reference(np.log(found.mz), found.fwhm / found.mz, np.ones(len(found.mz)))


def strong_peaks(
    mz: Array, noisy: Array, clean: Array, least_bump: float = LEAST_BUMP
) -> Landmarks:
    """The most prominent peaks of each stretch of `clean`, so that they cover the whole axis."""
    if len(mz) < 3:
        return Landmarks(np.empty(0), np.empty(0), np.empty(0))
    index, middle = np.arange(len(mz), dtype=float), len(mz) // 2
    reach = int(max(_REACH * mz[middle] / (mz[middle + 1] - mz[middle - 1]) * 2, 16))
    window = 2 * reach + 1
    # Without its slope, a peak on the matrix decay has the same prominence as elsewhere.
    floor = ndimage.uniform_filter1d(opening(clean, window), reach)
    clean, noisy = clean - floor, noisy - floor
    span = np.ptp(clean)
    with warnings.catch_warnings(action="ignore"):  # of flat tops that are wider than the window
        apexes, shape = signal.find_peaks(clean, prominence=1e-6 * span, wlen=window, width=0)
        bumps, rough = signal.find_peaks(noisy, prominence=least_bump * span, wlen=window)
    if not len(apexes) or not len(bumps):
        return Landmarks(np.empty(0), np.empty(0), np.empty(0))
    least_noise = 1e-6 * span
    noise = ndimage.percentile_filter(rough["prominences"], 70, 151, mode="reflect")
    noise = np.maximum(np.interp(apexes, bumps, noise), least_noise)
    if len(bumps) < 1.5 * len(apexes):  # all maxima may be peaks, so they do not show the noise
        noise = np.minimum(noise, 10 * np.std(noisy - clean) + least_noise)
    strength = shape["prominences"] / noise

    stretch = apexes * _STRETCHES // len(mz)
    order = np.lexsort((-strength, stretch))
    rank = np.arange(len(order)) - np.searchsorted(stretch[order], stretch[order])
    # A faint spectrum must make do with fainter peaks.
    least = np.clip(np.sort(strength)[-_WANTED:][0], *_LEAST_STRENGTH)
    kept = np.sort(order[(rank < _PER_STRETCH) & (strength[order] >= least)])
    left, right = shape["left_ips"][kept], shape["right_ips"][kept]
    centres = _centroids(clean, left, right, shape["width_heights"][kept])
    fwhm = np.interp(right, index, mz) - np.interp(left, index, mz)
    return Landmarks(np.interp(centres, index, mz), fwhm, strength[kept])


def _centroids(intensity: Array, left: Array, right: Array, levels: Array) -> Array:
    """Of each peak's upper half, which noise moves less than it moves the apex."""
    counts = right.astype(int) - left.astype(int) + 1
    peak = np.repeat(np.arange(len(counts)), counts)
    points = np.arange(len(peak)) + (left.astype(int) - np.cumsum(counts) + counts)[peak]
    weights = (intensity[points] - levels[peak]).clip(0)
    return np.asarray(np.bincount(peak, weights * points) / np.bincount(peak, weights))

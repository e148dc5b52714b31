"""What the steps read off a trace: its noise, its maxima and its areas."""

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import ndimage

from seldi_openms import Array, SeldiError, Spectrum

_NOISE_POINTS = 501
#: The running median that noise is measured from. Noise is correlated over a few points.
_TREND_POINTS = 51
MEDIAN_ABSOLUTE, _MEAN_ABSOLUTE = 0.6745, 0.7979  # of a standard normal


def local_noise(intensity: Array) -> Array:
    """The noise SD at each point, from the deviations from a running median. Always positive.

    A running median absolute deviation, scaled to a normal SD (Hampel 1974, JASA 69: 383).
    `intensity` and the result are (points,), in one unit.
    """
    deviation = np.abs(intensity - ndimage.median_filter(intensity, _TREND_POINTS, mode="nearest"))
    points = min(_NOISE_POINTS, len(intensity))
    noise = ndimage.median_filter(deviation, points) / MEDIAN_ABSOLUTE
    # Sparse counts are mostly equal, so their median deviation is zero.
    sparse = ndimage.uniform_filter1d(deviation, points) / _MEAN_ABSOLUTE
    least = round_off(intensity)
    return np.asarray(np.maximum(np.where(noise > least, noise, sparse), least))


def round_off(intensity: Array) -> float:
    """A floor for the noise, so that a trace without any still has finite S/N."""
    return 1e-9 * float(np.abs(intensity).max(initial=0)) or 1.0


def quantised(intensity: Array) -> Array:
    """Rounded, so that a clipped top is flat and not a row of maxima without any prominence."""
    step = round_off(intensity)
    return np.asarray(np.rint(intensity / step) * step)


def require_points(spectrum: Spectrum) -> None:
    if not len(spectrum.mz):
        raise SeldiError(f"{spectrum.name}: it has no points to measure peaks on")


def unfiltered(spectrum: Spectrum) -> Array:
    """The trace with its noise still in it, in the unit of the working trace."""
    return spectrum.corrected("raw") if "raw" in spectrum.traces else spectrum.intensity


def local_maxima(intensity: Array) -> NDArray[np.intp]:
    """Indices of the maxima, without those that round-off makes in a flat stretch."""
    return scipy.signal.find_peaks(quantised(intensity))[0]


def integrate(mz: Array, intensity: Array, low: Array, high: Array) -> Array:
    running = scipy.integrate.cumulative_trapezoid(intensity, mz, initial=0)
    return np.asarray(np.interp(high, mz, running) - np.interp(low, mz, running))


def highest(mz: Array, intensity: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Where the trace is highest in each interval, and how high. The ends are interpolated."""
    at_low, at_high = np.interp(low, mz, intensity), np.interp(high, mz, intensity)
    places, heights = np.where(at_low >= at_high, low, high), np.maximum(at_low, at_high)
    inner = zip(np.searchsorted(mz, low, "right"), np.searchsorted(mz, high), strict=True)
    for index, (start, stop) in enumerate(inner):
        if (
            start < stop
            and intensity[top := start + intensity[start:stop].argmax()] > heights[index]
        ):
            places[index], heights[index] = mz[top], intensity[top]
    return places, heights

"""What these methods all read off a trace: its noise, its mean, and its highest points."""

from functools import partial

import numpy as np
from scipy import ndimage

from seldi_openms import Array, SeldiError, Spectrum, Study

_NOISE_POINTS = 501
#: The running median that noise is measured from. Noise is correlated over a few points.
_TREND_POINTS = 51
_MEDIAN_ABSOLUTE, _MEAN_ABSOLUTE = 0.6745, 0.7979  # of a standard normal


def local_noise(intensity: Array) -> Array:
    """The noise SD at each point, from the deviations from a running median. Always positive.

    A running median absolute deviation, scaled to a normal SD (Hampel 1974, JASA 69: 383).
    `intensity` and the result are (points,), in one unit.
    """
    deviation = np.abs(intensity - ndimage.median_filter(intensity, _TREND_POINTS, mode="nearest"))
    points = min(_NOISE_POINTS, len(intensity))
    noise = ndimage.median_filter(deviation, points) / _MEDIAN_ABSOLUTE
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


def _on_axis(axis: Array, spectrum: Spectrum) -> Array:
    return np.array(
        [np.interp(axis, spectrum.mz, t) for t in (spectrum.intensity, unfiltered(spectrum))]
    )


def mean_traces(study: Study) -> tuple[Array, Array, Array]:
    """The study's axis, and on it the mean of the working and of the unfiltered traces."""
    axis = study.axis()
    means = sum(study.map(partial(_on_axis, axis)), np.zeros((2, len(axis)))) / len(study)
    return axis, means[0], means[1]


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

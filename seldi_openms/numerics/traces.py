"""What is read off the traces of spectra."""

from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter
from typing import Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from ..model.spectrum import Array, Spectrum
from ..model.study import Study


def mean_spectrum(
    study: Study, trace: Callable[[Spectrum], Array] = attrgetter("intensity")
) -> tuple[Array, Array]:
    """The study's axis, and the mean of all spectra on it.

    Args:
        study: The spectra.
        trace: Gives the trace to average. By default that is the working trace.
    """
    axis = study.axis()
    rows = study.map(lambda spectrum: np.interp(axis, spectrum.mz, trace(spectrum)))
    return axis, sum(rows, np.zeros(len(axis))) / len(study)


def saturated(intensity: Array) -> NDArray[np.bool_]:
    """Points at the detector's ceiling: a maximum that three reach, two of them side by side.

    Args:
        intensity: A raw trace.
    """
    top = intensity == intensity.max()
    return np.asarray(top & (3 <= top.sum() < len(top)) & (top[1:] & top[:-1]).any())


def tallest_near(mz: Array, heights: Array, centres: Array, reach: Array) -> Array:
    """Two rows: the m/z and the height of each centre's tallest peak, or NaN.

    A peak counts only for its nearest centre, so that no two share it. Of equals the first wins.

    Args:
        mz: The place of each peak.
        heights: The height of each peak, or whatever else ranks them.
        centres: Rising m/z values.
        reach: How far from each centre its peak may lie, in Da.
    """
    found = np.full((2, len(centres)), np.nan)
    if len(centres):
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, mz)
        within = np.flatnonzero(np.abs(mz - centres[nearest]) <= reach[nearest])
        falling = within[np.argsort(-heights[within], kind="stable")]
        taken, first = np.unique(nearest[falling], return_index=True)
        found[:, taken] = mz[falling[first]], heights[falling[first]]
    return found


def ricker_responses(trace: Array, scales: Array, ends: Literal["level", "slope"]) -> Array:
    """The continuous transform with the Ricker wavelet (Mexican hat), with a row for each scale.

    A Gaussian peak answers most at the scale of its own SD. Multiplied by their scales, the rows
    have equal noise instead.

    Args:
        trace: Evenly spaced values.
        scales: Rising SDs of the wavelet's Gaussian, in points.
        ends: What the trace keeps as it is mirrored beyond its ends.
    """
    margin = int(4 * scales[-1])
    size = scipy.fft.next_fast_len(len(trace) + 2 * margin, real=True)
    padding = (margin, size - len(trace) - margin)
    if ends == "slope":
        padded = np.pad(trace, padding, "reflect", reflect_type="odd")
    else:
        padded = np.pad(trace, padding, "symmetric")
    responses = scipy.fft.irfft(scipy.fft.rfft(padded) * _wavelets(size, tuple(scales)), size)
    return np.asarray(responses[:, margin : margin + len(trace)])


@lru_cache(maxsize=1)
def _wavelets(size: int, scales: tuple[float, ...]) -> Array:
    squares = np.outer(scales, 2 * np.pi * scipy.fft.rfftfreq(size)) ** 2
    return np.asarray(squares * np.exp(-squares / 2) / np.sqrt(scales)[:, None])

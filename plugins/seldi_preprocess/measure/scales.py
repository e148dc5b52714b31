"""Widths of the strong peaks, from the scale at which a Ricker wavelet answers best.

Unlike the width at half height, this is little changed by a neighbour or by a hump underneath.
"""

import numpy as np
from scipy import ndimage

from seldi_openms import Array
from seldi_openms.numerics import ricker_responses

from .landmarks import Landmarks

_FWHM_PER_SD = 2.3548
_SCALES_PER_OCTAVE = 3
_WIDEST = 0.03  # FWHM over m/z
_NOISE_WINDOWS, _SHORT_WINDOW_SHARE = (30, 200), 0.6  # in scales; the short one is less sure
_LEAST_STRENGTH = 4.2
_THIRD_OF_NORMAL = 0.4307  # a third of all |z| lie below this


def _noise_sd(response: Array, scale: float) -> Array:
    """At each point, from the smallest third of the responses nearby, since the rest may be peaks.

    The short window notices shot noise on a tall peak, and a burst of ringing.
    """
    step = 1 + int(scale)
    thinned = np.abs(response[::step])
    levels = []
    for window in _NOISE_WINDOWS:
        size = min(int(window * scale / step), len(thinned)) // 2 * 2 + 1
        level = ndimage.rank_filter(thinned, size // 3, size, mode="reflect")
        # The noisier side counts, so that a flat stretch makes no peaks of the noise beside it.
        levels.append(ndimage.maximum_filter1d(level, size // 4 + 1))
    level = np.maximum(levels[0] * _SHORT_WINDOW_SHARE, levels[1]) / _THIRD_OF_NORMAL
    return np.asarray(np.repeat(level, step)[: len(response)])


def peak_widths(mz: Array, intensity: Array) -> Landmarks:
    """`strength` is the response over that of the noise nearby, at the same scale."""
    spacing = np.gradient(mz)
    widest = np.clip(_WIDEST * np.max(mz / spacing) / _FWHM_PER_SD, 4, max(len(mz) / 12, 4))
    scales = 2 ** np.arange(-0.5, np.log2(widest) + 0.5, 1 / _SCALES_PER_OCTAVE)
    response = ricker_responses(intensity, scales, "slope")
    middle = response[1:-1, 1:-1]
    level, apex = np.add(
        np.nonzero((middle > response[1:-1, :-2]) & (middle >= response[1:-1, 2:])), 1
    )
    around = [response[level + up, apex + side] for up in (-1, 1) for side in (-1, 0, 1)]
    kept = response[level, apex] > np.max(around, axis=0).clip(0)
    kept &= np.minimum(apex, len(mz) - apex) > 4 * scales[level]
    level, apex = level[kept], apex[kept]

    noise = np.empty(len(apex))
    for i in np.unique(level):
        noise[level == i] = _noise_sd(response[i], float(scales[i]))[apex[level == i]]
    strength = response[level, apex] / np.maximum(noise, 1e-6 * response.max())

    strong = strength > _LEAST_STRENGTH
    level, apex = level[strong], apex[strong]
    below, at, above = (response[level + step, apex] for step in (-1, 0, 1))
    between = (above - below) / np.maximum(2 * (2 * at - below - above), np.finfo(float).tiny)
    sd = scales[level] * 2 ** (between / _SCALES_PER_OCTAVE)
    strength = strength[strong]
    # Of two scales at one place, one is noise on a tall peak, or else the hump under a peak.
    overlap = np.abs(apex[:, None] - apex) < 1.5 * np.maximum(sd[:, None], sd)
    beaten = strength > strength[:, None] * np.where(sd > sd[:, None], 2, 0.5)
    best = ~(overlap & beaten & (sd != sd[:, None])).any(axis=1)
    best &= _FWHM_PER_SD * sd * spacing[apex] < _WIDEST * mz[apex]
    return Landmarks(mz[apex][best], (_FWHM_PER_SD * sd * spacing[apex])[best], strength[best])

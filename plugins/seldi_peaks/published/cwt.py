"""Peaks as ridges of the continuous wavelet transform, which need no baseline or smoothing."""

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import ndimage

from seldi_openms import Array, Learned, Result, SeldiError, Step, Study, Tolerance, parameter
from seldi_openms.numerics import mean_spectrum, ricker_responses

from ..traces import MEDIAN_ABSOLUTE, local_maxima, round_off, unfiltered

#: The even axis has so many points to the narrowest FWHM.
_POINTS = 6
_SCALES_PER_OCTAVE = 4
_SHORTEST_RIDGE = 5
_NOISE_POINTS = 601
#: A Gaussian peak answers most to the Mexican hat whose scale is sqrt(5) times its SD.
_SCALE_PER_FWHM = np.sqrt(5) / 2.3548


def ridges(coefficients: Array, scales: Array) -> list[NDArray[np.intp]]:
    """Follow the maxima from coarse to fine scales. A ridge is an array of (row, column)."""
    done: list[list[tuple[int, int]]] = []
    alive: list[list[tuple[int, int]]] = []
    for row in reversed(range(len(scales))):
        columns = local_maxima(coefficients[row])
        columns = columns[coefficients[row, columns] > 0]
        following: dict[int, list[tuple[int, int]]] = {}
        for ridge in alive:
            distance = np.abs(columns - ridge[-1][1])
            nearest = int(columns[distance.argmin()]) if len(columns) else -1
            if nearest < 0 or nearest in following or distance.min() > scales[row]:
                done.append(ridge)
            else:
                following[nearest] = [*ridge, (row, nearest)]
        alive = [following.get(column, [(row, column)]) for column in columns.tolist()]
    return [np.array(ridge) for ridge in done + alive]


def wavelet_peaks(
    mz: Array, intensity: Array, narrowest: Array, ratio: float, least: float
) -> dict[str, Array]:
    """Peaks whose FWHM is from `narrowest` to `ratio` times that, with S/N of at least `least`.

    Ridge lines as in Du, Kibbe and Lin 2006 (Bioinformatics 22: 2059). The arrays are (points,),
    and `narrowest` is in Da. Each column of the result is (peaks,): the score is the S/N, and the
    others are in m/z.
    """
    position = np.append(0, np.cumsum(2 * _POINTS * np.diff(mz) / (narrowest[1:] + narrowest[:-1])))
    # Means over the cells of the even axis: mere samples would alias the noise.
    edges = np.arange(np.floor(position[-1]) + 1)
    trace = np.diff(
        np.interp(
            edges, position, scipy.integrate.cumulative_trapezoid(intensity, position, initial=0)
        )
    )
    if len(trace) < _POINTS:
        raise SeldiError("cwt.min_width is wider than the m/z range")
    axis = np.interp(edges[1:] - 0.5, position, mz)
    # The scales start an octave below the narrowest peak, where there is mostly noise.
    octaves = np.arange(-_SCALES_PER_OCTAVE, np.log2(ratio) * _SCALES_PER_OCTAVE + 2)
    widths = _POINTS * 2 ** (octaves / _SCALES_PER_OCTAVE)
    scales = widths * _SCALE_PER_FWHM
    coefficients = ricker_responses(trace, scales, "level") * scales[:, None]
    size = min(_NOISE_POINTS, len(trace))
    noise = ndimage.median_filter(np.abs(coefficients[0]), size) / MEDIAN_ABSOLUTE
    noise = np.maximum(noise, round_off(trace))

    found = []
    for ridge in ridges(coefficients, scales):
        strength = coefficients[ridge[:, 0], ridge[:, 1]]
        # On a hump the strength grows on and on, so take the first maximum from the fine end.
        tops = np.flatnonzero((strength[1:-1] >= strength[:-2]) & (strength[1:-1] > strength[2:]))
        tops = tops[ridge[tops + 1, 0] >= _SCALES_PER_OCTAVE - 1] + 1
        if len(ridge) >= _SHORTEST_RIDGE and len(tops):
            top = tops[-1]
            # Neighbours push the ridge aside less at half that scale.
            column = ridge[min(top + _SCALES_PER_OCTAVE, len(ridge) - 1), 1]
            found.append((column, strength[top] / noise[column], widths[ridge[top, 0]]))
    columns, snr, width = np.array(sorted(p for p in found if p[1] >= least)).reshape(-1, 3).T
    columns, first = np.unique(columns.astype(int), return_index=True)
    centres = axis[columns]
    fwhm = width[first] / _POINTS * np.interp(centres, mz, narrowest)
    midpoints = (centres[1:] + centres[:-1]) / 2
    return {
        "mz": centres,
        "score": snr[first],
        "fwhm": fwhm,
        "_low": np.maximum(centres - fwhm, np.append(mz[0], midpoints)[: len(centres)]),
        "_high": np.minimum(centres + fwhm, np.append(midpoints, mz[-1])[: len(centres)]),
    }


class WaveletPeaks(Step):
    """Take the ridges of the mean spectrum's continuous wavelet transform as clusters."""

    name = "cwt"
    action = "peak_picking"
    gives = ("clusters",)

    min_width: Tolerance = parameter(Tolerance("0.15%"), "The FWHM of the narrowest peaks.")
    width_ratio: float = parameter(
        16.0, "The widest peaks are so many times as wide.", minimum=1, maximum=256
    )
    snr: float = parameter(
        6.0, "Least coefficient of a ridge.", unit="SDs of the finest coefficients", minimum=0
    )

    def fit(self, study: Study) -> Learned:
        mz, mean = mean_spectrum(study, unfiltered)
        # No peak is narrower than two points.
        narrowest = np.maximum(self.min_width.at(mz), 2 * np.gradient(mz))
        return {"clusters": wavelet_peaks(mz, mean, narrowest, self.width_ratio, self.snr)}

    def methods_text(self, result: Result) -> str:
        return (
            "Clusters were the ridges of the mean spectrum's continuous wavelet transform, for "
            f"widths from {self.min_width} to {self.width_ratio:g} times that, with a "
            f"signal-to-noise ratio of at least {self.snr:g}."
        )

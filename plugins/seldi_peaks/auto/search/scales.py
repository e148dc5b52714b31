"""The curvature of the spectra at scales wider than the measured peak width, and its noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from seldi_openms import Array

from ..model.filters import correlated
from ..model.grid import BINS
from ..model.linear import curvature
from ..model.peaks import Peaks
from .limits import BAND_WIDTHS

#: Widths of broad peaks, in measured FWHMs. Up to `_USUAL`, a peak is not broad.
WIDTHS, _USUAL = (2.0, *BAND_WIDTHS), 1.5
STEP = 3  # so many bins are taken as one
_WINDOW = 60 * BINS


def running_sd(z: Array, window: float) -> Array:
    """The SD of the rows of `z` around each column, from the quietest quarter of `window` columns.

    The rest may all be peaks.
    """
    step = max(int(window / 120), 1)
    squares = (z[:, ::step] ** 2).mean(axis=0)
    size = min(int(window / step), len(squares)) // 2 * 2 + 1
    quartile = ndimage.rank_filter(squares, size // 4, size, mode="reflect")
    variance = ndimage.uniform_filter1d(quartile, size // 2 + 1, mode="reflect").clip(1e-18)
    variance /= special.chdtri(len(z), 0.75) / len(z)
    columns = np.arange(z.shape[1]) / step
    return np.asarray(np.interp(columns, range(len(squares)), np.sqrt(variance)))


def standardised(z: Array, window: float) -> tuple[Array, Array]:
    """The `running_sd` of `z`, and by how much that of Stouffer's z is larger."""
    sd = running_sd(z, window)
    shared = running_sd(z.sum(axis=0, keepdims=True) / np.sqrt(len(z)), window) / sd
    return sd, shared.clip(1, np.sqrt(len(z)))


def broad_curvatures(background: Array, sd: Array, widths: Sequence[float]) -> list[Array]:
    """For each width, (spectra, places): at every `STEP`-th bin, in units of the noise `sd`."""
    coarse = correlated(background, np.full(STEP, STEP**-0.5), "reflect", STEP)
    return [curvature(coarse, 0.5 * width / STEP) / sd[:, ::STEP] for width in widths]


@dataclass(frozen=True)
class BroadNoise:
    """Unresolved humps make a background rougher at wide scales than its noise would suggest.

    For each of `WIDTHS` and each `STEP` bins: the SD of the curvature at that scale over the noise
    at the usual scale (`inflation`), and `shared` as for `pooled`.
    """

    inflation: Array
    shared: Array

    @classmethod
    def of(cls, background: Array, sd: Array) -> "BroadNoise":
        """From the spectra without their fitted peaks, and the noise SD; both (spectra, bins)."""
        z = broad_curvatures(background, sd, WIDTHS)
        levels = [standardised(one, _WINDOW * w / STEP) for one, w in zip(z, WIDTHS, strict=True)]
        inflation, shared = np.swapaxes(levels, 0, 1)
        return cls(inflation.clip(1), shared)

    def at(self, peaks: Peaks, usual_shared: Array) -> tuple[Array, Array]:
        """`inflation` and `shared` at each peak's place and width."""
        level = np.interp(np.log(peaks.width), np.log([_USUAL, *WIDTHS]), range(len(WIDTHS) + 1))
        blend = (1 - np.abs(level - np.arange(len(WIDTHS) + 1)[:, None])).clip(0)
        inflation = np.vstack([np.ones(len(peaks)), self.inflation[:, peaks.bins // STEP]])
        shared = np.vstack([usual_shared[peaks.bins], self.shared[:, peaks.bins // STEP]])
        return (blend * inflation).sum(axis=0), (blend * shared).sum(axis=0)

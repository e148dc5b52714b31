"""What the two denoisers on the undecimated wavelet transform share."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pywt
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from seldi_openms import SeldiError

MEDIAN_ABSOLUTE = 0.6745  # of a standard normal


class FilterBank(NamedTuple):
    """Frequency responses: into each level and back, of its squared wavelet, and of the rest."""

    analysis: NDArray[Any]
    synthesis: NDArray[Any]
    squares: NDArray[Any]
    approximation: NDArray[Any]


@lru_cache(maxsize=8)
def filter_bank(size: int, wavelet: str, levels: int, kind: DTypeLike = complex) -> FilterBank:
    def response(taps: list[float], level: int) -> NDArray[np.complex128]:
        upsampled = np.bincount(np.arange(len(taps)) * 2**level % size, taps, size)
        return np.asarray(fft.rfft(upsampled))

    filters = pywt.Wavelet(wavelet)
    low = np.ones(size // 2 + 1, complex)
    details = np.empty((levels, len(low)), complex)
    for level in range(levels):
        details[level] = low * response(filters.rec_hi, level)
        low = low * response(filters.rec_lo, level)
    squares = fft.rfft(fft.irfft(details, size) ** 2)
    weights = 0.5 ** np.arange(1, levels + 1)[:, None]
    parts = details.conj(), weights * details, squares.conj(), np.abs(low) ** 2 / 2**levels
    return FilterBank(*(part.astype(kind) for part in parts))


def check_orthogonal(wavelet: str, step: str) -> None:
    known = wavelet in pywt.wavelist(kind="discrete") and wavelet != "dmey"
    if not known or not pywt.Wavelet(wavelet).orthogonal:
        raise SeldiError(
            f"{step}.wavelet must be orthogonal, like sym8, db4 or haar, not '{wavelet}'"
        )

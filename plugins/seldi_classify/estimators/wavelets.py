"""The bior3.7 coefficients of spectra, where each lies, and the way back to the m/z axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pywt
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from seldi_openms import Array

from ..splits import Index
from .ranks import Mask

KINDS = ("appdwt", "convdwt")
_WAVELET = pywt.Wavelet("bior3.7")


class WaveletTransform(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns spectra on one axis, a row each, into wavelet coefficients, the finest level first.

    Args:
        kind: `appdwt`: the approximations of every level. `convdwt`: the details of every level,
            then the last approximation.
        levels: The number of levels of the transform.

    Attributes:
        level_: Each coefficient's level, from 1.
        position_: Each coefficient's centre, as a fractional index of the axis. A few lie beyond
            each end, where the spectrum is mirrored.
        is_detail_: Whether each coefficient is a detail.
    """

    def __init__(self, kind: str = "appdwt", *, levels: int = 10) -> None:
        self.kind = kind
        self.levels = levels

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Take note of the length of the spectra. Nothing is learned from their values.

        Args:
            X: The spectra on one axis, a row each.
            y: Ignored.
        """
        if self.kind not in KINDS or self.levels < 1:
            raise ValueError(
                f"kind must be appdwt or convdwt and levels at least 1, not {self.kind!r} and "
                f"{self.levels!r}"
            )
        self._lengths = [validate_data(self, X).shape[1]]
        for _ in range(self.levels):
            self._lengths.append(pywt.dwt_coeff_len(self._lengths[-1], _WAVELET, "symmetric"))
        levels = [*range(1, self.levels + 1)]
        if self.kind == "convdwt":
            levels.append(self.levels)
        self._sizes = [self._lengths[level] for level in levels]
        self.level_ = np.repeat(levels, self._sizes)
        # Output k of a level is centred on input 2k + delay.
        delay, index = 1.5 - _WAVELET.dec_len / 2, np.concatenate([*map(np.arange, self._sizes)])
        self.position_ = 2.0**self.level_ * (index + delay) - delay
        details = sum(self._lengths[1:]) if self.kind == "convdwt" else 0
        self.is_detail_ = np.arange(len(index)) < details
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The coefficients, a row for each spectrum.

        Args:
            X: The spectra on the axis that `fit` had, a row each.
        """
        check_is_fitted(self)
        approximation = np.array(validate_data(self, X, dtype=np.float64, reset=False))
        parts = []
        for _ in range(self.levels):
            approximation, detail = pywt.dwt(approximation, _WAVELET, "symmetric")
            parts.append(approximation if self.kind == "appdwt" else detail)
        return np.hstack([*parts, approximation] if self.kind == "convdwt" else parts)

    def rebuild(self, coefficients: Array, selected: Index) -> Array:
        """The parts of the spectra that the selected columns of `transform`'s result stand for.

        APPDWT has no inverse: each level is rebuilt alone, and the largest value is taken.

        Args:
            coefficients: What `transform` gave.
            selected: The indices of the columns to rebuild from.
        """
        check_is_fitted(self)
        kept = np.zeros_like(coefficients)
        kept[:, selected] = coefficients[:, selected]
        parts = np.split(kept, np.cumsum(self._sizes)[:-1], axis=1)
        if self.kind == "convdwt":
            return self._inverse(parts[-1], [*parts[:-1]])
        pattern = self._inverse(parts[0], [None])
        for level, part in enumerate(parts[1:], 2):
            pattern = np.maximum(pattern, self._inverse(part, [None] * level))
        return pattern

    def _differing(self, means: Array, share: float) -> Mask:
        """The coefficients whose cells touch a point where the classes' mean spectra differ by at
        least `share` of the most that they do. `means` is (classes, coefficients)."""
        parts = np.split(means, np.cumsum(self._sizes)[:-1], axis=1)
        if self.kind == "convdwt":
            spectra = self._inverse(parts[-1], [*parts[:-1]])
        else:  # the first level lacks only the point-to-point noise
            spectra = self._inverse(parts[0], [None])
        difference = np.ptp(spectra, axis=0)
        before = np.append(0, np.cumsum(difference >= share * difference.max()))
        half = 2.0**self.level_ / 2
        first, last = (
            end.clip(0, len(difference) - 1).astype(int)
            for end in (np.ceil(self.position_ - half), np.floor(self.position_ + half))
        )
        return np.asarray(before[last + 1] > before[first])

    def _inverse(self, approximation: Array, details: list[Array | None]) -> Array:
        for level in reversed(range(len(details))):
            finer = pywt.idwt(approximation, details[level], _WAVELET, "symmetric")
            approximation = finer[:, : self._lengths[level]]
        return approximation


@dataclass(frozen=True)
class Preselection:
    """The shortcuts of Alexandrov et al. 2009, section 3.4, as `WaveletSVM`'s `preselect`.

    `transforms` has one fitted transform for each run whose coefficients stand side by side.
    """

    transforms: Sequence[WaveletTransform]
    level: int
    min_difference: float

    def __call__(self, means: Array) -> Mask:
        levels = [transform.level_ for transform in self.transforms]
        parts = np.split(means, np.cumsum([*map(len, levels)])[:-1], axis=1)
        kept = [
            transform._differing(part, self.min_difference)
            for transform, part in zip(self.transforms, parts, strict=True)
        ]
        on_level = np.concatenate(levels) == self.level if self.level else True
        return np.asarray(np.concatenate(kept) & on_level)

"""The modified Antoniadis-Sapatinas (mA-S) wavelet denoiser, averaged over all shifts.

Shrinking every shift of an orthonormal wavelet transform and averaging equals shrinking the
undecimated transform once. That is done here, so the length is free.
"""

import numpy as np
import pywt
from scipy import fft

from seldi_openms import Array, Learned, Result, Spectrum, Step, kernel, parameter

from ..noise.step import variance_function
from ..papers import PAPERS
from ..sliding import correlated
from .wavelets import MEDIAN_ABSOLUTE, check_orthogonal, filter_bank

#: Coarser levels hold too much signal to measure the noise from.
_NOISE_LEVELS = 4
#: Neighbouring coefficients are alike, so a sample of them gives their median.
_NOISE_POINTS = 4000
#: Of a spectrum from 0 to 1. Within these, single precision neither overflows nor divides by 0.
_VARIANCES = (1e-24, 1e24)


def _wrapped(trace: Array, before: int, after: int) -> Array:
    if max(before, after) > len(trace):
        return np.pad(trace, (before, after), "wrap")
    return np.concatenate([trace[len(trace) - before :], trace, trace[:after]])


def _decomposed(trace: Array, filters: pywt.Wavelet, levels: int) -> tuple[Array, Array]:
    """The details (levels, points) and the rest, by the à trous algorithm (Holschneider 1989)."""
    low, high = np.array([filters.rec_lo, filters.rec_hi])
    details = np.empty((levels, len(trace)))
    for level in range(levels):
        wrapped = _wrapped(trace, 0, (len(low) - 1) * 2**level)
        trace, details[level] = (correlated(wrapped, taps, 2**level) for taps in (low, high))
    return details, trace


def _composed(details: Array, trace: Array, filters: pywt.Wavelet) -> Array:
    low, high = np.array([filters.dec_lo, filters.dec_hi]) / 2
    for level in reversed(range(len(details))):
        reach = (len(low) - 1) * 2**level
        trace = correlated(_wrapped(trace, reach, 0), low, 2**level)
        trace += correlated(_wrapped(details[level], reach, 0), high, 2**level)
    return trace


@kernel(fast=True, takes="f2 f2 f f")
def _garrote(coefficients: Array, variances: Array, threshold: float, tiny: float) -> Array:
    kept = np.empty_like(coefficients)
    for level in range(len(kept)):
        for at in range(kept.shape[1]):
            value, limit = coefficients[level, at], variances[level, at] * threshold
            kept[level, at] = 1 - limit / max(value * value, limit + tiny)
            kept[level, at] *= value
    return kept


def shrink_periodic(
    intensity: Array,
    variance: Array,
    wavelet: str,
    levels: int,
    threshold: float,
    calibrate_on: slice | None = None,
    spin: bool = True,
) -> Array:
    """Denoise a periodic signal whose points have the given variances.

    A coefficient w with variance s² keeps the share 1 - threshold s² / w², or nothing. With
    `calibrate_on`, all s² are first scaled to fit the fine coefficients of those points. Without
    `spin`, one shift is denoised, and the length must be a multiple of 2 ** `levels`.

    This is the non-negative garrote, with the coefficients' variances of Antoniadis and Sapatinas
    2001 (Biometrika 88: 805). All arrays are (points,); `variance` is in the intensity's unit
    squared.
    """
    size, single = len(intensity), intensity.dtype == np.float32
    variance_transform = fft.rfft(variance)
    bank = filter_bank(size, wavelet, levels, variance_transform.dtype)
    variances = fft.irfft(variance_transform * bank.squares, size)
    np.maximum(variances, variance.min(), out=variances)  # against round-off
    # Short filters are quicker than FFTs. But in single precision the rounding shows in the
    # results, so it has to stay that of the FFTs with which runs were saved.
    if single:
        transform = fft.rfft(intensity)
        coefficients = fft.irfft(transform * bank.analysis, size)
    else:
        coefficients, rest = _decomposed(intensity, pywt.Wavelet(wavelet), levels)
    if calibrate_on is not None:
        fine = (slice(_NOISE_LEVELS), calibrate_on)
        ratios = coefficients[fine] ** 2 / variances[fine]
        middle = ratios.shape[1] // 2
        threshold *= np.partition(ratios, middle)[:, middle].max() / MEDIAN_ABSOLUTE**2
    unshrunk, kind = coefficients, intensity.dtype.type
    coefficients = _garrote(unshrunk, variances, kind(threshold), np.finfo(kind).tiny)
    if not spin:  # the decimated transform has every 2nd, 4th, ... coefficient
        strides = 2 ** np.arange(1, levels + 1)[:, None]
        weights = np.where(np.arange(size) % strides, 0, strides)
        coefficients = unshrunk + weights * (coefficients - unshrunk)
    if not single:
        return _composed(coefficients, rest, pywt.Wavelet(wavelet))
    details = np.einsum("ij,ij->j", bank.synthesis, fft.rfft(coefficients))
    return np.asarray(fft.irfft(details + bank.approximation * transform, size))


def denoise(
    intensity: Array,
    variance: Array,
    wavelet: str = "sym8",
    levels: int = 6,
    threshold: float = 9.0,
    calibrate: bool = True,
    single: bool = False,
    spin: bool = True,
) -> Array:
    """Denoise a spectrum. Its ends are mirrored, so that the high start cannot reach the tail.

    The mA-S denoiser (Emanuele et al. 2012, PLoS ONE 7: e48103). Shapes and units are those of
    `shrink_periodic`.
    """
    size = len(intensity)
    if size < 2 or np.ptp(intensity) == 0:
        return intensity.copy()
    margin = (pywt.Wavelet(wavelet).dec_len - 1) * (2**levels - 1)
    # Mirroring the whole spectrum once is exact too, and shorter for deep transforms.
    padding = (0, size)
    if not spin:
        padding = (margin, margin + -(size + 2 * margin) % 2**levels)
    elif 2 * margin < size:
        padding = (margin, fft.next_fast_len(size + 2 * margin, real=True) - size - margin)
    inner = slice(padding[0], padding[0] + size)
    # From 0 to 1, so that single precision serves any unit and any offset.
    low, span = intensity.min(), np.ptp(intensity)
    padded, variance = (
        np.pad(trace.astype(np.float32 if single else float), padding, "symmetric")
        for trace in ((intensity - low) / span, (variance / span / span).clip(*_VARIANCES))
    )
    measured = slice(inner.start, inner.stop, 1 + size // _NOISE_POINTS) if calibrate else None
    clean = shrink_periodic(padded, variance, wavelet, levels, threshold, measured, spin)[inner]
    return np.asarray(low + span * clean.astype(float))


class Denoise(Step):
    """Denoise with mA-S wavelet shrinkage and full cycle spinning, for peak detection.

    It lowers small peaks, so heights are taken from `fir`. The published rule is threshold = 1
    and calibrate = false, which lets a third of all noise coefficients through.
    """

    name = "mas"
    action = "smoothing"
    needs = ("variance",)
    gives = ("denoised",)
    references = PAPERS

    wavelet: str = parameter("sym8", "An orthogonal wavelet of PyWavelets.")
    levels: int = parameter(6, "Depth of the transform.", minimum=1, maximum=14)
    threshold: float = parameter(
        9.0, "A coefficient's square must exceed this.", unit="variances", minimum=0
    )
    calibrate: bool = parameter(
        True, "Scale the variances to each spectrum, which also allows for correlated noise."
    )
    single: bool = parameter(
        False,
        "Compute in single precision, as release 0.1.0 did. A doubtful call may then depend on the "
        "computer.",
    )
    spin: bool = parameter(True, "Average over all shifts (cycle spinning), against artefacts.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orthogonal(self.wavelet, self.name)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        noisy = spectrum.intensity
        function = variance_function(learned)
        # V of a noisy mean of M spectra overstates its variance by M + v2.
        variance = function(noisy) / (float(spectrum.meta.get("replicates", 1)) + function.v2)
        settings = self.wavelet, self.levels, self.threshold, self.calibrate, self.single
        clean = denoise(noisy, variance, *settings, self.spin)
        return spectrum.with_intensity(clean).with_traces(
            noisy=spectrum.uncorrected(noisy), denoised=spectrum.uncorrected(clean)
        )

    def methods_text(self, result: Result) -> str:
        scaled = " scaled to each spectrum" if self.calibrate else ""
        spun = "with full" if self.spin else "without"
        return (
            "Spectra were denoised by modified Antoniadis-Sapatinas wavelet shrinkage (Emanuele "
            f"et al. 2012) {spun} cycle spinning ({self.wavelet}, {self.levels} levels, a "
            f"threshold of {self.threshold:g} variances{scaled})."
        )

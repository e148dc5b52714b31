"""Cromwell's denoiser: a hard threshold on the undecimated discrete wavelet transform."""

import numpy as np
import pywt
from scipy import fft, ndimage

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter
from seldi_openms.numerics import mean_spectrum

from .wavelets import MEDIAN_ABSOLUTE, check_orthogonal, filter_bank

_NOISE_POINTS = 501


def threshold_periodic(
    intensity: Array, wavelet: str, levels: int, threshold: float, measured: slice = slice(None)
) -> Array:
    """Zero the details below `threshold` noise SDs, which the finest at `measured` give.

    Hard thresholding of the undecimated transform, with the SD from the median absolute coefficient
    (Coombes et al. 2005, Proteomics 5: 4107). `intensity` and the result are (points,), in one
    unit.
    """
    size = len(intensity)
    bank = filter_bank(size, wavelet, levels)
    transform = fft.rfft(intensity)
    details = fft.irfft(transform * bank.analysis, size)
    sd = np.median(np.abs(details[0, measured])) / MEDIAN_ABSOLUTE
    details[np.abs(details) <= threshold * sd] = 0
    kept = (bank.synthesis * fft.rfft(details)).sum(axis=0)
    return np.asarray(fft.irfft(kept + bank.approximation * transform, size))


def denoise(intensity: Array, wavelet: str, levels: int, threshold: float) -> Array:
    """Denoise a spectrum. Its ends are mirrored, so that the high start cannot reach the tail."""
    size = len(intensity)
    if size < 2 or np.ptp(intensity) == 0:
        return intensity.copy()
    margin = min((pywt.Wavelet(wavelet).dec_len - 1) * (2**levels - 1), size // 2)
    rest = fft.next_fast_len(size + 2 * margin, real=True) - size - margin
    inner = slice(margin, margin + size)
    padded = np.pad(intensity, (margin, rest), "symmetric")
    return threshold_periodic(padded, wavelet, levels, threshold, inner)[inner].copy()


class HardThreshold(Step):
    """Denoise with a hard threshold on the undecimated wavelet transform, as Cromwell does.

    The mean spectrum is denoised apart, for `mean_peaks`: with less noise it keeps smaller peaks.
    """

    name = "udwt"
    action = "smoothing"
    gives = ("denoised",)

    wavelet: str = parameter("db4", "An orthogonal wavelet of PyWavelets.")
    levels: int = parameter(10, "Depth of the transform.", minimum=1, maximum=14)
    threshold: float = parameter(10.0, "Smaller details are zeroed.", unit="noise SDs", minimum=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orthogonal(self.wavelet, self.name)

    def _denoise(self, intensity: Array) -> Array:
        return denoise(intensity, self.wavelet, self.levels, self.threshold)

    def fit(self, study: Study) -> Learned:
        axis, mean = mean_spectrum(study)
        clean = self._denoise(mean)
        noise = ndimage.uniform_filter1d(np.abs(mean - clean), _NOISE_POINTS)
        return {"mean_spectrum": {"mz": axis, "intensity": clean, "noise": noise}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        clean = self._denoise(spectrum.intensity)
        noisy, denoised = spectrum.uncorrected(spectrum.intensity), spectrum.uncorrected(clean)
        return spectrum.with_intensity(clean).with_traces(noisy=noisy, denoised=denoised)

    def methods_text(self, result: Result) -> str:
        return (
            f"Spectra were denoised with a hard threshold of {self.threshold:g} noise SDs on the "
            f"undecimated wavelet transform ({self.wavelet}, {self.levels} levels)."
        )

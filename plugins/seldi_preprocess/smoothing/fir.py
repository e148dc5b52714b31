"""The zero-phase FIR smoother, whose output heights and areas are measured on."""

from functools import lru_cache

import numpy as np
import scipy

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, Study, parameter
from seldi_openms.report import Chart

from ..sliding import correlated
from .fir_charts import response, typical_peak

#: Pass-band ripple 0.01 over stop-band ripple 0.001 (60 dB).
_STOP_WEIGHT = 10
#: A Gaussian peak has under 0.1% of its height above this many cycles per FWHM.
_PEAK_BAND = 1.3


@lru_cache
def design(order: int = 67, passband: float = 0.15, stopband: float = 0.25) -> Array:
    """Low-pass taps with unit sum. Band edges are shares of the Nyquist rate.

    The equiripple design of Parks and McClellan 1972 (IEEE Trans Circuit Theory 19: 189). The
    result is (order + 1,).
    """
    bands = [0, passband, stopband, 1]
    taps = scipy.signal.remez(order + 1, bands, [1, 0], weight=[1, _STOP_WEIGHT], fs=2)
    return np.asarray(taps / taps.sum())


def smooth(intensity: Array, taps: Array) -> Array:
    """Filter forward and backward, as `filtfilt` does, but for any length.

    Zero-phase filtering. `intensity` and the result are (points,), in one unit.
    """
    if len(intensity) < 2 or np.ptp(intensity) == 0:
        return intensity.copy()
    padded = np.pad(intensity, len(taps) - 1, "reflect", reflect_type="odd")
    return correlated(padded, np.convolve(taps, taps[::-1]), 1)


class Smooth(Step):
    """Smooth with a zero-phase FIR low-pass filter, for heights and areas.

    After a denoiser it filters what went into that, and leaves the denoised trace to work on.
    """

    name = "fir"
    action = "smoothing"
    gives = ("smoothed",)

    order: int = parameter(67, "Order of the Parks-McClellan filter.", minimum=4, maximum=1000)
    passband: float | None = parameter(
        0.15,
        "End of the pass band. auto: both bands move so that the narrowest peaks pass whole.",
        unit="Nyquist rates",
        minimum=0.001,
        maximum=0.9,
    )
    stopband: float = parameter(
        0.25, "Start of the stop band.", unit="Nyquist rates", minimum=0.002, maximum=0.99
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.passband is None:
            return
        if self.stopband <= self.passband:
            raise SeldiError("fir.stopband must be above fir.passband")
        try:
            gain = np.abs(np.fft.rfft(design(self.order, self.passband, self.stopband), 1024)).max()
        except ValueError:
            gain = np.inf
        if not gain < 1.5:
            raise SeldiError(
                f"fir: no sound filter of order {self.order} has these bands. "
                "An order near 7 / (stopband - passband) works"
            )

    def fit(self, study: Study) -> Learned:
        if self.passband is None and "width" not in study.learned:
            raise SeldiError("fir.passband = auto needs the step 'width' before it")
        return {}

    def _bands(self, learned: Learned) -> tuple[float, float] | None:
        if self.passband is not None:
            return self.passband, self.stopband
        passband = round(max(2 * _PEAK_BAND / min(learned["width"]["points"]), 0.02), 2)
        stopband = passband + 6.7 / self.order  # the paper's steepness
        return (passband, stopband) if stopband < 0.95 else None

    def _taps(self, learned: Learned) -> Array:
        bands = self._bands(learned)
        return design(self.order, *bands) if bands else np.ones(1)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if "noisy" in spectrum.traces:
            return spectrum.with_traces(
                smoothed=smooth(spectrum.traces["noisy"], self._taps(learned))
            )
        smoothed = smooth(spectrum.intensity, self._taps(learned))
        return spectrum.with_intensity(smoothed).with_traces(
            smoothed=spectrum.uncorrected(smoothed)
        )

    def charts(self, result: Result) -> list[Chart]:
        if not self._bands(result.learned):
            return []
        return [response(self._taps(result.learned)), *typical_peak(result)]

    def methods_text(self, result: Result) -> str:
        if not (bands := self._bands(result.learned)):
            return "The peaks had too few points for the FIR smoother, which was left out."
        return (
            "For heights and areas, spectra were smoothed with a zero-phase Parks-McClellan "
            f"filter of order {self.order} (pass band to {bands[0]:.2f} and stop band from "
            f"{bands[1]:.2f} of the Nyquist rate)."
        )

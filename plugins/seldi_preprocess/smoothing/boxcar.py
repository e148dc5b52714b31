"""The moving average, which Ciphergen's software smooths with."""

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Tolerance, parameter


def moving_average(mz: Array, intensity: Array, window: Array) -> Array:
    """The mean of the points within half a window of each point.

    All arrays are (points,); `window` is in Da, and the result in the intensity's unit.
    """
    start = np.searchsorted(mz, mz - window / 2)
    stop = np.searchsorted(mz, mz + window / 2, "right")
    first = intensity[:1]  # taken out, so that a flat stretch stays exactly flat
    running = np.append(0, np.cumsum(intensity - first))
    return np.asarray(first + (running[stop] - running[start]) / (stop - start))


class Boxcar(Step):
    """Smooth with a moving average whose width is a distance in m/z."""

    name = "boxcar"
    action = "smoothing"
    gives = ("smoothed",)

    width: Tolerance = parameter(Tolerance("0.1%"), "Well below the width of a peak.")

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        smoothed = moving_average(spectrum.mz, spectrum.intensity, self.width.at(spectrum.mz))
        return spectrum.with_intensity(smoothed).with_traces(
            smoothed=spectrum.uncorrected(smoothed)
        )

    def methods_text(self, result: Result) -> str:
        return f"Spectra were smoothed with a moving average of {self.width}."

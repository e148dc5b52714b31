"""Native filters that change intensities and keep every point."""

from dataclasses import replace

import numpy as np
import scipy
from scipy import ndimage

from seldi_openms import Array, Spectrum

from .adapter import Damage, Native

#: Traces that later steps measure on, and that must therefore follow a change of scale.
_MEASURED = ("smoothed", "denoised", "noisy")
_TALLEST = 10


class Smoother(Native):
    gives = ("smoothed",)
    action = "smoothing"

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        smoothed = spectrum.uncorrected(intensity)
        return spectrum.with_intensity(intensity).with_traces(smoothed=smoothed)


class SavitzkyGolayFilter(Smoother):
    """Smooth with OpenMS's Savitzky-Golay filter."""


class ModifiedSincSmoother(Smoother):
    """Smooth with OpenMS's modified sinc kernel."""


class GaussFilter(Smoother):
    """Smooth with OpenMS's Gaussian filter. Its default width is far too small for linear TOF."""

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        values = vars(self)
        relative = values["ppm_tolerance"] * 1e-6 * mz
        width = relative if values["use_ppm_tolerance"] else values["gaussian_width"]
        if np.mean(width < 2 * np.gradient(mz)) < 0.05:
            return None
        return (
            "has a kernel that reaches no neighbour, so it sets points to zero or smooths nothing",
            "Set use_ppm_tolerance = true and ppm_tolerance to the peak width, like 3000",
        )


class MorphologicalFilter(Native):
    """Remove the baseline with OpenMS's top-hat. Its default element is narrower than TOF peaks."""

    gives = ("baseline",)
    action = "baseline_reduction"

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        removed = (spectrum.intensity - intensity) / spectrum.scale
        baseline = spectrum.traces.get("baseline", 0.0) + removed
        return spectrum.with_intensity(intensity).with_traces(baseline=baseline)

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        if vars(self)["method"] != "tophat":
            return None
        span = max(len(mz) // 50, 3)
        relief = ndimage.white_tophat(spectrum.intensity, (span,))
        apexes = scipy.signal.find_peaks(relief, distance=span)[0]
        apexes = apexes[np.argsort(relief[apexes])[-_TALLEST:]]
        if not len(apexes) or np.median(intensity[apexes] / relief[apexes]) > 0.5:
            return None
        return (
            "cut the tallest peaks to less than half",
            "Set struc_elem_length to several times "
            "the width of the widest peak, like 300 with struc_elem_unit = Thomson",
        )


class Normalizer(Native):
    """Scale the tallest point, or the sum of all points, to one."""

    takes_centroids = True
    action = "normalization"

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        largest = np.abs(spectrum.intensity).argmax()
        before, after = float(spectrum.intensity[largest]), float(intensity[largest])
        if before * after <= 0:
            return spectrum.with_warning(
                f"{self.name} found no positive signal, so is skipped", "Check the spectrum"
            )
        return replace(spectrum, intensity=intensity, scale=spectrum.scale * after / before)


class Scaler(Native):
    takes_centroids = True
    action = "normalization"

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        traces = {
            name: spectrum.uncorrected(self.filtered(mz, spectrum.corrected(name))[1])
            for name in _MEASURED
            if name in spectrum.traces
        }
        return spectrum.with_intensity(intensity).with_traces(**traces)


class SqrtScaler(Scaler):
    """Take the square root of each intensity. Negative ones become zero."""


class RankScaler(Scaler):
    """Replace each intensity by its rank."""

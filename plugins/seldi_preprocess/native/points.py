"""Native filters that remove or move points. Every trace follows to the new axis."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pyopenms as oms

from seldi_openms import Array, Spectrum

from .adapter import Damage, Native

_MOST_POINTS = 10_000_000
_FEWEST_POINTS = 64


def _moved(spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
    traces = {name: np.interp(mz, spectrum.mz, trace) for name, trace in spectrum.traces.items()}
    return replace(spectrum, mz=mz, intensity=intensity, traces=traces)


class Mower(Native):
    takes_centroids = True
    action = "filtering"
    remedy: ClassVar[str]

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        if len(mz) < 2 and not spectrum.centroided:
            # Later steps need an axis, and they survive a flat spectrum.
            flat = np.zeros(len(spectrum.mz))
            flat[np.searchsorted(spectrum.mz, mz)] = intensity
            return spectrum.with_intensity(flat)
        return _moved(spectrum, mz, intensity)

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        if spectrum.centroided:
            return None if len(mz) else ("removed every peak", self.remedy)
        if len(mz) >= len(spectrum.mz) / 2:
            return None
        return "removed most points of the profile", f"{self.remedy}, or put it after a peak picker"


class ThresholdMower(Mower):
    """Remove the points below an intensity."""

    remedy = "Set a lower threshold"


class WindowMower(Mower):
    """Keep the tallest points of each m/z window. It is meant for centroids."""

    remedy = "Set a higher peakcount"


class NLargest(Mower):
    """Keep the tallest points. It is meant for centroids."""

    remedy = "Set a higher n"


class LinearResamplerAlign(Native):
    """Move to an even m/z grid, keeping the sum of the intensities. The default is too fine."""

    def call(self, algorithm: Any, native: oms.MSSpectrum) -> oms.MSSpectrum:
        low, high = native.get_peaks()[0][[0, -1]]
        spacing, relative = vars(self)["spacing"], vars(self)["ppm"]
        if spacing <= 0 or (relative and low <= 0):
            raise ValueError("the spacing must be positive, and with ppm every m/z too")
        if (1e6 * np.log(high / low) if relative else high - low) / spacing > _MOST_POINTS:
            raise ValueError(f"the grid would have over {_MOST_POINTS:,} points")
        algorithm.raster(native)
        return native

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        # Not interpolated: the resampler also changes heights, by the density of the points.
        traces = {name: self.filtered(spectrum.mz, y)[1] for name, y in spectrum.traces.items()}
        return replace(spectrum, mz=mz, intensity=intensity, traces=traces)

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        if len(mz) < min(_FEWEST_POINTS, len(spectrum.mz)):
            return f"left fewer than {_FEWEST_POINTS} points", "Set a smaller spacing"
        if np.mean(self.filtered(spectrum.mz, np.ones(len(spectrum.mz)))[1] == 0) < 0.01:
            return None
        return (
            "left zeros between the points, since its grid is finer than theirs",
            "Set spacing to "
            "at least the widest gap between points, like 4 (Da), or 1000 with ppm = true",
        )


class Picker(Native):
    gives = ("centroids",)
    action = "peak_picking"
    threshold: ClassVar[str]

    def call(self, algorithm: Any, native: oms.MSSpectrum) -> oms.MSSpectrum:
        picked = oms.MSSpectrum()
        algorithm.pick(native, picked)
        return picked

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        return _moved(spectrum, mz, intensity).with_meta(spectrum_type="centroid")

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        if not len(mz):
            return "found no peak", f"Set a lower {self.threshold}, or a wider window for the noise"
        if len(mz) < len(spectrum.mz) / 30:
            return None
        return "took noise for peaks", f"Smooth first, and set {self.threshold} to 3 or more"


class PeakPickerHiRes(Picker):
    """Replace the profile by the centroids that OpenMS's spline picker finds."""

    threshold = "signal_to_noise"


class PeakPickerIterative(Picker):
    """Replace the profile by centroids whose intensity is the sum over the peak."""

    threshold = "signal_to_noise_"

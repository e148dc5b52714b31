"""Measures each cluster in each spectrum between the cluster's limits."""

import numpy as np

from seldi_openms import Learned, Result, Spectrum, Step, parameter

from ..traces import highest, integrate, local_noise, require_points, unfiltered


class Intervals(Step):
    """Measure each cluster between its flanking minima: the highest point, and the area.

    The peak is present if that point is a maximum inside the interval, with enough S/N.
    """

    name = "intervals"
    action = "quantitation"
    needs = ("clusters",)
    gives = ("calls", "heights")

    snr: float = parameter(2.0, "Least S/N of a present peak.", minimum=0)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        low, high = (np.array(learned["clusters"][key], float) for key in ("_low", "_high"))
        mz, intensity = spectrum.mz, spectrum.intensity
        places, heights = highest(mz, intensity, low, high)
        snr = heights / np.interp(places, mz, local_noise(unfiltered(spectrum)))
        present = (low < places) & (places < high) & (snr > self.snr)
        return spectrum.with_calls(
            mz=places,
            height=heights,
            area=integrate(mz, intensity, low, high),
            probability=present * 1.0,
            present=present,
            snr=snr,
        )

    def methods_text(self, result: Result) -> str:
        return (
            "In each spectrum, height and area were measured between the cluster's flanking "
            f"minima; a maximum there with a signal-to-noise ratio of {self.snr:g} counted as "
            "present."
        )

"""Meleth et al.'s reliability windows, within which the instrument cannot tell masses apart."""

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter
from seldi_openms.numerics import mean_spectrum

from ..papers import PAPERS
from ..traces import highest, require_points


def reliability_windows(mz: Array, width: Array) -> tuple[Array, Array]:
    """The first and last m/z of each window. One reaches `width` beyond its first point."""
    following = np.searchsorted(mz, mz + width, "right")
    starts = [0]
    while starts[-1] < len(mz):
        starts.append(following[starts[-1]])
    return mz[starts[:-1]], mz[np.array(starts[1:], int) - 1]


class Windows(Step):
    """Cut the axis into windows as wide as the mass error, each a cluster at its highest m/z.

    The height is the window's maximum. The area is its width times the mean of its maximum and
    minimum. No peak is detected, so every window is present in every sample.
    """

    name = "windows"
    action = "quantitation"
    gives = ("clusters", "calls", "heights")
    references = PAPERS

    width: Tolerance = parameter(Tolerance("0.2%"), "The instrument's mass error.")

    def fit(self, study: Study) -> Learned:
        mz, mean = mean_spectrum(study)
        low, high = reliability_windows(mz, self.width.at(mz))
        if single := int((low == high)[:-1].sum()):
            study.warn(
                f"{single} of {len(low)} windows hold a single point, so their area is zero. "
                "Raise windows.width or --min-mz"
            )
        score = highest(mz, mean, low, high)[1]
        return {"clusters": {"mz": high, "score": score, "_low": low, "_high": high}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        low, high = (np.array(learned["clusters"][key], float) for key in ("_low", "_high"))
        top = highest(spectrum.mz, spectrum.intensity, low, high)[1]
        bottom = -highest(spectrum.mz, -spectrum.intensity, low, high)[1]
        return spectrum.with_calls(
            mz=high,
            height=top,
            area=(top + bottom) / 2 * (high - low),
            probability=np.ones(len(high)),
            present=np.ones(len(high), bool),
        )

    def methods_text(self, result: Result) -> str:
        return (
            f"The axis was cut into windows of {self.width}, each with its maximum and its "
            "trapezoid area (after Meleth et al.)."
        )

"""Meleth et al.'s reliability windows, within which the instrument cannot tell masses apart."""

from collections.abc import Sequence

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter
from seldi_openms.numerics import mean_spectrum
from seldi_openms.report import Chart, Series, colour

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

    def charts(self, result: Result) -> Sequence[Chart]:
        """Meleth et al., Figures 1c, 2a and 2b."""
        mz, made = result.clusters["mz"].to_numpy(), []
        groups = result.samples["group"].where(result.samples["group"].isin(result.groups[:7]))
        for column, name in (("height", "maxima"), ("area", "areas")):
            means = (
                result.matrix(column)
                .groupby(groups.fillna("others" if result.groups else "all").to_numpy())
                .mean()
            )
            order = [*result.groups[:7], *means.index.difference([*result.groups])]
            made.append(
                Chart(
                    name=f"window_{name}",
                    title=f"The windows' {name}, as each group's mean",
                    x_label="m/z (Da per charge)",
                    y_label=f"{column.capitalize()} (arbitrary units)",
                    series=[
                        Series(x=mz, y=means.loc[g], name=g, colour=colour(i))
                        for i, g in enumerate(order)
                    ],
                    caption="Compare them with the mean spectra, which they should summarise.",
                    wide=True,
                )
            )
        return made

    def methods_text(self, result: Result) -> str:
        return (
            f"The axis was cut into windows of {self.width}, each with its maximum and its "
            "trapezoid area (after Meleth et al.)."
        )

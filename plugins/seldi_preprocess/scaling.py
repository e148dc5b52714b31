"""Scaling that makes the intensities of different spectra comparable."""

from dataclasses import replace
from functools import partial

import numpy as np

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, Study, parameter

from .papers import PAPERS

#: The median spectrum is taken over so many, which must be in memory together.
_MOST_SPECTRA = 200
_SIZES = {"median": "median intensity", "pqn": "median quotient"}


def total_ion_current(spectrum: Spectrum) -> float:
    """An integral, not a sum: the spacing of points grows with mass and differs between axes."""
    return float(np.trapezoid(spectrum.intensity, spectrum.mz))


def _unit_area(axis: Array, spectrum: Spectrum) -> Array | None:
    total = total_ion_current(spectrum)
    return np.interp(axis, spectrum.mz, spectrum.intensity) / total if total > 0 else None


class Scale(Step):
    """Scale each spectrum to the study's mean total ion current. Put it after the baseline.

    `median` makes the median intensities equal instead, and `pqn` the median quotients to the
    study's median spectrum, which a few large changes do not move. `two-stage` divides by the
    spectrum's total and then by the sum of all totals, so that the whole study integrates to 1.
    """

    name = "scale"
    action = "normalization"
    references = PAPERS

    method: str = parameter(
        "tic", "What is made equal.", choices=("tic", "median", "pqn", "two-stage")
    )
    target: float | None = parameter(
        None, "The value that all spectra get; auto is their mean.", minimum=1e-12
    )
    top: float = parameter(
        0.1,
        "For pqn: take quotients only where the median spectrum is highest, not of noise.",
        unit="shares of its points",
        minimum=0.001,
        maximum=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "two-stage" and self.target:
            raise SeldiError("scale.target has no meaning with scale.method=two-stage")

    def _size(self, reference: Learned, spectrum: Spectrum) -> float:
        if self.method == "median":
            return float(np.median(spectrum.intensity))
        if self.method == "pqn":  # Dieterle et al. 2006, Anal Chem 78: 4281
            own = np.interp(np.asarray(reference["mz"], float), spectrum.mz, spectrum.intensity)
            return float(np.median(own / reference["intensity"])) if len(own) else 0.0
        return total_ion_current(spectrum)

    def _median_spectrum(self, study: Study) -> dict[str, Array]:
        axis = study.axis()
        scaled = study.survey(partial(_unit_area, axis), limit=_MOST_SPECTRA)
        rows = [row for row in scaled if row is not None] or [np.zeros(len(axis))]
        median = np.median(rows, axis=0)
        used = (median > 0) & (median >= np.quantile(median, 1 - self.top))
        return {"mz": axis[used], "intensity": median[used]}

    def fit(self, study: Study) -> Learned:
        reference = self._median_spectrum(study) if self.method == "pqn" else {}
        if self.target:
            return {"scale": {"target": self.target, **reference}}
        sizes = [size for size in study.map(partial(self._size, reference)) if size > 0] or [1.0]
        target = 1 / len(sizes) if self.method == "two-stage" else np.mean(sizes)
        return {"scale": {"target": target, **reference}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        size = self._size(learned["scale"], spectrum)
        if size <= 0:
            what = _SIZES.get(self.method, "total ion current")
            return spectrum.with_warning(
                f"the {what} is not positive, so not scaled", "Check the spectrum and its baseline"
            )
        factor = learned["scale"]["target"] / size
        return replace(
            spectrum, intensity=spectrum.intensity * factor, scale=spectrum.scale * factor
        )

    def methods_text(self, result: Result) -> str:
        words = {
            "tic": "to equal total ion current",
            "median": "to equal median intensity",
            "pqn": f"by probabilistic quotients on the highest {100 * self.top:g}% of points",
            "two-stage": "by their own total and then by the study's (after Meleth et al.)",
        }
        target = f", with a target of {self.target:g}" if self.target else ""
        return f"Spectra were scaled {words[self.method]}{target}."

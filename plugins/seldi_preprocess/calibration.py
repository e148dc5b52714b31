"""External calibration: the mass error of spectra of known masses corrects all the others."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from seldi_openms import (
    Array,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    Tolerance,
    parameter,
)

from .quality.measures import noise_sd

_TERMS = {"shift": 1, "linear": 2, "quadratic": 3}
#: Prominence in noise SDs. The highest noise maximum of a search window reaches about 6.
_LEAST_PROMINENCE = 10
_NOISE_WINDOW = 0.05
#: A calibrant this far off after the fit is probably another peak.
_LARGE_RESIDUAL = 0.001
_ALL = ""


class Spot(NamedTuple):
    """A calibration spectrum, and where it shows each known mass, or NaN."""

    name: str
    array: str
    observed: Array


def locate(mz: Array, intensity: Array, mass: float, reach: float) -> float:
    """The centroid of the upper half of the most prominent peak within reach, or NaN."""
    near = np.abs(mz - mass) <= max(_NOISE_WINDOW * mass, 2 * reach)
    if near.sum() < 8:
        return np.nan
    mz, intensity = mz[near], intensity[near]
    least = _LEAST_PROMINENCE * noise_sd(intensity)
    apexes, shape = scipy.signal.find_peaks(intensity, prominence=least, width=0)
    prominence = shape["prominences"] * (np.abs(mz[apexes] - mass) <= reach)
    if not prominence.any():
        return np.nan
    best = prominence.argmax()
    top = slice(int(np.ceil(shape["left_ips"][best])), int(shape["right_ips"][best]) + 1)
    return float(np.average(mz[top], weights=intensity[top] - shape["width_heights"][best]))


def _basis(mz: Array, terms: int) -> Array:
    """Mass is quadratic in flight time, so its relative error is a polynomial in 1 / time."""
    return np.vander(np.sqrt(1000 / mz), terms, increasing=True)


def fit_correction(observed: Array, known: Array, terms: int) -> Learned:
    """Ordinary least squares of the relative mass error, on `terms` powers of 1 / sqrt(m/z).

    `observed` and `known` are (calibrants,), in m/z. The coefficients are (terms,), without a unit.
    """
    coefficients = np.linalg.lstsq(_basis(observed, terms), known / observed - 1)[0]
    return {"coefficients": coefficients, "from": observed.min() / 2}


def corrected(mz: Array, correction: Learned) -> Array:
    """Far below the calibrants the relative correction is held, since it would grow without end."""
    coefficients = np.array(correction["coefficients"])
    basis = _basis(np.maximum(mz, correction["from"]), len(coefficients))
    return np.asarray(mz * (1 + basis @ coefficients))


class Calibrate(Step):
    """Correct the m/z axis by spectra of known masses. Without masses it does nothing.

    The calibration spectra are a group of the sample sheet, which then leaves the study, or are
    read from a file or folder. Put it before `replicates`.
    """

    name = "calibrate"
    action = "calibration"

    masses: str = parameter("", "The known m/z values, like 3496.9,5808.6,7034.6.")
    group: str = parameter("", "The group of the sample sheet that holds the calibration spectra.")
    file: Path | None = parameter(None, "Or a file or folder that holds them.")
    per_array: bool = parameter(False, "Correct each array by the calibration spots on it.")
    model: str = parameter(
        "linear", "The error in flight time; it takes 1, 2 or 3 masses.", choices=tuple(_TERMS)
    )
    tolerance: Tolerance = parameter(Tolerance("1%"), "How far from a known mass to look.")

    def __post_init__(self) -> None:
        super().__post_init__()
        known = self._known()
        if not len(known) and (self.group or self.file or self.per_array):
            raise SeldiError("calibrate.masses must list the known masses, like 3496.9,5808.6")
        if not len(known):
            return
        if bool(self.group) == bool(self.file):
            raise SeldiError(
                "calibrate: name the calibration spectra by group or by file, not both"
                if self.group
                else "calibrate: name the calibration spectra by group or by file"
            )
        if len(known) < _TERMS[self.model]:
            raise SeldiError(f"calibrate.model={self.model} needs {_TERMS[self.model]} masses")
        if (np.diff(known) <= 2 * self.tolerance.at(known[1:])).any():
            raise SeldiError("calibrate.masses must be more than twice calibrate.tolerance apart")

    def _known(self) -> Array:
        words = self.masses.replace(",", " ").split()
        for word in words:
            if not re.fullmatch(r"\d+\.?\d*", word) or float(word) < 100:
                raise SeldiError(
                    f"calibrate.masses: '{word}' is not an m/z from 100. Write them like "
                    "3496.9,5808.6, with decimal points"
                )
        return np.sort(np.array(words, float))

    def _spot(self, spectrum: Spectrum) -> Spot:
        mz, intensity = spectrum.mz, spectrum.intensity
        observed = [locate(mz, intensity, m, self.tolerance.at(m)) for m in self._known()]
        return Spot(spectrum.name, self._array(spectrum), np.array(observed))

    def _array(self, spectrum: Spectrum) -> str:
        return str(spectrum.meta.get("array", "")) if self.per_array else _ALL

    def _spots(self, study: Study) -> list[Spot]:
        if self.file:
            return [self._spot(spectrum) for spectrum in _read(self.file)]
        members = set(study.samples["sample"][study.samples["group"] == self.group])
        if not members:
            raise SeldiError(f"calibrate.group: the sample sheet has no group '{self.group}'")
        if len(members) == len(study.samples):
            raise SeldiError(f"calibrate.group: '{self.group}' is all that the study holds")
        spots = list(study.map(self._spot, group=self.group))
        study.drop(index for index, sample in enumerate(study.owners) if sample in members)
        return spots

    def fit(self, study: Study) -> Learned:
        if not self.masses.strip():
            return {}
        by_array: dict[str, list[Spot]] = {}
        for spot in self._spots(study):
            if self.per_array and not spot.array:
                raise SeldiError(
                    f"calibrate.per_array: the array of {spot.name} is not known. Give the sample "
                    "sheet a column 'array'"
                )
            by_array.setdefault(spot.array, []).append(spot)
        fits = {array: self._correction(study, spots) for array, spots in by_array.items()}
        corrections = {array: fit for array, fit in fits.items() if fit}
        if corrections:
            worst = max(correction["residual"] for correction in corrections.values())
            study.report("Calibration", f"{len(corrections)} fitted, largest residual {worst:.3%}")
        return {"calibration": corrections}

    def _correction(self, study: Study, spots: list[Spot]) -> Learned:
        names, terms = ", ".join(spot.name for spot in spots), _TERMS[self.model]
        observed = np.array([spot.observed for spot in spots])
        found = ~np.isnan(observed)
        if (count := int(found.any(axis=0).sum())) < terms:
            study.warn(
                f"{names}: {count} of the known masses found, but calibrate.model={self.model} "
                f"needs {terms}. Check calibrate.masses, calibrate.tolerance and the m/z range"
            )
            return {}
        known = np.broadcast_to(self._known(), observed.shape)[found]
        correction = fit_correction(observed[found], known, terms)
        residual = np.abs(corrected(observed[found], correction) / known - 1)
        if residual.max() > _LARGE_RESIDUAL:
            study.warn(
                f"{names}: m/z {known[residual.argmax()]:g} is still {residual.max():.2%} off "
                "after calibration. Check calibrate.masses and calibrate.model"
            )
        return {**correction, "residual": residual.max()}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if not self.masses.strip():
            return spectrum
        correction = learned["calibration"].get(self._array(spectrum))
        mz = corrected(spectrum.mz, correction) if correction else None
        if mz is None or (np.diff(mz) <= 0).any():
            where = " on its array" if self.per_array else ""
            return spectrum.with_warning(
                f"no usable calibration spectrum{where}, so left as it is",
                "Add one, or treat its masses as uncalibrated",
            )
        return replace(spectrum, mz=mz)

    def methods_text(self, result: Result) -> str:
        if not self.masses.strip():
            return ""
        where = ", for each array," if self.per_array else ""
        measured = result.measured.get("Calibration")
        return (
            f"The m/z axis was calibrated externally{where} on m/z {self.masses}, with a "
            f"{self.model} correction of the flight time{f' ({measured})' if measured else ''}."
        )


def _read(path: Path) -> Iterator[Spectrum]:
    from seldi_openms import read

    for scan in read(path):
        mz, intensity = (np.asarray(column, float) for column in scan.get_peaks())
        meta = {"array": str(scan.getMetaValue("array"))} if scan.metaValueExists("array") else {}
        yield Spectrum(str(scan.getMetaValue("sample")), mz, intensity, meta)

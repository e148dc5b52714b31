"""The processed spectra as wavelet coefficients, and what the selected ones look like on m/z."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from seldi_openms import Array, SeldiError, Spectrum

from ..estimators.wavelets import WaveletTransform
from ..output import Work
from .cohort import Cohort, Source


def processed(spectrum: Spectrum, axis: Array) -> Array:
    """The trace that heights are measured on, at the m/z values of `axis`."""
    trace = spectrum.corrected("smoothed") if "smoothed" in spectrum.traces else spectrum.intensity
    return np.interp(axis, spectrum.mz, trace)


def _noise(spectrum: Spectrum) -> float:
    """The SD of the raw trace from point to point, on the processed scale."""
    second_differences = np.diff(spectrum.traces["raw"], 2) * spectrum.scale
    return float(median_abs_deviation(second_differences, scale="normal") / np.sqrt(6))


@dataclass(frozen=True)
class Profiles:
    """The processed spectra of one run on one axis, a row per sample."""

    axis: Array
    spectra: Array
    noise: float
    transform: WaveletTransform

    def coefficients(self) -> Array:
        return self.transform.transform(self.spectra)

    def noisy_coefficients(self, factor: float, rng: np.random.Generator) -> Array:
        noise = rng.normal(0, factor * self.noise, self.spectra.shape)
        return self.transform.transform(self.spectra + noise)

    def places(self) -> pd.DataFrame:
        """Where each coefficient lies."""
        transform, index = self.transform, np.arange(len(self.axis))
        centres, half = transform.position_, 2.0**transform.level_ / 2
        table = {
            "level": transform.level_,
            "kind": np.where(transform.is_detail_, "detail", "approximation"),
        }
        for name, offset in {"mz": 0, "mz_low": -half, "mz_high": half}.items():
            table[name] = np.interp(centres + offset, index, self.axis)
        return pd.DataFrame(table)

    def patterns(self, selected: pd.Series, cohort: Cohort) -> pd.DataFrame:
        """Each group's mean spectrum, whole and rebuilt from the selected coefficients."""
        rebuilt = self.transform.rebuild(self.coefficients(), np.flatnonzero(selected))
        parts = []
        for k, group in enumerate(cohort.groups):
            mean, pattern = (rows[cohort.y == k].mean(axis=0) for rows in (self.spectra, rebuilt))
            parts.append({"group": group, "mz": self.axis, "mean": mean, "pattern": pattern})
        return pd.concat(map(pd.DataFrame, parts))


def profiles(source: Source, samples: list[str], kind: str, work: Work) -> Profiles:
    """On the first spectrum's axis, within the range that all share."""
    if not source.has_spectra:
        raise SeldiError(
            f"{source.path}: wavelet-svm needs spectra, and a consensusXML holds only peaks. "
            "Give the run folder"
        )
    wanted = set(samples)
    axis, rows, noises = np.empty(0), {}, []
    low, high = -np.inf, np.inf
    for spectrum in (each for each in source.spectra(work) if each.name in wanted):
        axis = axis if axis.size else spectrum.mz
        rows[spectrum.name] = processed(spectrum, axis)
        noises.append(_noise(spectrum))
        low, high = max(low, spectrum.mz[0]), min(high, spectrum.mz[-1])
    shared = (axis >= low) & (axis <= high)
    matrix = np.array([rows[name][shared] for name in samples])
    transform = WaveletTransform(kind).fit(matrix)
    return Profiles(axis[shared], matrix, float(np.median(noises)), transform)

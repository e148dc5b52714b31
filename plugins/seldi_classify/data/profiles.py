"""The processed spectra as wavelet coefficients, and what the selected ones look like on m/z."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from seldi_openms import Array, SavedRun, SeldiError, Spectrum

from ..estimators.ranks import adjusted
from ..estimators.wavelet_svm import WaveletSVM
from ..estimators.wavelets import WaveletTransform
from ..splits import Index
from ..validation.validator import Progress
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


def profiles(
    source: Source,
    samples: list[str],
    kind: str,
    folder: Path | None,
    jobs: int,
    progress: Progress | None,
) -> Profiles:
    if not source.has_spectra:
        raise SeldiError(
            f"{source.path}: wavelet-svm needs spectra, and a consensusXML holds only peaks. "
            "Give the run folder"
        )
    wanted = set(samples)
    run = source.run
    spectra = (
        run.spectra(folder, jobs=jobs, progress=progress)
        if isinstance(run, SavedRun)
        else run.spectra()
    )
    return _on_one_axis((s for s in spectra if s.name in wanted), samples, kind)


def _on_one_axis(spectra: Iterable[Spectrum], samples: list[str], kind: str) -> Profiles:
    """On the first spectrum's axis, within the range that all share."""
    axis, rows, noises = np.empty(0), {}, []
    low, high = -np.inf, np.inf
    for spectrum in spectra:
        axis = axis if axis.size else spectrum.mz
        rows[spectrum.name] = processed(spectrum, axis)
        noises.append(_noise(spectrum))
        low, high = max(low, spectrum.mz[0]), min(high, spectrum.mz[-1])
    shared = (axis >= low) & (axis <= high)
    matrix = np.array([rows[name][shared] for name in samples])
    transform = WaveletTransform(kind).fit(matrix)
    return Profiles(axis[shared], matrix, float(np.median(noises)), transform)


def marker_tables(
    runs: Sequence[Profiles], final: WaveletSVM, frequency: Array, cohort: Cohort
) -> dict[str, pd.DataFrame]:
    """`coefficients` and `patterns`, from the classifier that was fitted to all samples."""
    coefficients = pd.concat(
        [_places(run).assign(run=number) for number, run in enumerate(runs, 1)], ignore_index=True
    )
    coefficients = coefficients.assign(
        p=final.p_values_,
        p_adjusted=adjusted(final.p_values_, final.adjustment),
        selected=coefficients.index.isin(final.selected_).astype(int),
        frequency=frequency,
    )
    coefficients.insert(0, "run", coefficients.pop("run"))
    patterns = []
    for number, run in enumerate(runs, 1):
        selected = np.flatnonzero(coefficients["selected"][coefficients["run"] == number])
        patterns += [pd.DataFrame({"run": number} | part) for part in _means(run, selected, cohort)]
    return {"coefficients": coefficients, "patterns": pd.concat(patterns, ignore_index=True)}


def _places(run: Profiles) -> pd.DataFrame:
    transform, index = run.transform, np.arange(len(run.axis))
    centres, half = transform.position_, 2.0**transform.level_ / 2
    return pd.DataFrame(
        {
            "level": transform.level_,
            "kind": np.where(transform.is_detail_, "detail", "approximation"),
            "mz": np.interp(centres, index, run.axis),
            "mz_low": np.interp(centres - half, index, run.axis),
            "mz_high": np.interp(centres + half, index, run.axis),
        }
    )


def _means(run: Profiles, selected: Index, cohort: Cohort) -> Iterator[dict[str, object]]:
    rebuilt = run.transform.rebuild(run.coefficients(), selected)
    for k, group in enumerate(cohort.groups):
        mean, pattern = (rows[cohort.y == k].mean(axis=0) for rows in (run.spectra, rebuilt))
        yield {"group": group, "mz": run.axis, "mean": mean, "pattern": pattern}

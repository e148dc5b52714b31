"""Studies with a design or with related ions: their true heights, and spectra that show them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..model.spectrum import Array, Spectrum
from . import flight
from .settings import Settings
from .studies import COUNTS_PER_SD, simulate

DESIGNS = (
    *("nested", "paired", "confounded", "small", "three_groups", "unequal_variances"),
    *("batches", "on_off", "nested_markers", "mixed", "wild_sample"),
)
_MARKERS = 6
#: Molecules, added Da, charge, height over the parent's, and the share of proteins that show it.
_IONS = {
    "[M+2H]2+": (1, 2.015, 2, 0.35, 0.5),
    "[M+3H]3+": (1, 3.022, 3, 0.12, 0.4),
    "[2M+H]+": (2, 1.007, 1, 0.1, 0.3),
    "[M+Na]+": (1, 22.989, 1, 0.3, 0.3),
    "[M+K]+": (1, 38.963, 1, 0.2, 0.2),
    "[M+matrix+H]+": (1, 207.065, 1, 0.2, 0.5),
}


@dataclass(frozen=True)
class Truth:
    """`heights` is (samples, peaks) in noise SDs, and 0 where a sample lacks the peak.

    `peaks` has `mz`, `protein`, `ion` and the `log2_fold_change` of the last group over the first.
    Any group between those is like the first. `covariates` are the columns to adjust for.
    """

    sheet: pd.DataFrame
    peaks: pd.DataFrame
    heights: Array
    covariates: tuple[str, ...] = ()

    def measured(self, rng: np.random.Generator) -> tuple[Array, NDArray[np.bool_]]:
        """The heights with noise, and the calls at 3 SDs."""
        heights = self.heights + rng.standard_normal(self.heights.shape)
        return heights, heights > 3

    def spectra(self, rng: np.random.Generator) -> list[Spectrum]:
        """The peaks on the baseline and noise of the default instrument, with gain and drift."""
        settings = Settings(samples=len(self.sheet), proteins=0, shot_noise=0)
        empty = simulate(settings, seed=int(rng.integers(2**31))).spectra
        offsets, profile = flight.peak_shape(settings.tail, settings.wings)
        spectra = []
        for blank, name, heights in zip(empty, self.sheet["sample"], self.heights, strict=True):
            centres = self.peaks["mz"].to_numpy() * rng.normal(1, 5e-4)
            shapes = np.interp((blank.mz[:, None] - centres) / fwhm(centres), offsets, profile)
            signal = COUNTS_PER_SD * rng.lognormal(0, settings.gain) * shapes @ heights
            spectra.append(Spectrum(name, blank.mz, blank.intensity + signal))
        return spectra


def fwhm(mz: Array) -> Array:
    return np.asarray(
        0.0035 * mz * flight.relative_fwhm(mz) / flight.relative_fwhm(np.array([1e4]))
    )


def _sheet(design: str, rng: np.random.Generator) -> pd.DataFrame:
    def groups(*sizes: int) -> pd.DataFrame:
        names = ["control", *["other"] * (len(sizes) - 2), "case"]
        return pd.DataFrame({"group": np.repeat(names, sizes)})

    match design:
        case "nested" | "nested_markers":
            return groups(24, 24).assign(subject=np.arange(48) // 4)
        case "paired":
            return groups(12, 12).assign(subject=np.arange(24) % 12)
        case "mixed":  # 6 subjects in both groups and 10 in one, each there 1 to 3 times
            once = groups(11, 11).assign(subject=[*range(11), *range(5, 16)])
            return once.loc[once.index.repeat(rng.integers(1, 4, 22))].reset_index(drop=True)
        case "confounded":
            case = np.arange(60) >= 30
            sex = np.where(rng.random(60) < 0.3 + 0.4 * case, "M", "F")
            return groups(30, 30).assign(age=rng.normal(50 + 10 * case, 9).round(), sex=sex)
        case "batches":  # arrays of 8, with 6, 5, 3 and 2 controls
            arrays = np.repeat([*"ABCD"] * 2, [6, 5, 3, 2, 2, 3, 5, 6])
            return groups(16, 16).assign(array=arrays)
    sizes = {"small": (6, 6), "three_groups": (10, 10, 10), "unequal_variances": (30, 10)}
    return groups(*sizes.get(design, (10, 10)))


def draw(design: str, rng: np.random.Generator, peaks: int = 60, fold_change: float = 2) -> Truth:
    """One of `DESIGNS`. Each has 6 markers, except `nested`, which has none.

    A peak's log height varies by about 0.35 between subjects and 0.2 within them. A quarter of the
    peaks, and no marker among them, are in only some subjects.
    """
    sheet = _sheet(design, rng)
    n, case = len(sheet), (sheet["group"] == "case").to_numpy()
    subjects = sheet["subject"].to_numpy() if "subject" in sheet else np.arange(n)
    order = rng.permutation(peaks)
    markers, patchy = order[: _MARKERS * (design != "nested")], order[-(peaks // 4) :]
    change = np.zeros(peaks)
    change[markers] = np.log2(fold_change) * (-1.0) ** np.arange(len(markers))

    between, within = np.array([[0.35], [0.2]]) * rng.lognormal(0, 0.25, (2, peaks))
    between *= 2 if design == "paired" else 1
    logs = between * rng.standard_normal((n, peaks))[subjects]
    logs += within * rng.standard_normal((n, peaks))
    if design == "unequal_variances":  # in half of the peaks, the few cases vary more
        logs *= np.where(case[:, None] & (rng.random(peaks) < 0.5), 2.0, 1.0)
    if design == "confounded":
        for column in ((sheet["age"] - 55) / 20, sheet["sex"] == "M"):
            logs += np.outer(column, 0.6 * rng.choice([-1, 0, 0, 0, 1], peaks))
    if design == "batches":
        logs += rng.normal(0, 0.4, (4, peaks))[pd.factorize(sheet["array"])[0]]
    if design == "wild_sample":
        logs[rng.integers(n)] += np.log(30) * (rng.random(peaks) < 0.3)
    heights = rng.lognormal(np.log(20), 1, peaks) * np.exp(logs) * 2 ** np.outer(case, change)
    has = rng.random((n, len(patchy))) < rng.uniform(0.1, 1, len(patchy))
    heights[:, patchy] *= has[subjects]
    if design == "on_off":
        heights[np.outer(np.where(case, 1, -1), change) < 0] = 0
        change[markers] *= np.inf
    places = np.geomspace(2300, 19000, peaks) * rng.uniform(0.99, 1.01, peaks)
    table = pd.DataFrame({"mz": places, "protein": range(peaks), "ion": "[M+H]+"})
    names = [f"s{index:02}" for index in range(n)]
    sheet = sheet.astype(str).assign(file=names, sample=names)
    covariates = ("age", "sex") if design == "confounded" else ()
    return Truth(sheet, table.assign(log2_fold_change=change), heights, covariates)


def with_ions(truth: Truth, rng: np.random.Generator) -> Truth:
    """The proteins at random masses, with those of their other ions that a spectrum can show.

    Such an ion is in range, a FWHM from any other, and on average 3 noise SDs high. Its share of
    the parent varies by 50% between proteins and by 20% between samples.
    """
    peaks = truth.peaks.assign(
        mz=np.exp(rng.uniform(np.log(2300), np.log(19000), len(truth.peaks)))
    )
    offered = [(row, truth.heights[:, i]) for i, row in enumerate(peaks.to_dict("records"))]
    for row, parent in offered[:]:
        shown = {name: rng.random() < ion[-1] for name, ion in _IONS.items()}
        shown["[M+3H]3+"] &= shown["[M+2H]2+"]
        for name, (molecules, added, charge, ratio, _) in _IONS.items():
            mz = (molecules * (row["mz"] - 1.007) + added) / charge
            heights = parent * ratio * rng.lognormal(0, 0.5) * rng.lognormal(0, 0.2, len(parent))
            if shown[name] and 2100 < mz < 19500 and heights.mean() > 3:
                offered.append((row | {"mz": mz, "ion": name}, heights))
    mz, kept = np.array([row["mz"] for row, _ in offered]), list[int]()
    for index, width in enumerate(fwhm(mz)):
        has_parent = index < len(peaks) or offered[index][0]["protein"] in kept
        if has_parent and (np.abs(mz[kept] - mz[index]) > width).all():
            kept.append(index)
    rows, columns = zip(*(offered[i] for i in sorted(kept, key=mz.__getitem__)), strict=True)
    return replace(truth, peaks=pd.DataFrame(rows), heights=np.column_stack(columns))

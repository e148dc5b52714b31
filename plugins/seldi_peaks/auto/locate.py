"""The step that finds the candidate clusters and fits them in every spectrum."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from seldi_openms import (
    Array,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    listed,
    parameter,
)

from ..traces import require_points
from .model.amounts import AMOUNTS, amounts
from .model.fitted import INFLATION_STEP, gridded, peak_model
from .model.grid import BINS, Grid
from .model.linear import FLEXIBLE, STIFFENS_FROM
from .model.noise import OWN_WINDOW, STRIDE
from .model.peaks import Peaks, profile
from .scoring.evidence import evidence
from .search.stretches import Found, joined, search, stretches

#: A larger study is searched in so many spectra, and for rare peaks in so many sums of spectra.
_MOST_ROWS = 128


def _row(grid: Grid, spectrum: Spectrum) -> Array:
    return np.asarray(gridded(grid, spectrum, "raw")[0][0])


def _sums(rows: Iterable[Array], count: int, size: int) -> Array:
    """The sums of `_MOST_ROWS` groups of the rows, at most. Flat ones are left out."""
    sums = np.zeros((min(count, _MOST_ROWS), size))
    for index, row in enumerate(rows):
        if spread := np.ptp(row):
            # By their own spread, so that no spectrum drowns the others of its group.
            sums[index * len(sums) // count] += (row - row.min()) / spread
    return sums[sums.any(axis=1) if sums.any() else slice(1)]


def _search(study: Study, grid: Grid, given: Array) -> Found:
    row, count = partial(_row, grid), len(study)
    sums = _sums(study.survey(row), count, len(grid)) if count > _MOST_ROWS else None
    singles = _sums(study.survey(row, limit=_MOST_ROWS), min(count, _MOST_ROWS), len(grid))
    found = joined(
        [*study.workers.map(partial(search, given), stretches(singles, sums), "searching")]
    )
    words = f"{np.median(found.bins['inflation']):.2g} times what the finer noise alone would give"
    if len(singles) > 1:
        words += f"; {np.median(found.bins['shared']):.0%} of it repeats between spectra"
    study.report("Noise at a peak's scale", words)
    return found


def _to_data(found: Found, noise: float) -> Learned:
    kept = ("centre", "width", "shape", "broad_inflation", "shared")
    return {name: found.peaks[name] for name in kept} | {
        "growth": Peaks.growth,
        "stiffness": FLEXIBLE,
        "stiffens_from": STIFFENS_FROM,
        "slack": found.peaks["shift_prior_sd"],
        "colour": noise * found.bins["inflation"][::INFLATION_STEP],
        "noise_window": OWN_WINDOW,
        "noise_stride": STRIDE,
        "resolution": found.resolution,
    }


class Locate(Step):
    """Find candidate clusters in all spectra together, and fit them with the baseline in each.

    The fit gives height and area from the FIR trace, for present and absent peaks alike, and
    the noise at the peak's own scale.
    """

    name = "locate"
    action = "peak_picking"
    needs = ("width", "denoised", "smoothed")
    gives = ("clusters", "calls", "evidence", "heights", "baseline")

    noise_factor: float = parameter(
        1.0, "Multiplies the measured noise; above 1, fewer peaks are called.", minimum=0.1
    )

    min_snr: float = parameter(
        1.0,
        "A lower peak is absent, however common it is in the other spectra.",
        unit="noise SDs",
        minimum=0,
    )
    mz: str = parameter(
        "", "m/z values that always get a cluster, like 6631,8937: peaks known from elsewhere."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._given()

    def _given(self) -> Array:
        try:
            masses = np.unique([float(text) for text in self.mz.split(",") if text.strip()])
        except ValueError:
            masses = np.array([np.nan])
        if not (np.isfinite(masses) & (masses > 0)).all():
            raise SeldiError(f"locate.mz must be m/z values like 6631,8937, not '{self.mz}'")
        return masses

    def fit(self, study: Study) -> Learned:
        grid = Grid.of(study.learned)
        masses = self._given()
        inside = (masses > grid.middles[0]) & (masses < grid.middles[-1])
        if not inside.all():
            study.warn(
                f"locate.mz: {listed([f'{mz:g}' for mz in masses[~inside]])} get no cluster, since "
                f"only m/z {grid.edges[0]:.0f} to {grid.edges[-1]:.0f} is analysed"
            )
        found = _search(study, grid, grid.position(masses[inside]))
        centre, width = found.peaks["centre"], found.peaks["width"]
        clusters = {"mz": grid.mz(centre), "fwhm": BINS * width * grid.step(centre)}
        if len(masses):
            clusters["given"] = found.peaks["given"]
        return {"clusters": clusters, "peaks": _to_data(found, self.noise_factor)}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        old = {"stiffens_from": 2.2} | learned["peaks"]  # up to version 0.2
        if saved_format > 1:
            return {**learned, "peaks": old}
        shape = np.tile(old["shape"], (len(old["centre"]), 1))  # all peaks had the same
        fit = {"shape": shape, "growth": 0.0, "stiffness": 12.0}
        noise = {"broad_inflation": 1.0, "noise_window": None, "noise_stride": 1}
        return {**learned, "peaks": old | fit | noise}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        model = peak_model(learned)
        fitted = model.fit(spectrum)
        calls = amounts(model, fitted)
        for name in AMOUNTS:
            calls[name] *= spectrum.scale
        baseline = model.flexible.baseline(fitted.coefficients[1:2])[0]
        spectrum = spectrum.with_traces(
            baseline=np.interp(spectrum.mz, model.grid.middles, baseline)
        )
        return spectrum.with_intensity(spectrum.corrected("smoothed")).with_calls(
            **calls,
            probability=(calls["snr"] > self.min_snr) * 1.0,
            present=calls["snr"] > self.min_snr,
            _evidence=evidence(model, fitted),
        )

    def peak_shapes(self, result: Result, offsets: Array) -> Array:
        """(clusters, offsets): each peak at height 1, so many of its FWHMs from its apex."""
        saved = result.learned["peaks"]
        centres = Grid.of(result.learned).mz(np.array(saved["centre"], float))
        # The clusters are some of the candidates.
        own = np.interp(result.clusters["mz"], centres, np.arange(len(centres))).round().astype(int)
        return profile(offsets, np.reshape(saved["shape"], (-1, 3))[own].T[:, :, None])

    def methods_text(self, result: Result) -> str:
        factor = self.noise_factor
        noise = "" if factor == 1 else f", with the noise multiplied by {factor:g}"
        given = f", and {len(self._given())} m/z values were given beforehand" if self.mz else ""
        return (
            f"Candidate peaks were found in all spectra together{given}. In each spectrum they "
            "were fitted jointly with a spline baseline, which gave heights and areas; peaks under "
            f"a signal-to-noise ratio of {self.min_snr:g} counted as absent{noise}."
        )

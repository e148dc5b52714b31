"""The step that fits the variance function to a study."""

import re
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seldi_openms import (
    Array,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    parameter,
    read_document,
)
from seldi_openms.report import Chart, Series, colour

from .variance import VarianceFunction, binned, clipped, fit_variance, peak_free, point_noise

_MOST_SPECTRA = 64
_MOST_POINTS = 4000
_FEWEST_POINTS = 16
_CONSTANT = VarianceFunction(1.0, 0.0, 0.0, 0.0, 0.0)


class Noise(Step):
    """Fit the quadratic variance function on peak-free regions.

    `points` takes the noise from second differences within each spectrum. `replicates` takes the
    variance across spectra of one pooled sample, as Emanuele et al. do; that also holds their
    differences in gain and baseline.
    """

    name = "noise"
    gives = ("variance",)

    source: str = parameter(
        "points", "Where variances come from.", choices=("points", "replicates")
    )
    group: str = parameter("", "Use only this group of the sheet, such as the QC spectra.")
    regions: str = parameter("", "Peak-free m/z ranges, like 4100-4300,9000-9500. Empty: found.")
    file: Path | None = parameter(None, "Reuse the function in an earlier run's learned.json.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._ranges()

    def _ranges(self) -> list[tuple[float, float]]:
        ranges = []
        for text in filter(str.strip, self.regions.split(",")):
            ends = re.fullmatch(r"\s*(\d+\.?\d*)\s*-\s*(\d+\.?\d*)\s*", text)
            if not ends or float(ends[1]) >= float(ends[2]):
                raise SeldiError(f"noise.regions: '{text}' is not a range like 4100-4300")
            ranges.append((float(ends[1]), float(ends[2])))
        return ranges

    def fit(self, study: Study) -> Learned:
        if self.file:
            return {"variance": _saved(self.file)}
        if self.group and self.group not in set(study.samples["group"]):
            raise SeldiError(f"noise.group: the sample sheet has no group '{self.group}'")
        gather = self._within_spectra if self.source == "points" else self._across_spectra
        mean, variance = gather(study)
        if len(mean) < _FEWEST_POINTS and self.regions:
            raise SeldiError(
                f"noise.regions: only {len(mean)} usable points lie in {self.regions}. "
                "Choose wider regions inside the m/z range"
            )
        if len(mean) >= _FEWEST_POINTS:
            mean, variance = binned(mean, variance)
        if not (variance > 0).any():
            study.warn(
                "the spectra show no noise to fit a variance function to; it is set to 1. "
                "Check that they are raw profiles"
            )
            return {"variance": asdict(_CONSTANT)}
        mean, variance = mean[variance > 0], variance[variance > 0]
        function = fit_variance(mean, variance)
        learned = {"variance": asdict(function) | {"bin_means": mean, "bin_variances": variance}}
        how = "from point to point" if self.source == "points" else "across spectra"
        study.report(f"Noise SD {how}", _sds(learned))
        return learned

    def _usable(self, mz: Array, intensity: Array) -> NDArray[np.bool_]:
        if not self.regions:
            return peak_free(intensity)
        return np.asarray(np.any([(mz >= low) & (mz <= high) for low, high in self._ranges()], 0))

    def _points(self, spectrum: Spectrum) -> Array:
        usable = self._usable(spectrum.mz, spectrum.intensity) & ~clipped(spectrum.intensity)
        points = np.array(point_noise(spectrum.intensity))[:, usable]
        # A mean of M replicates has 1/M of the variance.
        points[1] *= float(spectrum.meta.get("replicates", 1))
        return points[:, :: 1 + points.shape[1] // _MOST_POINTS]

    def _within_spectra(self, study: Study) -> tuple[Array, Array]:
        mean, variance = np.hstack(
            [*study.survey(self._points, limit=_MOST_SPECTRA, group=self.group)]
        )
        return mean, variance

    def _across_spectra(self, study: Study) -> tuple[Array, Array]:
        axis = study.axis()
        rows = np.array(
            [*study.survey(partial(_nearest, axis), limit=_MOST_SPECTRA, group=self.group)]
        )
        if len(rows) < 3:
            raise SeldiError(f"noise.source=replicates needs 3 spectra, but there are {len(rows)}")
        usable = self._usable(axis, rows.mean(axis=0)) & ~np.any([clipped(row) for row in rows], 0)
        return rows.mean(axis=0)[usable], rows.var(axis=0, ddof=1)[usable]

    def charts(self, result: Result) -> list[Chart]:
        saved = result.learned["variance"]
        if "bin_means" not in saved:
            return []
        x = np.linspace(saved["low"], saved["high"], 100)
        points = Series(
            x=saved["bin_means"], y=saved["bin_variances"], name="measured", style="dots"
        )
        curve = Series(x=x, y=variance_function(result.learned)(x), name="fitted", colour=colour(1))
        chart = Chart(
            name="variance",
            title="Noise against intensity",
            x_label="Raw intensity (arbitrary units)",
            y_label="Variance (arbitrary units, squared)",
            series=[points, curve],
            caption="Measured where there are no peaks. The denoiser relies on the curve. If that "
            "is far from the points, name peak-free ranges in noise.regions.",
        )
        return [chart]

    def methods_text(self, result: Result) -> str:
        model = "Noise was modelled by a quadratic variance function"
        if self.file:
            return f"{model}, taken from an earlier run."
        where = f"m/z {self.regions}" if self.regions else "peak-free regions"
        how = "within" if self.source == "points" else "across"
        group = f" of the group {self.group}" if self.group else ""
        sds = f" (SD {_sds(result.learned)})" if "bin_means" in result.learned["variance"] else ""
        return f"{model}, fitted on {where} {how} spectra{group}{sds}."


def _sds(learned: Learned) -> str:
    ends = np.array(learned["variance"]["bin_means"])[[0, -1]]
    sd = np.sqrt(variance_function(learned)(ends))
    return f"{sd[0]:.3g} at intensity {ends[0]:.4g}, {sd[1]:.3g} at {ends[1]:.4g}"


def _nearest(axis: Array, spectrum: Spectrum) -> Array:
    """Not interpolated, since that would average some of the noise away."""
    index = np.interp(axis, spectrum.mz, np.arange(len(spectrum.mz)))
    return np.asarray(spectrum.intensity[np.rint(index).astype(int)])


def variance_function(learned: Learned) -> VarianceFunction:
    return VarianceFunction(*(float(learned["variance"][key]) for key in vars(_CONSTANT)))


def _saved(path: Path) -> Learned:
    learned = read_document(path, "learned", 1)
    try:
        function = variance_function(learned)
        ends = function(np.array([function.low, function.high]))
    except (KeyError, TypeError, ValueError):
        raise SeldiError(f"{path}: it holds no variance function") from None
    if not 0 < ends[0] <= ends[1] < np.inf:
        raise SeldiError(f"{path}: the variance function must be positive and must not fall")
    return dict(learned["variance"])

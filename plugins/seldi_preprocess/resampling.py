"""Steps that give spectra fewer points, or the same points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, Study, parameter

_FEWEST_POINTS = 8
#: A spectrum may end this share of its mass short of the grid, as after a small mass error.
_MASS_TOLERANCE = 0.01


def _resampled(spectrum: Spectrum, mz: Array, resample: Callable[[Array], Array]) -> Spectrum:
    traces = {name: resample(trace) for name, trace in spectrum.traces.items()}
    return replace(spectrum, mz=mz, intensity=resample(spectrum.intensity), traces=traces)


class Reduce(Step):
    """Replace each run of points by its mean. An incomplete last run is left out."""

    name = "reduce"

    factor: int = parameter(4, "Points to a run.", minimum=1)

    def _means(self, trace: Array) -> Array:
        whole = trace[: len(trace) - len(trace) % self.factor]
        return np.asarray(whole.reshape(-1, self.factor).mean(axis=1))

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if len(spectrum.mz) < _FEWEST_POINTS * self.factor:
            raise SeldiError(
                f"{spectrum.name}: its {len(spectrum.mz)} points are too few for "
                f"reduce.factor={self.factor}"
            )
        return _resampled(spectrum, self._means(spectrum.mz), self._means)

    def methods_text(self, result: Result) -> str:
        return f"Every {self.factor} points were replaced by their mean."


class Grid(Step):
    """Interpolate all spectra onto one axis: the first spectrum's, where all of them overlap."""

    name = "grid"
    gives = ("grid",)

    def fit(self, study: Study) -> Learned:
        return {"grid": {"mz": study.axis()}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        grid, mz = np.array(learned["grid"]["mz"], float), spectrum.mz
        if not len(mz):
            raise SeldiError(f"{spectrum.name}: it has no points to put on the grid")
        if mz[0] > grid[0] * (1 + _MASS_TOLERANCE) + 1 or mz[-1] < grid[-1] * (1 - _MASS_TOLERANCE):
            spectrum = spectrum.with_warning(
                f"does not cover the grid, m/z {grid[0]:.0f} to {grid[-1]:.0f}; its end is "
                "repeated",
                "Narrow the m/z range",
            )
        return _resampled(spectrum, grid, lambda trace: np.interp(grid, mz, trace))

    def methods_text(self, result: Result) -> str:
        return "All spectra were interpolated onto one axis."

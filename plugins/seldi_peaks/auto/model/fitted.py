"""What a study taught about its peaks and its noise, and one spectrum fitted with that."""

from dataclasses import dataclass

import numpy as np

from seldi_openms import Array, Learned, Spectrum
from seldi_openms.numerics import saturated

from ...cache import last_built
from .grid import BINS, Grid, Mask, caps
from .linear import STIFF, LinearFit, curvature_matrix
from .noise import Residual, fine_level, noise_floor, own_factor
from .peaks import Peaks, Windows

INFLATION_STEP = 5 * BINS  # it is smooth, so every bin need not be saved
#: Of the curvatures that describe a peak, in FWHMs.
SCALES = (0.25, 0.45, 1.0, 2.0)
#: Areas and features need each peak only within so many of its FWHMs.
_CORE = 1.8


def gridded(grid: Grid, spectrum: Spectrum, *names: str) -> tuple[Array, Mask]:
    """A row for each named trace, with saturated tops rounded; and which bins are saturated."""
    rows = grid.resample(spectrum.mz, *(spectrum.traces[name] for name in names))
    clipped = saturated(spectrum.traces["raw"])
    if not clipped.any():
        return rows, np.zeros(len(grid), bool)
    clipped = grid.resample(spectrum.mz, clipped.astype(float))[0] > 0.2
    return rows + caps(rows[0], clipped), clipped


@dataclass(frozen=True)
class Fitted:
    """One spectrum. `rows` are raw, FIR and mA-S; `coefficients` and `residuals` the first two.

    `sd` is the noise at each bin, and `peak_sd` that at each peak's place and scale.
    """

    rows: Array
    coefficients: Array
    residuals: Array
    signal: Array
    sd: Array
    peak_sd: Array
    clipped: Mask


class PeakModel:
    def __init__(self, learned: Learned) -> None:
        saved = learned["peaks"]
        centre, width, shape, prior_sd = (
            np.array(saved[name], float) for name in ("centre", "width", "shape", "slack")
        )
        self.grid = Grid.of(learned)
        self.peaks = Peaks(centre, width, shape.reshape(-1, 3), saved["growth"])
        size = len(self.grid)
        self.flexible = LinearFit(
            self.peaks, size, saved["stiffness"], prior_sd, saved["stiffens_from"]
        )
        self.stiff = LinearFit(self.peaks, size, STIFF, prior_sd, saved["stiffens_from"])
        self.inflation = np.interp(range(size), range(0, size, INFLATION_STEP), saved["colour"])
        self.broad_inflation = np.array(saved["broad_inflation"], float)
        self.noise_window, self.noise_stride = saved["noise_window"], saved["noise_stride"]
        self.shared = np.array(saved["shared"], float)
        self.overlapping = self.peaks.overlapping()
        self.curvatures = curvature_matrix(centre, SCALES, size)
        whole, bins = self.peaks.windows, self.peaks.bins
        self.cores = Windows.around(
            bins, (_CORE * BINS * width + 2).astype(int).clip(0, whole.reach)
        )
        #: Their bins, with those beyond the grid moved to its ends.
        self.around = self.cores.bins.clip(0, size - 1)
        inside = self.cores.bins + (whole.first + whole.reach - bins)[self.cores.owner]
        self._shapes = np.array([self.peaks.values, *self.peaks.slopes]).take(inside, axis=1)

    def fit(self, spectrum: Spectrum) -> Fitted:
        rows, clipped = gridded(self.grid, spectrum, "raw", "smoothed", "denoised")
        coefficients, residuals = self.flexible.solve(rows[:2])
        signal = self.flexible.shapes.expand(coefficients[:1, : len(self.peaks)])[0]
        sd = fine_level(residuals[:1], noise_floor(rows[:1])) * self.inflation
        left = Residual.of(self.flexible, residuals[:1], signal[None], self.noise_stride)
        sd *= own_factor(left, sd, self.noise_window)
        peak_sd = sd[0, self.peaks.bins] * self.broad_inflation
        return Fitted(rows, coefficients, residuals, signal, sd[0], peak_sd, clipped)

    def alone(self, fitted: Fitted, trace: int) -> Array:
        """The raw (0) or FIR (1) trace in each peak's core, less baseline and neighbours."""
        count, shifting, coefficients = (
            len(self.peaks),
            self.flexible.shifting,
            fitted.coefficients[trace],
        )
        terms = np.zeros((3, count))
        terms[0] = coefficients[:count]
        terms[1:, shifting] = coefficients[count : count + 2 * len(shifting)].reshape(
            2, len(shifting)
        )
        terms = np.repeat(terms, 2 * self.cores.reach + 1, axis=1)
        own = np.einsum("ij,ij->j", terms, self._shapes)
        return np.asarray(own + fitted.residuals[trace][self.around])


@last_built
def _model(width: Learned, peaks: Learned) -> PeakModel:
    return PeakModel({"width": width, "peaks": peaks})


def peak_model(learned: Learned) -> PeakModel:
    return _model(learned["width"], learned["peaks"])

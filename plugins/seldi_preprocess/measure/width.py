"""Peak width against m/z."""

import numpy as np
from scipy import ndimage, special

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter

from .landmarks import Landmarks
from .scales import peak_widths

_MOST_SPECTRA = 16
_KNOTS = 33
#: Taken when the spectra have no strong peak: usual for a linear instrument.
_USUAL = Tolerance("0.4%")
_LEAST_TRUST = 0.7
_FEWEST_POINTS_PER_FWHM = 2.5
#: FWHM over m/z below which a bump is likelier a spike, and above which a group of peaks.
_SPIKE, _HUMP = 0.0005, 0.017
#: The curve's cells in log m/z, and its possible values of log(FWHM / m/z).
_CELL = np.log(2) / 8
_LEVELS = np.arange(np.log(1e-4), np.log(0.03), 0.03)
#: SDs of log(FWHM / m/z): of one peak about the curve, and of the curve from cell to cell.
_SCATTER, _WANDER = 0.2, 0.07
#: The m/z above which unresolved adducts and variants rule a peak's width.
_HEAVY = 20_000


def _trend(mz: Array) -> Array:
    """The usual course of log(FWHM / m/z), up to a constant.

    The detector's time resolution widens light ions, and unresolved adducts widen heavy ones.
    """
    return np.asarray(np.log(2000 / mz + 1 + mz / _HEAVY) / 2)


def _trust(peaks: Landmarks, spacing: Array, spectra: int) -> Array:
    """How many sure measurements each peak is worth. `spacing` is that of the points there."""
    relative = peaks.fwhm / peaks.mz
    trust = 1 / (1 + (6 / peaks.strength) ** 4)
    trust /= 1 + (relative / _HUMP) ** 6 + (_SPIKE / relative) ** 6
    trust /= 1 + (2 * spacing / peaks.fwhm) ** 6
    # All spectra show the same peaks, so many of them add little.
    return np.asarray(trust / np.sqrt(spectra))


def width_curve(peaks: Landmarks, trust: Array, knots: Array) -> Array:
    """FWHM in Da at `knots`: the posterior mean of a hidden Markov model (Rabiner 1989).

    Its state is log(FWHM / m/z), which takes small steps along log m/z. So the curve cannot
    leap to a crowd of spikes, follows the usual trend where there are no peaks, and depends
    little on peaks that lie far away.
    """
    first, last = np.floor(np.log(knots[[0, -1]]) / _CELL)
    cells = np.arange(first, last + 2) * _CELL
    shares = (1 - np.abs(np.log(peaks.mz) - cells[:, None]) / _CELL).clip(0) * trust
    shares /= 1 + shares.sum(axis=1, keepdims=True) / 3  # no cell outvotes its neighbours
    off = ((np.log(peaks.fwhm / peaks.mz) - _trend(peaks.mz))[:, None] - _LEVELS) / _SCATTER
    # Faint evidence is all there is in some studies; it must still settle the level.
    shares *= max(1, 3 / shares.sum())
    likelihood = special.softmax(
        shares @ np.log(0.03 + np.exp(-(off.clip(-12, 12) ** 2) / 2)), axis=1
    )
    # A heavy protein's width is that of its own variants, so its neighbours say less about it.
    wander = _WANDER * np.hypot(1, np.exp(cells[1:]) / _HEAVY)
    moves = np.append(_LEVELS[::-1], _LEVELS[1:]) - _LEVELS[0]
    steps = np.exp(-((moves / wander[:, None]) ** 2) / 2)

    def filtered(rows: Array, steps: Array) -> Array:
        """What the cells before each one say of its state."""
        beliefs = np.ones_like(rows)
        for i in range(1, len(rows)):
            beliefs[i] = np.convolve(steps[i - 1], beliefs[i - 1] * rows[i - 1], "valid")
            beliefs[i] /= beliefs[i].max()
        return beliefs

    posterior = filtered(likelihood, steps) * likelihood
    posterior *= filtered(likelihood[::-1], steps[::-1])[::-1]
    # Sharpened, so that a second, less likely level does not pull the mean between the two.
    posterior = (posterior / posterior.max(axis=1, keepdims=True)) ** 3
    level = ndimage.gaussian_filter1d(
        posterior @ _LEVELS / posterior.sum(axis=1), 1, mode="nearest"
    )
    return np.asarray(knots * np.exp(np.interp(np.log(knots), cells, level) + _trend(knots)))


def _lag_one(spectrum: Spectrum) -> float:
    """Of what the denoiser removed."""
    noise = spectrum.traces["noisy"] - spectrum.traces["denoised"]
    noise = noise.clip(*np.quantile(noise, [0.01, 0.99]))
    return float(noise[1:] @ noise[:-1] / (noise @ noise)) if noise.any() else np.nan


def _survey(spectrum: Spectrum) -> tuple[Landmarks, float]:
    return peak_widths(spectrum.mz, spectrum.traces["noisy"]), _lag_one(spectrum)


def _widths(width: Learned) -> str:
    mz, fwhm = width["mz"], width["fwhm"]
    return ", ".join(f"{fwhm[i] / mz[i]:.2%} at m/z {mz[i]:.0f}" for i in (0, len(mz) // 2, -1))


class Width(Step):
    """Measure peak width against m/z on the strong peaks, for the steps that follow."""

    name = "width"
    needs = ("denoised",)
    gives = ("width",)

    fwhm: Tolerance | None = parameter(None, "Full width at half height. auto: measured.")

    def fit(self, study: Study) -> Learned:
        axis = study.axis(_MOST_SPECTRA)
        knots = np.geomspace(axis[0], axis[-1], _KNOTS)
        surveys = [*study.survey(_survey, limit=_MOST_SPECTRA)]
        peaks = Landmarks(*np.hstack([found for found, _ in surveys]))
        trust = _trust(peaks, np.interp(peaks.mz, axis, np.gradient(axis)), len(surveys))
        measured = not self.fwhm and trust.sum() >= _LEAST_TRUST
        fwhm = width_curve(peaks, trust, knots) if measured else (self.fwhm or _USUAL).at(knots)
        if not measured and not self.fwhm:
            study.warn(
                f"too few strong peaks to measure their width, so {_USUAL} is assumed. "
                "If you know better, set width.fwhm"
            )
        spacing = np.interp(knots, axis, np.gradient(axis))
        fwhm = np.maximum(fwhm, _FEWEST_POINTS_PER_FWHM * spacing)
        count = len(peaks.mz) if measured else 0
        width = {"mz": knots, "fwhm": fwhm, "points": fwhm / spacing, "n_peaks": count}
        study.report("Peak width (FWHM)", f"{_widths(width)}; {self._source(count)}")
        if lags := [lag for _, lag in surveys if np.isfinite(lag)]:
            study.report("Noise correlation from point to point", f"{np.median(lags):.2f}")
        return {"width": width}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {"width": learned["width"] | {"n_peaks": None}}

    def _source(self, n_peaks: int) -> str:
        return f"from {n_peaks} peaks" if n_peaks else "as set" if self.fwhm else "assumed"

    def methods_text(self, result: Result) -> str:
        width = result.learned["width"]
        source = "" if width["n_peaks"] is None else f" ({self._source(width['n_peaks'])})"
        return f"Peak width (FWHM) was {_widths(width)}{source}."

"""What every spectrum must be, whichever reader it comes from."""

from dataclasses import replace

import numpy as np

from ..files.cells import tidy
from ..model.errors import NotProfile, SeldiError, listed
from ..model.polarity import polarity, stated
from ..model.spectrum import Array, Spectrum
from .axes import unrounded, with_zeros

#: Real linear TOF spectra reach 250,000 points.
POINTS = 5_000_000
POINTS_IN_FILE = 250_000_000
#: Along so many steps of a profile's axis the step barely changes. Rounding can double it.
_STRETCH, _MOST_VARIATION = 12, 2.5
_GAP = 20


def check_points(count: float, place: object) -> None:
    if count > POINTS:
        raise SeldiError(
            f"{place}: more than {POINTS:,} points, which is the limit for a spectrum. "
            "Export a narrower m/z range"
        )


def checked(spectrum: Spectrum, place: str) -> Spectrum:
    """The profile as finite float64 on a strictly rising axis, or an error that says why not."""
    mz, intensity = np.asarray(spectrum.mz, float), np.asarray(spectrum.intensity, float)
    if mz.ndim != 1 or mz.shape != intensity.shape:
        raise SeldiError(f"{place}: {mz.size} m/z values but {intensity.size} intensities")
    check_points(len(mz), place)
    if len(mz) < 2:
        raise SeldiError(f"{place}: the spectrum has {len(mz)} points. Export it again")
    largest = np.finfo(np.float32).max  # OpenMS holds no more
    bad = np.flatnonzero(~((np.abs(mz) <= largest) & (np.abs(intensity) <= largest)))
    if bad.size:
        raise SeldiError(f"{place}: point {bad[0] + 1} is NaN or infinite. Export the file again")
    order = slice(None, None, -1 if mz[0] > mz[-1] else 1)
    mz, intensity = mz[order], intensity[order]
    traces = {name: np.asarray(trace, float)[order] for name, trace in spectrum.traces.items()}
    mz = unrounded(mz)
    given = len(mz)
    if not traces:
        mz, intensity = with_zeros(mz, intensity, POINTS)
    spectrum = replace(
        spectrum, name=tidy(spectrum.name), mz=mz, intensity=intensity, traces=traces
    ).with_meta(**stated(polarity(spectrum.meta)))
    if not spectrum.name:
        raise SeldiError(f"{place}: the spectrum has no name. Give it one")
    if len(mz) > given and intensity.min() > 0:
        spectrum = spectrum.with_warning(
            "points below a threshold were left out at export, and are filled in at that level",
            "If you can, export every point",
        )
    warning = _check_axis(mz, place)
    return spectrum.with_warning(warning, "Distrust peaks there") if warning else spectrum


def _check_axis(mz: Array, place: str) -> str:
    """Refuse what is no detector's clock. Gives a warning if points are missing."""
    steps = np.diff(mz)
    for at in np.flatnonzero(steps <= 0)[:1]:
        raise SeldiError(
            f"{place}: m/z must rise or fall throughout, but {mz[at]:.10g} is next to "
            f"{mz[at + 1]:.10g}. Check that m/z is the first column, with all its digits, and "
            "that the file holds one spectrum"
        )
    if mz[0] in (0, 1) and (steps == 1).all() and len(mz) > _STRETCH:
        raise SeldiError(
            f"{place}: its axis counts {mz[0]:.0f}, {mz[1]:.0f}, ..., so it holds bin or channel "
            "numbers, not m/z. Export the calibrated spectrum"
        )
    size = min(_STRETCH, len(steps))
    stretches = steps[: len(steps) // size * size].reshape(-1, size).T.copy()
    if np.mean(stretches.max(axis=0) > _MOST_VARIATION * stretches.min(axis=0)) > 0.5:
        raise NotProfile(
            f"{place}: its points are unevenly spaced, so it is centroided or points were removed. "
            "Export the whole profile, without peak picking"
        )
    gaps = np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:])) + 1
    ranges = [f"m/z {mz[at]:.0f} and {mz[at + 1]:.0f}" for at in gaps]
    return f"no points lie between {listed(ranges)}" if ranges else ""

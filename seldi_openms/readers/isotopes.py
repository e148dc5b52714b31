"""Tells a reflector spectrum by its peaks, since few formats record the mode.

Every method here takes one peak for one ion. With resolved isotopes it would report each isotope
as a protein or blur them, and its work would grow with their number.
"""

import numpy as np

from ..model.errors import NotProfile
from ..model.spectrum import Array, Spectrum

#: m/z over FWHM. Linear instruments stay below it, though some resolve their lightest ions.
_MOST_RESOLVING_POWER = 5000
_ISOTOPE = 1.003  # Da
#: The spectrum is judged by the tallest point of each of its tallest stretches of so many Da.
_STRETCH, _MOST_PEAKS, _FEWEST_PEAKS = 10, 31, 2
_LEAST_SNR = 10


def refuse_resolved(spectrum: Spectrum, place: object) -> None:
    powers = _resolving_powers(spectrum.mz, spectrum.intensity)
    resolved = powers[powers > _MOST_RESOLVING_POWER]
    if len(resolved) >= max(_FEWEST_PEAKS, len(powers) / 2):
        raise NotProfile(
            f"{place}: its isotopes are resolved (resolving power about "
            f"{np.median(resolved).round(-2):,.0f}), as in reflector mode, but seldi-openms is for "
            "linear mode. Pick its peaks with OpenMS's PeakPickerHiRes, or smooth it until the "
            "isotopes merge. If only the lightest ions are resolved, raise --min-mz"
        )


def _resolving_powers(mz: Array, intensity: Array) -> Array:
    """Of the tallest peaks; 0 for one that has no resolved isotope beside it."""
    steps = np.diff(mz)
    size = int(min(_STRETCH / np.median(steps), len(mz)))
    if size < 2 * _STRETCH or (steps * _MOST_RESOLVING_POWER > mz[1:]).all():
        return np.empty(0)
    stretches = intensity[: len(mz) // size * size].reshape(-1, size)
    floors = np.quantile(stretches, 0.25, axis=1)
    heights = stretches.max(axis=1) - floors
    powers = []
    for index in np.argsort(-heights, kind="stable")[:_MOST_PEAKS]:
        noise = np.abs(np.diff(stretches[index])).mean()
        if heights[index] > _LEAST_SNR * noise:
            apex = index * size + int(stretches[index].argmax())
            near = slice(max(apex - size, 0), apex + size)
            shape = (intensity[near] - floors[index]) / heights[index]
            powers.append(mz[apex] / _isotope_width(mz[near] - mz[apex], shape))
    return np.array(powers)


def _isotope_width(offsets: Array, shape: Array) -> float:
    """The FWHM of a peak of height 1 at offset 0, or infinity unless it is a resolved isotope.

    A spike is as narrow, but has no neighbour at an isotope's distance.
    """
    halfway = np.linspace(0, _ISOTOPE / 2, 101)
    flanks = np.array([np.interp(side * halfway, offsets, shape) for side in (-1, 1)])
    neighbours = np.interp([-_ISOTOPE, _ISOTOPE], offsets, shape)
    below = flanks < 0.5
    if not below.any(axis=1).all() or not (neighbours > 0.15 + 1.5 * flanks[:, -1].clip(0)).any():
        return np.inf
    return float(max(halfway[below.argmax(axis=1)].sum(), halfway[1]))

"""Gives noise back its lower part, where an export has cut it off at zero.

What is left of such noise is a row of bumps on a silent floor, and each looks like a peak.
"""

import zlib
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage, special

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter

#: The noise is measured in stretches of so many bumps. Fewer in all are peaks, not noise.
_BUMPS, _FEWEST_BUMPS = 60, 150
#: Shares of clipped points. Less does no harm; with more, too little noise is left to measure.
_HARMLESS, _HOPELESS = 0.25, 0.985
#: A bump this many times as high as its stretch's median one is a peak.
_PEAK = 4
_POINTS_PER_SD = 4
_MOST_SPECTRA, _RECURRING = 16, 0.1
_ADVICE = "If you can, export the spectra without baseline removal"


def _noise(above: Array) -> tuple[float, float, float]:
    """Of one stretch: the clipped share, the SD, and the points' spacing in correlation lengths."""
    bumps, count = ndimage.label(above > 0)
    tops = ndimage.maximum(above, bumps, np.arange(count + 1))
    quiet = above[(tops <= _PEAK * np.median(tops[1:]))[bumps]]
    share = float(np.clip(np.mean(quiet == 0), 0.01, 0.99))
    cut = special.ndtri(share)
    sd = np.median(quiet[quiet > 0]) / (special.ndtri((1 + share) / 2) - cut)
    # Rice's formula ties the number of bumps to the correlation of neighbouring points.
    angle = 2 * np.pi * count / len(quiet) * np.exp(cut**2 / 2)
    return share, float(sd), float(2 * np.sqrt(-np.log(np.cos(min(angle, 1.55)))))


def _smooth_noise(positions: Array, seed: int) -> Array:
    """Standard normal, as white noise is after a Gaussian filter of SD 1."""
    white = np.random.default_rng(seed).normal(size=int(positions[-1] * _POINTS_PER_SD) + 2)
    field, places = ndimage.gaussian_filter1d(white, _POINTS_PER_SD), np.arange(len(white))
    return np.asarray(np.interp(positions * _POINTS_PER_SD, places, field / field.std()))


def unclipped(intensity: Array) -> Array:
    """The trace with noise drawn below its floor, where enough of that noise can be seen."""
    above = intensity - intensity.min()
    clipped, points = above == 0, np.arange(len(above))
    starts = np.flatnonzero(clipped[:-1] & ~clipped[1:])
    if len(starts) < _FEWEST_BUMPS:
        return intensity
    edges = np.array([part[0] for part in np.array_split(starts, len(starts) // _BUMPS)])
    measured = np.transpose([_noise(part) for part in np.split(above, edges)[1:]])
    middles = (edges + np.append(edges[1:], len(above))) / 2
    share, sd, spacing = (np.interp(points, middles, values) for values in measured)
    mended = clipped & (share > _HARMLESS) & (share < _HOPELESS)

    # Seeded by the spectrum itself, so that neither its unit nor its place in a study matters.
    noise = _smooth_noise(np.cumsum(spacing), zlib.crc32(clipped.tobytes()))
    depth = special.ndtri(share) - special.ndtri(share * special.ndtr(noise.clip(-6)))
    depth *= -np.expm1(-ndimage.distance_transform_edt(clipped) * spacing)  # no step at the ends
    return np.where(mended, intensity - sd * depth, intensity)


def _is_filled(spectrum: Spectrum) -> bool:
    return not np.array_equal(unclipped(spectrum.intensity), spectrum.intensity)


def _bumps(spectrum: Spectrum) -> tuple[Array, Array, Array]:
    """The axis, 1 where the trace is above its floor, and the m/z of its lower bumps."""
    above = spectrum.intensity - spectrum.intensity.min()
    bumps, count = ndimage.label(above > 0)
    tops = np.ravel(ndimage.maximum_position(above, bumps, range(1, count + 1))).astype(int)
    lower = tops[np.argsort(above[tops], kind="stable")[: count // 2]]
    return spectrum.mz, (above > 0) * 1.0, spectrum.mz[lower]


def _recurrence(found: Sequence[tuple[Array, Array, Array]]) -> float:
    """How often another spectrum has a bump where one has a low one: 0 by chance, 1 if always."""
    shares = [
        (np.interp(low, mz, raised).mean() - raised.mean()) / (1 - raised.mean())
        for (_, _, low), (mz, raised, _) in pairwise(s for s in found if len(s[2]))
    ]
    return float(np.mean(shares)) if shares else 0.0


class Unclip(Step):
    """Where an export has cut the noise off at zero, fill in random noise of the same kind.

    Only points at the spectrum's lowest value change, and only where they are over a quarter.
    """

    name = "unclip"

    fill: bool | None = parameter(
        None, "auto: unless the low bumps recur between spectra, and so are no noise."
    )

    def fit(self, study: Study) -> Learned:
        fill = self.fill
        if fill is None:
            fill = _recurrence([*study.map(_bumps, limit=_MOST_SPECTRA)]) < _RECURRING
        return {"unclip": fill, "n_unclipped": sum(study.map(_is_filled)) if fill else 0}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {**learned, "n_unclipped": None if learned["unclip"] else 0}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        trace = spectrum.intensity
        if not len(trace) or not 0 < (clipped := np.mean(trace == trace.min())) < 1:
            return spectrum
        filled = unclipped(trace) if learned["unclip"] else trace
        if not np.array_equal(filled, trace):
            spectrum = spectrum.with_intensity(filled).with_traces(raw=spectrum.uncorrected(filled))
            return spectrum.with_warning(
                "the noise is cut off at zero, so its lower part was filled in at random, also in "
                "plots",
                _ADVICE,
            )
        if clipped > 0.5:
            return spectrum.with_warning(
                "most points are cut off at zero, so the noise cannot be measured and its tips "
                "may pass for peaks",
                _ADVICE,
            )
        return spectrum

    def methods_text(self, result: Result) -> str:
        count = result.learned["n_unclipped"]
        noise = "Any noise" if count is None else "Noise"
        text = f"{noise} that had been cut off at zero was imputed from its visible part."
        return "" if count == 0 else text

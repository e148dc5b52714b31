"""Gives noise back its lower part, where an export has cut it off at zero.

What is left of such noise is a row of bumps on a silent floor, and each looks like a peak.
"""

import zlib
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage, special

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter

from .ions import FEW_IONS, single_ion

#: The noise is measured in stretches of so many bumps. Fewer in all are peaks, not noise.
_BUMPS, _FEWEST_BUMPS = 60, 150
#: Shares of clipped points. Less does no harm; with more, too little noise is left to measure.
_HARMLESS, _HOPELESS = 0.25, 0.985
#: A bump this many times as high as its stretch's median one is a peak.
_PEAK = 4
_POINTS_PER_SD = 4
_MOST_SPECTRA, _RECURRING = 16, 0.1
_ADVICE = "If you can, export the spectra without baseline removal"
_EVERY_POINT = "If you can, export every point"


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


def dithered(intensity: Array, height: float, width: float) -> Array:
    """With as much noise added as one ion makes, so that a stray ion is no peak."""
    seed = zlib.crc32((intensity == intensity.min()).tobytes())
    return intensity + height * _smooth_noise(np.arange(len(intensity)) / width, seed)


def _treatment(fill: bool, spectrum: Spectrum) -> str:
    trace = spectrum.intensity
    if len(trace) and single_ion(trace):
        return "ions"
    return "filled" if fill and not np.array_equal(unclipped(trace), trace) else ""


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

    Only points at the spectrum's lowest value change, and only where they are over a quarter. If
    the zeros are where no ion arrived, the whole trace gets the noise of one ion instead.
    """

    name = "unclip"

    fill: bool | None = parameter(
        None, "auto: unless the low bumps recur between spectra, and so are no noise."
    )

    def fit(self, study: Study) -> Learned:
        fill = self.fill
        if fill is None:
            fill = _recurrence([*study.survey(_bumps, limit=_MOST_SPECTRA)]) < _RECURRING
        done = [] if self.fill is False else [*study.map(partial(_treatment, fill))]
        counts = {"n_unclipped": done.count("filled"), "n_dithered": done.count("ions")}
        return {"unclip": fill, "dither": self.fill is not False} | counts

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        counts = {"n_unclipped": None if learned["unclip"] else 0, "n_dithered": 0}
        return {**learned, "dither": False} | counts

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        trace = spectrum.intensity
        if not len(trace) or not 0 < (clipped := np.mean(trace == trace.min())) < 1:
            return spectrum
        if learned["dither"] and (ion := single_ion(trace)):
            spectrum = _with_trace(spectrum, dithered(trace, *ion))
            if np.ptp(trace) > FEW_IONS * ion[0]:
                return spectrum
            return spectrum.with_warning(
                "it holds little more than single ions", "Measure the spot again, with more shots"
            )
        filled = unclipped(trace) if learned["unclip"] else trace
        where, advice = ("a threshold", _EVERY_POINT) if trace.min() > 0 else ("zero", _ADVICE)
        if not np.array_equal(filled, trace):
            return _with_trace(spectrum, filled).with_warning(
                f"the noise is cut off at {where}, so its lower part was filled in at random, also "
                "in plots",
                advice,
            )
        if clipped > 0.5:
            return spectrum.with_warning(
                f"most points are cut off at {where}, so the noise cannot be measured and its tips "
                "may pass for peaks",
                advice,
            )
        return spectrum

    def methods_text(self, result: Result) -> str:
        count = result.learned["n_unclipped"]
        noise = "Any noise" if count is None else "Noise"
        text = f"{noise} that had been cut off at zero was imputed from its visible part."
        sentences = [] if count == 0 else [text]
        if result.learned["n_dithered"]:
            sentences.append("Spectra that showed single ions were given the noise of one ion.")
        return " ".join(sentences)


def _with_trace(spectrum: Spectrum, trace: Array) -> Spectrum:
    return spectrum.with_intensity(trace).with_traces(raw=spectrum.uncorrected(trace))

"""Mass drift between lists of peaks. Positions are log m/z, so a drift is a relative error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.linalg import lapack
from scipy.signal import find_peaks as maxima

from seldi_openms import Array, kernel

MODELS = ("shift", "linear", "quadratic", "smooth")
_FEWEST_MATCHES = 3
#: Matches must be so many times as likely under a drift as by chance.
LEAST_ODDS = 50.0
#: A peak belongs to the reference if this share of the spectra has it.
LEAST_SHARE = 0.15
#: Chance goes by the density of peaks within about this relative distance.
_SURROUNDINGS = 0.03
#: Prior SDs of the polynomial's terms and of the smooth rest, as relative mass errors.
_TERMS, _BENDS = (5e-3, 2e-3, 5e-4), 5e-4


@dataclass(frozen=True, eq=False)
class Reference:
    """Rising positions, each with its FWHM and with the share of spectra that show it."""

    position: Array
    fwhm: Array
    share: Array

    def moved(self, moves: Array) -> "Reference":
        return Reference(self.position + moves, self.fwhm, self.share)


_NONE = Reference(np.empty(0), np.empty(0), np.empty(0))


def knots(ends: Array) -> Array:
    """The positions at which a correction is given. It is straight between them."""
    return np.linspace(ends[0], ends[1], 65)


def speed(position: Array, ends: Array) -> Array:
    """1 / flight time, from -1 to 1. An error in the start time is linear in it."""
    slow, fast = np.exp(-ends / 2)[::-1]
    return np.asarray((2 * np.exp(-position / 2) - fast - slow) / (fast - slow))


@lru_cache(maxsize=4)
def _lines(limit: float, step: float) -> Array:
    """Trial drifts, as rows of a level and a slope."""
    count = int(np.clip(np.ceil(limit / step), 4, 40))
    level, slope = np.meshgrid(np.linspace(-1, 1, 2 * count + 1), np.linspace(-0.5, 0.5, 11))
    return limit * np.column_stack([level.ravel(), slope.ravel()])


class _Template(NamedTuple):
    """What a peak gains at each point of an even `axis`: toward the best drift, and in log odds."""

    axis: Array
    gain: Array
    log_ratio: Array

    @classmethod
    def of(cls, axis: Array, density: Array) -> "_Template":
        reach = int(2 * _SURROUNDINGS / (axis[1] - axis[0]))
        chance = ndimage.uniform_filter1d(density, 2 * reach + 1).clip(0) + 1e-3
        return cls(axis, np.log1p(10 * density), np.log(0.5 + 0.5 * density / chance))


@kernel(fast=True, takes="f1 f1 f2 f1 f1")
def _totals(places: Array, speeds: Array, lines: Array, gain: Array, log_ratio: Array) -> Array:
    """(2, lines): both tables, summed over the peaks' `places` on the axis after each drift."""
    totals = np.zeros((2, len(lines)))
    for line in range(len(lines)):
        gained, ratio = 0.0, 0.0
        for peak in range(len(places)):
            place = int(lines[line, 0] + lines[line, 1] * speeds[peak] + places[peak])
            place = min(max(place, 0), len(gain) - 1)
            gained, ratio = gained + gain[place], ratio + log_ratio[place]
        totals[0, line], totals[1, line] = gained, ratio
    return totals


def _best_line(peaks: Array, template: _Template, lines: Array, ends: Array) -> tuple[Array, float]:
    """The corrections of the trial drift that puts the peaks where the template is densest.

    With them comes the log Bayes factor of "half the peaks follow the density, after one of these
    drifts" against "they fall anywhere nearby".
    """
    start, step = template.axis[0], template.axis[1] - template.axis[0]
    terms = np.array([np.ones(len(peaks)), speed(peaks, ends)])
    gain, ratios = _totals((peaks - start) / step + 0.5, terms[1], lines / step, *template[1:])
    # A large drift needs more matches, or unlike spectra would be paired by chance.
    cost = 8 * np.hypot(lines[:, 0], 2 * lines[:, 1]) / lines[:, 0].max()
    joint = ratios - cost / 2
    factor = joint.max() + np.log(np.exp(joint - joint.max()).sum() / np.exp(-cost / 2).sum())
    return lines[np.argmax(gain - cost)] @ terms, float(factor)


def _density(axis: Array, positions: Array, weights: Array | None, sd: float) -> Array:
    """A Gaussian of the weight's height at each position, reflected at the ends of the axis."""
    step, size = axis[1] - axis[0], len(axis)
    index = np.rint((positions - axis[0]) / step).astype(int).clip(0, size - 1)
    offsets = np.arange(-(reach := int(4 * sd / step + 0.5)), reach + 1)
    bump = np.exp(-((offsets * step / sd) ** 2) / 2)
    bump *= sd / step * np.sqrt(2 * np.pi) / bump.sum()
    points = (index[:, None] + offsets).ravel() % (2 * size)
    heights = np.outer(np.ones(len(index)) if weights is None else weights, bump).ravel()
    return np.bincount(np.minimum(points, 2 * size - 1 - points), heights, size).astype(float)


def _axis(ends: Array, fwhm: float) -> Array:
    return np.arange(ends[0] - 0.02, ends[1] + 0.02, fwhm / 12)


def consensus(
    lists: Sequence[Array], fwhms: Sequence[Array], ends: Array, limit: float
) -> Reference:
    """Peaks that several lists share, at their median positions.

    Each list in turn is moved onto all the others, so that no single spectrum is the master.
    """
    widths = np.concatenate(fwhms)
    if len(lists) < 2 or not len(widths):
        return _NONE
    fwhm = float(np.median(widths))
    axis, lines = _axis(ends, fwhm), _lines(limit, fwhm / 6)
    # Slightly lopsided, or round-off would choose between mirror images.
    lines = lines + limit * np.array([1e-5, 3e-5])
    moved, factors = list(lists), np.full(len(lists), -np.inf)
    for sd in fwhm * np.array([0.5, 0.35, 0.25]):
        total = _density(axis, np.concatenate(moved), None, sd)
        for i, peaks in enumerate(lists):
            total -= _density(axis, moved[i], None, sd)
            others = total.clip(0) / (len(lists) - 1)
            moves, factor = _best_line(peaks, _Template.of(axis, others), lines, ends)
            factors[i] = max(factors[i], factor)
            # A list that moved on chance matches would draw the others after it.
            moved[i] = peaks + moves * (factors[i] > np.log(LEAST_ODDS))
            total += _density(axis, moved[i], None, sd)
    if (factors > np.log(LEAST_ODDS)).sum() < 2:
        return _NONE

    tops = maxima(total := total.round(9))[0]
    reference = _medians(lists, moved, widths, axis[tops[total[tops] >= 1]], ends)
    # Trial drifts come in steps. A fit does not, so round-off cannot tip it.
    for _ in range(2):
        fits = (correction(peaks, reference, peaks, ends, limit, "linear") for peaks in lists)
        moved = [old if fit is None else old + fit for old, fit in zip(lists, fits, strict=True)]
        reference = _medians(lists, moved, widths, reference.position, ends)
    return reference


def _medians(
    lists: Sequence[Array], moved: Sequence[Array], widths: Array, near: Array, ends: Array
) -> Reference:
    """Of the `moved` lists' peaks around each of the positions `near`, where enough have one."""
    pooled, reach = np.concatenate(moved), np.median(widths) / 2
    members = np.abs(pooled - near[:, None]) < reach
    members = members[members.sum(axis=1) >= max(2, LEAST_SHARE * len(lists))]
    position, fwhm = (np.array([median(v[m].tolist()) for m in members]) for v in (pooled, widths))
    # The study as a whole must not move: its median spectrum keeps its calibration.
    speeds = speed(position, ends)
    drifts = [
        line(speed(old, ends), new - old, speeds)
        for old, new in zip(lists, moved, strict=True)
        if len(old) >= _FEWEST_MATCHES
    ]
    share = (members.sum(axis=1) / len(lists)).clip(max=1)
    return Reference(position - (np.median(drifts, axis=0) if drifts else 0), fwhm, share)


def line(x: Array, y: Array, at: Array) -> Array:
    """The least-squares line through the points."""
    off = x - x.mean()
    return np.asarray(y.mean() + (at - x.mean()) * (off @ y) / (off @ off))


def _covariance(a: Array, b: Array, ends: Array, model: str) -> Array:
    x, y = speed(a, ends)[:, None], speed(b, ends)
    terms = _TERMS[: MODELS.index(model) + 1]
    total = np.polyval(np.square(terms[::-1]), x * y)
    if model == "smooth":
        total = total + _BENDS**2 * np.exp(-((a[:, None] - b) ** 2) / (2 * 0.3**2))
    return np.asarray(total)


@lru_cache(maxsize=2)
def _trials(reference: Reference, low: float, high: float, limit: float) -> tuple[_Template, Array]:
    fwhm = float(np.median(reference.fwhm))
    axis = _axis(np.array([low, high]), fwhm)
    density = _density(axis, reference.position, reference.share, 0.3 * fwhm)
    return _Template.of(axis, density), _lines(limit, fwhm / 6)


def log_odds(peaks: Array, reference: Reference, ends: Array, limit: float) -> float:
    """That the peaks are the reference's after a drift within the `limit`, against chance."""
    return _best_line(peaks, *_trials(reference, ends[0], ends[1], limit), ends)[1]


def correction(
    peaks: Array,
    reference: Reference,
    at: Array,
    ends: Array,
    limit: float,
    model: str,
    least_odds: float = LEAST_ODDS,
) -> Array | None:
    """What to add to the positions `at` to bring `peaks` onto the reference.

    None if too few match, or if the odds against chance are below `least_odds`.
    A search over straight lines pairs the peaks. Robust Bayesian regression then fits the model,
    so that terms which the matches cannot support stay near zero.
    """
    if min(len(peaks), len(reference.position)) < _FEWEST_MATCHES:
        return None
    moves, factor = _best_line(peaks, *_trials(reference, ends[0], ends[1], limit), ends)
    if np.exp(min(factor, 100)) < least_odds:
        return None
    covariance, scatter = _covariance(peaks, peaks, ends, model), 0.2
    borders = (reference.position[1:] + reference.position[:-1]) / 2
    for _ in range(6):
        nearest = borders.searchsorted(peaks + moves)
        target, width = reference.position[nearest], reference.fwhm[nearest]
        off = (target - peaks - moves) / width
        paired = np.abs(off) < 0.6
        if len(set(nearest[paired].tolist())) < _FEWEST_MATCHES:
            return None
        variance = width**2 * (scatter**2 + off**2 / 2) / reference.share[nearest]
        rows = covariance[paired]
        system = rows.compress(paired, axis=1)
        system.flat[:: len(system) + 1] += variance[paired]
        weights = lapack.dposv(system.T, (target - peaks)[paired], overwrite_a=True)[1]
        moves = weights @ rows
        scatter = max(1.48 * median(np.abs(off[paired]).tolist()), 0.6 * scatter, 0.03)
    return np.asarray(_covariance(at, peaks[paired], ends, model) @ weights)

"""Fits all peaks and the baseline of a spectrum at once, by penalised least squares.

A shoulder thus gets its own share of the signal, and the baseline is not drawn up into peaks.
All spectra of a study share the design, so it is factorised once.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from seldi_openms import Array

from .banded import Columns, Factors, filtered
from .filters import correlated
from .grid import BINS, Index, mirrored
from .peaks import Peaks, profile, ranges

#: The shortest waves, in FWHMs, that the baseline follows.
FLEXIBLE, STIFF = 20.0, 40.0
#: The baseline stiffens under a peak of more than this width, or it would follow the peak. Any
#: stiffer, it swings far off beside a tall band whose shape does not quite fit.
STIFFENS_FROM = 5.0
_KNOT_SPACING = 3 * BINS
_THIRD, _PAIRS = np.array([-1.0, 3, -3, 1]), np.array(np.triu_indices(4))
_PROBES = 32
#: Heights this far apart are uncorrelated, to many digits.
_FAR = 150 * BINS

_TEMPLATE = profile(np.arange(-2 * BINS, 2 * BINS + 1) / BINS, np.array([0, 0.15, 0.15]))
_TEMPLATE_ENERGY = float(_TEMPLATE @ _TEMPLATE)


def matched(rows: Array, step: int = 1) -> Array:
    """The matched filter of a usual peak, scaled to leave the SD of white noise unchanged."""
    taps = _TEMPLATE / np.sqrt(_TEMPLATE_ENERGY)
    return correlated(rows, taps, "constant", step)


@lru_cache
def _ricker(sd: float) -> Array:
    x = np.arange(-np.ceil(5 * sd * BINS), np.ceil(5 * sd * BINS) + 1) / (sd * BINS)
    taps = (1 - x**2) * np.exp(-(x**2) / 2)
    taps -= taps.mean()
    return np.asarray(taps / np.linalg.norm(taps))


def curvature(rows: Array, sd: float = 0.4) -> Array:
    """A Ricker filter of `sd` FWHMs, blind to slopes. It too keeps the SD of white noise."""
    reach = len(_ricker(sd)) // 2
    return filtered(mirrored(rows, reach, reach), _ricker(sd))


def curvature_matrix(positions: Array, sds: Sequence[float], size: int) -> Columns:
    """On it, a row that is `mirrored` by `margin` projects as its `curvature` at the positions."""
    left, parts = positions.astype(int), []
    share, reach = (positions - left)[:, None], margin(sds)
    for taps in map(_ricker, sds):
        weights = (1 - share) * np.append(taps, 0) + share * np.append(0, taps)
        start, length = left + reach - len(taps) // 2, np.full(len(left), len(taps) + 1)
        parts.append(Columns(start, length, weights.ravel(), size + 2 * reach))
    return Columns.joined(parts)


def margin(sds: Sequence[float]) -> int:
    return len(_ricker(max(sds))) // 2 + 1


@lru_cache(maxsize=2)
def _spline(size: int) -> tuple[Columns, Array]:
    """A cubic P-spline (Eilers and Marx 1996): its basis, and the middles of its pieces."""
    pieces = max(round(size / _KNOT_SPACING), 1)
    knots = np.arange(-3, pieces + 4) * size / pieces - 0.5
    edges = np.ceil(knots).astype(int).clip(0, size)
    start, length = edges[:-4], edges[4:] - edges[:-4]
    term, bins = ranges(start, length)
    apart = np.abs(bins - knots[term + 2]) * pieces / size
    values = ((2 - apart).clip(0) ** 3 - 4 * (1 - apart).clip(0) ** 3) / 6
    return Columns(start, length, values, size), (knots[3:-4] + knots[4:-3]) / 2


def _roughness(
    broad: Peaks, size: int, stiffness: float, widest: float
) -> tuple[Index, Index, Array]:
    """The spline's penalty on third differences, as `Factors` takes it.

    It halves waves of `stiffness` FWHMs, or longer ones under peaks beyond the `widest`.
    """
    places = _spline(size)[1]
    peak, place = broad.within(5, places)
    apart = (places[place] - broad.centre[peak]) / (3 * BINS * broad.width[peak])
    logs = np.zeros(len(places))
    np.maximum.at(logs, place, np.log(broad.width[peak] / widest) * np.exp(-(apart**4)))
    weights = _KNOT_SPACING * (stiffness * np.exp(logs) * BINS / (2 * np.pi * _KNOT_SPACING)) ** 6
    one, other = (_PAIRS[:, :, None] + np.arange(len(places))).reshape(2, -1)
    return one, other, np.outer(_THIRD[_PAIRS].prod(axis=0), weights).ravel()


@lru_cache(maxsize=2)
def _probes(size: int) -> tuple[Array, Array]:
    """Rows of white noise, and their `matched` power at each bin."""
    rows = np.random.default_rng(0).standard_normal((_PROBES, size)).copy("F")
    return rows, (matched(rows) ** 2).sum(axis=0)


class LinearFit:
    """Coefficients are the peaks' heights, then their shifts and widenings, then the baseline's.

    `shift_prior_sd` is the SD of a peak's shift and widening in one spectrum, times its height,
    over the noise. Peaks with next to none get no such coefficients.
    """

    def __init__(
        self,
        peaks: Peaks,
        size: int,
        stiffness: float = FLEXIBLE,
        shift_prior_sd: Array | None = None,
        stiffens_from: float = STIFFENS_FROM,
    ) -> None:
        self.peaks, self.size = peaks, size
        self.shapes = peaks.columns(peaks.values, size)
        self.basis = _spline(size)[0]
        self.shift_prior_sd = np.zeros(len(peaks)) if shift_prior_sd is None else shift_prior_sd
        columns, ridge = [self.shapes], [np.full(len(peaks), 1e-4)]
        may_shift = self.shift_prior_sd > 0.1
        self.shifting = np.flatnonzero(may_shift)
        if len(self.shifting):
            columns.append(peaks.columns(peaks.slopes, size, may_shift))
            ridge += [self.shift_prior_sd[self.shifting] ** -2] * 2
        self.design = Columns.joined([*columns, self.basis])
        broad = peaks.take(peaks.growth * peaks.width > stiffens_from)
        one, other, roughness = _roughness(broad, size, stiffness, stiffens_from)
        own = np.arange(before := self.design.terms - self.basis.terms)
        self.penalty = (
            np.append(own, before + one),
            np.append(own, before + other),
            np.concatenate([*ridge, roughness]),
        )
        self.factors = Factors(self.design, self.penalty)

    def coefficients(self, rows: Array) -> Array:
        return self.factors.solve(self.design.project(rows))

    def solve(self, rows: Array) -> tuple[Array, Array]:
        """The coefficients and the residuals of each row."""
        coefficients = self.coefficients(rows)
        return coefficients, self.design.residuals(rows, coefficients)

    def baseline(self, coefficients: Array) -> Array:
        return self.basis.expand(coefficients[:, -self.basis.terms :])

    @cached_property
    def variance(self) -> Array:
        """Of each height, in white noise of unit variance: the inverse normal matrix's diagonal.

        Peaks that lie far apart share one right-hand side (probing, Tang and Saad 2012), so that
        the cost is linear in their number.
        """
        centre, index = self.peaks.centre, np.arange(len(self.peaks))
        sides = (np.searchsorted(centre, centre + _FAR) - index).max(initial=1)
        units = np.zeros((sides, self.design.terms), order="F")
        units[index % sides, index] = 1
        return np.asarray(self.factors.solve(units)[index % sides, index])

    @cached_property
    def residual_fraction(self) -> Array:
        """At each bin, the share of white noise's `matched` variance that the fit leaves over."""
        probes, whole = _probes(self.size)
        left = matched(self.solve(probes)[1])
        return np.asarray(np.einsum("ij,ij->j", left, left) / whole).clip(1e-3, 1)

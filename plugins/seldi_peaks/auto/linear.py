"""Fits all peaks and the baseline of a spectrum at once, by penalised least squares.

A shoulder thus gets its own share of the signal, and the baseline is not drawn up into peaks.
All spectra of a study share the design, so it is factorised once.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from seldi_openms import Array

from .filters import correlated
from .grid import BINS, Index, mirrored
from .peaks import Peaks, profile

#: The shortest waves, in FWHMs, that the baseline follows.
FLEXIBLE, STIFF = 20.0, 40.0
#: The baseline stiffens under a peak of more than this width, or it would follow the peak.
_BROAD = 2.2
_KNOT_SPACING = 3 * BINS
_PROBES = 32
#: Heights this far apart are uncorrelated, to many digits.
_FAR = 150 * BINS

_TEMPLATE = profile(np.arange(-2 * BINS, 2 * BINS + 1) / BINS, np.array([0, 0.15, 0.15]))
_TEMPLATE_ENERGY = float(_TEMPLATE @ _TEMPLATE)


def matched(rows: Array) -> Array:
    """The matched filter of a usual peak, scaled to leave the SD of white noise unchanged."""
    taps = _TEMPLATE / np.sqrt(_TEMPLATE_ENERGY)
    return correlated(rows, taps, "constant")


@lru_cache
def _ricker(sd: float) -> Array:
    x = np.arange(-np.ceil(5 * sd * BINS), np.ceil(5 * sd * BINS) + 1) / (sd * BINS)
    taps = (1 - x**2) * np.exp(-(x**2) / 2)
    taps -= taps.mean()
    return np.asarray(taps / np.linalg.norm(taps))


def curvature(rows: Array, sd: float = 0.4) -> Array:
    """A Ricker filter of `sd` FWHMs, blind to slopes. It too keeps the SD of white noise."""
    reach = len(_ricker(sd)) // 2
    return correlated(mirrored(rows, reach, reach), _ricker(sd), "constant")[:, reach:-reach]


def curvature_matrix(positions: Array, sds: Sequence[float], size: int) -> sparse.csr_array:
    """Times a row that is `mirrored` by `margin`, it gives `curvature_at` for each of the `sds`."""
    left, parts = positions.astype(int), []
    share, reach = (positions - left)[:, None], margin(sds)
    for taps in map(_ricker, sds):
        weights = (1 - share) * np.append(taps, 0) + share * np.append(0, taps)
        bins = left[:, None] + np.arange(len(taps) + 1) + reach - len(taps) // 2
        entries = weights.ravel(), bins.ravel(), np.arange(len(left) + 1) * (len(taps) + 1)
        parts.append(sparse.csr_array(entries, shape=(len(left), size + 2 * reach)))
    return sparse.csr_array(sparse.vstack(parts))


def margin(sds: Sequence[float]) -> int:
    return len(_ricker(max(sds))) // 2 + 1


def curvature_at(row: Array, positions: Array, sd: float) -> Array:
    """`curvature` at a few positions only, interpolated between bins."""
    taps, left = _ricker(sd), positions.astype(int)
    padded = mirrored(row, len(taps) // 2, len(taps) // 2 + 1)
    windows = padded[left[:, None] + np.arange(len(taps) + 1)]
    low, high = windows[:, :-1] @ taps, windows[:, 1:] @ taps
    return np.asarray(low + (positions - left) * (high - low))


@lru_cache(maxsize=2)
def _spline(size: int) -> tuple[sparse.csc_array, sparse.csr_array, Array]:
    """A cubic P-spline (Eilers and Marx 1996): its basis, its third differences, their places."""
    pieces = max(round(size / _KNOT_SPACING), 1)
    knots = np.arange(-3, pieces + 4) * size / pieces - 0.5
    basis = BSpline.design_matrix(np.arange(size, dtype=float), knots, 3)
    third = sparse.diags_array([-1.0, 3, -3, 1], offsets=range(4), shape=(pieces, pieces + 3))
    return sparse.csc_array(basis), sparse.csr_array(third), (knots[3:-4] + knots[4:-3]) / 2


def _roughness(broad: Peaks, size: int, stiffness: float) -> sparse.csc_array:
    """The spline's penalty. It halves waves of `stiffness` FWHMs, or longer under broad peaks."""
    _, third, places = _spline(size)
    peak, place = broad.within(5, places)
    apart = (places[place] - broad.centre[peak]) / (3 * BINS * broad.width[peak])
    logs = np.zeros(len(places))
    np.maximum.at(logs, place, np.log(broad.width[peak] / _BROAD) * np.exp(-(apart**4)))
    weights = _KNOT_SPACING * (stiffness * np.exp(logs) * BINS / (2 * np.pi * _KNOT_SPACING)) ** 6
    return sparse.csc_array(third.T @ (third * weights[:, None]).tocsr())


def _block_diagonal(diagonal: Array, block: sparse.csc_array) -> sparse.csr_array:
    """As `sparse.block_diag` of a diagonal matrix and a symmetric one, which is slow."""
    count, own = len(diagonal), np.arange(len(diagonal), dtype=block.indices.dtype)
    places = np.append(own, block.indices + count), np.append(own, block.indptr + count)
    return sparse.csr_array((np.append(diagonal, block.data), *places))


@lru_cache(maxsize=2)
def _probes(size: int) -> Array:
    return np.random.default_rng(0).standard_normal((_PROBES, size)).copy("F")


def last_bins(columns: sparse.csc_array) -> Index:
    return np.append(0, columns.indices)[columns.indptr[1:]]


class Factors:
    """Of a positive definite matrix in which each term meets only its neighbours on the axis.

    Terms that are eliminated in the order in which they end fill in nothing, as in any interval
    graph. So the cost is linear in their number.
    """

    def __init__(self, normal: sparse.csr_array, ends: Index) -> None:
        self._order = np.argsort(ends, kind="stable")
        self._back = np.argsort(self._order)
        ordered = sparse.csc_array(normal[self._order][:, self._order].T)
        self._lu = splu(ordered, "NATURAL", 0.0, 4, 4, options={"SymmetricMode": True})

    def solve(self, sides: Array) -> Array:
        return np.asarray(self._lu.solve(sides[self._order])[self._back])


def _product(matrix: sparse.csr_array | sparse.csc_array, columns: Array) -> Array:
    """SciPy is slow for a few columns at once."""
    if columns.shape[1] > 2:
        return np.asarray(matrix @ columns)
    return np.array([matrix @ column for column in columns.T]).T


class LinearFit:
    """Coefficients are the peaks' heights, then their shifts and widenings, then the baseline's.

    `shift_prior_sd` is the SD of a peak's shift and widening in one spectrum, times its height,
    over the noise. Peaks with next to none get no such coefficients. The baseline `stiffens`
    under broad peaks.
    """

    def __init__(
        self,
        peaks: Peaks,
        size: int,
        stiffness: float = FLEXIBLE,
        shift_prior_sd: Array | None = None,
        stiffens: bool = True,
    ) -> None:
        self.peaks, self.size = peaks, size
        self.shapes = peaks.columns(peaks.values, size)
        self.basis = _spline(size)[0]
        self.shift_prior_sd = np.zeros(len(peaks)) if shift_prior_sd is None else shift_prior_sd
        columns, ridge = [self.shapes], [np.full(len(peaks), 1e-4)]
        self.loose = np.flatnonzero(loose := self.shift_prior_sd > 0.1)
        if len(self.loose):
            columns.append(peaks.columns(peaks.slopes, size, loose))
            ridge += [self.shift_prior_sd[self.loose] ** -2] * 2
        self.design = sparse.csc_array(sparse.hstack([*columns, self.basis]))
        broad = peaks.take(stiffens * peaks.growth * peaks.width > _BROAD)
        penalty = np.concatenate(ridge), _roughness(broad, size, stiffness)
        self._transposed = self.design.T
        self.normal = self._transposed @ self.design + _block_diagonal(*penalty)
        self.factors = Factors(self.normal, last_bins(self.design))

    def coefficients(self, rows: Array) -> Array:
        """Of each row. Many rows are quickest in Fortran's order, in which a bin's lie together."""
        return np.asarray(self.factors.solve(_product(self._transposed, rows.T)).T)

    def solve(self, rows: Array) -> tuple[Array, Array]:
        """The coefficients and the residuals of each row."""
        coefficients = self.coefficients(rows)
        fitted = _product(self.design, coefficients.T).T
        return coefficients, np.subtract(rows, fitted, out=fitted)

    def baseline(self, coefficients: Array) -> Array:
        return np.asarray((self.basis @ coefficients[:, -self.basis.shape[1] :].T).T)

    @cached_property
    def variance(self) -> Array:
        """Of each height, in white noise of unit variance: the inverse normal matrix's diagonal.

        Peaks that lie far apart share one right-hand side (probing, Tang and Saad 2012), so that
        the cost is linear in their number.
        """
        centre, index = self.peaks.centre, np.arange(len(self.peaks))
        sides = (np.searchsorted(centre, centre + _FAR) - index).max(initial=1)
        units = np.zeros((self.design.shape[1], sides))
        units[index, index % sides] = 1
        return np.asarray(self.factors.solve(units)[index, index % sides])

    @cached_property
    def freedom(self) -> Array:
        """At each bin, the share of white noise's `matched` variance that the fit leaves over."""
        probes = _probes(self.size)
        left, whole = matched(self.solve(probes)[1]), matched(probes)
        return np.asarray((left**2).sum(axis=0) / (whole**2).sum(axis=0)).clip(1e-3, 1)

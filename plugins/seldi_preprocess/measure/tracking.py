"""The curve that brings a list of peaks onto a reference, however far apart they lie.

Positions are log m/z. The curve is a Gaussian process. Each way to pair the peaks has a Kalman
filter of its own, and the likeliest ways are kept: multiple hypothesis tracking (Reid 1979).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, kernel

from .drift import MODELS, Reference, knots, speed

#: Prior SDs of a calibration's error: of a polynomial's terms in 1 / flight time, of those in m/z,
#: and of a smooth rest, which changes over `_BEND_LENGTH` in log m/z.
_TERMS, _MASS_TERMS, _BENDS, _BEND_LENGTH = (1e-2, 5e-3, 3e-3), (0, 2e-3, 2e-3), 3e-3, 1.0
#: The SD of the distance between one protein's peaks in two spectra, in FWHMs.
SCATTER = 0.08
#: The share of a related spectrum's peaks that the reference is expected to have.
_SHARED = 0.6
#: Chance goes by the density of peaks within this relative distance.
_SURROUNDINGS = 0.1
_HYPOTHESES = 48
#: In natural logarithms of odds: what a match needs against chance, and a model against a simpler.
_LEAST_EVIDENCE, _OVER_SIMPLER = 7.0, 3.0
#: A far curve must have so many times a nearer one's evidence, where the two differ.
_OVER_NEARER = 1.5


class Track(NamedTuple):
    """`curve` is what to add at the knots, and `evidence` the log Bayes factor against chance."""

    curve: Array
    paired: NDArray[np.bool_]
    evidence: float


@lru_cache(maxsize=8)
def _basis(low: float, high: float, model: str) -> Array:
    """(knots, functions): the prior's main components, whose weights are standard normal."""
    at = knots(ends := np.array([low, high]))

    def polynomial(x: Array, sds: tuple[float, ...]) -> Array:
        return np.asarray(np.polyval(np.square(sds[::-1]), np.outer(x, x)))

    covariance = polynomial(speed(at, ends), _TERMS[: MODELS.index(model) + 1])
    if model == "smooth":
        covariance += polynomial(np.interp(np.exp(at), np.exp(ends), [-1, 1]), _MASS_TERMS)
        covariance += _BENDS**2 * np.exp(-(((at[:, None] - at) / _BEND_LENGTH) ** 2) / 2)
    variances, functions = np.linalg.eigh(covariance)
    kept = variances > len(at) * 3e-5**2
    return np.asarray(functions[:, kept] * np.sqrt(variances[kept]))


@kernel(fast=True)
def _ranked(trials: Array, codes: NDArray[np.intp], kept: int, score: float, code: int) -> int:
    """Insert a trial among the `kept` best ones, and count those. The last place is a spare.

    Numba takes many seconds to compile a sort.
    """
    at = kept
    while at and trials[at - 1] < score:
        trials[at], codes[at], at = trials[at - 1], codes[at - 1], at - 1
    trials[at], codes[at] = score, code
    return kept + (kept < len(trials) - 1)


@kernel(fast=True, takes="f2 f2 f2 f2 f i")
def _likeliest(
    design: Array, distances: Array, variances: Array, odds: Array, limit: float, beam: int
) -> tuple[Array, NDArray[np.intp], float]:
    """The weights, partners and log Bayes factor of the best pairing.

    `design` is (peaks, functions). The others are (peaks, candidates): how far each candidate
    lies, the variance of that, and what turns a density there into odds against chance.
    """
    count, size = design.shape
    options = distances.shape[1] + 1
    means, covariances = np.empty((2, beam, size)), np.empty((2, beam, size, size))
    for i in range(size):
        means[0, 0, i] = 0
        for j in range(size):
            covariances[0, 0, i, j] = i == j
    scores, alive = np.zeros(beam), 1
    gains, expected, spread = np.empty((beam, size)), np.empty(beam), np.empty(beam)
    trials, codes = np.empty(beam + 1), np.empty(beam + 1, np.intp)
    choices = np.empty((count, beam), np.intp)
    for peak in range(count):
        old, new, kept = peak % 2, 1 - peak % 2, 0
        for h in range(alive):
            centre, variance = 0.0, 0.0
            for i in range(size):
                gain = 0.0
                for j in range(size):
                    gain += covariances[old, h, i, j] * design[peak, j]
                gains[h, i] = gain
                centre += means[old, h, i] * design[peak, i]
                variance += gain * design[peak, i]
            expected[h], spread[h] = centre, variance
            kept = _ranked(trials, codes, kept, scores[h] + np.log(1 - _SHARED), h * options)
            for c in range(options - 1):
                total, off = variance + variances[peak, c], distances[peak, c] - centre
                if abs(distances[peak, c]) <= limit and off * off < 12 * total:
                    ratio = np.log(odds[peak, c] / np.sqrt(2 * np.pi * total))
                    score = scores[h] + ratio - off * off / total / 2
                    kept = _ranked(trials, codes, kept, score, h * options + c + 1)
        alive = kept
        while trials[alive - 1] < trials[0] - 10:
            alive -= 1
        for k in range(alive):
            h, c = codes[k] // options, codes[k] % options - 1
            weight = 0.0 if c < 0 else 1 / (spread[h] + variances[peak, c])
            off = 0.0 if c < 0 else distances[peak, c] - expected[h]
            for i in range(size):
                pull = weight * gains[h, i]
                means[new, k, i] = means[old, h, i] + pull * off
                for j in range(size):
                    covariances[new, k, i, j] = covariances[old, h, i, j] - pull * gains[h, j]
            scores[k], choices[peak, k] = trials[k], codes[k]
    partners, h = np.empty(count, np.intp), 0
    for peak in range(count - 1, -1, -1):
        partners[peak], h = choices[peak, h] % options - 1, choices[peak, h] // options
    return means[count % 2, 0], partners, scores[0]


class _Pairs(NamedTuple):
    """For each peak, the reference's peaks within reach, as `_likeliest` takes them."""

    distances: Array
    variances: Array
    odds: Array

    @classmethod
    def of(cls, peaks: Reference, reference: Reference, reach: float, scatter: float) -> "_Pairs":
        position, find = peaks.position, reference.position.searchsorted
        first, last = find([position - reach, position + reach])
        candidates = first[:, None] + np.arange(max((last - first).max(), 1))
        places = candidates.clip(max=len(reference.position) - 1)
        distances = reference.position[places] - position[:, None]
        distances[candidates >= last[:, None]] = 1.0  # padding
        variances = scatter**2 * (peaks.fwhm[:, None] ** 2 + reference.fwhm[places] ** 2) / 2
        total = np.append(0, reference.share.cumsum())
        below, above = total[find([position - _SURROUNDINGS, position + _SURROUNDINGS])]
        chance = (above - below + 0.5) / (2 * _SURROUNDINGS)
        return cls(distances, variances, _SHARED * reference.share[places] / chance[:, None])

    def gains(self, moves: Array) -> Array:
        """Each peak's log odds against chance, once it is moved."""
        densities = np.exp(-((self.distances - moves[:, None]) ** 2) / self.variances / 2)
        ratios = self.odds * densities / np.sqrt(2 * np.pi * self.variances)
        return np.asarray(np.log(1 - _SHARED + ratios.sum(axis=1)))


def gains(peaks: Reference, moves: Array, reference: Reference) -> Array:
    """Each peak's log odds of lying on one of the reference's after the `moves`, against chance."""
    return _Pairs.of(peaks, reference, np.abs(moves).max() + 0.01, SCATTER).gains(moves)


def outweighs(far: Array, near: Array, peaks: Reference, reference: Reference) -> bool:
    """Whether the moves `far` explain the peaks far better than `near`, where the two differ.

    A ladder of evenly spaced peaks also matches itself a rung further on, and by chance perhaps
    a little better. A true correction pairs peaks that had no partner.
    """
    differ = np.abs(far - near) > 0.3 * peaks.fwhm
    with_far, with_near = (gains(peaks, moves, reference)[differ].sum() for moves in (far, near))
    return bool(with_far > max(_OVER_NEARER * with_near, 0))


def track(
    peaks: Reference,
    reference: Reference,
    ends: Array,
    reach: float,
    model: str = "smooth",
    scatter: float = SCATTER,
) -> Track | None:
    """None if the best match within the relative distance `reach` could be chance."""
    if min(len(peaks.position), len(reference.position)) < 3:
        return None
    at, basis = knots(ends), _basis(ends[0], ends[1], model)
    design = np.column_stack([np.interp(peaks.position, at, function) for function in basis.T])
    # Narrow and common peaks first: they soonest rule out a wrong pairing.
    order = np.argsort(peaks.fwhm / peaks.share, kind="stable")
    pairs = _Pairs(*(table[order] for table in _Pairs.of(peaks, reference, reach, scatter)))

    def within(limit: float) -> tuple[Track, Array]:
        weights, partners, evidence = _likeliest(design[order], *pairs, limit, _HYPOTHESES)
        return Track(basis @ weights, (partners >= 0)[order.argsort()], evidence), design @ weights

    best, moves = within(reach)
    if best.evidence < _LEAST_EVIDENCE:
        return None
    while (far := best.paired & (np.abs(moves) > peaks.fwhm)).any():
        reach = 0.6 * min(reach, np.abs(moves[far]).max())
        nearer, its_moves = within(reach)
        if nearer.evidence < 0 or outweighs(moves, its_moves, peaks, reference):
            break
        if (np.abs(moves - its_moves) > peaks.fwhm)[nearer.paired].any():  # so it pairs otherwise
            best, moves = nearer, its_moves
    return best


def simplest_track(
    peaks: Reference,
    reference: Reference,
    ends: Array,
    reach: float,
    model: str,
    scatter: float = SCATTER,
) -> Track | None:
    """By the simplest model that will do, since a needless bend errs where there are no peaks.

    No parabola fits a large error well enough, so `quadratic` may bend as `smooth` does.
    """
    allowed = MODELS if model == "quadratic" else MODELS[: MODELS.index(model) + 1]
    found = [track(peaks, reference, ends, reach, each, scatter) for each in allowed]
    best = None
    for bent in filter(None, found):
        if best is None:
            best = bent
        elif bent.evidence > best.evidence + _OVER_SIMPLER:
            far, near = (np.interp(peaks.position, knots(ends), t.curve) for t in (bent, best))
            slipped = (np.abs(far - near) > peaks.fwhm)[best.paired].any()
            if not slipped or outweighs(far, near, peaks, reference):
                best = bent
    return best

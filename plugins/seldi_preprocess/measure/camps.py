"""Camps: sets of related spectra that share a mass calibration. Positions are log m/z."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from seldi_openms import Array

from .drift import LEAST_SHARE, Reference, knots, line, speed
from .tracking import SCATTER, Track, simplest_track, track

#: So many lists make the pool that the others are compared with.
_POOLED = 24
_MOST_FAMILIES = 6
#: In FWHMs: peaks within this distance are one.
_SAME = 0.35
#: Two camps lie at least so far apart: as a share of m/z, and in SDs of the drift within them.
LEAST_GAP, _LEAST_SDS = 0.001, 3.5


class Camp(NamedTuple):
    """`members` are places among the lists. `curve` brings them to the majority's calibration.

    `gap` is the furthest that it moves a peak, as a share of m/z, and `widths` the same in FWHMs.
    """

    members: list[int]
    curve: Array
    gap: float
    widths: float


def far_apart(camps: Sequence[Camp]) -> list[Camp]:
    """Those whose peaks would make clusters of their own."""
    return [camp for camp in camps if camp.widths > 0.75]


class _Pool(NamedTuple):
    """The mean peaks of `size` lists."""

    peaks: Reference
    size: int = 1

    def plus(self, new: Reference) -> "_Pool":
        old = self.peaks
        nearest = ((old.position[1:] + old.position[:-1]) / 2).searchsorted(new.position)
        off = np.abs(new.position - old.position[nearest])
        known = off < _SAME * np.maximum(new.fwhm, old.fwhm[nearest])
        slots = np.where(known, nearest, len(old.position) + np.cumsum(~known) - 1)
        slots = np.append(np.arange(len(old.position)), slots)
        weights = np.append(old.share * self.size, new.share)
        counts = np.bincount(slots, weights)
        position = np.bincount(slots, weights * np.append(old.position, new.position)) / counts
        fwhm = np.bincount(slots, weights * np.append(old.fwhm, new.fwhm)) / counts
        order, size = position.argsort(), self.size + 1
        return _Pool(Reference(position[order], fwhm[order], counts[order] / size), size)

    def common(self) -> Reference:
        peaks = self.peaks
        kept = peaks.share >= LEAST_SHARE
        return Reference(peaks.position[kept], peaks.fwhm[kept], peaks.share[kept])


def _pooled(lists: Sequence[Reference]) -> Reference:
    return reduce(_Pool.plus, lists[1:], _Pool(lists[0])).common()


def _typical_first(lists: Sequence[Reference], places: list[int]) -> list[int]:
    """By how many peaks of the others meet each list's own, as they lie."""
    pooled = np.sort(np.concatenate([lists[i].position for i in places]))

    def company(i: int) -> int:
        position, reach = lists[i].position, _SAME * np.median(lists[i].fwhm)
        below, above = pooled.searchsorted([position - reach, position + reach])
        return int((above - below - 1).sum())

    return sorted(places, key=company, reverse=True)


def _families(
    lists: Sequence[Reference], ends: Array, reach: float
) -> Iterator[tuple[Reference, dict[int, Track]]]:
    """Each set of related lists: its pooled peaks, and how its members get there.

    The pool grows from one list, and another joins only once it has been moved there. So the pool
    never holds a copy of a peak for each calibration.
    """
    left = [i for i, peaks in enumerate(lists) if len(peaks.position) >= 3]
    left.sort(key=lambda i: lists[i].position.sum())  # so that their names do not count
    for _ in range(_MOST_FAMILIES):
        if len(left) < max(2, LEAST_SHARE * len(lists)):
            return
        seed, *left = _typical_first(lists, left)
        pool = _Pool(lists[seed])
        for peaks in (lists[i] for i in left):
            if pool.size < _POOLED and (found := track(peaks, pool.peaks, ends, reach)):
                pool = pool.plus(peaks.moved(np.interp(peaks.position, knots(ends), found.curve)))
        if pool.size > 1:
            common = pool.common()
            tracks = {i: t for i in [seed, *left] if (t := track(lists[i], common, ends, reach))}
            left = [i for i in left if i not in tracks]
            if tracks:
                yield common, tracks


def _distinct(points: Array) -> list[list[int]]:
    """Sets of rows by centroid linkage, kept apart if their spread cannot explain the gap."""
    sets = [[row] for row in range(len(points))]
    sizes, within = np.ones(len(points)), 0.0
    lengths = (points**2).sum(axis=1)
    squares = (lengths[:, None] + lengths - 2 * points @ points.T).clip(0)
    np.fill_diagonal(squares, np.inf)
    for merges in range(len(points) - 1):
        a, b = np.unravel_index(squares.argmin(), squares.shape)
        apart, share = squares[a, b], sizes[a] / (sizes[a] + sizes[b])
        if apart > max(LEAST_GAP**2, _LEAST_SDS**2 * within / max(merges, 1)):
            break
        within += apart * share * sizes[b]
        # The update of Lance and Williams
        squares[a] = share * squares[a] + (1 - share) * (squares[b] - share * apart)
        squares[:, a] = squares[a]
        squares[b] = squares[:, b] = np.inf
        sets[a], sets[b], sizes[a] = sorted(sets[a] + sets[b]), [], sizes[a] + sizes[b]
    return [rows for rows in sets if rows]


def _median_first(sets: list[list[int]], points: Array) -> list[list[int]]:
    """The set that lies nearest to all spectra leads. Of two such, that with the lower masses."""
    centres = np.array([np.median(points[rows], axis=0) for rows in sets])
    totals = np.linalg.norm(centres[:, None] - centres, axis=2) @ [len(rows) for rows in sets]
    median = np.flatnonzero(totals <= totals.min() + 1e-9)
    first = median[np.argmax(centres[median].sum(axis=1))]
    return [sets[first], *sets[:first], *sets[first + 1 :]]


def _steadied(peaks: Reference, own: Track, usual: Array, ends: Array) -> Reference:
    """Without its drift from the `usual` curve, taken as straight so that no peak bends it."""
    paired = peaks.position[own.paired]
    drift = np.interp(paired, knots(ends), own.curve - usual)
    return peaks.moved(line(speed(paired, ends), drift, speed(peaks.position, ends)))


def find_camps(
    lists: Sequence[Reference], ends: Array, reach: float, model: str
) -> tuple[list[Camp], list[Reference]]:
    """The camps that lie apart from their family's majority, and all lists in its calibration."""
    camps, together, at = [], list(lists), knots(ends)
    for common, tracks in _families(lists, ends, reach):
        places, curves = np.array([*tracks]), np.array([t.curve for t in tracks.values()])
        moves = np.array([np.interp(common.position, at, curve) for curve in curves])
        # Narrow peaks tell calibrations apart, and only common ones have a move in all lists.
        weights = common.share**2 / common.fwhm
        points = moves * np.sqrt(weights / weights.sum())
        majority = None
        for rows in _median_first(_distinct(points), points):
            members, usual = places[rows].tolist(), np.median(curves[rows], axis=0)
            for i in members:
                together[i] = _steadied(lists[i], tracks[i], usual, ends)
            pooled = _pooled([together[i] for i in members])
            if majority is None:
                majority = pooled
                continue
            # A camp's mean peaks give a surer curve than any one of its lists.
            scatter = SCATTER / min(np.sqrt(len(members)), 2)
            found = simplest_track(pooled, majority, ends, reach, model, scatter)
            if not found:
                continue
            gaps = np.abs(np.interp(pooled.position, at, found.curve)) * found.paired
            if gaps.max() > LEAST_GAP:
                camps.append(Camp(members, found.curve, gaps.max(), (gaps / pooled.fwhm).max()))
                for i in members:
                    together[i] = together[i].moved(
                        np.interp(together[i].position, at, found.curve)
                    )
    return sorted(camps, key=lambda camp: -len(camp.members)), together

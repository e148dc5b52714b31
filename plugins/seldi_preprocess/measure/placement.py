"""Where a study's peaks lie, and the correction that brings any one spectrum there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seldi_openms import Array

from .camps import Camp, find_camps
from .drift import LEAST_ODDS, LEAST_SHARE, Reference, consensus, correction, knots, log_odds
from .tracking import gains, outweighs, simplest_track

#: A fit is plain if it moves no peak further than this, and finds partners for this share of them.
_SMALL, _MOST_PEAKS = 0.002, 0.6


@dataclass(frozen=True, eq=False)
class Target:
    """What spectra are aligned to.

    Attributes:
        reference: The peaks, in the majority's calibration.
        ends: The range of log m/z over which the knots are spread.
        model: The form of a spectrum's drift.
        drift: How far from its calibration a spectrum is looked for, as a share of m/z.
        least_odds: What a match needs against chance.
        reach: How far a calibration of its own is looked for, if no known one fits plainly.
        calibrations: For each but the majority's, what to add at the knots.
        shares: The share of the spectra in each of those.
    """

    reference: Reference
    ends: Array
    model: str
    drift: float
    least_odds: float = LEAST_ODDS
    reach: float = 0.0
    calibrations: Sequence[Array] = ()
    shares: Sequence[float] = ()

    def at(self, peaks: Reference, curve: Array) -> Array:
        return np.asarray(np.interp(peaks.position, knots(self.ends), curve))

    def _from(self, start: Array, peaks: Reference, least_odds: float) -> Array | None:
        """The `start`, and the drift that remains after it."""
        moved, at = peaks.position + self.at(peaks, start), knots(self.ends) + start
        rest = correction(moved, self.reference, at, self.ends, self.drift, self.model, least_odds)
        return None if rest is None else start + rest

    def _likeliest_calibration(self, peaks: Reference) -> tuple[Array, float]:
        """Its curve, and how many times rarer it is than the commonest."""
        curves = [np.zeros(len(knots(self.ends))), *self.calibrations]
        if len(curves) == 1:
            return curves[0], 1.0
        shares = np.array([1 - sum(self.shares), *self.shares])
        moved = (peaks.position + self.at(peaks, curve) for curve in curves)
        odds = [log_odds(position, self.reference, self.ends, self.drift) for position in moved]
        best = np.argmax(odds + np.log(shares))
        return curves[best], shares.max() / shares[best]

    def curve_of(self, peaks: Reference) -> Array | None:
        """What to add to a spectrum's log m/z at the knots. None if its peaks are others."""
        if len(peaks.position) < 3:
            return None
        start, rarity = self._likeliest_calibration(peaks)
        near = self._from(start, peaks, self.least_odds * rarity)
        if not self.reach or (near is not None and self._is_plain(peaks, near, start)):
            return near
        own = simplest_track(peaks, self.reference, self.ends, self.reach, self.model)
        far = self._from(own.curve, peaks, self.least_odds) if own else None
        if near is None or far is None:
            return far if near is None else near
        better = outweighs(self.at(peaks, far), self.at(peaks, near), peaks, self.reference)
        return far if better else near

    def _is_plain(self, peaks: Reference, curve: Array, start: Array) -> bool:
        if np.abs(self.at(peaks, curve - start)).max() > _SMALL:
            return False
        return bool((gains(peaks, self.at(peaks, curve), self.reference) > 0).mean() >= _MOST_PEAKS)


def learn(
    lists: Sequence[Reference], ends: Array, model: str, drift: float, reach: float
) -> tuple[Target, list[Camp]]:
    """From the lists alone, whatever their groups."""
    camps, together = find_camps(lists, ends, reach, model) if reach else ([], lists)
    pairs = zip(lists, together, strict=True)
    far = [not np.allclose(a.position, b.position, 0, drift / 2) for a, b in pairs]
    if not camps and np.mean(far) < LEAST_SHARE:  # which the consensus undoes by itself
        together = lists
    reference = consensus([p.position for p in together], [p.fwhm for p in together], ends, drift)
    curves, shares = [c.curve for c in camps], [len(c.members) / len(lists) for c in camps]
    return Target(reference, ends, model, drift, LEAST_ODDS, reach, curves, shares), camps

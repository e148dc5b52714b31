"""Mends m/z axes that an export has damaged in a way that can be undone."""

import numpy as np

from ..model.spectrum import Array

_FEWEST_POINTS = 64


def unrounded(mz: Array) -> Array:
    """A rising axis whose values repeat because they were rounded, without the rounding.

    Points are even in flight time, so m/z is a low polynomial in their number. Any other axis
    comes back as it is.
    """
    steps = np.diff(mz)
    if len(mz) < _FEWEST_POINTS or steps.min() != 0 or not steps.any():
        return mz
    unit, number = steps[steps > 0].min(), np.arange(len(mz))
    smooth = np.polynomial.Polynomial.fit(number, mz, 4)(number)
    rounded = np.abs(mz / unit - np.rint(mz / unit)).max() < 0.01
    fits = np.abs(smooth - mz).max() < 0.6 * unit and (np.diff(smooth) > 0).all()
    return np.asarray(smooth) if rounded and fits else mz


def with_zeros(mz: Array, intensity: Array, most: int) -> tuple[Array, Array]:
    """With the low points that an export dropped, up to `most` points in all.

    Gaps count as such if the rest is evenly spaced and the trace falls to them. They get zero, or
    the lowest intensity that was kept if that shows a threshold.
    """
    if len(mz) < _FEWEST_POINTS or mz[0] <= 0 or intensity.min() < 0:
        return mz, intensity
    steps = np.diff(mz)
    # A gap is a step of about twice the one before or after it.
    if steps.min() <= 0 or np.abs(steps[1:] / steps[:-1] - 1).max() < 0.3:
        return mz, intensity
    for power in (0.5, 1):  # even in flight time, or in m/z
        steps = np.diff(mz**power)
        ticks = steps / np.median(steps)
        single, gaps = np.abs(ticks - 1) < 0.1, np.flatnonzero(ticks > 1.9)
        if not len(gaps) or single.mean() < 0.5 or single.sum() + len(gaps) < len(ticks):
            continue
        edge = np.median(intensity[[gaps, gaps + 1]])
        falls = edge == 0 or (len(gaps) >= 3 and edge < 0.5 * np.median(intensity))
        cut = len(gaps) >= 3 and edge < np.quantile(intensity, 0.15)
        if (falls or cut) and ticks.sum() < most:
            places = np.append(0, np.cumsum(np.rint(ticks))).astype(int)
            whole = np.interp(np.arange(places[-1] + 1), places, mz**power) ** (1 / power)
            whole[places] = mz
            filled = np.full(len(whole), 0.0 if falls else intensity.min())
            filled[places] = intensity
            return whole, filled
    return mz, intensity

"""Maxima as `scipy.signal.find_peaks` measures them, but in a time that their reach does not change."""

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, kernel


@kernel()
def maxima(trace: Array) -> NDArray[np.intp]:
    """A flat top counts once, at its middle."""
    found, count, rose, rising = np.zeros(len(trace) // 2 + 1, np.intp), 0, 0, False
    for at in range(1, len(trace)):
        up, down = trace[at] > trace[at - 1], trace[at] < trace[at - 1]
        found[count] = (rose + at - 1) // 2
        count += rising & down
        rose, rising = at if up else rose, up | (rising & (not down))
    return found[:count]


def prominent(trace: Array, least: float, reach: int) -> tuple[NDArray[np.intp], Array]:
    """The maxima of at least that prominence within `reach` points, and their prominences."""
    apexes = maxima(trace)
    after = _bases(trace[::-1], len(trace) - 1 - apexes[::-1], reach)[::-1]
    prominences = trace[apexes] - np.maximum(_bases(trace, apexes, reach), after)
    return apexes[prominences >= least], prominences[prominences >= least]


@kernel()
def _bases(trace: Array, apexes: NDArray[np.intp], reach: int) -> Array:
    """The lowest value before each apex, back to a higher point or for `reach` points."""
    # The apexes that no later one has yet exceeded, each with the lowest value since the last.
    tops, lows, count = np.zeros(len(apexes), np.intp), np.zeros(len(apexes)), 0
    bases, last = np.zeros(len(apexes)), 0
    for index in range(len(apexes)):
        apex = apexes[index]
        low = height = trace[apex]
        for at in range(last, apex):
            low = min(low, trace[at])
        while count and trace[tops[count - 1]] <= height:
            count -= 1
            low = min(low, lows[count])
        beyond = apex - (tops[count - 1] if count else 0) > reach
        tops[count], lows[count], count, last = apex, low, count + 1, apex
        if beyond:
            low, at = height, apex
            while at >= apex - reach and trace[at] <= height:
                low, at = min(low, trace[at]), at - 1
        bases[index] = low
    return bases


@kernel()
def crossings(trace: Array, apexes: NDArray[np.intp], levels: Array, step: int) -> Array:
    """Where the trace has fallen from each apex to its level, going in the direction of `step`."""
    places = np.zeros(len(apexes))
    for index in range(len(apexes)):
        at, level = apexes[index], levels[index]
        while 0 < at < len(trace) - 1 and trace[at] > level:
            at += step
        overshoot = (level - trace[at]) / (trace[at - step] - trace[at]) if trace[at] < level else 0
        places[index] = at - step * overshoot
    return places

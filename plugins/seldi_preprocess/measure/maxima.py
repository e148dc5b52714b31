"""Maxima as `scipy.signal.find_peaks` measures them, but without a search around each."""

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, kernel


@kernel()
def maxima(trace: Array) -> tuple[NDArray[np.intp], Array]:
    """Their places, and the lowest values before, between and after them.

    A flat top counts once, at its middle.
    """
    found, valleys = np.empty(len(trace) // 2 + 1, np.intp), np.empty(len(trace) // 2 + 1)
    count, rose, rising, low = 0, 0, False, trace[0]
    for at in range(1, len(trace)):  # without branches, which noise would make slow
        up, down = trace[at] > trace[at - 1], trace[at] < trace[at - 1]
        found[count], valleys[count] = (rose + at - 1) // 2, low
        count += rising & down
        low = trace[at] if down else low
        rose, rising = at if up else rose, up | (rising & (not down))
    valleys[count] = low
    return found[:count], valleys[: count + 1]


def prominent(trace: Array, least: float, reach: int) -> tuple[NDArray[np.intp], Array]:
    """The maxima of at least that prominence within `reach` points, and their prominences."""
    apexes, valleys = maxima(trace)
    after = _bases(trace[::-1], len(trace) - 1 - apexes[::-1], valleys[::-1], reach)[::-1]
    prominences = trace[apexes] - np.maximum(_bases(trace, apexes, valleys, reach), after)
    return apexes[prominences >= least], prominences[prominences >= least]


@kernel()
def _bases(trace: Array, apexes: NDArray[np.intp], valleys: Array, reach: int) -> Array:
    """The lowest value before each apex, back to a higher point or for `reach` points."""
    # The apexes that no later one has yet exceeded, each with the lowest value since the last.
    tops, lows, count = np.empty(len(apexes), np.intp), np.empty(len(apexes)), 0
    bases = np.empty(len(apexes))
    for index in range(len(apexes)):
        apex, low = apexes[index], valleys[index]
        while count and trace[tops[count - 1]] <= trace[apex]:
            count -= 1
            low = min(low, lows[count])
        beyond = apex - (tops[count - 1] if count else 0) > reach
        tops[count], lows[count], count = apex, low, count + 1
        if beyond:
            low, at = trace[apex], apex
            while at >= apex - reach and trace[at] <= trace[apex]:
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

"""The change of the peaks that did not change, which scaling the spectra has given them.

It is the mode of the fold changes, as in LinDA (Zhou et al. 2022, Genome Biol 23: 95) and ANCOM-BC
(Lin and Peddada 2020, Nat Commun 11: 3514).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array

from ..design.design import Design
from ..mixed import Model
from ..moderation import moderated

#: Fewer peaks have no mode to speak of.
FEWEST_PEAKS = 10
#: A peak votes for changes within so many standard errors of its own.
_BANDWIDTH = 1.2
#: In log2: how far even an unchanged peak departs from the rest, through its baseline or flanks.
_DEPARTURE = 0.05
#: A clear mode has this share of the peaks, and no rival with this share of its votes.
_LEAST_SHARE, _RIVAL = 1 / 3, 0.85
#: In its standard errors, how far from zero a mode must lie for the heights to be rescaled.
_EVIDENT = 1.5


class Centre(NamedTuple):
    """A group's unchanged peaks over the reference's, in log2. Both are 0 if nothing is evident."""

    shift: float = 0.0
    error: float = 0.0
    clear: bool = True


def shifts(design: Design, centres: Mapping[str, Centre]) -> Array:
    """For each of the design's samples, its group's shift."""
    return np.array([centres.get(group, Centre()).shift for group in design.labels])


def present_logs(model: Model, heights: Array, present: NDArray[np.bool_]) -> Array:
    """log2 of the heights, with what the model expects in place of a peak that is absent.

    So a peak counts by how high it is where it is there, and not by who has it.
    """
    there = present & (heights > 0)
    logs = np.log2(np.where(there, heights, 1))
    logs = np.where(there, logs, logs.sum(axis=0) / np.maximum(there.sum(axis=0), 1))
    some = ~there.all(axis=0)
    for _ in range(20 if some.any() else 0):
        expected = model.fixed @ model.coefficients(logs[:, some])
        logs[:, some] = np.where(there[:, some], logs[:, some], expected)
    return logs


def centres(design: Design, heights: Array, present: NDArray[np.bool_]) -> dict[str, Centre]:
    """For each group that can be compared. The matrices are (the design's samples, clusters)."""
    present = present & (heights > 0)
    logs = present_logs(design.model, heights, present)
    model, found = design.model.fitted_to(logs), {}
    for case in (case for case in design.groups[1:] if not design.reason_untested(case)):
        pair = [present[design.labels == group] for group in (design.groups[0], case)]
        shares = np.array([own.mean(axis=0) for own in pair])
        peaks = (shares.max(axis=0) >= 0.5).sum()
        if peaks < FEWEST_PEAKS:
            continue
        voters = np.all([own.sum(axis=0) >= min(2, len(own)) for own in pair], axis=0)
        voters &= (present.mean(axis=0) >= 0.25) | (shares.min(axis=0) >= 0.5)
        variances = model.variance(design.contrasts(case), logs).values
        voters &= variances > 1e-12
        found[case] = Centre(clear=False)
        if voters.sum() >= _LEAST_SHARE * peaks:
            thinning = (1 / shares[:, voters]).mean(axis=0)
            variances = variances[voters] / present[:, voters].mean(axis=0)
            found[case] = _centre(
                model, design.contrasts(case), logs[:, voters], variances, thinning, peaks
            )
    return found


def _centre(
    model: Model, contrast: Array, logs: Array, variances: Array, thinning: Array, peaks: int
) -> Centre:
    """`thinning` is how much each peak's absences add to the variance of its change."""
    (changes,), covariance = model.estimate(contrast, logs)
    squares = moderated(variances, model.df(contrast))[0] * covariance.item() * thinning
    widths = _BANDWIDTH * np.sqrt(squares + _DEPARTURE**2)
    shift, rival = mode(changes, widths)
    off = (changes - shift) / widths
    votes = np.exp(-(off**2) / 2)
    unchanged = votes.sum() * np.hypot(1, _BANDWIDTH) / _BANDWIDTH
    if rival > _RIVAL or unchanged < _LEAST_SHARE * peaks:
        return Centre(clear=False)

    # The sandwich variance of an M-estimate, times what the peaks' correlation adds to it.
    weights = votes / widths**2
    variance = ((weights * (changes - shift)) ** 2).sum() / (weights @ (1 - off**2)) ** 2
    apart, together = (model.variance(contrast, y).values for y in (logs, logs @ weights[:, None]))
    error = float(np.sqrt(variance * max(together.item() / (weights**2 @ apart), 1)))
    return Centre(shift, error) if abs(shift) > _EVIDENT * error else Centre()


def mode(values: Array, widths: Array) -> tuple[float, float]:
    """Where most values lie, each with one vote; and the next summit's votes over this one's."""
    grid = np.linspace(values.min() - 0.1, values.max() + 0.1, 1001)
    votes = np.exp(-(((grid[:, None] - values) / widths) ** 2) / 2).sum(axis=1)
    summits = 1 + np.flatnonzero((votes[1:-1] > votes[:-2]) & (votes[1:-1] >= votes[2:]))
    top, place = votes.argmax(), float(grid[votes.argmax()])
    for _ in range(50):  # mean shift, so that the grid leaves no trace
        weights = np.exp(-(((place - values) / widths) ** 2) / 2) / widths**2
        place = float(weights @ values / weights.sum())
    return place, float(votes[summits[summits != top]].max(initial=0) / votes[top])

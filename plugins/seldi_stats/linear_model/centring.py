"""The change of the peaks that did not change, which scaling the spectra has given them.

It is the mode of the fold changes, as in LinDA (Zhou et al. 2022, Genome Biol 23: 95) and ANCOM-BC
(Lin and Peddada 2020, Nat Commun 11: 3514).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array

from ..design.design import Design
from ..design.questions import Comparison, independent
from ..mixed import Model
from ..moderation import moderated

#: Fewer peaks have no mode to speak of.
FEWEST_PEAKS = 10
#: In log2: how far even an unchanged peak departs from the rest, through its baseline or flanks.
_DEPARTURE = 0.05
#: A clear mode has this share of the peaks within two standard errors, and this error in log2.
_LEAST_SHARE, _LARGEST_ERROR = 0.4, 0.25
#: A mode within this share of a typical standard error of zero moves no test, and counts as zero.
_NEGLIGIBLE = 0.35
#: For each real peak, so many are imagined at the mode. That makes it the majority's.
_IMAGINED = 0.35


class Centre(NamedTuple):
    """In log2: the unchanged peaks' ratio between a comparison's two sides, and its error."""

    shift: float = 0.0
    error: float = 0.0
    clear: bool = True


Centres = Mapping[Comparison, Centre]


def _basis(design: Design, centres: Centres) -> Array:
    """The pseudo-inverse of the centred contrasts: (the question's coefficients, centres)."""
    rows = [design.span(one) * one.contrasts[0] for one in centres]
    return np.linalg.pinv(np.reshape(rows, (len(rows), design.question.matrix.shape[1])))


def shifts(design: Design, centres: Centres) -> Array:
    """What to take from each of the design's samples, so that no comparison has a shift left."""
    own = design.question.matrix @ _basis(design, centres) @ [c.shift for c in centres.values()]
    return design.of_all(np.round(own - own[design.question.cells.argmin()], 12))


def parts(design: Design, centres: Centres, comparison: Comparison) -> Array:
    """(contrasts, centres): how much of each centre enters a comparison."""
    return np.asarray(np.round(comparison.contrasts @ _basis(design, centres), 12))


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


def centres(design: Design, heights: Array, present: NDArray[np.bool_]) -> Centres:
    """For each change that can be tested and follows from no other. The
    matrices are (the design's samples, clusters)."""
    present = present & (heights > 0)
    logs = present_logs(design.model, heights, present)
    model, found = design.model.fitted_to(logs), {}
    for case in independent(design.tested):
        weights, contrast = design.weights(case), design.span(case) * design.contrasts(case)
        pair = [present[side] for side in (weights < 0, weights > 0)]
        shares = np.array([own.mean(axis=0) for own in pair])
        peaks = (shares.max(axis=0) >= 0.5).sum()
        if peaks < FEWEST_PEAKS:
            continue
        voters = np.all([own.sum(axis=0) >= min(2, len(own)) for own in pair], axis=0)
        voters &= (present.mean(axis=0) >= 0.25) | (shares.min(axis=0) >= 0.5)
        variances = model.variance(contrast, logs).values
        voters &= variances > 1e-12
        found[case] = Centre(clear=False)
        if voters.sum() >= _LEAST_SHARE * peaks:
            thinning = (1 / shares[:, voters]).mean(axis=0)
            variances = variances[voters] / present[:, voters].mean(axis=0)
            found[case] = _centre(model, contrast, logs[:, voters], variances, thinning, peaks)
    return found


def _centre(
    model: Model, contrast: Array, logs: Array, variances: Array, thinning: Array, peaks: int
) -> Centre:
    """`thinning` is how much each peak's absences add to the variance of its change."""
    (changes,), covariance = model.estimate(contrast, logs)
    squares = moderated(variances, model.df(contrast))[0] * covariance.item() * thinning
    errors = np.sqrt(squares + _DEPARTURE**2)
    places, fits = mode_likelihood(changes, errors)
    # Peaks that rise and fall together tell less than their number suggests.
    chances = special.softmax(fits / np.sqrt(model.redundancy(logs)))
    shift = float(places[fits.argmax()])
    error, from_zero = (float(np.sqrt(chances @ (places - c) ** 2)) for c in (shift, 0))
    if (np.abs(changes - shift) < 2 * errors).sum() < _LEAST_SHARE * peaks:
        return Centre(clear=False)
    if from_zero < _NEGLIGIBLE * np.median(errors):
        return Centre()
    rivals = error > max(_LARGEST_ERROR, np.median(errors))
    # Rounded, so that heights which were saved and read again give the same.
    shift, error, from_zero = (round(value, 4) for value in (shift, error, from_zero))
    return Centre(0.0, from_zero, clear=False) if rivals else Centre(shift, error)


def mode_likelihood(changes: Array, errors: Array) -> tuple[Array, Array]:
    """Trial modes, and the log likelihood that the unchanged peaks lie at each.

    The other peaks may lie anywhere: their distribution is fitted on a grid, by EM.
    """
    low, high = np.quantile(changes, [0.1, 0.9])
    places, others = np.linspace(low, high, 201), np.linspace(changes.min(), changes.max(), 40)

    def densities(centres: Array, sds: Array) -> Array:
        return np.asarray(np.exp(-(((changes - centres[:, None]) / sds) ** 2) / 2) / sds + 1e-12)

    at_mode = densities(places, errors)
    elsewhere = densities(others, np.hypot(errors, (others[1] - others[0]) / 2))
    share = np.full((len(places), 1), 0.7)
    weights = np.full((len(places), len(others)), 0.3 / len(others))
    total = 1 + _IMAGINED
    for _ in range(40):
        inverse = 1 / (share * at_mode + weights @ elsewhere)
        share = (_IMAGINED + share * (at_mode * inverse).mean(axis=1, keepdims=True)) / total
        weights *= inverse @ elsewhere.T / (total * len(changes))
    return places, np.log(share**_IMAGINED * (share * at_mode + weights @ elsewhere)).sum(axis=1)

"""The accuracy on days or plates that a classifier has not seen."""

import numpy as np

from seldi_openms import Column

from ..splits import Index, Split, balanced_split, membership, training_size
from . import measures
from .validator import Outcome, Round

_MOST_FOLDS, _FEWEST_TO_TRAIN = 10, 3
#: The errors within a batch are taken to be at least so alike. Few batches cannot tell.
_LEAST_CORRELATION = 0.25


def rounds(
    y: Index, subjects: Index, batches: Column, share: float, fits: int, rng: np.random.Generator
) -> list[Round]:
    """Each batch is tested in turn, in about so many `fits`. None if a class is never tested.

    Every training set has as many subjects of each class, and no more than in the usual splits. It
    has no sample of the tested batches, nor of their subjects.
    """
    inside = batches.shares() > 0
    fold = np.arange(inside.shape[1]) % _MOST_FOLDS
    usual, plans = training_size(y, subjects, share), []
    for number in np.unique(fold):
        touched = inside[:, fold == number].any(axis=1)
        test = touched & ~inside[:, fold != number].any(axis=1)
        rest = np.flatnonzero(~touched & batches.known & ~np.isin(subjects, subjects[test]))
        if test.any() and len(set(y[rest])) == y.max() + 1:
            size = min(membership(y[rest], subjects[rest]).sum(axis=0).min(), usual)
            if size >= min(_FEWEST_TO_TRAIN, usual):
                plans.append((rest, int(size), np.flatnonzero(test)))
    if len({k for _, _, test in plans for k in y[test]}) <= y.max():
        return []

    def drawn(rest: Index, size: int, test: Index) -> Split:
        return rest[balanced_split(y[rest], subjects[rest], size, rng, spare=0)[0]], test

    return [(y, [drawn(*plan) for plan in plans]) for _ in range(-(-fits // len(plans)))]


def _correlation(outcome: Outcome, batches: Index) -> float:
    """Between the errors of two samples of one class and batch: the intraclass correlation."""
    truth = outcome.truth
    errors = (outcome.predicted == truth) - outcome.recalls[truth]
    cells = batches[outcome.rows] * (truth.max() + 1) + truth
    counts, sums, squares = (np.bincount(cells, errors**power) for power in (0, 1, 2))
    if_all_alike = (counts - 1) @ squares
    return float((sums @ sums - squares.sum()) / if_all_alike) if if_all_alike else 0.0


def estimates(outcomes: list[Outcome], subjects: Index, batches: Index) -> dict[str, float]:
    """A batch's samples go wrong together, so the interval counts the batches too."""
    rows, truth = outcomes[0].rows, outcomes[0].truth
    of_subjects, of_batches = (measures.kish_sizes(truth, own[rows]) for own in (subjects, batches))
    alike = max(float(np.mean([_correlation(o, batches) for o in outcomes])), _LEAST_CORRELATION)
    sizes = 1 / (2 / of_subjects + 2 * alike / of_batches)  # twice, as in `design_effect`
    recalls = np.mean([outcome.recalls for outcome in outcomes], axis=0)
    low, high = measures.share_interval(recalls, sizes)
    return {"unseen_accuracy": recalls.mean(), "unseen_low": low, "unseen_high": high}

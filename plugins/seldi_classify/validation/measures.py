"""Accuracy, sensitivity, specificity and AUC of held-out predictions, with their 95% intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import optimize, stats

from seldi_openms import Array

from ..splits import Index, sample_counts
from .validator import Outcome

_Z = float(stats.norm.ppf(0.975))


def design_effect(outcomes: Sequence[Outcome]) -> float:
    """How many times the binomial variance is allowed for in a cross-validation.

    Each subject trains the classifiers that judge the others, which doubles the variance for a
    linear rule without signal. Under leave-one-out the training sets are so alike that a method
    which selects variables repeats its luck in all of them; simulated trees reach 3 times.
    """
    return 4.0 if len(outcomes[0].fits) > 1 else 2.0


def cases(classes: int) -> list[int]:
    """The classes that get an ROC curve against the rest."""
    return [1] if classes == 2 else list(range(classes))


def kish_sizes(y: Index, subjects: Index) -> Array:
    """Each class's number of subjects, or less if some of them bring more samples than others.

    The effective sample size of Kish 1965, Survey Sampling. The result is (classes,).
    """
    counts = sample_counts(y, subjects)
    return np.asarray(counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0))


def effective_sizes(outcomes: Sequence[Outcome], y: Index, subjects: Index) -> Array:
    """For each class, how many independent predictions a cross-validation is worth.

    More rounds average out the luck of the split, but never that of the study's own subjects.
    """
    study = design_effect(outcomes) / kish_sizes(y, subjects)
    one_round = np.mean([1 / kish_sizes(o.truth, subjects[o.rows]) for o in outcomes], axis=0)
    return np.asarray(1 / (study + (one_round - study).clip(0) / len(outcomes)))


def _wilson(shares: Array, n: Array) -> Array:
    """The lower and the upper limits of the score interval (Wilson 1927, JASA 22: 209)."""
    half = _Z * np.sqrt(shares * (1 - shares) / n + _Z**2 / (4 * n**2))
    return np.asarray((shares + _Z**2 / (2 * n) + [-half, half]) / (1 + _Z**2 / n))


def share_interval(shares: Array, n: Array) -> tuple[float, float]:
    """The 95% interval of the mean of shares, each among `n` trials. Both are (classes,).

    The classes' own intervals are joined by the square-and-add method (Newcombe 1998, Stat Med 17:
    873). That is made for two, and for many small classes holds the truth only 85% of the time, so
    with more it is widened to the interval of their mean as one share.
    """
    mean = shares.mean()
    below, above = np.linalg.norm(_wilson(shares, n) - shares, axis=1) / len(n)
    low, high = _wilson(mean, len(n) ** 2 / (1 / n).sum()) if len(n) > 2 else (mean, mean)
    return max(float(min(low, mean - below)), 0.0), min(float(max(high, mean + above)), 1.0)


def auc_interval(auc: float, m: float, n: float) -> tuple[float, float]:
    """The true areas from which `auc`, of `m` cases and `n` others, is within 1.96 SDs.

    The score interval on Hanley and McNeil's variance (Newcombe 2006, Stat Med 25: 559).
    """

    def excess(area: float) -> float:
        shared = max((m + n) / 2 - 1, 0) * ((1 - area) / (2 - area) + area / (1 + area))
        return (area - auc) ** 2 - _Z**2 * area * (1 - area) * (1 + shared) / (m * n)

    inside = min(max(auc, 1e-9), 1 - 1e-9)
    low, high = (
        float(optimize.brentq(excess, inside, end)) if abs(end - auc) > 1e-9 else end
        for end in (0.0, 1.0)
    )
    return low, high


def estimates(outcomes: Sequence[Outcome], n: Array) -> dict[str, float]:
    """The means over the rounds, and their intervals for `n` independent subjects per class."""
    recalls = np.mean([outcome.recalls for outcome in outcomes], axis=0)
    areas = {k: float(np.mean([o.auc(k) for o in outcomes])) for k in cases(len(n))}
    low, high = share_interval(recalls, n)
    row = {
        "accuracy": recalls.mean(),
        "low": low,
        "high": high,
        "sensitivity": recalls[1:].mean(),
        "specificity": recalls[0],
        "auc": np.mean([*areas.values()]),
        "recognition_rate": np.mean([np.mean(o.predicted == o.truth) for o in outcomes]),
    }
    limits = {
        "sensitivity": share_interval(recalls[1:], n[1:]),
        "specificity": share_interval(recalls[:1], n[:1]),
        # The classes' curves share their samples, so their errors are taken not to cancel.
        "auc": np.mean([auc_interval(a, n[k], n.sum() - n[k]) for k, a in areas.items()], axis=0),
    }
    for name, (low, high) in limits.items():
        row |= {f"{name}_low": low, f"{name}_high": high}
    return row


def roles(groups: Sequence[str]) -> dict[str, str]:
    return {"sensitivity_for": "; ".join(groups[1:]), "specificity_for": groups[0]}


def confusion(outcomes: Sequence[Outcome], groups: Sequence[str]) -> pd.DataFrame:
    """A row for each true and predicted group. Counts and shares are means over the rounds."""
    counts = np.zeros((len(outcomes), len(groups), len(groups)))
    for table, outcome in zip(counts, outcomes, strict=True):
        np.add.at(table, (outcome.truth, outcome.predicted), 1)
    totals = counts.sum(axis=2, keepdims=True)
    shares = counts / np.where(totals > 0, totals, np.nan)
    return pd.DataFrame(
        {"samples": counts.mean(axis=0).ravel(), "share": shares.mean(axis=0).ravel()},
        pd.MultiIndex.from_product([groups, groups], names=["group", "predicted"]),
    ).reset_index()


def calibration(predictions: pd.DataFrame) -> pd.DataFrame:
    """In up to six bins of the probability: its mean, and the share that was `correct`.

    The groups weigh the same, as they do in the probabilities.
    """
    rows = predictions.dropna(subset="probability")
    weight = 1 / rows["group"].map(rows["group"].value_counts())
    bins = (rows["probability"].rank(method="min") - 1) * 6 // max(len(rows), 1)
    values = rows[["probability"]].assign(correct=rows["predicted"] == rows["group"])
    table = values.mul(weight, axis=0).groupby(bins).sum().div(weight.groupby(bins).sum(), axis=0)
    return table.assign(predictions=bins.value_counts()).reset_index(drop=True)

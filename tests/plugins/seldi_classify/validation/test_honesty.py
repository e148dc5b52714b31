"""Class counts tell a classifier nothing, and intervals and p-values mean what they say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import LeaveOneOut, cross_val_score

from seldi_classify import BalancedSplits, PeakClassifier, splits
from seldi_classify.data.cohort import Cohort
from seldi_classify.options import METHODS, Options
from seldi_classify.validation import measures
from seldi_classify.validation.evaluation import Evaluation, classifier
from seldi_classify.validation.paired import paired
from seldi_classify.validation.validator import Fit, Outcome, Validator


def evaluation(method, X, y, arrays=None, **options):
    settings, subjects = Options(resamples=5, scaling="none", **options), np.arange(len(y))
    cohort = Cohort([*map(str, subjects)], ("a", "b"), y, subjects, arrays)
    validator = Validator(classifier(method, settings), X, subjects)
    return Evaluation(method, cohort, validator, settings)


@pytest.mark.parametrize("sizes", [(4, 4), (7, 12), (6, 9, 13)])
@pytest.mark.parametrize("splitter", [splits.folds, splits.leave_one_out])
def test_every_training_set_has_the_same_class_counts(sizes, splitter):
    y = np.repeat(np.arange(len(sizes)), sizes)
    drawn = splitter(y, np.arange(len(y)), np.random.default_rng(0))
    (counts,) = {tuple(np.bincount(y[train])) for train, _ in drawn}
    assert (np.array(counts) >= 0.8 * np.array(sizes) - 1).all()


def test_the_svm_gains_nothing_from_a_plain_leave_one_out_either():
    """With libsvm's own offset, these studies of pure noise average 0.76."""
    y, rng = np.arange(20) % 2, np.random.default_rng(0)
    found = [
        cross_val_score(PeakClassifier(), rng.normal(size=(20, 30)), y, cv=LeaveOneOut()).mean()
        for _ in range(8)
    ]
    assert np.mean(found) == pytest.approx(0.5, abs=0.11)


@pytest.mark.parametrize("method", METHODS)
def test_leave_one_out_gives_chance_on_random_labels(method):
    rng, rows = np.random.default_rng(1), []
    for sizes in [(5, 5), (4, 8), (7, 7)] * 3:
        y = np.repeat([0, 1], sizes)
        tried = evaluation(method, rng.normal(size=(len(y), 30)), y, validation="leave-one-out")
        rows.append(tried.summary(tried.held_out()))
    found = pd.DataFrame(rows)
    assert found["accuracy"].mean() == pytest.approx(0.5, abs=0.14)  # 2.5 standard errors
    assert ((found["low"] <= 0.5) & (found["high"] >= 0.5)).sum() >= 8


def nearest_mean(X, y, rounds):
    """A quick classifier's outcomes, and its true specificity, sensitivity and AUC by shift."""
    outcomes, directions, cuts = [], [], []
    for one in rounds:
        fits = []
        for train, test in one:
            a, b = (X[train][y[train] == k].mean(axis=0) for k in (0, 1))
            direction = (b - a) / np.linalg.norm(b - a)
            directions.append(direction[0])
            cuts.append((a + b) @ direction / 2)
            lead = X[test] @ direction - cuts[-1]
            fits.append(Fit(np.column_stack([-lead, lead]), None, test[:0], {}, len(train)))
        rows = np.concatenate([test for _, test in one])
        outcomes.append(Outcome(rows, y[rows], fits))
    along, cut = np.array(directions), np.array(cuts)
    return outcomes, lambda d: stats.norm.cdf([cut, d * along - cut, d * along / 2**0.5]).mean(1)


@pytest.mark.parametrize("shift", [0, 1.5])
@pytest.mark.parametrize("repeats", [0, 1, 8])
def test_intervals_cover_the_truth(shift, repeats):
    rng, y, subjects = np.random.default_rng(0), np.arange(24) % 2, np.arange(24)
    covered, widths = [], []
    for _ in range(100):
        X = rng.normal(size=(24, 10)) + shift * np.outer(y, np.arange(10) == 0)
        rounds = [[split] for split in BalancedSplits(repeats).split(X, y)]
        outcomes, truth = nearest_mean(X, y, rounds or [splits.leave_one_out(y, subjects, rng)])
        row = measures.estimates(outcomes, measures.effective_sizes(outcomes, y, subjects))
        true = dict(zip(("specificity_", "sensitivity_", "auc_"), truth(shift), strict=True))
        true[""] = truth(shift)[:2].mean()
        covered.append([row[f"{key}low"] <= true[key] <= row[f"{key}high"] for key in true])
        widths.append(row["high"] - row["low"])
    assert np.mean(covered, axis=0).min() >= 0.93
    assert np.mean(widths) < 0.6


@pytest.mark.parametrize(
    ("sizes", "shares"),
    [
        ([3] * 8, [0.5] * 8),
        ([3] * 20, [0.75] * 20),
        ([10] * 20, [0.9] * 20),
        ([4, 30, 30], [0.5, 0.95, 0.95]),
    ],
)
def test_the_mean_of_shares_is_covered_for_many_or_unequal_groups(sizes, shares):
    n = np.array(sizes)
    drawn = np.random.default_rng(0).binomial(n, shares, (2000, len(n))) / n
    low, high = np.transpose([measures.share_interval(row, n) for row in drawn])
    assert 0.93 <= np.mean((low <= np.mean(shares)) & (np.mean(shares) <= high)) < 0.995


def test_an_array_of_mostly_one_group_is_levelled_as_one_of_that_group():
    counts = np.array([(7, 1), (7, 1), (7, 1), (1, 7), (1, 7), (1, 7)])
    arrays, y = (np.repeat(part, counts.ravel()) for part in np.nonzero(counts))
    drawn = splits.leave_one_out(y, arrays, np.random.default_rng(0))
    assert {tuple(np.bincount(y[train])) for train, _ in drawn} == {(16, 16)}


def test_the_paired_test_is_quiet_on_noise_and_finds_a_better_pipeline():
    rng, y = np.random.default_rng(0), np.arange(30) % 2
    rounds = [[split] for split in BalancedSplits(10).split(None, y)]

    def pair(shift):
        tables = {
            "a": rng.normal(size=(30, 10)) + shift * y[:, None],
            "b": rng.normal(size=(30, 10)),
        }
        outcomes = {name: [nearest_mean(X, y, rounds)[0]] for name, X in tables.items()}
        (row,) = paired(outcomes, y, np.arange(30)).itertuples()
        a, b = (np.mean([o.accuracy for o in outcomes[name][0]]) for name in "ab")
        assert row.difference == pytest.approx(a - b)
        return row.p_adjusted < 0.05

    assert np.mean([pair(0) for _ in range(100)]) <= 0.07
    assert np.mean([pair(1.5) for _ in range(20)]) >= 0.8


def test_an_array_effect_passes_only_a_permutation_test_that_ignores_arrays():
    arrays = np.arange(40) // 10
    y = ((np.arange(40) % 10 < 1) ^ (arrays % 2 == 1)).astype(int)
    X = np.random.default_rng(0).normal(size=(40, 8)) + 3 * (arrays[:, None] % 2)
    blind, aware = (
        evaluation("dlda", X, y, given, permutations=39).permutations()[0]["p"]
        for given in (None, arrays)
    )
    assert blind < 0.05 < aware


def test_arrays_of_one_group_trade_whole_and_few_of_them_are_warned_of(caplog):
    arrays = np.arange(20) // 5
    y, rng = arrays % 2, np.random.default_rng(0)
    drawn = {tuple(splits.permuted(y, np.arange(20), rng, arrays)) for _ in range(60)}
    assert len(drawn) == 6
    evaluation("dlda", rng.normal(size=(20, 3)), y, arrays, permutations=39).permutations()
    assert "too few different labellings" in caplog.text
    evaluation("dlda", rng.normal(size=(20, 3)), y, permutations=19).permutations()
    assert "19 permutations are too few" in caplog.text

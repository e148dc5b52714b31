"""Labels that mean nothing must give chance. Each trap is also sprung, to show that it is one."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from seldi_classify import BalancedSplits, PeakClassifier, splits
from seldi_classify.data.cohort import Cohort
from seldi_classify.estimators import rules
from seldi_classify.options import METHODS, Options
from seldi_classify.validation import measures
from seldi_classify.validation.evaluation import Evaluation, classifier
from seldi_classify.validation.validator import Fit, Outcome, Validator, permutation_p_value

OPTIONS = Options(repeats=2, peaks="top", resamples=20, validation="splits")
#: Over 8 studies of 30 subjects, the mean accuracy of guessing has an SD of about 0.04.
CHANCE = pytest.approx(0.5, abs=0.12)


def evaluation(method, X, y, subjects, options=OPTIONS):
    cohort = Cohort([str(row) for row in range(len(y))], ("a", "b"), y, subjects)
    return Evaluation(method, cohort, Validator(classifier(method, options), X, subjects), options)


def accuracy(method, *, select_first=False, split_replicates=False, options=OPTIONS, studies=8):
    """On 2,000 features of noise, with every subject measured twice."""
    found = []
    for seed in range(studies):
        rng = np.random.default_rng(seed)
        subjects = np.repeat(np.arange(30), 2)
        y = rng.permutation(np.arange(30) % 2)[subjects]
        X = np.exp(rng.normal(size=(30, 2000))[subjects] + rng.normal(0, 0.05, (60, 2000)))
        if select_first:
            X = X[:, np.argsort(-rules.f_statistics(np.log(X), y))[:10]]
        if split_replicates:
            subjects = np.arange(60)
        found += [o.accuracy for o in evaluation(method, X, y, subjects, options).held_out()]
    return np.mean(found)


@pytest.mark.parametrize("method", METHODS)
def test_chance_on_noise_with_duplicates(method):
    assert accuracy(method) == CHANCE


@pytest.mark.parametrize("method", METHODS)
def test_selection_outside_the_fold_would_fail_that_test(method):
    assert accuracy(method, select_first=True) > 0.62


@pytest.mark.parametrize("method", ["svm", "wavelet-svm"])
def test_split_replicates_would_fail_it_too(method):
    assert accuracy(method, split_replicates=True, studies=2) > 0.7


def test_chance_with_leave_one_out():
    assert accuracy("wavelet-svm", options=Options(), studies=4) == pytest.approx(0.5, abs=0.17)


@pytest.mark.parametrize("method", METHODS)
def test_a_held_out_score_depends_on_no_other_held_out_row_and_no_held_out_label(method):
    rng = np.random.default_rng(0)
    y, subjects = np.arange(24) % 2, np.arange(24)
    X = np.exp(rng.normal(size=(24, 60)) + y[:, None] * (np.arange(60) < 5))
    split = np.arange(16), np.arange(16, 24)

    def first_score(X, y):
        validator = Validator(classifier(method, OPTIONS), X, subjects)
        return validator.run([(y, [split])], "")[0].scores[0]

    changed, flipped = X.copy(), np.where(subjects < 16, y, 1 - y)
    changed[17:] *= 1e-4
    np.testing.assert_allclose(first_score(changed, flipped), first_score(X, y), rtol=1e-12)


def designs():
    subjects = np.repeat(np.arange(30), np.arange(30) % 3 + 1)
    yield "unequal", (subjects >= 10).astype(int), subjects
    yield "three groups", subjects // 10, subjects
    yield "paired", np.arange(40) % 2, np.arange(40) // 2
    yield (
        "partly paired",
        np.r_[np.arange(10) % 2, np.zeros(20, int)],
        np.r_[np.arange(10) // 2, 5:25],
    )


@pytest.mark.parametrize(("name", "y", "subjects"), [*designs()])
def test_no_subject_straddles_a_split(name, y, subjects):
    rng = np.random.default_rng(0)
    outer = [*BalancedSplits(30).split(None, y, subjects)]
    inner = splits.folds(y, subjects, rng)
    for train, test in [*outer, *inner, *splits.leave_one_out(y, subjects, rng)]:
        assert not set(subjects[train]) & set(subjects[test])
    for train, test in outer:
        assert sorted([*train, *test]) == list(range(len(y)))
    assert sorted(np.concatenate([test for _, test in inner])) == list(range(len(y)))
    for train, test in [*outer, *inner]:
        assert set(y[train]) == set(y[test]) == set(y)
    if name != "partly paired":
        size = 14 if name == "paired" else 7
        for train, _ in outer:
            assert {len(set(subjects[train][y[train] == k])) for k in set(y)} == {size}
    assert len({tuple(train) for train, _ in outer}) > 25


@pytest.mark.parametrize(("name", "y", "subjects"), [*designs()])
def test_permutations_keep_the_design(name, y, subjects):
    shuffled = splits.permuted(y, subjects, np.random.default_rng(0))
    before, after = (splits.membership(labels, subjects) for labels in (y, shuffled))
    assert (shuffled != y).any()
    assert list(before.sum(axis=0)) == list(after.sum(axis=0))
    assert list(before.sum(axis=1)) == list(after.sum(axis=1))


def test_the_inner_search_keeps_subjects_whole(monkeypatch):
    seen = []
    models = PeakClassifier._models
    monkeypatch.setattr(
        PeakClassifier,
        "_models",
        lambda self, own, *rest: seen.append(own.X) or models(self, own, *rest),
    )
    subjects = np.repeat(np.arange(20), 3)
    X = np.random.default_rng(0).normal(size=(20, 5))[subjects]
    evaluation("svm", X, subjects % 2, subjects, Options(repeats=1)).held_out()
    assert len(seen) == 6
    for rows in seen:
        assert set(np.unique(rows[:, 0], return_counts=True)[1]) == {3}


def test_permutation_p_values_are_uniform_without_signal_and_least_with_it():
    y, subjects, options = np.arange(20) % 2, np.arange(20), Options(permutations=9)

    def p_value(seed, shift):
        X = np.exp(np.random.default_rng(seed).normal(size=(20, 8)) + shift * y[:, None])
        return evaluation("dlda", X, y, subjects, options).permutations()[0]["p"]

    null = np.array([p_value(seed, 0) for seed in range(25)])
    assert (null <= 0.2).mean() <= 0.35
    assert 0.4 < null.mean() < 0.75
    assert p_value(0, 2) == 0.1
    assert permutation_p_value(0.6, [0.5, 0.6, 0.7]) == 0.75


def test_the_figures_of_one_round():
    truth = np.repeat([0, 1], [30, 10])
    lead = np.r_[np.linspace(-2.65, 0.25, 30), np.linspace(-0.32, 0.58, 10)]
    fit = Fit(np.column_stack([np.zeros(40), lead]), None, np.zeros(0, int), {}, 0)
    outcome = Outcome(np.arange(40), truth, [fit])
    assert list(outcome.recalls) == [0.9, 0.6]
    assert outcome.accuracy == 0.75
    assert outcome.auc(1) == pytest.approx(roc_auc_score(truth, lead))
    assert np.trapezoid(outcome.roc(1), dx=0.01) == pytest.approx(outcome.auc(1), abs=0.01)
    limits = [stats.binomtest(*n).proportion_ci(method="wilson") for n in ((27, 30), (6, 10))]
    low, high = (np.hypot(*gaps) / 2 for gaps in np.transpose(limits) - [0.9, 0.6])
    found = measures.estimates([outcome], np.array([30, 10]))
    assert (found["low"], found["high"]) == pytest.approx((0.75 - low, 0.75 + high))
    assert (found["specificity_low"], found["specificity_high"]) == pytest.approx(limits[0])
    assert (found["sensitivity_low"], found["sensitivity_high"]) == pytest.approx(limits[1])
    assert list(measures.confusion([outcome], ["a", "b"])["samples"]) == [27, 3, 4, 6]


def test_the_quick_statistic_agrees_with_a_nested_search():
    y, subjects, differences = np.arange(60) % 2, np.arange(60), []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, 30)) + rng.normal(0, 2, (60, 1))
        X[:, :4] += y[:, None] * (seed % 2)
        validator, drawn = (
            Validator(PeakClassifier("pcda"), X, subjects),
            splits.folds(y, subjects, rng),
        )
        nested = validator.run([(y, drawn)], "")[0].accuracy
        differences.append(validator.statistic((y, drawn)) - nested)
    assert abs(np.mean(differences)) < 0.03


def test_a_large_study_gets_fewer_splits_unless_they_are_asked_for():
    assert [Options().splits(n) for n in (20, 200, 400, 5000)] == [100, 100, 50, 20]
    assert Options(repeats=100).splits(5000) == 100

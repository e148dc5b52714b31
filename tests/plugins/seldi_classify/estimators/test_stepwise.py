"""Stepwise discriminant analysis against the textbook and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats import multivariate

from classify_helpers import study
from seldi_classify import StepwiseClassifier
from seldi_classify.estimators import stepwise


def slow_stepwise(Z, y, most):
    """The textbook procedure, with every Wilks' lambda from determinants."""
    classes = y.max() + 1
    within = sum(np.cov(Z[y == k].T) * ((y == k).sum() - 1) for k in range(classes))
    total = np.cov(Z.T) * (len(y) - 1)

    def wilks(columns):
        block = np.ix_(columns, columns)
        return np.linalg.det(within[block]) / np.linalg.det(total[block]) if columns else 1.0

    def p_value(others, column):
        spare = len(y) - classes - len(others)
        f = (wilks(others) / wilks([*others, column]) - 1) * spare / (classes - 1)
        return stats.f.sf(f, classes - 1, spare)

    chosen, removals = [], 0
    while True:
        leaving = {c: p_value([o for o in chosen if o != c], c) for c in chosen}
        entering = {c: p_value(chosen, c) for c in range(Z.shape[1]) if c not in chosen}
        if leaving and max(leaving.values()) > 0.15:
            chosen.remove(max(leaving, key=leaving.get))
            removals += 1
        elif len(chosen) < most and min(entering.values(), default=1) <= 0.15:
            chosen.append(min(entering, key=entering.get))
        else:
            return sorted(chosen), removals


@pytest.mark.parametrize("classes", [2, 3])
def test_stepwise_selection_equals_the_textbook_procedure(classes):
    X, y = study(p=12, classes=classes)
    rng = np.random.default_rng(1)
    Z = stats.zscore(X)
    Z[:, 3:6] += (y == 1)[:, None]
    Z[:, 0] = Z[:, 3:6].sum(axis=1) / 2 + rng.normal(0, 0.5, 60)  # enters first, leaves later
    samples = rng.random((15, 60)) < 0.8
    chosen = stepwise.stepwise(Z, y, samples, 6)
    expected = [slow_stepwise(Z[rows], y[rows], 6) for rows in samples]
    assert [list(np.flatnonzero(row)) for row in chosen] == [columns for columns, _ in expected]
    assert sum(removals for _, removals in expected) > 0


@pytest.mark.parametrize("filter_in", ["training-set", "resample"])
def test_the_vote_equals_a_plain_loop_over_the_resamples(filter_in):
    X, y = study(p=60, shift=0.5, seed=4)
    Z, votes, sizes = stats.zscore(X), np.zeros(60), []

    def wilcoxon(rows):
        return stats.mannwhitneyu(Z[rows & (y == 0)], Z[rows & (y == 1)], method="asymptotic")[1]

    overall = wilcoxon(y >= 0)
    for rows in stepwise._resamples(y, np.arange(60), 15, np.random.default_rng(0)):
        passing = np.flatnonzero((wilcoxon(rows) if filter_in == "resample" else overall) <= 0.2)
        chosen = passing[slow_stepwise(Z[rows][:, passing], y[rows], 12)[0]]
        votes[chosen] += 1
        sizes.append(len(chosen))
    expected = sorted(np.lexsort((overall, -votes))[: int(np.median(sizes))])
    found = {
        where: list(
            StepwiseClassifier(alpha=0.2, resamples=15, filter_in=where).fit(X, y).selected_
        )
        for where in ("training-set", "resample")
    }
    assert found[filter_in] == expected
    assert found["training-set"] != found["resample"]


def test_stepwise_takes_at_most_a_fifth_as_many_variables_as_subjects():
    X, y = study(n=60, p=1000, shift=0)
    assert len(StepwiseClassifier().fit(X, y).selected_) == 12
    assert len(StepwiseClassifier().fit(X, y, np.arange(60) % 20).selected_) == 4


def test_box_m_equals_statsmodels():
    X, y = study(n=50, p=4, classes=3)
    Z = stats.zscore(X) * np.where(y == 0, 1.4, 1)[:, None]
    covariances = [np.cov(Z[y == k].T) for k in range(3)]
    expected = multivariate.test_cov_oneway(covariances, np.bincount(y)).pvalue_chi2
    assert stepwise.box_m(Z, y) == pytest.approx(expected, rel=1e-4)


def test_stepwise_is_quadratic_only_if_the_covariances_differ():
    X, y = study(n=200, p=6, shift=1.5)
    assert StepwiseClassifier().fit(X, y).facts_["quadratic"] == 0
    X[y == 1] += 2 * (X[y == 1] - X[y == 1].mean(axis=0))
    fitted = StepwiseClassifier().fit(X, y)
    assert fitted.facts_["quadratic"] == 1
    X = X[:, fitted.selected_]
    laws = [stats.multivariate_normal(X[y == k].mean(axis=0), np.cov(X[y == k].T)) for k in (0, 1)]
    scores = fitted._model.rule(fitted._model.scaling(X))
    expected = laws[1].logpdf(X) - laws[0].logpdf(X)
    np.testing.assert_allclose(scores[:, 1] - scores[:, 0], expected, atol=1e-2)

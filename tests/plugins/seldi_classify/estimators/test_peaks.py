"""Each classifier against an independent implementation, and against scikit-learn's contract."""

import json

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from classify_helpers import study
from seldi_classify import (
    BalancedSplits,
    PeakClassifier,
    StepwiseClassifier,
    WaveletSVM,
    WaveletTransform,
    splits,
)
from seldi_classify.estimators import libsvm, peaks, rules, trees
from seldi_classify.estimators.model import Model, Scaling, Tree
from seldi_openms.files.documents import plain

CLASSIFIERS = [
    *(PeakClassifier(method) for method in ("dlda", "dqda", "pcda", "svm", "tree")),
    PeakClassifier("dlda", top=True),
    StepwiseClassifier(resamples=20),
    WaveletSVM(),
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [*CLASSIFIERS, WaveletTransform("convdwt")], ids=repr)
def test_estimator_checks(estimator):
    results = check_estimator(estimator, on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert len(results) > 40
    assert not failed


@pytest.mark.parametrize("classifier", CLASSIFIERS, ids=repr)
@pytest.mark.parametrize("classes", [2, 3])
def test_learns_in_a_pipeline_and_survives_json(classifier, classes):
    X, y = study(classes=classes, shift=3)
    pipeline = make_pipeline(StandardScaler(), classifier)
    cv = BalancedSplits(3)
    assert cross_val_score(pipeline, X, y, cv=cv, scoring="balanced_accuracy").mean() > 0.8
    model = pipeline.fit(X, y)[-1]._model
    again = Model.from_data(json.loads(json.dumps(plain(model.to_data()))))
    Z = pipeline[0].transform(X)
    np.testing.assert_allclose(again.scores(Z), model.scores(Z), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("classifier", CLASSIFIERS, ids=repr)
def test_constant_data_gives_finite_scores(classifier):
    X, y = np.full((12, 4), 0.1), np.arange(12) % 2
    assert np.isfinite(classifier.fit(X, y).decision_function(X + 1)).all()


@pytest.mark.parametrize("method", ["dlda", "dqda"])
def test_diagonal_rules_are_log_likelihood_ratios(method):
    X, y = study()
    new = study(seed=1)[0][:5] * 0.1 + 90
    spreads = np.array([X[y == k].std(axis=0, ddof=1) for k in (0, 1)])
    if method == "dlda":
        spreads[:] = np.sqrt((spreads**2).mean(axis=0))
    fits = [stats.norm.logpdf(new, X[y == k].mean(axis=0), spreads[k]).sum(axis=1) for k in (0, 1)]
    found = PeakClassifier(method).fit(X, y).decision_function(new)
    np.testing.assert_allclose(found, fits[1] - fits[0], rtol=1e-4)


def searched(pipeline, grid, X, y):
    cv = splits.folds(y, np.arange(len(y)), np.random.default_rng(0))
    search = GridSearchCV(
        pipeline,
        grid,
        scoring="balanced_accuracy",
        cv=cv,
        refit=lambda results: results["mean_test_score"].round(10).argmax(),
    )
    return search.fit(X, y)


@pytest.mark.parametrize("p", [20, 90])
def test_pcda_equals_a_grid_search_of_pca_and_lda(p):
    X, y = study(p=p)
    lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
    pipeline = make_pipeline(StandardScaler(), PCA(svd_solver="full"), lda)
    reference = searched(pipeline, {"pca__n_components": peaks.COMPONENTS}, X, y)
    ours = PeakClassifier("pcda").fit(X, y)
    assert ours.facts_["components"] == reference.best_params_["pca__n_components"]
    ratio = ours.decision_function(X) / reference.decision_function(X)
    # Some versions of scikit-learn divide the pooled scatter by n, not n - 2.
    assert np.ptp(ratio) < 1e-3
    assert ratio[0] == pytest.approx(1, abs=0.04)


def test_svm_on_top_peaks_equals_a_grid_search_with_selection_in_each_fold():
    X, y = study(n=50, p=200)
    X, y = X[:-7], np.where(np.arange(43) % 8 == 0, 1, y[:-7])  # unequal classes
    svc = SVC(kernel="linear", class_weight="balanced")
    grid = [{"selectkbest__k": [k], "svc__C": peaks.COSTS} for k in peaks.TOP]
    reference = searched(make_pipeline(StandardScaler(), SelectKBest(), svc), grid, X, y)
    ours = PeakClassifier("svm", top=True).fit(X, y)
    assert ours.facts_["cost"] == reference.best_params_["svc__C"]
    assert list(ours.selected_) == list(reference.best_estimator_[1].get_support(indices=True))
    np.testing.assert_allclose(ours.decision_function(X), reference.decision_function(X), atol=5e-3)


def test_a_changed_private_solver_is_not_used(monkeypatch):
    direct = libsvm._direct
    assert libsvm._solver.__wrapped__() is direct
    monkeypatch.setattr(libsvm, "_direct", lambda *problem: (-direct(*problem)[0], 0.0))
    assert libsvm._solver.__wrapped__() is libsvm._checked


@pytest.mark.parametrize("classes", [2, 3])
def test_each_split_is_as_pure_as_scikit_learns(classes):
    rng, y = np.random.default_rng(classes), np.minimum(np.arange(70) % 5, classes - 1)
    X, weights = (rng.normal(size=(70, 9)) + y[:, None] / 2).round(1), 1 / np.bincount(y)[y]
    tree, _ = trees.grown(X, y)

    def impurity(rows, above):
        sides = [np.bincount(y[rows & side], weights[rows & side]) for side in (above, ~above)]
        return sum(side.sum() - side @ side / side.sum() for side in sides)

    members = {0: np.ones(70, bool)}
    for node in np.flatnonzero(tree.children[:, 0] >= 0):
        rows, above = members[node], X[:, tree.variables[node]] > tree.thresholds[node]
        stump = DecisionTreeClassifier(max_depth=1).fit(X[rows], y[rows], weights[rows])
        assert impurity(rows, above) == pytest.approx(impurity(rows, stump.apply(X) == 2))
        members |= dict(zip(tree.children[node], (rows & ~above, rows & above), strict=True))
    assert (tree(X).argmax(axis=1) == y).all()


def test_pruning_finds_the_cheapest_subtree():
    X, y = study(n=40, p=4, shift=1)
    (columns, full), *pruned = trees.pruned_trees(X, y, [-1, 0.01, 0.06, 0.12, 0.9])

    def subtrees(node):
        """The errors and the leaves of every way to prune below a node."""
        yield wrong[node], 1
        if full.children[node, 0] >= 0:
            left, right = ([*subtrees(child)] for child in full.children[node])
            yield from ((a + c, b + d) for a, b in left for c, d in right)

    wrong, rows = {}, {0: np.ones(40, bool)}
    for node, (left, right) in enumerate(full.children):
        wrong[node] = np.bincount(y[rows[node]], minlength=2).min()
        if left >= 0:
            above = X[:, columns[full.variables[node]]] > full.thresholds[node]
            rows[left], rows[right] = rows[node] & ~above, rows[node] & above
    sizes = []
    for complexity, (used, tree) in zip([0.01, 0.06, 0.12, 0.9], pruned, strict=True):
        sizes.append((tree.children[:, 0] >= 0).sum() + 1)
        cost = (tree(X[:, used]).argmax(axis=1) != y).sum() + complexity * 20 * sizes[-1]
        assert cost == pytest.approx(min(e + complexity * 20 * n for e, n in subtrees(0)))
    assert sizes[0] > sizes[2] >= sizes[3] == 1


def test_a_saved_tree_with_a_loop_is_refused():
    tree = Tree(np.zeros(1, int), np.zeros(1), np.zeros((1, 2), int), np.ones((1, 2)))
    data = plain(Model(np.zeros(1, int), Scaling.fit(np.eye(1), "none")[0], tree).to_data())
    with pytest.raises(ValueError, match="loop"):
        Model.from_data(data)


@pytest.mark.parametrize("classifier", [StepwiseClassifier(alpha=1e-9), WaveletSVM()], ids=repr)
def test_fallback_when_nothing_is_significant(classifier):
    X, y = study(p=100, shift=0)
    fitted = classifier.fit(X, y)
    p = stats.mannwhitneyu(X[y == 0], X[y == 1]).pvalue
    assert fitted.facts_["fallback"] == 1
    assert 1 <= len(fitted.selected_) <= 10
    assert p[fitted.selected_].max() <= np.sort(p)[9]


def test_a_cost_that_takes_too_many_steps_gets_the_last_solution():
    Z, y = np.random.default_rng(0).normal(size=(200, 20)), np.arange(200) % 2
    whole, cut = (rules.support_vectors(Z @ Z.T, y, (0.001, 0.01, 3), n) for n in (-1, 600))
    assert not np.allclose(whole[2].weights, whole[1].weights)
    assert np.array_equal(cut[1].weights, whole[1].weights)
    assert np.array_equal(cut[2].weights, whole[1].weights)


def test_two_subjects_in_each_class_are_enough_to_tune():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    X = rng.normal(0, 0.1, (80, 6)) + rng.normal(0, 3, (80, 1))
    X[:, 0] += y  # which the first component, a gain that all peaks share, does not show
    assert PeakClassifier("pcda").fit(X, y, groups=np.arange(80) % 4).score(X, y) > 0.95

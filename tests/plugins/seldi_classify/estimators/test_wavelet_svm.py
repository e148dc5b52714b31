"""The SVM on wavelet coefficients, against a plain pipeline and planted markers."""

import numpy as np
import pytest
from scipy import stats
from sklearn.feature_selection import SelectFdr, SelectFwe
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from seldi_classify import BalancedSplits, WaveletSVM, WaveletTransform, splits
from seldi_classify.estimators import wavelet_svm
from seldi_classify.estimators.wavelets import Preselection
from seldi_openms.simulate import Settings, simulate


def mann_whitney(X, y):
    return tuple(stats.mannwhitneyu(X[y == 0], X[y == 1], method="asymptotic"))


@pytest.mark.parametrize(("adjustment", "selector"), [("bonferroni", SelectFwe), ("bh", SelectFdr)])
def test_equals_the_plain_pipeline_under_grid_search(adjustment, selector):
    rng = np.random.default_rng(3)
    y = (np.arange(70) % 7 < 4).astype(int)
    X = rng.normal(size=(70, 80)) + y[:, None] * 1.2 * (np.arange(80) < 4)
    pipeline = make_pipeline(
        selector(mann_whitney),
        StandardScaler(),
        FunctionTransformer(lambda Z: Z / np.sqrt(Z.shape[1])),
        SVC(class_weight="balanced"),
    )
    gamma = cost = 1
    for grid in (wavelet_svm.COARSE, wavelet_svm.FINE):
        search = GridSearchCV(
            pipeline,
            [{"svc__gamma": [gamma * g], "svc__C": [cost * c]} for g, c in grid],
            scoring="balanced_accuracy",
            cv=splits.folds(y, np.arange(70), np.random.default_rng(0)),
            refit=lambda results: results["mean_test_score"].round(10).argmax(),
        ).fit(X, y)
        gamma, cost = search.best_params_["svc__gamma"], search.best_params_["svc__C"]
    ours = WaveletSVM(adjustment=adjustment).fit(X, y)
    assert (len(wavelet_svm.COARSE), len(wavelet_svm.FINE)) == (15, 9)
    assert (ours.facts_["gamma"], ours.facts_["cost"]) == (gamma, cost) != wavelet_svm.COARSE[0]
    assert ours.facts_["support_vectors"] == search.best_estimator_[-1].n_support_.sum()
    new = rng.normal(size=(20, 80))
    np.testing.assert_allclose(
        ours.decision_function(new), search.decision_function(new), atol=5e-3
    )


def test_the_best_columns_and_the_adjustment_are_of_the_preselected_only():
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 90)) + y[:, None] * np.linspace(0, 1.5, 90)
    odd, p = np.arange(90) % 2 == 1, mann_whitney(X, y)[1]

    def selected(**options):
        return list(WaveletSVM(**options).fit(X, y).selected_)

    assert selected(best=7) == sorted(np.argsort(p, kind="stable")[:7])
    assert selected(best=80, preselect=lambda means: odd) == list(np.flatnonzero(odd))
    significant = list(np.flatnonzero(odd & (p <= 0.05 / 45)))
    assert selected(preselect=lambda means: odd) == significant
    assert significant != list(np.flatnonzero(odd & (p <= 0.05 / 90)))


def test_each_inner_fold_preselects_from_its_own_rows():
    y, seen = np.arange(20) % 2, []
    X = np.random.default_rng(0).normal(size=(20, 5))
    WaveletSVM(preselect=lambda means: seen.append(means) or np.ones(5, bool)).fit(X, y)
    folds = splits.folds(y, np.arange(20), np.random.default_rng(0))
    for means, rows in zip(seen, [*(train for train, _ in folds), np.arange(20)], strict=True):
        np.testing.assert_allclose(means, [X[rows][y[rows] == k].mean(axis=0) for k in (0, 1)])


@pytest.mark.parametrize("kind", ["appdwt", "convdwt"])
@pytest.mark.parametrize(("level", "share"), [(0, 0.05), (0, 0.5), (5, 0.05), (10, 0), (1, 1)])
def test_preselection_keeps_the_cells_where_the_mean_spectra_differ(kind, level, share):
    x = np.arange(3000)
    tall, small, common = (np.exp(-(((x - at) / 25) ** 2)) for at in (701, 1500, 2200))
    means = np.array([9 * common + 0.2 * small, 9 * common + tall])
    transform = WaveletTransform(kind).fit(means)
    difference = np.abs(means[1] - means[0])
    points = x[difference >= share * difference.max()]
    cells = np.abs(transform.position_[:, None] - points) <= 2.0 ** transform.level_[:, None] / 2
    expected = (cells.any(axis=1) | (share == 0)) & ((transform.level_ == level) | (level == 0))
    # Each of two joined runs is judged on its own scale.
    joined = np.hstack([transform.transform(means), transform.transform(100 * means)])
    kept = Preselection([transform] * 2, level, share)(joined)
    assert expected.any()
    assert list(kept) == list(expected) * 2


@pytest.fixture(scope="module")
def planted():
    """48 controls and 64 cases of 16,331 points, with 8 markers among 100 proteins."""
    settings = Settings(
        samples=128, markers=8, min_mz=960, max_mz=11_163, tick=2, baseline=0, gain=0
    )
    study = simulate(settings, seed=1)
    y = (study.samples["group"] == "case").to_numpy(int)
    kept = (y == 1) | (np.arange(128) < 96)
    mz = np.linspace(960**0.5, 11_163**0.5, 16_331) ** 2
    X = np.array([np.interp(mz, s.mz, s.intensity - 500) for s in study.spectra])
    return mz, X[kept], y[kept], study.proteins.query("fold_change != 1")


@pytest.mark.parametrize(("kind", "test"), [("appdwt", "mw"), ("convdwt", "ks")])
def test_finds_the_markers_planted_in_a_study_of_the_papers_size(planted, kind, test):
    mz, X, y, markers = planted
    assert X.shape == (112, 16_331)
    transform = WaveletTransform(kind)
    coefficients = transform.fit_transform(X)
    train, held_out = next(BalancedSplits(1).split(X, y))
    classifier = WaveletSVM(test=test)
    classifier.fit(coefficients[train], y[train])
    assert classifier.score(coefficients[held_out], y[held_out]) > 0.9

    selected = classifier.fit(coefficients, y).selected_
    rebuilt = transform.rebuild(coefficients, selected)
    difference = rebuilt[y == 1].mean(axis=0) - rebuilt[y == 0].mean(axis=0)
    apexes, widths, heights = markers[["mz", "fwhm", "snr"]].to_numpy().T
    right = np.interp(apexes, mz, difference) * (markers["fold_change"] - 1) > 0
    # The maximum over levels lets a tall marker's broad bumps cover a small one next to it.
    near = np.abs(apexes[:, None] - apexes) < 5 * widths
    covered = (near & (heights > heights[:, None])).any(axis=1)
    assert covered.sum() == 1
    assert right[~covered].all()

    levels = transform.level_[selected]
    gaps = np.abs(transform.position_[selected, None] - np.searchsorted(mz, apexes))
    points = np.searchsorted(mz, apexes + widths) - np.searchsorted(mz, apexes)
    assert (gaps < 2 * points + 4 * 2.0 ** levels[:, None]).any(axis=1).all()  # nothing else
    if kind == "appdwt":
        assert (gaps[levels <= 4].min(axis=0) < points / 2)[~covered].all()
        # That one's own p-value is near Bonferroni's limit, so it need only stand out in the map.
        (apex,) = np.searchsorted(mz, apexes[covered])
        there = (transform.level_ <= 4) & (np.abs(transform.position_ - apex) < points[covered] / 2)
        assert classifier.p_values_[there].min() < 1e-4

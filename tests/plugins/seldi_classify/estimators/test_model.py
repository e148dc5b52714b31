"""The scaling that a saved classifier holds."""

import numpy as np
import pytest
from scipy import stats

from seldi_classify import PeakClassifier
from seldi_classify.estimators.model import Scaling


def test_log_scaling_takes_its_floor_from_the_training_rows():
    scaling, Z = Scaling.fit(np.array([[-3.0], [4.0], [8.0]]), "log")
    np.testing.assert_allclose(Z.ravel(), stats.zscore([1, 2, 3]))
    np.testing.assert_allclose(scaling(np.array([[0.001], [0.0]])), Z[[0, 0]])


def test_glog_keeps_noise_small_in_any_unit():
    X = np.array([[-1.0, 10, 2], [1, 40, 2], [0.001, 160, 2]])
    values = np.arcsinh(X / 10)  # five times the median size
    variances = values.var(axis=0)
    expected = (values - values.mean(axis=0)) / np.sqrt(
        (variances + values.std(0)[:2].mean() ** 2) / 2
    )
    for unit in (1, 1e6):
        scaling, Z = Scaling.fit(unit * X, "glog")
        np.testing.assert_allclose(Z, expected, atol=1e-12)
        np.testing.assert_allclose(scaling(unit * X), Z, atol=1e-12)
    assert Z[:, 0].std() < Z[:, 1].std() / 4


def test_reliability_weighs_noise_down_but_not_a_rare_strong_peak():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 3)) + np.array([0, 30, 0])
    X[:5, 2] += 40
    for units in ([1, 1, 1], [1e6, 1, 1e-3]):
        scaling, Z = Scaling.fit(X * units, "reliability", np.ones(X.shape) * units)
        assert Z.std(axis=0) == pytest.approx([0.5 / 9.5, 900 / 909, 80 / 89], abs=0.02)
        np.testing.assert_allclose(scaling(X * units), Z, atol=1e-12)
    np.testing.assert_array_equal(Scaling.fit(X, "reliability")[1], Scaling.fit(X, "glog")[1])


@pytest.mark.parametrize("method", ["dlda", "dqda", "pcda", "svm"])
def test_many_peaks_of_mere_noise_do_not_hurt(method):
    rng, y = np.random.default_rng(0), np.arange(1040) % 2
    strong = 30 * np.exp(0.3 * (rng.normal(size=(1040, 5)) + y[:, None]))
    X = np.hstack([strong, np.zeros((1040, 300))]) + rng.normal(size=(1040, 305))

    def accuracy(X, scaling):
        fitted = PeakClassifier(method, scaling=scaling)
        return fitted.fit(X[:40], y[:40], errors=np.ones(X[:40].shape)).score(X[40:], y[40:])

    alone = accuracy(X[:, :5], "reliability")
    assert accuracy(X, "reliability") > alone - 0.03 > accuracy(X, "none") + 0.05


def test_strong_peaks_that_do_not_differ_do_not_drown_a_marker():
    rng, y = np.random.default_rng(0), np.arange(1060) % 2
    X = 30 * np.exp(0.3 * (rng.normal(size=(1060, 150)) + 2.5 * np.outer(y, np.arange(150) < 1)))

    def accuracy(scaling):
        fitted = PeakClassifier("svm", scaling=scaling)
        return fitted.fit(X[:60], y[:60], errors=np.ones(X[:60].shape)).score(X[60:], y[60:])

    best_possible = stats.norm.cdf(2.5 / 2)
    assert accuracy("reliability") > best_possible - 0.04 > accuracy("glog") + 0.1


@pytest.mark.parametrize("errors", [np.ones((8, 1)), np.full((8, 8), np.nan), -np.ones((8, 8))])
def test_unusable_errors_are_refused(errors):
    with pytest.raises(ValueError, match="errors must be"):
        PeakClassifier().fit(np.eye(8), np.arange(8) % 2, errors=errors)

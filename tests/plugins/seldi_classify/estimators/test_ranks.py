"""Rank tests and adjustments against scipy and statsmodels."""

import numpy as np
import pytest
from scipy import stats

from seldi_classify.estimators.ranks import Ranks


@pytest.mark.parametrize("ties", [False, True])
def test_rank_tests_of_a_subset_equal_scipy(ties):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 45)
    X = rng.normal(size=(45, 300)) + y[:, None] * np.linspace(0, 2, 300)
    if ties:
        X[:, ::2] = X[:, ::2].round().clip(0)
    rows = np.sort(rng.permutation(45)[:33])
    a, b = (X[rows][y[rows] == k] for k in (0, 1))
    ranks = Ranks(X)
    expected = stats.mannwhitneyu(a, b, method="asymptotic").pvalue
    np.testing.assert_allclose(ranks.p_values("mw", y, rows), expected, rtol=1e-10)
    np.testing.assert_allclose(ranks.p_values("ks", y, rows), stats.ks_2samp(a, b).pvalue, 1e-10)


@pytest.mark.parametrize("test", ["mw", "ks"])
def test_a_constant_column_has_p_one(test):
    assert Ranks(np.ones((9, 1))).p_values(test, np.arange(9) % 2, np.arange(9)) == 1

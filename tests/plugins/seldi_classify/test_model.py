"""The scaling that a saved classifier holds."""

import numpy as np
from scipy import stats

from seldi_classify.model import Scaling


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

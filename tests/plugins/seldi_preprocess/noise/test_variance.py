"""The fit of the quadratic variance function."""

import numpy as np

from noise_helpers import true_variance
from seldi_preprocess.noise.variance import fit_variance


def test_an_exact_quadratic_is_recovered():
    mean = np.linspace(100, 3000, 30)
    function = fit_variance(mean, true_variance(mean))
    np.testing.assert_allclose([function.v0, function.v1, function.v2], [50, 0.2, 1e-4], rtol=1e-6)


def test_the_function_is_positive_and_never_falls():
    mean = np.linspace(500, 3000, 30)
    for variance in (mean - 490, 4000 - mean, 100 - (mean - 2000) ** 2 / 3e4):
        values = fit_variance(mean, variance)(np.linspace(-1e4, 1e5, 500))
        assert values.min() > 0
        assert (np.diff(values) >= -1e-9).all()

"""One two-class SVM on a precomputed kernel, by scikit-learn's libsvm.

`SVC.fit` spends ten times longer checking its input than solving a problem of our size, and a
validation solves tens of thousands. So its solver is called directly. That function is private to
scikit-learn: it is used only after it has reproduced `SVC` on a small problem.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np
from sklearn.svm import SVC

from seldi_openms import Array


def solve(kernel: Array, target: Array, weights: Array, cost: float) -> tuple[Array, float]:
    """A signed multiplier for each row, and the offset. `target` holds 0.0 and 1.0."""
    return _solver()(kernel, target, weights, cost)


def _checked(kernel: Array, target: Array, weights: Array, cost: float) -> tuple[Array, float]:
    machine = SVC(C=cost, kernel="precomputed", random_state=0).fit(kernel, target, weights)
    multipliers = np.zeros(len(target))
    multipliers[machine.support_] = machine.dual_coef_[0]
    return multipliers, float(machine.intercept_[0])


def _direct(kernel: Array, target: Array, weights: Array, cost: float) -> tuple[Array, float]:
    binding = import_module("sklearn.svm._libsvm")
    binding.set_verbosity_wrap(0)
    support, _, _, signed, offset, *_ = binding.fit(
        np.ascontiguousarray(kernel), target, kernel="precomputed", C=cost, sample_weight=weights
    )
    multipliers = np.zeros(len(target))
    multipliers[support] = -signed[0]  # libsvm's positive side is the first class
    return multipliers, -float(offset[0])


@cache
def _solver() -> Callable[[Array, Array, Array, float], tuple[Array, float]]:
    points = np.random.default_rng(0).normal(size=(12, 3))
    problem = points @ points.T, np.arange(12.0) % 2, np.linspace(1, 2, 12), 0.5
    try:
        agrees = np.array_equal(np.append(*_direct(*problem)), np.append(*_checked(*problem)))
    except (AttributeError, ImportError, IndexError, TypeError, ValueError):
        agrees = False
    return _direct if agrees else _checked

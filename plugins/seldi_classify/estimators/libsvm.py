"""One two-class SVM on a precomputed kernel, by scikit-learn's libsvm.

`SVC.fit` spends ten times longer checking its input than solving a problem of our size, and a
validation solves tens of thousands. So its solver is called directly. That function is private to
scikit-learn: it is used only after it has reproduced `SVC` on a small problem.
"""

import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TypeAlias

import numpy as np
from sklearn.svm import SVC

from seldi_openms import Array

#: A signed multiplier for each row, and the offset.
Solution: TypeAlias = tuple[Array, float]


def solve(
    kernel: Array, target: Array, weights: Array, cost: float, steps: int = -1
) -> Solution | None:
    """None if it takes more than so many `steps`. `target` holds 0.0 and 1.0."""
    return _solver()(kernel, target, weights, cost, steps)


def _checked(
    kernel: Array, target: Array, weights: Array, cost: float, steps: int = -1
) -> Solution | None:
    machine = SVC(C=cost, kernel="precomputed", max_iter=steps, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # that it gave up
        if machine.fit(kernel, target, weights).fit_status_:
            return None
    multipliers = np.zeros(len(target))
    multipliers[machine.support_] = machine.dual_coef_[0]
    return multipliers, float(machine.intercept_[0])


def _direct(
    kernel: Array, target: Array, weights: Array, cost: float, steps: int = -1
) -> Solution | None:
    binding = import_module("sklearn.svm._libsvm")
    binding.set_verbosity_wrap(0)
    support, _, _, signed, offset, _, _, gave_up, *_ = binding.fit(
        np.ascontiguousarray(kernel),
        target,
        kernel="precomputed",
        C=cost,
        sample_weight=weights,
        max_iter=steps,
    )
    if gave_up:
        return None
    multipliers = np.zeros(len(target))
    multipliers[support] = -signed[0]  # libsvm's positive side is the first class
    return multipliers, -float(offset[0])


@cache
def _solver() -> Callable[[Array, Array, Array, float, int], Solution | None]:
    points = np.random.default_rng(0).normal(size=(12, 3))
    problem = points @ points.T, np.arange(12.0) % 2, np.linspace(1, 2, 12), 0.5
    try:
        ours, theirs = (np.hstack(way(*problem) or ()) for way in (_direct, _checked))
        agrees = np.array_equal(ours, theirs) and not _direct(*problem, 1)
    except (AttributeError, ImportError, IndexError, TypeError, ValueError):
        agrees = False
    return _direct if agrees else _checked

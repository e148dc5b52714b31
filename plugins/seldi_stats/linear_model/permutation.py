"""A permutation test, for the heights that an F distribution describes badly."""

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array

_ROUNDS, _AT_ONCE = 20_000, 250


def share_beyond(values: Array, groups: NDArray[np.intp]) -> Array:
    """The share of shuffles that set the groups further apart than they are.

    The randomisation test of one-way ANOVA (Pitman 1938, Biometrika 29: 322). `values` is
    (subjects, clusters), `groups` is (subjects,), and the result is (clusters,). The shuffles are
    the same in every run.
    """
    members = np.asarray(groups[:, None] == np.unique(groups), float)
    weights, centred = members / np.sqrt(members.sum(axis=0)), values - values.mean(axis=0)
    observed = ((weights.T @ centred) ** 2).sum(axis=0)
    rng, beyond = np.random.default_rng(0), np.zeros(values.shape[1])
    for _ in range(_ROUNDS // _AT_ONCE if values.size else 0):
        orders = rng.permuted(np.tile(np.arange(len(groups)), (_AT_ONCE, 1)), axis=1)
        sums = np.tensordot(weights[orders], centred, (1, 0))
        beyond += ((sums**2).sum(axis=1) > observed * (1 + 1e-9)).sum(axis=0)
    return beyond / _ROUNDS

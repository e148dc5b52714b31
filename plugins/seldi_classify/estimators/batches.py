"""Takes the days or plates out of a training set, without taking out the classes."""

import numpy as np

from seldi_openms import Array

from ..splits import Index, codes


def without_batches(Z: Array, y: Index, batches: Index) -> Array:
    """Less each batch's best linear unbiased prediction, in a model that holds the classes too.

    Henderson 1975 (Biometrics 31: 423). A batch of one class thus keeps what may be its class's,
    which subtracting its mean would not. `Z` is (samples, variables), standardised.
    """
    member, classes = np.eye(codes(batches).max() + 1)[codes(batches)], np.eye(y.max() + 1)[y]
    beyond = member - classes @ (classes.T @ member / classes.sum(axis=0)[:, None])
    sizes, axes = np.linalg.eigh(beyond.T @ beyond)
    sizes, axes = sizes[sizes > 1e-8], axes[:, sizes > 1e-8]
    df = len(Z) - classes.shape[1] - len(sizes)
    if df < 1 or not len(sizes):
        return Z
    sums = axes.T @ (beyond.T @ Z)
    between = (sums**2 / sizes[:, None]).sum()
    within = ((Z - classes @ (classes.T @ Z / classes.sum(axis=0)[:, None])) ** 2).sum() - between
    # The variance between batches over that within, by the method of moments.
    ratio = max(between / max(within / df, 1e-12) - len(sizes), 0) / sizes.sum()
    return np.asarray(Z - member @ axes @ (sums * (ratio / (1 + ratio * sizes))[:, None]))

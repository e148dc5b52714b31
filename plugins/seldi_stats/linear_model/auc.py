"""How well one peak's height tells two groups apart: the area under the ROC curve."""

import numpy as np
import scipy

from seldi_openms import Array

_Z = 1.959964


def auc(reference: Array, level: Array) -> Array:
    """(3, clusters): the chance that a subject of `level` lies higher, and its 95% interval.

    Both are (subjects, clusters). The interval is the score interval of Newcombe 2006 (Stat Med
    25: 559, method 5), which also holds for groups that do not overlap.
    """
    m, n = len(reference), len(level)
    ranks = scipy.stats.rankdata(np.vstack([reference, level]), axis=0)
    area = (ranks[m:].sum(axis=0) - n * (n + 1) / 2) / (m * n)
    # By bisection, from inside each end to outside it.
    inside, outside = np.array([area, area]), np.array([0 * area, 0 * area + 1])
    for _ in range(40):
        a = (inside + outside) / 2
        spread = 1 + ((m + n) / 2 - 1) * ((1 - a) / (2 - a) + a / (1 + a))
        holds = (a - area) ** 2 <= _Z**2 * a * (1 - a) * spread / (m * n)
        inside, outside = np.where(holds, a, inside), np.where(holds, outside, a)
    return np.vstack([area, inside])

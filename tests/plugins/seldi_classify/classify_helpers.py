"""Tables of heights with known markers."""

import numpy as np


def study(n=60, p=30, classes=2, shift=0.9, seed=0):
    rng = np.random.default_rng(seed)
    y = np.arange(n) % classes
    X = rng.normal(size=(n, p))
    for k in range(1, classes):
        X[y == k, 3 * k : 3 * k + 3] += shift
    return X * rng.uniform(0.5, 20, p) + 100, y

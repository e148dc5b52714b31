"""A spectrum whose noise has a known variance."""

import numpy as np

from seldi_openms import Spectrum

POINTS = np.arange(8000.0)
MZ = 3000 + POINTS
APEXES = np.arange(300, 8000, 600)
CLEAN = (
    200
    + 3000 * np.exp(-POINTS / 3000)
    + sum(2000 * np.exp(-((POINTS - a) ** 2) / 200) for a in APEXES)
)


def true_variance(mean):
    return 50 + 0.2 * mean + 1e-4 * mean**2


def noisy(seed, gain=1.0):
    rng = np.random.default_rng(seed)
    return Spectrum(f"s{seed}", MZ, rng.normal(gain * CLEAN, np.sqrt(true_variance(CLEAN))))

"""Spectra with known peaks, and a short way to run a few steps on them."""

import numpy as np
import pandas as pd

import seldi_openms
from seldi_openms import Recipe, Spectrum

MZ = np.linspace(np.sqrt(3000), np.sqrt(9000), 4000) ** 2
MASSES = np.array([3500.0, 4200.0, 5000.0, 6100.0, 7700.0])
HEIGHTS = np.array([400.0, 300.0, 500.0, 250.0, 350.0])


def peaks(mz=MZ, masses=MASSES, heights=HEIGHTS, fwhm=0.004):
    return np.exp(-4 * np.log(2) * ((mz[:, None] / masses - 1) / fwhm) ** 2) @ np.asarray(heights)


def slope(mz=MZ):
    return 200 + 300 * np.exp(-(mz - 3000) / 3000)


def spectrum(name, seed=0, masses=MASSES, heights=HEIGHTS, noise=2.0, gain=1.0, **meta):
    clean = slope() + peaks(MZ, np.asarray(masses), heights)
    noisy = clean + np.random.default_rng(seed).normal(0, noise, len(MZ))
    return Spectrum(name, MZ, gain * noisy, meta)


def run(spectra, *steps, groups=(), **columns):
    """Keyword arguments are columns of the sample sheet."""
    sheet = pd.DataFrame({"file": [s.name for s in spectra], **columns}) if columns else None
    recipe = Recipe("test", {step.name: step for step in steps})
    return seldi_openms.run(spectra, recipe=recipe, samples=sheet, groups=groups)


def processed(spectra, *steps):
    return list(run(spectra, *steps).spectra())

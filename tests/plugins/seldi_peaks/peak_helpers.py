"""Traces of Gaussian peaks, and a short way to run steps on them."""

import numpy as np

import seldi_openms
from seldi_openms import Recipe, Spectrum

MZ = np.arange(4000, 6000, 0.25)
SD = 5.0
AREA = SD * np.sqrt(2 * np.pi)


def trace(peaks, sd=SD):
    shapes = (height * np.exp(-0.5 * ((MZ - mz) / sd) ** 2) for mz, height in peaks.items())
    return sum(shapes, np.zeros(len(MZ)))


def run(traces, *steps):
    study = [Spectrum(f"s{index}", MZ, intensity) for index, intensity in enumerate(traces)]
    return seldi_openms.run(study, recipe=Recipe("x", {step.name: step for step in steps}))


STUDY = [trace({4500: 10, 5500: 8}), trace({4500: 20}), trace({4500: 30}), trace({4508: 4})]

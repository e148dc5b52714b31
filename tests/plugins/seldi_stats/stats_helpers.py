"""A run whose heights a test dictates."""

import numpy as np

from method_helpers import MZ, run
from seldi_openms import Spectrum, Step
from seldi_stats.step import Statistics


class Given(Step):
    """Takes its calls from the spectrum, so that a test can dictate them."""

    name = "given"
    gives = ("clusters", "calls", "heights")

    def fit(self, study):
        (count,) = study.map(lambda spectrum: spectrum.meta["clusters"], limit=1)
        return {"clusters": {"mz": MZ[:count]}}

    def apply(self, spectrum, learned):
        count = spectrum.meta["clusters"]
        height, present = spectrum.intensity[: 2 * count].reshape(2, count)
        return spectrum.with_calls(
            mz=MZ[:count], height=height, area=height**3, present=present > 0
        )


def analyse(heights, *steps, present=None, **columns):
    """`heights` has a row per sample and a column per cluster."""
    heights = np.array(heights, float).reshape(len(heights), -1)
    present = np.ones(heights.shape) if present is None else np.reshape(present, heights.shape)
    spectra = [
        Spectrum(f"s{n:03}", MZ[:200], np.resize(row, 200), {"clusters": heights.shape[1]})
        for n, row in enumerate(np.hstack([heights, present]))
    ]
    return run(spectra, Given(), *(steps or [Statistics()]), **columns)

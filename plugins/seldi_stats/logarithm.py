"""The log2 of heights and areas, with the half-minimum rule."""

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study

AMOUNTS = ("height", "area")


def half_minima(amounts: Array) -> Array:
    """Half the least positive value of each column.

    Half-minimum imputation (Wei et al. 2018, Sci Rep 8: 663). `amounts` is (samples, clusters); the
    result is (clusters,), in their unit.
    """
    least = np.where(amounts > 0, amounts, np.inf).min(axis=0, initial=np.inf)
    # A cluster without any positive value is constant, so its floor changes no test.
    return np.asarray(np.where(np.isfinite(least), least, least.min(initial=2.0)) / 2)


def _amounts(spectrum: Spectrum) -> Array:
    missing = np.full(len(spectrum.calls["height"]), np.nan)
    return np.array([spectrum.calls.get(name, missing) for name in AMOUNTS])


class Logarithm(Step):
    """Add `log2_height` and `log2_area` to the peaks. The group tests then use those.

    A value that is zero or negative first becomes half the least positive one of its cluster.
    Put it after every step that changes heights.
    """

    name = "log2"
    needs = ("heights",)
    action = "quantitation"
    takes_centroids = True

    def fit(self, study: Study) -> Learned:
        least = np.full((len(AMOUNTS), len(study.learned["clusters"]["mz"])), np.inf)
        for amounts in study.map(_amounts):
            least = np.minimum(least, np.where(amounts > 0, amounts, np.inf))
        return {
            "log2": {name: half_minima(row[None]) for name, row in zip(AMOUNTS, least, strict=True)}
        }

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        logs = {
            f"log2_{name}": np.log2(np.where(values <= 0, learned["log2"][name], values))
            for name, values in zip(AMOUNTS, _amounts(spectrum), strict=True)
        }
        return spectrum.with_calls(**logs)

    def methods_text(self, result: Result) -> str:
        return (
            "Heights and areas were log2-transformed, with half a cluster's least positive value "
            "in place of any that was not positive."
        )

"""Drops the clusters that too few samples have."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter


def present_counts(study: Study) -> Array:
    counts = np.zeros(len(study.learned["clusters"]["mz"]))
    for present in study.map(lambda spectrum: spectrum.calls["present"]):
        counts += present
    return counts


def kept_clusters(clusters: Mapping[str, Any], kept: NDArray[np.intp]) -> Learned:
    chosen = {name: [column[index] for index in kept] for name, column in clusters.items()}
    return {"clusters": chosen, "selected": kept}


def kept_calls(spectrum: Spectrum, learned: Learned) -> Spectrum:
    kept = np.array(learned["selected"], int)
    return replace(spectrum, calls={name: calls[kept] for name, calls in spectrum.calls.items()})


class Select(Step):
    """Keep the clusters that are present in enough samples, and in one at least."""

    name = "select"
    needs = ("calls",)
    takes_centroids = True

    min_prevalence: float = parameter(0.1, "Least share of samples.", minimum=0, maximum=1)
    good_share: float = parameter(
        0.0,
        "With --labels: drop a cluster unless this share of its samples is not rejected.",
        minimum=0,
        maximum=1,
    )

    def fit(self, study: Study) -> Learned:
        counts = present_counts(study)
        common = (counts > 0) & (counts / len(study) >= self.min_prevalence)
        kept = common | study.confirmed()
        if self.good_share:
            good = (study.labels() != "rejected").mean(axis=0) >= self.good_share - 1e-9
            study.report("Clusters rejected in review", str((kept & ~good).sum()))
            kept &= good
        return kept_clusters(study.learned["clusters"], np.flatnonzero(kept))

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        return kept_calls(spectrum, learned)

    def methods_text(self, result: Result) -> str:
        reviewed = f", unless review left under {100 * self.good_share:g}% of their spectra good"
        return (
            f"Clusters present in at least {100 * self.min_prevalence:g}% of the samples were kept"
            f"{reviewed if self.good_share else ''}."
        )

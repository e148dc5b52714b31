"""Drops the clusters that too few samples have."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter


def present_counts(study: Study) -> Array:
    counts = np.zeros(len(study.learned["clusters"]["mz"]))
    for present in study.map(lambda spectrum: spectrum.calls["present"]):
        counts += present
    return counts


def good_share() -> Any:
    """The parameter of every step that drops clusters."""
    text = "With --labels: drop a cluster unless this share of its samples is not rejected."
    return parameter(0.0, text, minimum=0, maximum=1)


def review_text(share: float) -> str:
    return f", unless review left under {100 * share:g}% of their spectra good" if share else ""


def kept_clusters(
    study: Study, clusters: Mapping[str, Any], passed: NDArray[np.bool_], share: float
) -> Learned:
    """Those that `passed`, were given or have a confirmed peak, unless their labels reject them."""
    labels = study.labels()
    wanted = passed | (labels == "confirmed").any(axis=0) | np.array(clusters.get("given", 0), bool)
    kept = wanted & ((labels != "rejected").mean(axis=0) >= share - 1e-9)
    if share:
        study.report("Clusters rejected in review", str((wanted & ~kept).sum()))
    chosen = {name: [*compress(column, kept)] for name, column in clusters.items()}
    learned = {"clusters": chosen, "selected": np.flatnonzero(kept)}
    if (orphaned := (labels[:, ~kept] != "")).any():
        # Their labels stay with them, and do not pass to a neighbour.
        gone = {name: [*mz] for name, mz in study.learned.get("dropped_peaks", {}).items()}
        peaks = study.map(lambda spectrum: (spectrum.name, spectrum.calls["mz"][~kept]))
        for (name, mz), labelled in zip(peaks, orphaned, strict=True):
            gone.setdefault(name, []).extend(mz[labelled])
        rejected = study.learned.get("n_rejected", 0) + int((wanted & ~kept).sum())
        learned |= {"dropped_peaks": gone, "n_rejected": rejected}
    return learned


def kept_calls(spectrum: Spectrum, learned: Learned) -> Spectrum:
    kept = np.array(learned["selected"], int)
    return replace(spectrum, calls={name: calls[kept] for name, calls in spectrum.calls.items()})


class Select(Step):
    """Keep the clusters that are present in enough samples, and in one at least."""

    name = "select"
    needs = ("calls",)
    takes_centroids = True

    min_prevalence: float = parameter(0.1, "Least share of samples.", minimum=0, maximum=1)
    good_share: float = good_share()

    def fit(self, study: Study) -> Learned:
        counts = present_counts(study)
        common = (counts > 0) & (counts / len(study) >= self.min_prevalence)
        return kept_clusters(study, study.learned["clusters"], common, self.good_share)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        return kept_calls(spectrum, learned)

    def methods_text(self, result: Result) -> str:
        return (
            f"Clusters present in at least {100 * self.min_prevalence:g}% of the samples were kept"
            f"{review_text(self.good_share)}."
        )

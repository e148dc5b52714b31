"""The cut on the clusters' false discovery rate."""

from functools import reduce

import numpy as np
from scipy import special

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, Study, parameter

from ..model import network_from
from ..select import kept_calls, kept_clusters

#: Among many spectra, a lower probability is often the highest by chance.
_SURE = 0.9


def false_discovery_rates(probability: Array) -> Array:
    """For each cluster, the expected share of false ones among those that are at least as sure."""
    ranked = np.sort(1 - probability)
    means = np.cumsum(ranked) / np.arange(1, len(ranked) + 1)
    return np.asarray(means[np.searchsorted(ranked, 1 - probability, "right") - 1])


def _present_probability(spectrum: Spectrum) -> Array:
    return np.where(spectrum.calls["present"], spectrum.calls["probability"], 0.0)


class CutByFdr(Step):
    """Give each cluster a probability and a false discovery rate, and keep the sure ones.

    The score is the log odds of being real. A cluster that no sample has is dropped.
    """

    name = "fdr"
    needs = ("context", "validated")

    level: float = parameter(0.05, "Highest false discovery rate.", minimum=0, maximum=1)
    min_probability: float = parameter(
        0.5,
        "Least probability, so that many sure clusters cannot carry false ones along.",
        minimum=0,
        maximum=1,
    )

    def fit(self, study: Study) -> Learned:
        networks = study.learned["validator"]["networks"]
        if "clusters" not in networks:
            raise SeldiError(
                "validate.model: the model has no network for clusters. Train it again"
            )
        network = network_from(networks["clusters"])
        names = study.learned["feature_names"]["clusters"]
        around = np.reshape(study.learned["context"]["features"], (-1, len(names)))
        around = around[:, study.learned["validator"]["columns"]["clusters"]]
        surest = reduce(np.maximum, study.map(_present_probability))
        # A cluster is real if any of its peaks is. The study's means say little of a rare one.
        least = np.where(surest >= _SURE, special.logit(surest.clip(max=1 - 1e-12)), -np.inf)
        score = np.maximum(network.log_odds(around), least)
        probability, seen = special.expit(score), surest > 0
        fdr = np.ones(len(score))
        fdr[seen] = false_discovery_rates(probability[seen])
        sure = seen & (fdr <= self.level) & (probability >= self.min_probability)
        kept = np.flatnonzero(sure | study.confirmed())
        by_label = f", and {len(kept) - sure.sum()} more by label" * int(len(kept) > sure.sum())
        study.report(
            "Clusters",
            f"{sure.sum()} of {len(score)} candidates at an estimated false discovery rate of "
            f"{fdr[sure].max(initial=0):.1%}{by_label}",
        )
        added = {"score": score, "probability": probability, "fdr": fdr}
        return kept_clusters(study.learned["clusters"] | added, kept)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        return kept_calls(spectrum, learned)

    def methods_text(self, result: Result) -> str:
        return (
            f"Clusters were kept at an estimated false discovery rate of {100 * self.level:g}% and "
            f"a probability of at least {self.min_probability:g}."
        )

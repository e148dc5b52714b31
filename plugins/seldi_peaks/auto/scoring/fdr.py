"""The cut on the clusters' false discovery rate."""

from functools import reduce

import numpy as np
from scipy import ndimage, special

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, Study, parameter

from ...model import network_from
from ...select import good_share, kept_calls, kept_clusters, review_text
from ..model.grid import BINS, Grid

#: Among many spectra, a lower probability is often the highest by chance.
_SURE = 0.9
#: A height of so many standard errors is no noise: it is as likely as its cluster is.
_CLEAR = 7.0
#: Maxima of a matched filter's noise per FWHM, and how much higher than measured it may be.
_MAXIMA, _NOISE_ERROR = 0.27, 1.07


def odds_against_noise(z: Array, probability: Array, fwhms: float) -> Array:
    """For each candidate, the log odds from its pooled `z` alone, on an axis of so many `fwhms`.

    This is Efron's (2004) local false discovery rate. Real peaks have the smoothed density of the
    other candidates' z, and maxima of noise that of Rice's (1945) formula. Where all other peaks
    are tall, a lone faint one is likelier noise than the networks can know.
    """
    step, width = 0.05, 0.6  # in log z
    cells = np.rint(np.log(z.clip(1, 1e6)) / step).astype(int)
    sums = np.bincount(cells, probability).astype(float)
    real = ndimage.gaussian_filter1d(sums, width / step, mode="constant")[cells] / step
    real = (real - probability / (width * np.sqrt(2 * np.pi))).clip(0) + 0.05
    t = z.clip(2**0.5) / _NOISE_ERROR
    return np.asarray(np.log(real) - np.log(_MAXIMA * fwhms * t**2) + t**2 / 2)


def false_discovery_rates(probability: Array) -> Array:
    """For each cluster, the expected share of false ones among those that are at least as sure."""
    ranked = np.sort(1 - probability)
    means = np.cumsum(ranked) / np.arange(1, len(ranked) + 1)
    return np.asarray(means[np.searchsorted(ranked, 1 - probability, "right") - 1])


def _evidence(spectrum: Spectrum) -> Array:
    """Two rows: the probability of each present peak, and the height in standard errors."""
    calls = spectrum.calls
    return np.array(
        [calls["present"] * calls["probability"], calls["snr"] * (calls["probability"] > 0)]
    )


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
    good_share: float = good_share()

    def fit(self, study: Study) -> Learned:
        networks = study.learned["validator"]["networks"]
        if "clusters" not in networks:
            raise SeldiError(
                "validate.model: the model has no network for clusters. Train it again"
            )
        network = network_from(networks["clusters"])
        names = study.learned["feature_names"]["clusters"]
        around = np.reshape(study.learned["context"]["features"], (-1, len(names)))
        z = 2 * np.sinh(around[:, names.index("pooled_z")])
        around = around[:, study.learned["validator"]["columns"]["clusters"]]
        surest, highest = reduce(np.maximum, study.map(_evidence))
        # A cluster is real if any of its peaks is. The study's means say little of a rare one.
        least = np.where(surest >= _SURE, special.logit(surest.clip(max=1 - 1e-12)), -np.inf)
        score = np.maximum(network.log_odds(around), least)
        likely = special.expit(score) >= study.learned["validator"]["threshold"]
        overrules = study.learned["validator"]["shipped"]  # a user's own model has the last word
        seen = (surest > 0) | ((highest > _CLEAR) & likely & overrules)
        fwhms = len(Grid.of(study.learned)) / BINS
        score = np.minimum(score, odds_against_noise(z, special.expit(score) * seen, fwhms))
        probability = special.expit(score)
        fdr = np.ones(len(score))
        fdr[seen] = false_discovery_rates(probability[seen])
        sure = seen & (fdr <= self.level) & (probability >= self.min_probability)
        added = {"score": score, "probability": probability, "fdr": fdr}
        kept = kept_clusters(study, study.learned["clusters"] | added, sure, self.good_share)
        more = int((~sure[kept["selected"]]).sum())
        by_label = f", and {more} more as given or labelled" if more else ""
        study.report(
            "Clusters",
            f"{sure.sum()} of {len(score)} candidates at an estimated false discovery rate of "
            f"{fdr[sure].max(initial=0):.1%}{by_label}",
        )
        return {**kept, "clear_snr": _CLEAR if overrules else None}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {"clear_snr": None, **learned}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        spectrum = kept_calls(spectrum, learned)
        if learned["clear_snr"] is None:
            return spectrum
        calls = spectrum.calls
        clear = (calls["snr"] > learned["clear_snr"]) & (calls["probability"] > 0)
        least = clear * np.array(learned["clusters"]["probability"])
        present = calls["present"] | (clear & (least >= learned["validator"]["threshold"]))
        return spectrum.with_calls(
            probability=np.maximum(calls["probability"], least), present=present
        )

    def methods_text(self, result: Result) -> str:
        kept = result.measured.get("Clusters")
        return (
            f"Clusters were kept up to a false discovery rate of {100 * self.level:g}%, if their "
            f"probability was at least {self.min_probability:g}"
            f"{f', which left {kept}' if kept else ''}{review_text(self.good_share)}."
        )

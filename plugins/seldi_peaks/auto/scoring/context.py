"""What the whole study says about each candidate, gathered in one pass over the spectra."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import special

from seldi_openms import Array, Learned

from ..model.fitted import PeakModel
from ..model.grid import BINS
from ..model.peaks import Peaks
from ..search.refinement import usual_peaks
from .evidence import COLUMNS, CURVATURE, NEIGHBOURS, Z

#: The z of all spectra are kept as a histogram, whose size does not grow with the study.
_LEVELS = 2 * np.sinh(np.arange(-2.5, 6.55, 0.05))
_PREVALENCES = np.array([0.002, 0.01, 0.03, 0.07, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 0.97, 0.999])
_PREVALENCE_PRIOR = np.array([0.2, 0.3, 0.5, 1, 1, 1, 1, 1, 1, 1, 1, 3])
_HEIGHTS = np.geomspace(1, 1000, 22)
_BIASES = np.linspace(-3, 3, 13)
_VARIATION = 0.45  # SD of a present peak's log height


@dataclass(frozen=True)
class Mixture:
    """Per candidate: z is `bias` plus noise, and in a share of the spectra about `height` more."""

    prevalence: Array
    height: Array
    bias: Array

    def log_odds(self, z: Array) -> Array:
        there = _log_present(z - self.bias, self.height) + np.log(self.prevalence)
        return np.asarray(there - _log_absent(z - self.bias) - np.log1p(-self.prevalence))

    def is_typical(self, z: Array) -> bool:
        """False for a spectrum that fits "no peak" much better at the study's common peaks."""
        ratios = np.log1p(-self.prevalence) + np.logaddexp(0, self.log_odds(z))
        return bool(ratios[self.prevalence > 0.5].clip(-3, 3).sum() > -6)


def _log_absent(z: Array) -> Array:
    """Normal, but for a rare wide part: real noise has outliers."""
    return np.asarray(np.logaddexp(-(z**2) / 2, -7 - 2 * np.log1p((z / 3) ** 2)) - 0.919)


def _log_present(z: Array, height: Array) -> Array:
    # arcsinh turns noise plus log-normal variation into nearly constant scatter.
    off = (np.arcsinh(_VARIATION * z) - np.arcsinh(_VARIATION * height)) / _VARIATION
    return np.asarray(-5.5 * np.log1p(off**2 / 10) - 0.944 - np.log1p((_VARIATION * z) ** 2) / 2)


def mixture(counts: Array, bias_sd: Array) -> tuple[Mixture, Array]:
    """Posterior means on a grid, and the log Bayes factor of a peak against none."""
    grids = np.meshgrid(_BIASES, _PREVALENCES, _HEIGHTS, indexing="ij")
    bias, prevalence, height = (grid.ravel() for grid in grids)
    z, share = (_LEVELS[:, None] - _BIASES)[:, :, None, None], _PREVALENCES[:, None]
    absent, present = np.exp(_log_absent(z)), np.exp(_log_present(z, _HEIGHTS))
    table = np.log((1 - share) * absent + share * present).reshape(len(_LEVELS), -1)
    bias_prior = special.log_softmax(-((_BIASES / bias_sd[:, None]) ** 2) / 2, axis=1)
    prior = np.log(_PREVALENCE_PRIOR / _PREVALENCE_PRIOR.sum() / len(_HEIGHTS))
    prior = (bias_prior[:, :, None] + np.repeat(prior, len(_HEIGHTS))).reshape(-1, len(bias))
    joint = counts @ table + prior
    none = counts @ _log_absent(_LEVELS[:, None] - _BIASES) + bias_prior
    top = joint.max(axis=1, keepdims=True)
    posterior = np.exp((joint - top).clip(-100))  # an underflow would be slow
    total = posterior.sum(axis=1, keepdims=True)
    factor = (top + np.log(total))[:, 0] - special.logsumexp(none, axis=1)
    posterior /= total
    found = Mixture(posterior @ prevalence, np.exp(posterior @ np.log(height)), posterior @ bias)
    return found, np.asarray(factor)


@dataclass
class Tally:
    """Sums over the spectra. In `weighted`, those that show a candidate count most."""

    counts: Array
    weights: Array  # their sum, and the sum of their squares
    weighted: Array

    @classmethod
    def of(cls, spectra: Iterable[Array]) -> "Tally":
        first = next(rest := iter(spectra))
        count, borders = len(first), (_LEVELS[1:] + _LEVELS[:-1]) / 2
        tally = cls(np.zeros((count, len(_LEVELS))), np.zeros((2, count)), np.zeros(first.shape))
        for columns in chain([first], rest):
            z = columns[:, Z]
            tally.counts[np.arange(count), np.searchsorted(borders, z)] += 1
            weight = z.clip(0.3, 6) ** 2
            tally.weights += weight, weight**2
            tally.weighted += weight[:, None] * columns
        return tally


def context(
    model: PeakModel, resolution: Learned, tally: Tally, spectra: int
) -> tuple[dict[str, Array], Mixture]:
    """Named features with a value per candidate, and the mixture that its z follow.

    Many doubtful candidates nearby are a sign of artefacts in simulations. That is left out,
    since real proteins crowd together too.
    """
    peaks = model.peaks
    mean = tally.weighted / tally.weights[0][:, None]
    effective = tally.weights[0] ** 2 / tally.weights[1]
    pooling = np.sqrt(effective / (1 + (effective - 1) * model.shared))
    bias_sd = np.sqrt(0.15**2 + model.shared + (0.02 * mean[:, NEIGHBOURS]) ** 2)
    found, factor = mixture(tally.counts, bias_sd)

    below = np.cumsum(tally.counts, axis=1) / spectra
    in_noise_sds = {f"mean_{name}": column for name, column in zip(COLUMNS, mean.T, strict=True)}
    for share in (0.1, 0.5, 0.9, 1):
        in_noise_sds[f"z_quantile_{share:g}"] = _LEVELS[(below >= share - 1e-9).argmax(axis=1)]
    in_noise_sds["log_bayes_factor"] = factor
    in_noise_sds["pooled_z"] = pooling * mean[:, Z]
    in_noise_sds["pooled_curvature"] = pooling * mean[:, CURVATURE]

    strength = special.expit(np.arcsinh(factor) * 2 - 6)
    usual = usual_peaks(peaks, strength, peaks.centre).width
    gaps = np.diff([-np.inf, *peaks.centre, np.inf]) / BINS
    one, other = Peaks.usual(peaks.centre).within(120, peaks.centre)
    near = (one != other) * np.exp(-(((peaks.centre[one] - peaks.centre[other]) / 180) ** 2) / 2)
    # A tail swings both ways around its mean. A shoulder that comes and goes rests at zero.
    rests = np.exp(-((in_noise_sds["z_quantile_0.1"] + 1) ** 2) / 8)
    on_off = rests * (8 * found.prevalence * (1 - found.prevalence)).clip(max=1)
    to_end = np.minimum(peaks.centre, len(model.grid) - peaks.centre)
    return {name: np.arcsinh(column / 2) for name, column in in_noise_sds.items()} | {
        "log_pooling": np.log(pooling),
        "prevalence": found.prevalence,
        "log_height": np.log(found.height),
        "bias": found.bias,
        "shared_noise": np.sqrt(model.shared),
        "log_width": np.log(peaks.width / usual),
        "log_variance": np.log(model.flexible.variance),
        "log_gap_below": np.log(gaps[:-1].clip(0.3, 6) / usual),
        "log_gap_above": np.log(gaps[1:].clip(0.3, 6) / usual),
        # Where sure peaks are many, a doubtful one is likelier.
        "sure_peaks_nearby": np.log1p(np.bincount(one, near * strength[other], len(peaks))),
        "distance_to_end": to_end.clip(0, 4 * BINS) / BINS,
        "few_spectra": np.full(len(peaks), 1 / np.sqrt(spectra)),
        # A model of format 1 names no inputs, and takes those above in their order.
        **{name: np.arcsinh(np.array(values) / 2) for name, values in resolution.items()},
        "log_broad_inflation": np.log(model.broad_inflation),
        "comes_and_goes": on_off * np.arcsinh(np.array(resolution["independence"]) / 4),
    }, found


def features(columns: Array, around: Array, found: Mixture) -> Array:
    """The validator's input: one spectrum's evidence, beside the study's."""
    odds = found.log_odds(columns[:, Z])
    return np.column_stack([np.arcsinh(columns / 2), np.arcsinh(odds / 2), around])

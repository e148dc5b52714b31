"""Scaling by the peaks themselves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter

from .gains import FEWEST_PEAKS, clear, reference_heights, total_share, total_weights, trimmed_mean
from .model.amounts import AMOUNTS

_MOST_SPECTRA = 256


class _Heights(NamedTuple):
    """Of one spectrum, or a row for each.

    `logs` is NaN where a peak is absent or saturated; `noise` is the log of its noise.
    """

    linear: Array
    logs: Array
    noise: Array


def _heights(spectrum: Spectrum) -> _Heights:
    calls = spectrum.calls
    snr = calls.get("snr", np.inf)
    usable = calls["present"] & (calls["height"] > 0) & (snr > 0)
    usable &= ~calls.get("saturated", np.False_)
    logs = np.log(np.where(usable, calls["height"], np.nan))
    noise = logs - np.log(np.where(usable, snr, np.nan))
    return _Heights(np.nan_to_num(calls["height"]), logs, noise)


def _ratio_factor(heights: _Heights, reference: Array) -> Array:
    ratios = reference - clear(heights.logs, heights.noise, reference)
    return np.exp(trimmed_mean(ratios, FEWEST_PEAKS))


def _words(share: float) -> str:
    ratios, total = "the ratios of its clear peaks to the study's", "the total of its peaks"
    if 0.005 < share < 0.995:
        return f"{1 - share:.0%} by {ratios} and {share:.0%} by {total}"
    return f"by {total if share > 0.5 else ratios}"


class Normalise(Step):
    """Scale each spectrum so that its peaks are, on the whole, as high as the study's.

    `ratios` assumes that most peaks do not differ between samples, and is then the most precise.
    `total` assumes that their sum does not differ. Unlike the total ion current, neither is moved
    much by the baseline or by a few tall peaks.
    """

    name = "normalise"
    action = "normalization"
    needs = ("heights",)

    method: str = parameter(
        "auto",
        "`auto` blends `ratios` and `total` as needed. `none` keeps the instrument's unit.",
        choices=("auto", "ratios", "total", "none"),
    )

    def fit(self, study: Study) -> Learned:
        if self.method == "none" or len(study) == 1:
            return {"reference_heights": None}
        found = _Heights(*np.stack([*study.survey(_heights, limit=_MOST_SPECTRA)], axis=1))
        rough = reference_heights(found.logs)
        reference = reference_heights(clear(found.logs, found.noise, rough))
        scaled = found.linear * _ratio_factor(found, reference)[:, None]
        scaled = scaled[np.isfinite(scaled).all(axis=1)]
        if np.isfinite(reference).sum() < FEWEST_PEAKS or not len(scaled):
            if len(reference):
                study.warn(
                    f"the spectra share fewer than {FEWEST_PEAKS} clear peaks, so their heights "
                    "are not scaled to each other. Compare them only if the gain was alike, or "
                    "use a recipe with the step 'scale'"
                )
            return {"reference_heights": None}
        share = total_share(scaled) if self.method == "auto" else float(self.method == "total")
        study.report("Scaling of each spectrum", _words(share))
        return {
            "reference_heights": np.nan_to_num(np.exp(reference)),
            "peak_total": {"share": share, "weights": total_weights(scaled)},
        }

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        weights = np.zeros(len(learned["reference_heights"] or ()))  # format 1 had only ratios
        return {"peak_total": {"share": 0.0, "weights": weights}, **learned}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if learned["reference_heights"] is None:
            return spectrum
        typical, heights = np.array(learned["reference_heights"]), _heights(spectrum)
        factor = float(_ratio_factor(heights, np.log(np.where(typical > 0, typical, np.nan))))
        if np.isnan(factor):
            return spectrum.with_warning(
                f"heights are not scaled, since fewer than {FEWEST_PEAKS} clear peaks are shared "
                "with the study",
                "Look at the spectrum before you compare it",
                misfit=True,
            )
        saved = learned["peak_total"]
        if (total := heights.linear @ saved["weights"]) > 0:
            factor *= float(factor * total) ** -saved["share"]
        amounts = {k: spectrum.calls[k] * factor for k in AMOUNTS if k in spectrum.calls}
        scaled = replace(
            spectrum, intensity=spectrum.intensity * factor, scale=spectrum.scale * factor
        )
        return scaled.with_calls(**amounts)

    def methods_text(self, result: Result) -> str:
        if result.learned["reference_heights"] is None:
            return "Spectra were not scaled to each other." if len(result.samples) > 1 else ""
        return f"Each spectrum was scaled {_words(result.learned['peak_total']['share'])}."

"""Scaling by the peaks themselves."""

from dataclasses import replace

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter

from .amounts import AMOUNTS

_FEWEST_PEAKS = 3
_MOST_SPECTRA = 256
_LEAST_SNR = 3.0


def _logs(spectrum: Spectrum) -> tuple[Array, Array]:
    """Log heights, NaN where a peak is absent or saturated; and the logs of their noise."""
    calls = spectrum.calls
    snr = calls.get("snr", np.inf)
    usable = calls["present"] & (calls["height"] > 0) & (snr > 0)
    usable &= ~calls.get("saturated", np.False_)
    heights = np.log(np.where(usable, calls["height"], np.nan))
    return heights, heights - np.log(np.where(usable, snr, np.nan))


def _middle(values: Array, fewest: int) -> float:
    """The mean of the middle half: nearly as robust as the median, and steadier."""
    values = np.sort(values[np.isfinite(values)])
    cut = (len(values) + 1) // 4
    return float(values[cut : len(values) - cut].mean()) if len(values) >= fewest else np.nan


def _clear(heights: Array, noise: Array, reference: Array) -> Array:
    """The log heights of the peaks that should stand clear of the noise at this spectrum's gain.

    Going by their own heights would keep, in a weak spectrum, those that are high by chance.
    Its gain would then seem nearer to the study's than it is.
    """
    expected = reference + _middle(heights - reference, 1)
    return np.where(expected - noise >= np.log(_LEAST_SNR), heights, np.nan)


def reference_heights(logs: Array) -> Array:
    """Each cluster's typical log height, in turns with each sample's gain."""
    gains = np.zeros(len(logs))
    for _ in range(4):
        reference = np.array([_middle(column - gains, min(2, len(logs))) for column in logs.T])
        gains = np.array([_middle(row - reference, _FEWEST_PEAKS) for row in logs])
        gains = np.nan_to_num(gains - _middle(gains, 1))
    return reference


class Normalise(Step):
    """Scale each spectrum so that its present peaks are, in the median, as high as the study's.

    Unlike the total ion current, this is not moved by the baseline, by a few tall peaks or by
    which peaks a sample has. It assumes that most peaks do not differ between the groups.
    """

    name = "normalise"
    action = "normalization"
    needs = ("heights",)

    method: str = parameter(
        "ratios", "`none` keeps the instrument's unit.", choices=("ratios", "none")
    )

    def fit(self, study: Study) -> Learned:
        if self.method == "none" or len(study) == 1:
            return {"reference_heights": None}
        logs = list(study.map(_logs, limit=_MOST_SPECTRA))
        rough = reference_heights(np.array([heights for heights, _ in logs]))
        reference = reference_heights(np.array([_clear(*pair, rough) for pair in logs]))
        if np.isfinite(reference).sum() < _FEWEST_PEAKS:
            if len(reference):
                study.warn(
                    f"the spectra share fewer than {_FEWEST_PEAKS} clear peaks, so their heights "
                    "are not scaled to each other. Compare them only if the gain was alike, or "
                    "use a recipe with the step 'scale'"
                )
            return {"reference_heights": None}
        return {"reference_heights": np.nan_to_num(np.exp(reference))}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if learned["reference_heights"] is None:
            return spectrum
        typical = np.array(learned["reference_heights"])
        reference = np.log(np.where(typical > 0, typical, np.nan))
        ratios = reference - _clear(*_logs(spectrum), reference)
        factor = float(np.exp(_middle(ratios, _FEWEST_PEAKS)))
        if np.isnan(factor):
            return spectrum.with_warning(
                f"heights are not scaled, since fewer than {_FEWEST_PEAKS} clear peaks are shared "
                "with the study. Look at the spectrum before you compare it"
            )
        amounts = {
            name: spectrum.calls[name] * factor for name in AMOUNTS if name in spectrum.calls
        }
        scaled = replace(
            spectrum, intensity=spectrum.intensity * factor, scale=spectrum.scale * factor
        )
        return scaled.with_calls(**amounts)

    def methods_text(self, result: Result) -> str:
        if result.learned["reference_heights"] is None:
            return "Spectra were not scaled to each other." * (len(result.samples) > 1)
        return (
            "Each spectrum was scaled by the interquartile mean of the log ratios of its clear "
            "peaks to their typical heights in the study."
        )

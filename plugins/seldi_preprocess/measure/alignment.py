"""The step that corrects mass drift between spectra."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from seldi_openms import (
    Array,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    Tolerance,
    listed,
    parameter,
    sheet_columns,
)

from .camps import Camp, far_apart
from .drift import MODELS, Reference, knots
from .landmarks import LEAST_BUMP, landmarks, peak_list
from .placement import Target, learn

_MOST_SPECTRA = 48


@lru_cache(maxsize=1)
def _reference(
    mz: tuple[float, ...], fwhm: tuple[float, ...], share: tuple[float, ...]
) -> Reference:
    """One object for all spectra, so that what `correction` derives from it is made once."""
    return Reference(np.log(mz), np.array(fwhm), np.array(share))


def _relative(tolerance: Tolerance, ends: Array) -> float:
    middle = float(np.exp(ends.mean()))
    return tolerance.at(middle) / middle


class Align(Step):
    """Correct each spectrum's m/z axis so that its strong peaks meet those of the study.

    Sets of spectra with different mass calibrations are brought together, without any use of the
    groups. Intensities are not touched. A spectrum whose matches could be chance is left as it is.
    """

    name = "align"
    action = "calibration"  # "alignment" means retention time in mzML

    model: str = parameter(
        "quadratic",
        "The relative mass error: one number, a line or parabola in 1 / flight time, or a curve.",
        choices=(*MODELS, "none"),
    )
    peaks: str = parameter("", "m/z values to align to, like 2867,5734,8565. Empty: found.")
    max_shift: Tolerance = parameter(Tolerance("0.6%"), "The largest drift within one calibration.")
    reach: float = parameter(
        5.0,
        "How far another calibration is looked for. 0: not at all.",
        unit="%",
        minimum=0,
        maximum=10,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._given()

    def _given(self) -> Array:
        try:
            masses = np.unique([float(text) for text in self.peaks.split(",") if text.strip()])
        except ValueError:
            masses = np.empty(0)
        if self.peaks.strip() and not (len(masses) >= 3 and 0 < masses[0] < masses[-1] < np.inf):
            raise SeldiError(
                f"align.peaks must be 3 or more m/z values, like 2867,5734,8565, not '{self.peaks}'"
            )
        return masses

    def fit(self, study: Study) -> Learned:
        given = self._given()
        if self.model == "none" or (len(study) == 1 and not len(given)):
            return {"alignment": None}
        ends = np.log(study.axis(_MOST_SPECTRA)[[0, -1]])
        names, lists = zip(*study.survey(_named_peaks, limit=_MOST_SPECTRA), strict=True)
        drift, camps = _relative(self.max_shift, ends), list[Camp]()
        if len(given):
            widths = np.concatenate([peaks.fwhm for peaks in lists])
            fwhm = np.full(len(given), np.median(widths) if len(widths) else drift)
            reference = Reference(np.log(given), fwhm, np.ones(len(given)))
            # Whoever names the peaks knows that the spectra have them.
            target = Target(reference, ends, self.model, drift, least_odds=0.0)
        else:
            target, camps = learn(lists, ends, self.model, drift, self.reach / 100)
        if len(target.reference.position) < 3:
            study.warn(
                "the spectra share no more strong peaks than chance would give, so they are not "
                "aligned. If the gel view shows drift, raise align.max_shift or name align.peaks"
            )
            return {"alignment": None}

        curves = [target.curve_of(peaks) for peaks in lists]
        sizes = [np.abs(curve).mean() for curve in curves if curve is not None]
        reference = target.reference
        saved = {
            "mz": np.exp(reference.position),
            "relative_fwhm": reference.fwhm,
            "share": reference.share,
            "range": np.exp(ends),
            "least_odds": target.least_odds,
            "least_bump": LEAST_BUMP,
            "reach": target.reach,
            "calibrations": target.calibrations,
            "calibration_shares": target.shares,
            "drift": [np.median(sizes), max(sizes)] if sizes else [],
            "covered": _covered(camps, ends),
            "gap": max((camp.gap for camp in camps), default=0.0),
        }
        words = [_drift(saved), _calibrations(saved), f"corrected on {len(reference.fwhm)} peaks"]
        study.report("Mass drift", "; ".join(filter(None, words)))
        # Where the days or plates are known, the statistics speak of them.
        known = any(column.is_batch for column in sheet_columns(study.samples).values())
        if (apart := far_apart(camps)) and not known:
            study.warn(
                f"{listed(sorted(names[i] for camp in apart for i in camp.members))}: their mass "
                f"calibration differs from the others' by up to {saved['gap']:.2%}, which was "
                "corrected. If they were measured on another day or plate, the sheet should say so"
            )
        return {"alignment": saved}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        if not (saved := learned["alignment"]):
            return learned
        lacking: dict[str, Any] = {"reach": 0.0, "gap": 0.0, "covered": [], "drift": []}
        lacking |= {"calibrations": [], "calibration_shares": []}
        if saved_format == 1:
            lacking |= {"least_odds": 0.0, "least_bump": 0.0}
        return {"alignment": lacking | saved}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if (saved := learned["alignment"]) is None:
            return spectrum
        ends = np.log(saved["range"])
        target = Target(
            _reference(*(tuple(saved[key]) for key in ("mz", "relative_fwhm", "share"))),
            ends,
            self.model,
            _relative(self.max_shift, ends),
            least_odds=saved["least_odds"],
            reach=saved["reach"],
            calibrations=[*map(np.array, saved["calibrations"])],
            shares=saved["calibration_shares"],
        )
        curve = target.curve_of(peak_list(landmarks(spectrum, saved["least_bump"])))
        if curve is None:
            return spectrum.with_warning(
                "not aligned, since too few strong peaks match those of the study",
                "Look at the spectrum, which may be weak or of another kind of sample"
                if target.reach
                else "If the drift is large, raise align.max_shift",
                misfit=True,
            )
        moved = spectrum.mz * np.interp(spectrum.mz, np.exp(knots(ends)), np.exp(curve))
        aligned = replace(spectrum, mz=moved).with_meta(mass_shift=100 * float(curve.mean()))
        return aligned.crop(*saved["covered"]) if saved["covered"] else aligned

    def methods_text(self, result: Result) -> str:
        if not (saved := result.learned["alignment"]):
            return ""
        text = (
            f"Spectra were aligned on {len(saved['mz'])} peaks with a {self.model} model, "
            f"searching within {self.max_shift}."
        )
        if saved["calibrations"]:
            text += f" Beforehand, {_calibrations(saved)} were matched, without use of the groups."
        if saved["drift"]:
            among = f" among {_MOST_SPECTRA} of them" if len(result.inputs) > _MOST_SPECTRA else ""
            text += f" The mass drift was measured{among} ({_drift(saved)})."
        return text


def _named_peaks(spectrum: Spectrum) -> tuple[str, Reference]:
    return spectrum.name, peak_list(landmarks(spectrum))


def _covered(camps: Sequence[Camp], ends: Array) -> list[float]:
    """The m/z range that all camps have. A peak beyond it would be absent from a whole camp."""
    if not camps:
        return []
    moves = np.array([(0, 0), *(camp.curve[[0, -1]] for camp in camps)])
    return [float(np.exp(ends[0] + moves[:, 0].max())), float(np.exp(ends[1] + moves[:, 1].min()))]


def _drift(saved: Learned) -> str:
    return "median {:.3%}, largest {:.3%}".format(*saved["drift"]) if saved["drift"] else "unknown"


def _calibrations(saved: Learned) -> str:
    others = len(saved["calibrations"])
    return f"{others + 1} calibrations up to {saved['gap']:.2%} apart" if others else ""

"""The step that corrects mass drift between spectra."""

from dataclasses import replace
from functools import lru_cache, partial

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
    parameter,
)

from .drift import LEAST_ODDS, MODELS, Reference, consensus, correction
from .landmarks import LEAST_BUMP, Landmarks, landmarks

_MOST_SPECTRA = 48
_KNOTS = 65
#: What a run of format 1 does not save.
_FORMAT_1 = {"least_odds": 0.0, "least_bump": 0.0}


@lru_cache(maxsize=1)
def _reference(
    mz: tuple[float, ...], fwhm: tuple[float, ...], share: tuple[float, ...]
) -> Reference:
    """One object for all spectra, so that what `correction` derives from it is made once."""
    return Reference(np.log(mz), np.array(fwhm), np.array(share))


class Align(Step):
    """Correct each spectrum's m/z axis so that its strong peaks meet those of the study.

    Intensities are not touched. A spectrum whose matches could be chance is left as it is.
    """

    name = "align"
    action = "calibration"  # "alignment" means retention time in mzML

    model: str = parameter(
        "quadratic",
        "The relative mass error: one number, a line or parabola in 1 / flight time, or a curve.",
        choices=(*MODELS, "none"),
    )
    peaks: str = parameter("", "m/z values to align to, like 2867,5734,8565. Empty: found.")
    max_shift: Tolerance = parameter(Tolerance("0.6%"), "The largest drift to look for.")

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

    def _limit(self, ends: Array) -> float:
        middle = float(np.exp(ends.mean()))
        return self.max_shift.at(middle) / middle

    def fit(self, study: Study) -> Learned:
        given = self._given()
        if self.model == "none" or (len(study) == 1 and not len(given)):
            return {"alignment": None}
        ends = np.log(study.axis(_MOST_SPECTRA)[[0, -1]])
        found = [*study.map(landmarks, limit=_MOST_SPECTRA)]
        lists, fwhms = [np.log(f.mz) for f in found], [f.fwhm / f.mz for f in found]
        reference = consensus(lists, fwhms, ends, self._limit(ends))
        if len(given):
            widths = np.concatenate(fwhms)
            fwhm = np.full(len(given), np.median(widths) if len(widths) else self._limit(ends))
            reference = Reference(np.log(given), fwhm, np.ones(len(given)))
        if len(reference.position) < 3:
            study.warn(
                "the spectra share no more strong peaks than chance would give, so they are not "
                "aligned. If the gel view shows drift, raise align.max_shift or name align.peaks"
            )
            return {"alignment": None}

        # Whoever names the peaks knows that the spectra have them.
        odds = 0.0 if len(given) else LEAST_ODDS
        moves = [self._moves(peaks, reference, ends, odds) for peaks in found]
        sizes = [np.abs(move).mean() for move in moves if move is not None] or [np.nan]
        study.report(
            "Mass drift",
            f"median {np.median(sizes):.3%}, largest {max(sizes):.3%}; "
            f"corrected on {len(reference.position)} peaks",
        )
        anchors = {"mz": np.exp(reference.position), "relative_fwhm": reference.fwhm}
        return {
            "alignment": anchors
            | {
                "share": reference.share,
                "range": np.exp(ends),
                "least_odds": odds,
                "least_bump": LEAST_BUMP,
            }
        }

    def _moves(
        self, found: Landmarks, reference: Reference, ends: Array, odds: float
    ) -> Array | None:
        """The correction of log m/z, at knots spread evenly between the `ends`."""
        fit = partial(
            correction, ends=ends, limit=self._limit(ends), model=self.model, least_odds=odds
        )
        return fit(np.log(found.mz), reference, np.linspace(ends[0], ends[1], _KNOTS))

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        saved = learned["alignment"]
        if saved is None:
            return spectrum
        ends = np.log(saved["range"])
        reference = _reference(*(tuple(saved[key]) for key in ("mz", "relative_fwhm", "share")))
        saved = _FORMAT_1 | saved
        found = landmarks(spectrum, saved["least_bump"])
        moves = self._moves(found, reference, ends, saved["least_odds"])
        if moves is None:
            return spectrum.with_warning(
                "not aligned, since too few strong peaks match those of the study. "
                "If the drift is large, raise align.max_shift"
            )
        knots = np.exp(np.linspace(ends[0], ends[1], _KNOTS))
        moved = spectrum.mz * np.interp(spectrum.mz, knots, np.exp(moves))
        return replace(spectrum, mz=moved).with_meta(mass_shift=100 * float(moves.mean()))

    def methods_text(self, result: Result) -> str:
        if not (saved := result.learned["alignment"]):
            return ""
        drift = result.measured.get("Mass drift", "").partition(";")[0]
        among = f" among {_MOST_SPECTRA} of them" * (len(result.inputs) > _MOST_SPECTRA)
        return (
            f"Spectra were aligned on {len(saved['mz'])} peaks with a {self.model} model, "
            f"searching within {self.max_shift}."
        ) + f" The mass drift was measured{among} ({drift})." * bool(drift and "nan" not in drift)

"""The step that leaves out the ends of the axis where no protein can be measured."""

from typing import NamedTuple

import numpy as np

from seldi_openms import Learned, Result, SeldiError, Spectrum, Step, Study

from . import artefacts

_MOST_SPECTRA = 64
_FEWEST_POINTS = 64
#: Ringing within this share of the flight time comes from the gate that switches the signal on.
_GATE_SHARE = 0.2
_START = "where the spectra start"


class _Limits(NamedTuple):
    """m/z values of one spectrum. Those of artefacts that it lacks lie beyond its ends."""

    first: float
    latest_start: float
    saturation: float
    matrix: float
    gate: float
    padded_to: float
    padded_from: float
    late_ringing: float


def _limits(spectrum: Spectrum) -> _Limits:
    mz, intensity = spectrum.mz, spectrum.intensity
    bursts = artefacts.ringing(mz, intensity)
    early = np.interp(_GATE_SHARE, [0, 1], np.sqrt(mz[[0, -1]].clip(0))) ** 2
    return _Limits(
        mz[0],
        mz[-min(len(mz), 2 * _FEWEST_POINTS)],
        artefacts.saturation_end(mz, intensity),
        artefacts.matrix_end(mz, intensity),
        max((end for start, end in bursts if start < early), default=0.0),
        *artefacts.unpadded_range(mz, intensity),
        min((start for start, _ in bursts if start >= early), default=np.inf),
    )


class Range(Step):
    """Leave out the matrix ions, the saturation and ringing after them, and constant padding.

    With `--min-mz` or `--max-mz`, that end of the range is used as given.
    """

    name = "range"
    action = "filtering"

    def fit(self, study: Study) -> Learned:
        found = _Limits(*np.array([*study.map(_limits, limit=_MOST_SPECTRA)]).T)
        first = np.max(found.first)
        starts = {
            _START: first,
            "above the matrix ions": np.median(found.matrix),
            # The detector needs some time to recover.
            "above the detector's saturation": 1.05 * np.quantile(found.saturation, 0.9),
            "above the ringing of the gate": 1.01 * np.quantile(found.gate, 0.9),
            "above constant padding": np.quantile(found.padded_to, 0.5, method="lower"),
        }
        reason = max(starts, key=starts.__getitem__)
        start = float(starts[reason])
        if study.limits[0] is not None:
            if start > 1.05 * first:
                study.warn(
                    f"peaks below m/z {start:.0f} are unreliable: the usable range starts "
                    f"{reason}. Raise --min-mz, or leave it out"
                )
            reason = _START
        if reason != _START and start > np.min(found.latest_start):
            raise SeldiError(
                f"the usable range would start at m/z {start:.0f}, {reason}, but the spectra end "
                "there. Give --min-mz to analyse them all the same"
            )
        if np.isfinite(burst := np.quantile(found.late_ringing, 0.25, method="lower")):
            study.warn(f"the signal rings at m/z {burst:.0f}. Distrust the peaks just above it")

        kept, parts = {"start": 0.0}, []
        if reason != _START:
            kept["start"] = start
            parts.append(f"from m/z {start:.0f}, {reason}")
        end = float(np.quantile(found.padded_from, 0.5, method="higher"))
        if study.limits[1] is None and start < end < np.inf:
            kept["end"] = end
            parts.append(f"up to m/z {end:.0f}, where constant padding begins")
        whole = f"from m/z {first:.0f}, with nothing left out"
        study.report("Usable range", "; ".join(parts) or whole)
        return {"range": kept}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        return spectrum.crop(learned["range"]["start"], learned["range"].get("end", np.inf))

    def methods_text(self, result: Result) -> str:
        if result.learned["range"] == {"start": 0.0} or "Usable range" not in result.measured:
            return ""
        return f"Spectra were analysed {result.measured['Usable range']}."

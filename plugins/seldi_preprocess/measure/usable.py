"""The step that leaves out the ends of the axis where no protein can be measured."""

from typing import Any, NamedTuple

import numpy as np

from seldi_openms import Learned, Result, SeldiError, Spectrum, Step, Study

from ..noise.ions import single_ion
from . import artefacts

_MOST_SPECTRA = 64
_FEWEST_POINTS = 64
#: Ringing within this share of the flight time comes from the gate that switches the signal on.
_GATE_SHARE = 0.2
_CAUSES = {
    "matrix": "above the matrix ions",
    "saturation": "above the detector's saturation",
    "gate": "above the ringing of the gate",
    "padding": "above constant padding",
}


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
    mz, intensity = spectrum.mz, artefacts.without_residue(spectrum.intensity)
    bursts = artefacts.ringing(mz, intensity)
    early = np.interp(_GATE_SHARE, [0, 1], np.sqrt(mz[[0, -1]].clip(0))) ** 2
    return _Limits(
        mz[0],
        mz[-min(len(mz), 2 * _FEWEST_POINTS)],
        artefacts.saturation_end(mz, intensity),
        artefacts.matrix_end(mz, intensity),
        max((end for start, end in bursts if start < early), default=0.0),
        # Where no ion arrived, one may in the next spectrum.
        *((0.0, np.inf) if single_ion(intensity) else artefacts.unpadded_range(mz, intensity)),
        min((start for start, _ in bursts if start >= early), default=np.inf),
    )


def _words(kept: Learned) -> str:
    cause = f", {_CAUSES[kept['cause']]}" if kept["cause"] else ""
    parts = [f"from m/z {kept['start']:.0f}{cause}"] if kept["start"] else []
    if kept["end"]:
        parts.append(f"up to m/z {kept['end']:.0f}, where constant padding begins")
    return "; ".join(parts)


class Range(Step):
    """Leave out the matrix ions, the saturation and ringing after them, and constant padding.

    With `--min-mz` or `--max-mz`, that end of the range is used as given.
    """

    name = "range"
    action = "filtering"

    def fit(self, study: Study) -> Learned:
        found = _Limits(*np.array([*study.survey(_limits, limit=_MOST_SPECTRA)]).T)
        first = np.max(found.first)
        starts = {
            None: first,
            "matrix": np.median(found.matrix),
            # The detector needs some time to recover.
            "saturation": 1.05 * np.quantile(found.saturation, 0.9),
            "gate": 1.01 * np.quantile(found.gate, 0.9),
            "padding": np.quantile(found.padded_to, 0.5, method="lower"),
        }
        cause = max(starts, key=starts.__getitem__)
        start = float(starts[cause])
        if study.limits[0] is not None:
            if cause and start > 1.05 * first:
                study.warn(
                    f"peaks below m/z {start:.0f} are unreliable: the usable range starts "
                    f"{_CAUSES[cause]}. Raise --min-mz, or leave it out"
                )
            cause = None
        if cause and start > np.min(found.latest_start):
            raise SeldiError(
                f"the usable range would start at m/z {start:.0f}, {_CAUSES[cause]}, but the "
                "spectra end there. Give --min-mz to analyse them all the same"
            )

        end = float(np.quantile(found.padded_from, 0.5, method="higher"))
        padded = study.limits[1] is None and start < end < np.inf
        kept: dict[str, Any] = {
            "start": start if cause else 0.0,
            "cause": cause,
            "end": end if padded else None,
        }
        burst = np.quantile(found.late_ringing, 0.25, method="lower")
        if kept["start"] < burst < (kept["end"] or np.inf):
            study.warn(f"the signal rings at m/z {burst:.0f}. Distrust the peaks just above it")
        study.report("Usable range", _words(kept) or f"from m/z {first:.0f}, with nothing left out")
        return {"range": kept | {"residue": True}}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {"range": {"cause": None, "end": None, "residue": False} | learned["range"]}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if learned["range"]["residue"]:
            cleaned = artefacts.without_residue(spectrum.intensity)
            if cleaned is not spectrum.intensity:
                spectrum = spectrum.with_intensity(cleaned).with_traces(
                    raw=spectrum.uncorrected(cleaned)
                )
        return spectrum.crop(learned["range"]["start"], learned["range"]["end"] or np.inf)

    def methods_text(self, result: Result) -> str:
        words = _words(result.learned["range"])
        return f"Spectra were analysed {words}." if words else ""

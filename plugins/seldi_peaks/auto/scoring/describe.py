"""The step that makes the validator's features."""

from dataclasses import asdict, replace

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study

from ...cache import last_built
from ..model.fitted import peak_model
from .context import Mixture, Tally, context, features
from .evidence import COLUMNS, Z

_CLEAR = 3.5  # noise SDs


def _evidence(spectrum: Spectrum) -> Array:
    return np.asarray(spectrum.calls["_evidence"])


@last_built
def _context(saved: Learned) -> tuple[Array, Mixture]:
    columns = {name: np.array(values) for name, values in saved["mixture"].items()}
    return np.array(saved["features"]), Mixture(**columns)


class Describe(Step):
    """Describe each candidate for the validator, by its own spectrum and by the whole study.

    The features are in units of the local noise and the measured width, so that one model serves
    any instrument. Groups play no part in them.
    """

    name = "describe"
    needs = ("evidence",)
    gives = ("features", "context")

    def fit(self, study: Study) -> Learned:
        tally = Tally.of(study.map(_evidence))
        resolution = study.learned["peaks"]["resolution"]
        around, found = context(peak_model(study.learned), resolution, tally, len(study))
        return {
            "features": "scaled",
            "feature_names": {"peaks": [*COLUMNS, "log_odds", *around], "clusters": [*around]},
            "context": {"features": np.column_stack([*around.values()]), "mixture": asdict(found)},
        }

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        around, found = _context(learned["context"])
        calls = dict(spectrum.calls)
        columns = calls.pop("_evidence")
        calls["_features"] = features(columns, around, found)
        # A failed or foreign spectrum must not get peaks just because the others have them.
        if not found.is_typical(columns[:, Z]):
            calls["present"] = calls["present"] & (columns[:, Z] > _CLEAR)
            spectrum = spectrum.with_warning(
                "most of the study's common peaks are missing, so only clear peaks are called",
                "Check the sample and its mass calibration",
                misfit=True,
            )
        return replace(spectrum, calls=calls)

    def methods_text(self, result: Result) -> str:
        return (
            "Each candidate was described by its shape in units of the local noise and peak "
            "width, and by its behaviour across spectra, without regard to groups."
        )

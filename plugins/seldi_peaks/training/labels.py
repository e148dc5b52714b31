"""Examples from a table of the user's verdicts."""

import logging

import numpy as np

from seldi_openms import Labels, Result

from .examples import Examples, joined

log = logging.getLogger("seldi_openms")


def labelled_examples(result: Result, labels: Labels) -> Examples:
    labels.check_samples(list(result.samples["sample"]))
    parts = []
    for spectrum in result.spectra():
        given, _ = labels.of_peaks(spectrum.name, spectrum.calls["mz"])
        judged = np.isin(given, ["confirmed", "rejected"])
        parts.append(Examples.of_peaks(spectrum, result.learned, judged, given == "confirmed"))
    examples, decided = joined(parts), (labels.table["label"] != "indeterminate").sum()
    if unused := decided - len(examples):
        log.warning(
            "%s: %d of %d labels have no candidate peak within 0.3%%, and are not used",
            *(labels.path, unused, decided),
        )
    return examples

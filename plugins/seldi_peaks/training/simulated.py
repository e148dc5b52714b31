"""Examples from simulated studies, which the shipped models were trained on."""

from dataclasses import replace

import numpy as np

from seldi_openms import Recipe, SeldiError, run
from seldi_openms.simulate import Simulation, simulate

from ..validate import feature_names
from .examples import Examples, joined, real_clusters, true_peak_of
from .family import FIRST_SEED, draw_settings

#: So that the largest studies do not outweigh the rest.
_MOST_PER_STUDY = 200


def examples_of(study: Simulation, recipe: Recipe) -> dict[str, Examples]:
    """Those for the network `peaks`, and for `clusters` if the recipe describes clusters."""
    # A trace of the m/z values themselves shows where alignment has moved each true peak.
    result = run([s.with_traces(unaligned=s.mz) for s in study.spectra], recipe=recipe)
    widths = study.proteins.set_index("protein")["fwhm"]
    own = result.clusters["fwhm"].to_numpy() if "context" in result.learned else None
    parts, proteins = [], []
    for spectrum in result.spectra():
        truth = study.peaks[study.peaks["sample"] == spectrum.name]
        true = np.interp(np.array(truth["observed_mz"]), spectrum.traces["unaligned"], spectrum.mz)
        index = true_peak_of(spectrum, true, widths[truth["protein"]].to_numpy(), own)
        proteins.append(np.append(truth["protein"], -1)[index])
        parts.append(Examples.of_peaks(spectrum, result.learned, np.isfinite(index), index >= 0))
    peaks, source = joined(parts), str(study.seed)
    found = {"peaks": replace(peaks, sources=np.full(len(peaks), source))}
    if "context" in result.learned:
        around = np.array(result.learned["context"]["features"])
        names = feature_names(result.learned)["clusters"]
        found["clusters"] = Examples.of(around, real_clusters(np.array(proteins)), source, names)
    return found


def draw_examples(recipe: Recipe, number: int) -> dict[str, Examples]:
    """From the family's study of this number."""
    rng = np.random.default_rng([FIRST_SEED, number])
    settings = draw_settings(rng)
    if "describe" not in {step.name for step in recipe.steps.values()}:
        settings = replace(settings, samples=min(settings.samples, 12))  # no study-wide features
    study = simulate(settings, seed=FIRST_SEED + number)
    try:
        found = examples_of(study, recipe)
    except SeldiError:  # some are worse than any instrument, and are refused
        return {}
    return {name: part.at_most(_MOST_PER_STUDY, rng) for name, part in found.items()}

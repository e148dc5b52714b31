"""Examples from known peaks that are added to the user's own spectra."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, Recipe, Result, Spectrum, run

from ..auto.model.fitted import PeakModel
from ..auto.model.grid import BINS
from ..auto.model.peaks import profile
from ..auto.search.refinement import usual_peaks
from .examples import Examples, true_peak_of

_MOST_SPECTRA = 64
_MOST_PLACES = 60
#: FWHMs from a place to the nearest candidate, and to the next place.
_CLEARANCE, _SPACING = 3, 8
_LOWEST, _HIGHEST = 1.5, 30.0  # in SDs of the noise at the peak's scale


def quiet_places(model: PeakModel, rng: np.random.Generator) -> Array:
    """Positions on the grid where no spectrum has shown a peak."""
    step = _SPACING * BINS
    places = np.arange(step * rng.uniform(0.5, 1.5), len(model.grid) - step / 2, step)
    apart = np.abs(places[:, None] - model.peaks.centre) / (BINS * model.peaks.width.clip(1))
    quiet = places[apart.min(axis=1, initial=np.inf) > _CLEARANCE]
    return np.sort(rng.permutation(quiet)[:_MOST_PLACES])


def _spiked(
    model: PeakModel, spectra: Sequence[Spectrum], places: Array, rng: np.random.Generator
) -> Iterator[tuple[Spectrum, NDArray[np.intp]]]:
    """Each spectrum with peaks at some of the places, and which those are."""
    typical = np.exp(rng.uniform(np.log(_LOWEST), np.log(_HIGHEST), len(places)))
    prevalence = rng.uniform(0.1, 0.9, len(places))
    widths = BINS * rng.lognormal(0, 0.1, len(places))
    shapes = usual_peaks(model.peaks, np.ones(len(model.peaks)), places).shape
    for spectrum in spectra:
        there = np.flatnonzero(rng.random(len(places)) < prevalence)
        # A lone peak's height has about half the SD of one bin's noise.
        noise = model.fit(spectrum).sd[places.astype(int)] / 2
        heights = typical * noise * rng.lognormal(0, 0.35, len(places))
        position, intensity = model.grid.position(spectrum.mz), spectrum.traces["raw"].copy()
        for i in there:
            intensity += heights[i] * profile((position - places[i]) / widths[i], shapes[i])
        yield Spectrum(spectrum.name, spectrum.mz, intensity), there


def spiked_examples(
    survey: Result, recipe: Recipe, rng: np.random.Generator, jobs: int
) -> list[Examples]:
    """One round. `survey` is the study as `auto` fits it; `recipe` makes the features.

    Only candidates at the quiet places are used, since the truth is unknown elsewhere.
    """
    model = PeakModel(survey.learned)
    every = -(-len(survey.samples) // _MOST_SPECTRA)
    spectra = list(islice(survey.spectra(), 0, None, every))
    places = quiet_places(model, rng)
    mz, fwhm = model.grid.mz(places), BINS * model.grid.step(places)
    spiked = list(_spiked(model, spectra, places, rng))
    truth = {spectrum.name: there for spectrum, there in spiked}
    parts = []
    result = run([s for s, _ in spiked], recipe=recipe, jobs=jobs)
    for spectrum in result.spectra():
        there = truth[spectrum.name]
        right = true_peak_of(spectrum, mz[there], fwhm[there]) >= 0
        near = (np.abs(spectrum.calls["mz"][:, None] - mz) < fwhm).any(axis=1)
        parts.append(Examples.of_peaks(spectrum, result.learned, near, right))
    return parts

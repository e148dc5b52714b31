"""Steps on spectra just as they are: no sheet, no replicates and no cut to a shared range."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from .. import store
from ..model.recipe import Recipe
from ..model.result import Result
from ..model.spectrum import Spectrum
from ..model.step import Step
from ..model.study import Entry, Stream, Study
from .intake.sources import Source
from .pipeline import process
from .scheduler import temporary_folder
from .workers import Workers, one_thread


def empty_study(samples: pd.DataFrame, workers: Workers | None = None) -> Study:
    stream = Stream(temporary_folder(), workers or Workers())
    return Study(stream, samples, (None, None))


def run_chain(
    steps: Mapping[str, Step], spectra: Iterable[Spectrum], workers: Workers | None = None
) -> Result:
    """Fit and apply the steps. Spectra keep their order; their meta value `group` is used."""
    recipe = Recipe("chain", steps)
    study = empty_study(pd.DataFrame(), workers)
    stream = study._stream
    groups: dict[str, str] = {}
    sources = []
    for number, spectrum in enumerate(spectra, 1):
        name = spectrum.name
        while name in groups:
            name = f"{name} ({number})"
        groups[name] = str(spectrum.meta.get("group", ""))
        path = Path(stream.folder.name) / f"{number}.0"
        store.save(spectrum.with_traces(raw=spectrum.intensity), path)
        stream.entries.append(Entry(name, name, path))
        sources.append((Source(name, None, "", path, *spectrum.mz[[0, -1]]), name))
    study.samples = pd.DataFrame({"sample": list(groups), "group": list(groups.values())})
    with one_thread():
        return process(study, recipe, sources, ())

"""Spectra just as they are: no sheet, no replicates and no cut to a shared range."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ... import store
from ...files.archives import Archives
from ...model.errors import log
from ...model.spectrum import Spectrum
from ..scheduler import temporary_folder
from ..stream import Entry, Stream
from ..workers import Workers
from .loading import Loaded
from .matching import refuse_twins
from .sources import Source, Sources, rank


def load_spectra(spectra: Iterable[Spectrum], workers: Workers) -> Loaded:
    """Each spectrum is a sample. They keep their order, and their meta value `group` is used."""
    stream = Stream(temporary_folder(), workers)
    groups: dict[str, str] = {}
    sources = []
    for number, spectrum in enumerate(spectra, 1):
        name = spectrum.name
        while name in groups:
            name = f"{name} ({number})"
        groups[name] = str(spectrum.meta.get("group", ""))
        path = Path(stream.folder.name) / f"{number}{store.SUFFIX}"
        store.save(spectrum.with_traces(raw=spectrum.intensity), path)
        stream.entries.append(Entry(name, name, path, rank=rank(spectrum)))
        sources.append(Source(name, None, "", path, spectrum.mz[0], spectrum.mz[-1], sample=name))
    return Loaded(stream, pd.DataFrame({"sample": [*groups], "group": [*groups.values()]}), sources)


def load_samples(samples: pd.DataFrame) -> Loaded:
    """Samples without spectra, as a table of peaks has them."""
    return Loaded(Stream(temporary_folder(), Workers()), samples)


@contextmanager
def read_sources(
    paths: Sequence[Path], skip_bad: bool, ignore: Path | None = None
) -> Iterator[list[Source]]:
    with temporary_folder() as folder, Archives(Path(folder)) as archives:
        read = Sources(Path(folder), None, Workers(), archives)
        read.add_files(paths, ignore)
        read.settle(skip_bad)
        for warning in read.warnings:
            log.warning("%s", warning)
        yield read.good


@contextmanager
def read_files(
    paths: Sequence[Path], skip_bad: bool, ignore: Path | None = None
) -> Iterator[tuple[int, Iterator[Spectrum]]]:
    """How many spectra the files hold, and those one at a time, once all have been checked."""
    with read_sources(paths, skip_bad, ignore) as sources:
        refuse_twins([(source.name, source.file) for source in sources])
        yield len(sources), map(_load, sources)


def _load(source: Source) -> Spectrum:
    spectrum = store.load(source.stored)
    for warning in spectrum.warnings:
        log.warning("%s: %s", spectrum.name, warning)
    return spectrum

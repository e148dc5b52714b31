"""Averaging of technical replicates: the one step that changes how many spectra there are."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from .. import store
from ..model.result import Result
from ..model.spectrum import Array, Spectrum
from ..model.step import Step
from .stream import Entry, Stream


class AverageReplicates(Step):
    """Average the spectra of each sample. A recipe without this step does so first."""

    name = "replicates"

    def methods_text(self, result: Result) -> str:
        return "Technical replicates were averaged." * bool(result.samples["n_spectra"].max() > 1)


def average(replicates: Sequence[Spectrum]) -> Spectrum:
    """The mean of every trace, on the first replicate's axis where all of them overlap."""
    first = replicates[0].crop(max(s.mz[0] for s in replicates), min(s.mz[-1] for s in replicates))

    def mean(traces: Sequence[Array]) -> Array:
        pairs = zip(replicates, traces, strict=True)
        return np.asarray(np.mean([np.interp(first.mz, s.mz, y) for s, y in pairs], axis=0))

    shared = {k: v for k, v in first.meta.items() if all(s.meta.get(k) == v for s in replicates)}
    return replace(
        first,
        intensity=mean([s.intensity for s in replicates]),
        traces={name: mean([s.traces[name] for s in replicates]) for name in first.traces},
        scale=float(np.mean([s.scale for s in replicates])),
        meta=shared | {"replicates": len(replicates)},
        warnings=tuple(dict.fromkeys(warning for s in replicates for warning in s.warnings)),
    )


def merge(stream: Stream, by_content: bool) -> None:
    """Leave one spectrum per sample in the stream, named after the sample."""
    if len(set(stream.owners)) == len(stream.entries):
        stream.entries = [replace(entry, name=entry.sample) for entry in stream.entries]
        return
    for _ in stream.map(lambda spectrum: None):
        pass
    by_sample = [list(entries) for _, entries in groupby(stream.entries, lambda e: e.sample)]
    stream.averaged = [entry for entries in by_sample if len(entries) > 1 for entry in entries]
    if by_content:  # the first gives the axis
        by_sample = [sorted(entries, key=lambda entry: entry.rank) for entries in by_sample]
    merged = partial(_merged, Path(stream.folder.name))
    stream.entries = list(stream.workers.map(merged, by_sample, stream.label))


def _merged(folder: Path, entries: list[Entry]) -> Entry:
    first = replace(entries[0], name=entries[0].sample)
    if len(entries) == 1:
        return first
    path = folder / f"mean-{first.path.name}"
    store.save(average([store.load(entry.path) for entry in entries]), path, first.stage)
    return replace(first, path=path, facts={})  # the average has those that all replicates share

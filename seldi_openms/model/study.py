"""The study as a step sees it: a stream of spectra, a sample table and what is known so far."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .. import store
from ..engine.workers import Workers
from ..readers.labels import Labels
from .spectrum import Array, Spectrum

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.resume import WorkFolder

T = TypeVar("T")
Transform: TypeAlias = Callable[[Spectrum], Spectrum]

log = logging.getLogger("seldi_openms")


@dataclass(frozen=True)
class Entry:
    """A stored spectrum, and how many of the stream's transforms it has been through."""

    name: str
    sample: str
    path: Path
    stage: int = 0
    #: What the sheet says, which goes into the spectrum on its first pass.
    array: str = ""


@dataclass
class Stream:
    """Stored spectra with transforms queued for them. Each pass works off the queue."""

    folder: TemporaryDirectory[str] | WorkFolder
    workers: Workers
    entries: list[Entry] = field(default_factory=list)
    transforms: list[Transform] = field(default_factory=list)
    label: str = ""
    #: The replicates that went into averages.
    averaged: list[Entry] = field(default_factory=list)

    def map(self, function: Callable[[Spectrum], T], indices: Sequence[int]) -> Iterator[T]:
        stage = len(self.transforms)
        entries = [self.entries[index] for index in indices]
        first = min((entry.stage for entry in entries), default=stage)
        visit = partial(_visit, function, first, self.transforms[first:])
        results = self.workers.map(visit, entries, self.label)
        for result, index, entry in zip(results, indices, entries, strict=True):
            if entry.stage < stage:
                self.entries[index] = replace(entry, path=_path(entry, stage), stage=stage)
            yield result


def _path(entry: Entry, stage: int) -> Path:
    return entry.path.with_suffix(f".{stage}")


def _visit(
    function: Callable[[Spectrum], T], first: int, queue: list[Transform], entry: Entry
) -> T:
    places: store.Places = {}
    spectrum = replace(store.load(entry.path, places), name=entry.name)
    if entry.array and not entry.stage:
        spectrum = spectrum.with_meta(array=entry.array)
    due = queue[entry.stage - first :]
    for transform in due:
        spectrum = transform(spectrum)
    if due:
        store.save(spectrum, _path(entry, first + len(queue)), places)
    value = function(spectrum)
    if isinstance(value, Spectrum):  # which may outlive the files
        return cast("T", replace(value, traces=dict(value.traces)))
    return value


class Study:
    """What `Step.fit` receives.

    Attributes
    ----------
    samples
        One row per sample: `sample`, `group` (empty if unknown) and the sheet's covariates.
    groups
        The groups that are compared, reference first.
    learned
        What earlier steps have learned.
    limits
        The lowest and highest m/z that the user asked for; `None` where they left it open.
    """

    def __init__(
        self, stream: Stream, samples: pd.DataFrame, limits: tuple[float | None, float | None]
    ) -> None:
        self._stream = stream
        self.samples = samples
        self.limits = limits
        self.groups: tuple[str, ...] = ()
        self.learned: dict[str, Any] = {}
        self._measured: dict[str, str] = {}
        self._warnings: list[str] = []
        self._skipped: dict[Path, str] = {}
        self._labels: Labels | None = None

    def __len__(self) -> int:
        return len(self._stream.entries)

    def map(
        self, function: Callable[[Spectrum], T], *, limit: int | None = None, group: str = ""
    ) -> Iterator[T]:
        """Stream `function(spectrum)` for each spectrum, in the order of their names.

        `group` keeps the spectra of one group. `limit` takes at most so many, evenly spread.
        """
        members = set(self.samples["sample"][self.samples["group"] == group])
        entries = self._stream.entries
        indices = [i for i, entry in enumerate(entries) if not group or entry.sample in members]
        if limit is not None and len(indices) > limit:
            indices = [indices[i] for i in np.linspace(0, len(indices) - 1, limit).astype(int)]
        return self._stream.map(function, indices)

    @property
    def owners(self) -> list[str]:
        """The sample of each spectrum, in the order of `map`."""
        return [entry.sample for entry in self._stream.entries]

    def drop(self, indices: Iterable[int]) -> None:
        """Leave out spectra, by their place in `map`, and the samples that then have none."""
        gone, stream = set(indices), self._stream
        stream.entries = [entry for i, entry in enumerate(stream.entries) if i not in gone]
        left = set(self.owners)
        stream.averaged = [entry for entry in stream.averaged if entry.sample in left]
        self.samples = self.samples[self.samples["sample"].isin(left)].reset_index(drop=True)

    def _replicates(self, function: Callable[[Spectrum], T]) -> Iterator[tuple[str, T]]:
        """Each spectrum that went into an average, taken through the later steps on its own."""
        stream = replace(self._stream, entries=self._stream.averaged, label="replicates")
        samples = [entry.sample for entry in stream.entries]
        return zip(samples, stream.map(function, range(len(samples))), strict=True)

    def axis(self, limit: int | None = None) -> Array:
        """The first spectrum's m/z values, within the range that all spectra share.

        With a `limit`, only so many are looked at, and others may end a little sooner.
        """
        ends = np.array([*self.map(lambda spectrum: spectrum.mz[[0, -1]], limit=limit)])
        (mz,) = self.map(lambda spectrum: spectrum.mz, limit=1)
        return np.asarray(mz[(mz >= ends[:, 0].max()) & (mz <= ends[:, 1].min())])

    def confirmed(self) -> NDArray[np.bool_]:
        """For each cluster, whether the user's labels confirm one of its peaks."""
        found = np.zeros(len(self.learned["clusters"]["mz"]), bool)
        if self._labels:
            for name, mz in self.map(lambda spectrum: (spectrum.name, spectrum.calls["mz"])):
                found |= self._labels.of_peaks(name, mz)[0] == "confirmed"
        return found

    def report(self, what: str, value: str) -> None:
        """Tell the user a value that was measured from the study."""
        self._measured[what] = value
        log.info("%s: %s", what, value)

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        log.warning("%s", message)

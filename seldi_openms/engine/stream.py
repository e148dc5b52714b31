"""Stored spectra, and the transforms that are queued for them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Protocol, TypeAlias, TypeVar, cast

from .. import store
from ..model.spectrum import Spectrum
from .workers import Workers

T = TypeVar("T")
Transform: TypeAlias = Callable[[Spectrum], Spectrum]


class Folder(Protocol):
    """Such as a `TemporaryDirectory`, which lasts for as long as the stream holds it."""

    name: str


@dataclass(frozen=True)
class Entry:
    """A stored spectrum, and how many of the stream's transforms it is known to have had."""

    name: str
    sample: str
    path: Path
    stage: int = 0
    #: How it was acquired, with the sheet's word. It goes into the spectrum on its first pass.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: Orders the spectra by their content, wherever their names must not count.
    rank: float = 0.0


@dataclass
class Stream:
    """Stored spectra with transforms queued for them. Each pass works off the queue."""

    folder: Folder
    workers: Workers
    entries: list[Entry] = field(default_factory=list)
    transforms: list[Transform] = field(default_factory=list)
    label: str = ""
    #: The replicates that went into averages.
    averaged: list[Entry] = field(default_factory=list)

    @property
    def owners(self) -> list[str]:
        return [entry.sample for entry in self.entries]

    @property
    def ranks(self) -> list[float]:
        return [entry.rank for entry in self.entries]

    def map(
        self,
        function: Callable[[Spectrum], T],
        indices: Sequence[int] | None = None,
        label: str = "",
    ) -> Iterator[T]:
        indices = range(len(self.entries)) if indices is None else indices
        stage = len(self.transforms)
        entries = [self.entries[index] for index in indices]
        first = min((entry.stage for entry in entries), default=stage)
        visit = partial(_visit, function, first, self.transforms[first:])
        results = self.workers.map(visit, entries, label or self.label)
        for result, index, entry in zip(results, indices, entries, strict=True):
            if entry.stage < stage:
                self.entries[index] = replace(entry, stage=stage)
            yield result

    def drop(self, indices: Iterable[int]) -> None:
        gone = set(indices)
        self.entries = [entry for i, entry in enumerate(self.entries) if i not in gone]
        left = set(self.owners)
        self.averaged = [entry for entry in self.averaged if entry.sample in left]

    def spectra(self) -> Iterator[Spectrum]:
        """As they are stored, so after a pass over all of them."""
        for entry in self.entries:  # a generator of its own keeps `self`, and so the folder
            yield replace(store.load(entry.path), name=entry.name)

    def replicates(self) -> Iterator[tuple[str, Spectrum]]:
        """Each spectrum that went into an average, taken through the later steps on its own."""
        apart = replace(self, entries=self.averaged, label="replicates")
        return zip(apart.owners, apart.map(lambda spectrum: spectrum), strict=True)


def _overruled(spectrum: Spectrum, facts: Mapping[str, str]) -> Spectrum:
    changed = {name: v for name, v in facts.items() if v != str(spectrum.meta.get(name, ""))}
    meta = {**spectrum.meta, **changed}
    return replace(spectrum, meta={name: v for name, v in meta.items() if changed.get(name) != ""})


def _visit(
    function: Callable[[Spectrum], T], first: int, queue: list[Transform], entry: Entry
) -> T:
    stored = store.Stored(entry.path)
    spectrum = replace(stored.spectrum, name=entry.name)
    if not stored.stage:
        spectrum = _overruled(spectrum, entry.facts)
    due = queue[stored.stage - first :]
    for transform in due:
        spectrum = transform(spectrum)
    if due:
        stored.add(spectrum, first + len(queue))
    value = function(spectrum)
    if isinstance(value, Spectrum):  # which may outlive the files
        return cast("T", replace(value, traces=dict(value.traces)))
    return value

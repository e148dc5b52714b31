"""The processed spectra of a saved run, made again from its input files."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..files.archives import Archives, archive_of
from ..files.contents import checksum
from ..model.errors import SeldiError
from ..model.spectrum import Spectrum
from ..model.study import Learned
from ..readers.dispatch import named_spectra
from ..readers.sheet import read_sheet
from . import history
from .intake.finding import find, unread
from .intake.loading import Inputs, load_study
from .pipeline import replay
from .stream import Stream
from .workers import Workers, one_thread

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Remade:
    """Nothing is read until a spectrum is needed. `heights` are the saved ones, to check with."""

    folder: Path
    learned: Learned
    inputs: pd.DataFrame
    heights: pd.DataFrame
    moved_to: Path | None
    workers: Workers

    def __getstate__(self) -> dict[str, Any]:
        """Without the spectra, whose temporary folder is this object's own."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def owners(self) -> list[str]:
        return sorted(self.heights.index)

    def map(
        self,
        function: Callable[[Spectrum], T],
        indices: Sequence[int] | None = None,
        label: str = "",
    ) -> Iterator[T]:
        if indices is None or "_all" in vars(self):
            return self._all.map(function, indices, label)
        # No sample depends on another, so a few need only their own files.
        owners = self.owners
        names = [owners[index] for index in indices]
        some = self._replayed(names)
        return some.map(function, [some.owners.index(name) for name in names], label)

    def spectra(self) -> Iterator[Spectrum]:
        return self._all.spectra()

    def replicates(self) -> Iterator[tuple[str, Spectrum]]:
        names = dict(zip(self._used["name"], self._used["spectrum"], strict=True))
        return ((sample, replace(s, name=names[s.name])) for sample, s in self._all.replicates())

    def located_inputs(self) -> pd.DataFrame:
        """The inputs with the absolute paths at which they are now."""
        pairs = [*zip(self.inputs["file"], self.inputs["sha256"], strict=True)]
        now = {pair: self._moved(*pair) or Path(pair[0]) for pair in set(pairs) if pair[0]}
        return self.inputs.assign(file=[str(now[p].absolute()) if p[0] else "" for p in pairs])

    @cached_property
    def _archives(self) -> Archives:
        """What it unpacks goes with this object."""
        return Archives()

    @cached_property
    def _elsewhere(self) -> dict[str, list[Path]]:
        """The files in `moved_to`, and in those of its archives that the run read."""
        if not self.moved_to:
            return {}
        used = {part for file in self.inputs["file"] for part in PureWindowsPath(file).parts}
        archives = [f for f in unread([self.moved_to]) if f.name in used and archive_of(f)]
        files: dict[str, list[Path]] = {}
        for file in find([*map(self._archives.local, [self.moved_to, *archives])]).values():
            files.setdefault(file.name, []).append(file)
        return files

    def _moved(self, name: str, sha256: str) -> Path | None:
        places = self._elsewhere.get(PureWindowsPath(name).name, [])
        found = next((path for path in places if _is_unchanged(path, sha256)), None)
        return found and Path(self._archives.shown(found))

    @cached_property
    def _all(self) -> Stream:
        return self._replayed(self.owners)

    @cached_property
    def _used(self) -> pd.DataFrame:
        """The inputs that no step left out."""
        identity = ["sample", "spectrum", "sha256"]
        dropped = history.restore(self.learned).dropped
        used = self.inputs[~self.inputs.set_index(identity).index.isin(dropped)]
        used = used.sort_values(identity)
        # Spectra may share a name. These are unique, and keep the order of a sample's replicates.
        return used.assign(name=[f"input {n:09}" for n in range(len(used))])

    def _replayed(self, samples: list[str]) -> Stream:
        past, used = history.restore(self.learned), self._used[self._used["sample"].isin(samples)]
        if used.empty:
            raise SeldiError(f"{self.folder}: it lists no input spectra. Run the study again")
        rows = used[["name", "sample", "array"]].rename(columns={"name": "file"})
        # Nothing is compared, so no group is missed.
        sheet = read_sheet(rows.assign(group="all", polarity=past.polarity))
        with one_thread():
            inputs = Inputs([], self._originals(used), sheet)
            loaded = load_study(inputs, past.recipe, self.workers, span=past.span)
            again = replay(loaded, past).matrix().reindex(samples).to_numpy(float)
        saved = self.heights.loc[samples].to_numpy(float)
        tiny = 1e-6 * np.abs(np.nan_to_num(self.heights.to_numpy(float))).max(initial=0)
        if again.shape != saved.shape or not np.allclose(again, saved, 1e-6, tiny, equal_nan=True):
            raise SeldiError(
                f"{self.folder}: its inputs no longer give its peaks.csv, which was edited or "
                "written by another version. Run the study again"
            )
        return loaded.stream

    def _originals(self, used: pd.DataFrame) -> Iterator[Spectrum]:
        if (used["file"] == "").any():
            raise SeldiError(
                f"{self.folder}: it was run on spectra in memory, so they cannot be read again. "
                "Save them as files, and run those"
            )
        for (name, sha256), rows in used.groupby(["file", "sha256"]):
            moved = self._moved(str(name), str(sha256))
            found = self._archives.local(moved or Path(str(name)))
            if not (moved or _is_unchanged(found, sha256)):
                state = "has changed" if os.path.lexists(found) else "is missing"
                raise SeldiError(
                    f"{name}: this input of {self.folder} {state}, and a run folder holds no "
                    "spectra. Name the folder that holds the original files with --spectra, or in "
                    "Python with open_run(folder, moved_to=...), or run the study again"
                )
            names = dict(zip(rows["spectrum"], rows["name"], strict=True))
            for spectrum in named_spectra(found, names):
                yield replace(spectrum, name=names[spectrum.name])


def _is_unchanged(path: Path, sha256: object) -> bool:
    try:
        return checksum(path) == sha256
    except OSError:
        return False

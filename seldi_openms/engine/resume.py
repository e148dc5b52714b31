"""A work folder that outlives an interrupted run, so that the same command can go on from there.

It holds each spectrum up to the last stage that it reached, and the study's state after the last
step that was fitted. It is scratch space: another version, recipe or study starts afresh.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock, Timeout

from ..model.errors import SeldiError, log
from ..model.recipe import Recipe, named_files
from ..model.study import Learned
from ..model.version import __version__
from .intake.loading import Loaded
from .stream import Entry, Stream

_NAME = "seldi-openms-work"


class WorkFolder:
    """Has a `name`, as a `TemporaryDirectory` has. Only its own subfolder is ever removed."""

    def __init__(self, parent: Path) -> None:
        self.path = parent.absolute() / _NAME
        self.name = str(self.path)
        self.fitted: dict[str, Learned] = {}
        self._identity = ""
        self._lock = FileLock(self.path / "lock", timeout=0)

    def clear(self) -> None:
        for path in self.path.iterdir():
            if path.is_dir():  # an archive that a killed run had unpacked
                shutil.rmtree(path)
            elif path.name != "lock":
                path.unlink()

    def resume(self, loaded: Loaded, identity: str) -> bool:
        """Take up the saved state, if any. False if it is of no use, and must be cleared."""
        self._identity = identity
        study, stream, notes = loaded.study, loaded.stream, loaded.notes
        try:
            state = json.loads((self.path / "state.json").read_bytes())
        except FileNotFoundError:
            if not all(entry.path.exists() for entry in stream.entries):
                return False
            self.save(loaded, {})
            return True
        except ValueError:
            state = {}
        if state.get("identity") != identity:
            log.info("%s holds the work of another run, so this one starts afresh", self.path)
            return False

        def entries(rows: Sequence[Sequence[Any]]) -> list[Entry]:
            return [Entry(n, sample, self.path / file, 0, *rest) for n, sample, file, *rest in rows]

        if not all((self.path / row[2]).exists() for row in state["entries"] + state["averaged"]):
            return False  # someone has deleted some
        stream.entries, stream.averaged = entries(state["entries"]), entries(state["averaged"])
        study.drop(())  # the samples that have no spectrum left
        known = len(notes.warnings)
        notes.warnings, notes.measured = state["warnings"], state["measured"]
        self.fitted = state["fitted"]
        log.info("Resuming after %d of the recipe's steps", len(self.fitted))
        for warning in notes.warnings[known:]:
            log.warning("%s", warning)
        return True

    def save(self, loaded: Loaded, fitted: dict[str, Learned]) -> None:
        def rows(entries: Sequence[Entry]) -> list[tuple[object, ...]]:
            return [(e.name, e.sample, e.path.name, e.facts, e.rank) for e in entries]

        state = {
            "identity": self._identity,
            "entries": rows(loaded.stream.entries),
            "averaged": rows(loaded.stream.averaged),
            "warnings": loaded.notes.warnings,
            "measured": loaded.notes.measured,
            "fitted": fitted,
        }
        try:
            (self.path / "state.new").write_text(json.dumps(state))
            (self.path / "state.new").replace(self.path / "state.json")
        except OSError as error:
            raise SeldiError(f"{self.path}: {error.strerror}. Free some space, and go on") from None

    def retire(self, stream: Stream) -> None:
        """Free the folder's name after a whole run. The spectra stay while a result reads them."""
        self._lock.release()
        stream.folder = TemporaryDirectory(prefix=".partial-", dir=self.path.parent)
        moved = self.path.rename(Path(stream.folder.name) / _NAME)
        stream.entries, stream.averaged = (
            [replace(entry, path=moved / entry.path.name) for entry in entries]
            for entries in (stream.entries, stream.averaged)
        )

    def __enter__(self) -> WorkFolder:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise SeldiError(
                f"{self.path}: another run works here. Choose another --work"
            ) from None
        except OSError as error:
            raise SeldiError(f"{self.path}: {error.strerror}. Choose another --work") from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()


def identity(loaded: Loaded, recipe: Recipe, groups: Sequence[str]) -> str:
    """A digest of all that the stored spectra and the state depend on."""
    named = named_files(recipe)
    files = [file for path in named for file in sorted([path, *path.rglob("*")]) if file.is_file()]
    facts: list[Any] = [
        __version__,
        recipe.to_toml(),
        [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in files],
        [replace(source, stored=Path(source.stored.name)) for source in loaded.sources],
        loaded.study.samples.to_csv(),
        list(groups),
        loaded.labels and loaded.labels.table.to_csv(),
    ]
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()

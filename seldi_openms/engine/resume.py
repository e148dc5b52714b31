"""A work folder that outlives an interrupted run, so that the same command can go on from there.

It holds each spectrum up to the last stage that it reached, and the study's state after the last
step that was fitted. It is scratch space: another version, recipe or study starts afresh.
"""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from .. import __version__
from ..model.errors import SeldiError
from ..model.study import Entry, Study

if TYPE_CHECKING:
    from ..model.recipe import Recipe
    from ..model.step import Learned
    from ..readers.labels import Labels
    from .intake.sources import Source

log = logging.getLogger("seldi_openms")

_NAME = "seldi-openms-work"


class WorkFolder:
    """Has a `name`, as a `TemporaryDirectory` has. Only its own subfolder is ever removed."""

    def __init__(self, parent: Path) -> None:
        self.path = parent.absolute() / _NAME
        self.name = str(self.path)
        self.lessons: dict[str, Learned] = {}
        self._identity = ""
        self._lock = FileLock(self.path / "lock", timeout=0)

    def clear(self) -> None:
        for path in self.path.iterdir():
            if path.name != "lock":
                path.unlink()

    def resume(self, study: Study, identity: str) -> bool:
        """Take up the saved state, if any. False if it is another run's, and has been cleared."""
        self._identity = identity
        try:
            state = json.loads((self.path / "state.json").read_bytes())
        except FileNotFoundError:
            if not all(entry.path.exists() for entry in study._stream.entries):
                self.clear()
                return False
            self.save(study, {})
            return True
        except ValueError:
            state = {}
        if state.get("identity") != identity:
            log.info("%s holds the work of another run, so this one starts afresh", self.path)
            self.clear()
            return False
        stages: dict[str, int] = {}
        files = {path.name for path in self.path.iterdir() if path.suffix[1:].isdigit()}
        for stem, _, stage in (name.rpartition(".") for name in files):
            stages[stem] = max(int(stage), stages.get(stem, 0))

        def entries(rows: Sequence[Sequence[str]]) -> list[Entry]:
            return [
                Entry(name, sample, self.path / f"{stem}.{stages[stem]}", stages[stem], array)
                for name, sample, stem, array in rows
            ]

        stream = study._stream
        if not files.issuperset(state["files"]):  # someone has deleted some
            self.clear()
            return False
        stream.entries, stream.averaged = entries(state["entries"]), entries(state["averaged"])
        study.samples = study.samples[study.samples["sample"].isin(study.owners)]
        study.samples = study.samples.reset_index(drop=True)
        known = len(study._warnings)
        study._warnings, study._measured = state["warnings"], state["measured"]
        self.lessons = state["lessons"]
        log.info("Resuming after %d of the recipe's steps", len(self.lessons))
        for warning in study._warnings[known:]:
            log.warning("%s", warning)
        return True

    def save(self, study: Study, lessons: dict[str, Learned]) -> None:
        def rows(entries: Sequence[Entry]) -> list[tuple[str, ...]]:
            return [(e.name, e.sample, e.path.stem, e.array) for e in entries]

        state = {
            "identity": self._identity,
            "entries": rows(study._stream.entries),
            "averaged": rows(study._stream.averaged),
            "files": [path.name for path in self.path.iterdir() if path.suffix[1:].isdigit()],
            "warnings": study._warnings,
            "measured": study._measured,
            "lessons": lessons,
        }
        try:
            (self.path / "state.new").write_text(json.dumps(state))
            (self.path / "state.new").replace(self.path / "state.json")
        except OSError as error:
            raise SeldiError(f"{self.path}: {error.strerror}. Free some space, and go on") from None

    def retire(self, study: Study) -> None:
        """Free the folder's name after a whole run. The spectra stay while a result reads them."""
        self._lock.release()
        stream = study._stream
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


def identity(
    study: Study,
    recipe: Recipe,
    sources: Sequence[tuple[Source, str]],
    groups: Sequence[str],
    labels: Labels | None,
) -> str:
    """A digest of all that the stored spectra and the state depend on."""
    values = (value for step in recipe.steps.values() for value in vars(step).values())
    named = [value for value in values if isinstance(value, Path)]
    files = [file for path in named for file in sorted([path, *path.rglob("*")]) if file.is_file()]
    facts: list[Any] = [
        __version__,
        recipe.to_toml(),
        [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in files],
        [(replace(source, stored=Path(source.stored.name)), sample) for source, sample in sources],
        study.samples.to_csv(),
        list(groups),
        labels and labels.table.to_csv(),
    ]
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()

"""Folders of results that appear whole or not at all, and harm no other file."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..model.errors import SeldiError, listed
from .documents import kind_of, read_document, write_document
from .staging import InUse, check_closed, move, new_folder, remove, scratch, try_writing, unwritable
from .windows import extended

#: As long as the deepest path that is made within a folder of results, but for samples' names.
_DEEPEST = "x" * 64


def real(path: Path) -> Path:
    """The one name of a file that has several. Unlike `resolve`, it bears a loop of links."""
    try:
        return Path(os.path.realpath(path))
    except OSError:  # only on Windows, where some drives do not tell a long path's final name
        return path if path.parent == path else real(path.parent) / path.name


@contextmanager
def staged_folder(
    out: Path, kind: str, version: int, *, force: bool = False
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Give a folder to write into and a record to fill in; then move the files to `out`.

    Args:
        out: The folder in which the files appear, all of them or none.
        kind: What the results are. The record is saved as KIND.json, with the list of files.
        version: The number of the record's format.
        force: Replace what an earlier record of that kind lists, and nothing else.
    """
    check_free(out, kind, version, force)
    with drafted(out, kind, version, force) as draft:
        yield draft


@contextmanager
def drafted(
    out: Path, kind: str, version: int, force: bool
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """`staged_folder` for work that is done already, and so is saved even if a file is open."""
    manifest = f"{kind}.json"
    record: dict[str, Any] = {}
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with scratch(out if out.exists() else out.parent) as folder:
            draft = folder / kind
            draft.mkdir()
            yield draft, record
            root = extended(draft)
            files = sorted(p.relative_to(root).as_posix() for p in root.rglob("*") if p.is_file())
            write_document(draft / manifest, kind, version, record | {"files": files})
            if not out.exists():
                move(draft, out)
                return
            earlier = replaceable(out, kind, version, force, files)
            try:
                _exchange(out, earlier, draft, [*files, manifest])
            except InUse as error:  # it was opened during the work, which must not be lost for that
                kept = out / folder.name.replace(".partial", "new")
                move(draft, kept)
                raise SeldiError(f"{error}. The new results are in {kept} instead") from None
    except OSError as error:
        raise unwritable(out, error) from None


def check_free(
    out: Path, kind: str, version: int, force: bool, names: Iterable[str] = ()
) -> list[str]:
    """Fail if files of these names could not go to `out`. Gives the files that they replace."""
    earlier = replaceable(out, kind, version, force, names)
    for name in earlier:
        check_closed(out / name)
    return earlier


def replaceable(
    out: Path, kind: str, version: int, force: bool, names: Iterable[str] = ()
) -> list[str]:
    """As `check_free`, but for the files that other programs have open."""
    try_writing(out / _DEEPEST, out)
    manifest = out / f"{kind}.json"
    earlier = []
    if kind_of(manifest) == kind:
        if not force:
            raise SeldiError(
                f"{out}: holds earlier results. Choose another folder, or replace them with --force"
            )
        earlier = [manifest.name, *_listed_in(read_document(manifest, kind, version), out)]
    foreign = [name for name in (*names, manifest.name) if _is_taken(out, name, earlier)]
    if foreign:
        raise SeldiError(
            f"{out}: holds {listed(foreign)}, which seldi-openms did not write and would replace. "
            "Choose another folder"
        )
    return earlier


def _is_taken(out: Path, name: str, earlier: Sequence[str]) -> bool:
    folders = (out / parent for parent in Path(name).parents[:-1])
    blocked = any(folder.is_symlink() or folder.is_file() for folder in folders)
    return blocked or (os.path.lexists(extended(out / name)) and name not in earlier)


def _listed_in(record: dict[str, Any], folder: Path) -> list[str]:
    """The files of a record that still exist. A record cannot claim any outside its folder."""
    names, root = record.get("files"), real(extended(folder))
    return [
        name
        for name in (names if isinstance(names, list) else [])
        if isinstance(name, str)
        and os.path.isfile(root / name)  # noqa: PTH113  (pathlib raises on too long a name)
        and real(root / name).is_relative_to(root)
    ]


def results_in(folder: Path) -> set[Path]:
    """The files in and below a folder that a record in it lists as results."""
    files: set[Path] = set()
    for path in folder.glob("*.json"):
        if kind_of(path) == path.stem:
            with suppress(SeldiError):
                record = read_document(path, path.stem, version=2**31)
                files.update(folder / name for name in _listed_in(record, folder))
    return files


def _exchange(out: Path, old: Sequence[str], draft: Path, new: Sequence[str]) -> None:
    """Move the old files out and the new ones in, or on any failure put all of them back.

    The old record goes first and the new one comes last, so no record ever lists a mixture.
    """
    for name in old:
        check_closed(out / name)
    out, draft = extended(out), extended(draft)
    aside = new_folder(out, ".replaced-")
    moves = [(out / name, aside / str(index)) for index, name in enumerate(dict.fromkeys(old))]
    moves += [(draft / name, out / name) for name in new]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                move(target, source)
        aside.rmdir()  # not reached if putting back fails too: the old files then stay in it
        raise
    remove(aside)

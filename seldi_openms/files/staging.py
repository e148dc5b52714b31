"""Files that appear whole or not at all, and the check beforehand that they can."""

import errno
import gzip
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..model.errors import SeldiError
from . import windows

#: Seconds between tries. On Windows a virus scanner holds each new file for a moment.
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Give a path to write to, and move what was written to `target` if all went well."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch(target.parent) as folder:
            draft = folder / target.name
            yield draft
            if windows.ACTIVE and draft.is_dir() and target.is_dir():
                for part in sorted(draft.iterdir()):  # there, no folder replaces an empty one
                    move(part, target / part.name)
            else:
                move(draft, target)
    except OSError as error:
        check_closed(target)
        raise unwritable(target, error) from None


@contextmanager
def packed(target: Path) -> Iterator[Path]:
    """Give a path to write plain bytes to. They are packed if `target` ends in `.gz`."""
    plain = target.with_suffix("") if target.suffix.lower() == ".gz" else target
    yield plain
    if plain != target:
        with plain.open("rb") as source, gzip.GzipFile(target, "wb", 6, mtime=0) as file:
            shutil.copyfileobj(source, file)
        plain.unlink()


def check_writable(target: str | Path) -> None:
    """Raise `SeldiError` if no file could be saved under this name. Call it before the work.

    It tries, since permissions tell little on Windows and on shares, and leaves nothing behind.

    Args:
        target: The file that is to be written later.
    """
    target = Path(target)
    if os.path.isdir(target):  # noqa: PTH112  (pathlib raises on too long a name)
        raise SeldiError(f"{target}: this is a folder. Name a file")
    try_writing(target, target)
    check_closed(target)
    if windows.ACTIVE and target.exists() and not os.access(target, os.W_OK):
        raise SeldiError(f"{target}: it is marked read-only. Choose another name")


def try_writing(file: Path, output: Path) -> None:
    """Write a file like this one, with its missing folders, out of sight. Errors name `output`."""
    nearest = next(filter(os.path.isdir, file.parents), file.parent)
    parts = file.relative_to(nearest).parts
    new = [part for part in parts if part != ".."]
    if windows.ACTIVE and (barred := [*filter(windows.is_barred, new)]):
        raise SeldiError(f"{output}: Windows does not allow the name '{barred[0]}'. Choose another")
    if len(parts) > 1 and os.path.lexists(blocking := nearest / parts[0]):
        raise SeldiError(f"{blocking}: this is a file, but the results need a folder")
    try:
        with scratch(nearest) as folder:
            trial = folder.joinpath(*new)
            trial.parent.mkdir(parents=True, exist_ok=True)
            trial.write_bytes(b"\n")
    except OSError as error:
        raise unwritable(output, error) from None


class InUse(SeldiError):
    """Another program holds a file that is to be replaced."""


def check_closed(file: Path) -> None:
    if windows.is_held(file):
        raise InUse(f"{file}: it is open in another program, such as Excel. Close it there")


def unwritable(output: Path, error: OSError) -> SeldiError:
    cause, remedy = error.strerror or error, "Choose another folder"
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space, or choose another folder"
    elif error.errno == errno.ENAMETOOLONG or windows.is_too_long(error):
        cause, remedy = "the path is too long", "Choose a shorter one"
    elif isinstance(error, PermissionError):
        cause = "no permission to write here"
    return SeldiError(f"{output}: cannot be written: {cause}. {remedy}")


def new_folder(parent: Path, prefix: str) -> Path:
    """Not by `mkdtemp`. On Windows that tries without end where it may not write, and files
    that were made in its folder stay closed to colleagues after they have left it."""
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


@contextmanager
def scratch(parent: Path) -> Iterator[Path]:
    folder = new_folder(parent, ".partial-")
    try:
        yield folder
    finally:
        remove(folder)


def remove(folder: Path) -> None:
    """Remove a folder of our own. What stays is no reason to fail a run that is saved."""
    folder = windows.extended(folder)
    shutil.rmtree(folder, ignore_errors=True)
    if windows.ACTIVE and folder.exists():  # there, a read-only file cannot be deleted
        for path in folder.rglob("*"):
            with suppress(OSError):
                path.chmod(stat.S_IREAD | stat.S_IWRITE)
        shutil.rmtree(folder, ignore_errors=True)


def move(source: Path, target: Path) -> None:
    source, target = windows.extended(source), windows.extended(target)
    for pause in _PAUSES if windows.ACTIVE else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)

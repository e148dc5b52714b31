"""Names under which OpenMS finds a file. Every path that pyopenms gets passes through here.

pyopenms hands on a path as UTF-8, and on Windows OpenMS reads those bytes in the local code page.
There, only a short ASCII path is safe. For any other, OpenMS gets the folder's 8.3 name or,
failing that, a stand-in within a temporary folder that has a safe name.
"""

import atexit
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from ..files import windows
from ..files.staging import new_folder
from ..model.errors import SeldiError
from .silence import silenced

#: Folders that every user of Windows may write to, and whose names no user's name is part of.
_COMMON = (("SYSTEMROOT", "Temp"), ("PROGRAMDATA", ""), ("PUBLIC", ""))
#: The part of OpenMS's shared data that its file formats need.
_SHARED = ("CV/*", "MAPPING/*", "SCHEMAS/*", "CHEMISTRY/*")
#: As long as the names that we make within a folder.
_ROOM = "x" * 64
_DATA_PATH = "OPENMS_DATA_PATH"


@contextmanager
def readable(path: Path) -> Iterator[str]:
    """Give the name under which OpenMS can read the file."""
    find_shared_data()
    if name := _safe_name(path):
        yield name
        return
    with _safe_folder() as folder:
        try:
            copy = shutil.copyfile(path, _stand_in(path, folder))
        except OSError as error:
            raise SeldiError(
                f"{path}: OpenMS cannot open a path with these letters or of this length, and no "
                f"copy could be made in {folder}: {error.strerror}. Move it to a simpler path"
            ) from None
        yield copy


@contextmanager
def writable(path: Path) -> Iterator[str]:
    """Give a name for OpenMS to write to. Afterwards the file is at `path`. Raises OSError."""
    find_shared_data()
    if name := _safe_name(path):
        yield name
        return
    with _safe_folder() as folder:
        yield (draft := _stand_in(path, folder))
        shutil.copyfile(draft, path)  # a moved file would keep the private folder's permissions


def check_reach(folder: Path) -> None:
    """Fail before the work if OpenMS could write neither within this folder nor to a stand-in."""
    if not _safe_name(folder / _ROOM):
        _safe_folder().cleanup()


def _is_safe(name: str) -> bool:
    if windows.ACTIVE:
        return name.isascii() and len(name) <= windows.LONGEST_PATH and "?" not in name
    # Elsewhere a name is bytes, which need not be the UTF-8 that pyopenms would make of it.
    return os.fsencode(name) == name.encode(errors="replace")


def _safe_name(path: Path) -> str | None:
    path = path.absolute()
    # The file keeps its own name, since OpenMS looks at the extension.
    names = (str(path), str(Path(windows.short_name(str(path.parent)), path.name)))
    return next(filter(_is_safe, names), None)


def _stand_in(path: Path, folder: str) -> str:
    endings = (suffix for suffix in path.suffixes[-2:] if suffix[1:].isalnum() and suffix.isascii())
    return str(Path(folder, "file" + "".join(suffix[:16] for suffix in endings)))


def _safe_folder() -> TemporaryDirectory[str]:
    common = [Path(os.environ[key], below) for key, below in _COMMON if key in os.environ]
    for parent in (Path(gettempdir()), *(common if windows.ACTIVE else [Path("/tmp")])):
        if name := _safe_name(parent / _ROOM):
            with suppress(OSError):
                new_folder(parent, "seldi-openms-").rmdir()  # tempfile may hang on a refusal
                return TemporaryDirectory(
                    prefix="seldi-openms-", dir=Path(name).parent, ignore_cleanup_errors=True
                )
    raise SeldiError(
        f"{gettempdir()}: OpenMS needs a temporary folder whose path has only ASCII letters. "
        "Name one in the variable TMPDIR"
    )


@cache
def find_shared_data() -> None:
    """OpenMS ends the process if it cannot find its own data, which may lie below a user's name.

    It looks once and remembers. The variable is put back, or pyopenms would warn in each worker.
    """
    import pyopenms as oms

    shared = os.environ.get(_DATA_PATH, "")
    if _is_safe(shared):
        return
    name = windows.short_name(shared)
    if not _is_safe(name):
        kept = _safe_folder()
        atexit.register(kept.cleanup)
        name = kept.name
        for file in (file for part in _SHARED for file in Path(shared).glob(part)):
            if file.is_file() and not file.name.startswith("HMDB"):  # 50 MB of metabolites
                (copy := name / file.relative_to(shared)).parent.mkdir(exist_ok=True)
                shutil.copyfile(file, copy)
    os.environ[_DATA_PATH] = name
    try:
        with silenced():
            oms.File.getOpenMSDataPath()
    finally:
        os.environ[_DATA_PATH] = shared

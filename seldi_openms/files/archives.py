"""Zip and tar archives as folders. A file within one has a path such as `study.zip/day1/a.txt`."""

import lzma
import os
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from errno import ENOSPC
from functools import partial
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Self

from ..model.errors import SeldiError
from . import limits
from .folders import real

SUFFIXES = (".zip", ".tar", ".tgz", ".tbz2", ".txz", ".tar.gz", ".tar.bz2", ".tar.xz")
_MOST_FILES = 500_000
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)


def archive_of(path: Path) -> Path | None:
    """The archive that the path names or leads into."""
    named = (own for own in (path, *path.parents) if own.name.lower().endswith(SUFFIXES))
    return next((own for own in named if os.path.isfile(own)), None)  # noqa: PTH113


class Archives:
    """Unpacks each archive when it is first needed, into a temporary folder within `parent`."""

    def __init__(self, parent: Path | None = None) -> None:
        self._parent = parent
        self._unpacked: dict[Path, tuple[Path, Path, TemporaryDirectory[str]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for _, _, folder in self._unpacked.values():
            folder.cleanup()

    def local(self, path: Path) -> Path:
        """Where it can be read."""
        if not (archive := archive_of(path)):
            return path
        if real(archive) not in self._unpacked:
            folder = TemporaryDirectory(prefix="seldi-openms-", dir=self._parent)
            # Named like the archive, since Bruker's spectra are named after their folders.
            suffix = max((s for s in SUFFIXES if archive.name.lower().endswith(s)), key=len)
            root = Path(folder.name).absolute() / (archive.name[: -len(suffix)].strip(".") or "_")
            try:
                _unpack(archive, root)
            except BaseException:
                folder.cleanup()
                raise
            self._unpacked[real(archive)] = archive, root, folder
        found = self._unpacked[real(archive)][1]
        for part in path.relative_to(archive).parts:  # as on Windows, in any letter case
            others = () if (found / part).exists() else found.glob("*")
            found /= next((p.name for p in others if p.name.casefold() == part.casefold()), part)
        return found

    def shown(self, text: str | Path) -> str:
        """A path or a message, with the archives in place of their temporary folders."""
        text = str(text)
        for archive, root, _ in self._unpacked.values():
            text = text.replace(str(root), str(archive))
        return text


def _members(archive: Path) -> Iterator[tuple[str, int, Callable[[], IO[bytes] | None]]]:
    """The name, size and opener of each plain file. Neither library gives more than that size."""
    if archive.name.lower().endswith(".zip"):
        with zipfile.ZipFile(archive) as zipped:
            for entry in (entry for entry in zipped.infolist() if not entry.is_dir()):
                yield entry.filename, entry.file_size, partial(zipped.open, entry)
    else:
        with tarfile.open(archive) as tar:
            for member in (member for member in tar if not member.isdir()):
                if not member.isfile():
                    raise SeldiError(
                        f"{archive}: '{member.name}' is a link or a device. Pack plain files"
                    )
                yield member.name, member.size, partial(tar.extractfile, member)


def _unpack(archive: Path, root: Path) -> None:
    total = 0
    try:
        root.mkdir()
        for count, (name, size, opened) in enumerate(_members(archive), 1):
            total += size
            limits.check_size(total, limits.STUDY_FILE_SIZE, archive)
            if count > _MOST_FILES:
                raise SeldiError(f"{archive}: more than {_MOST_FILES:,} files. Unpack it yourself")
            inner = PureWindowsPath(name)  # which splits at either kind of slash
            target = root.joinpath(*inner.parts)
            if inner.anchor or ".." in inner.parts or not target.is_relative_to(root):
                raise SeldiError(f"{archive}: '{name}' would lie outside its folder. Pack it anew")
            target.parent.mkdir(parents=True, exist_ok=True)
            if source := opened():
                with source, target.open("xb") as file:
                    shutil.copyfileobj(source, file)
    except FileExistsError:
        raise SeldiError(f"{archive}: it holds '{name}' twice. Pack it anew") from None
    except (*_DAMAGE, RuntimeError, ValueError) as error:  # the last two for passwords and names
        if getattr(error, "errno", None) == ENOSPC:
            raise SeldiError(f"{root.parent}: the disk is full. Free some space") from None
        raise SeldiError(
            f"{archive}: it cannot be unpacked ({error!s:.100}). Copy or pack it again"
        ) from None

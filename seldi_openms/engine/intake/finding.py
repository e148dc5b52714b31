"""Which files the paths that a user names stand for."""

import os
import re
from collections.abc import Iterator, Sequence, Set
from pathlib import Path

from ...files.folders import real, results_in
from ...model.errors import SeldiError
from ...readers.dispatch import reader_of

#: Documents, pictures, scripts and records, which lie beside spectra but never hold any.
_NO_SPECTRA = re.compile(
    r"info|.*\.(md|pdf|docx?|pptx?|rtf|html?|png|jpe?g|gif|svg|tiff?|json|toml|ini|log|db|py|r)",
    re.IGNORECASE,
)
#: Hidden files, and what macOS and Windows leave in folders and archives.
_OF_THE_SYSTEM = re.compile(
    r"(\.|~\$).*|finder\.dat|resource\.frk|__macosx|\$recycle\.bin|system volume information",
    re.IGNORECASE | re.DOTALL,
)


def unread(paths: Sequence[Path], ignore: Path | None = None) -> list[Path]:
    """The files in and below folders that no reader takes, though they may hold spectra."""
    files = (file for path in paths if os.path.isdir(path) for file in _walk(path, set()))  # noqa: PTH112
    others = (
        file for file in files if not reader_of(file) and not _NO_SPECTRA.fullmatch(file.name)
    )
    return [file for file in others if not ignore or real(file) != real(ignore)]


def find(paths: Sequence[Path], ignore: Path | None = None) -> dict[Path, Path]:
    """Files as given, and the readable files in and below folders, by their real names.

    What is missing or holds nothing stays in the list, for reading to refuse with the rest.
    """
    found: dict[Path, Path] = {}
    ignored = ignore and real(ignore)
    for path in paths:
        is_folder = os.path.isdir(path)  # noqa: PTH112  (pathlib raises on too long a name)
        inside = _walk(path, set()) if is_folder else ()
        files = [(real(file), file) for file in inside if reader_of(file)]
        for name, file in [pair for pair in files if pair[0] != ignored] or [(real(path), path)]:
            found.setdefault(name, file)
    return found


def _walk(folder: Path, results: Set[Path], above: Sequence[Path] = ()) -> Iterator[Path]:
    try:
        paths = sorted(p for p in folder.iterdir() if not _OF_THE_SYSTEM.fullmatch(p.name))
        folders = {path for path in paths if path.is_dir()}
    except OSError as error:
        raise SeldiError(
            f"{error.filename}: {error.strerror}. Name the inputs without it"
        ) from None
    files = [path for path in paths if path not in folders]
    # A format that fixes the file's name, as Bruker's does, owns the whole folder.
    if owners := [file for file in files if (match := reader_of(file)) and match[0][0] != "."]:
        yield from owners
        return
    results, above = {*results, *results_in(folder)}, [*above, real(folder)]
    yield from (file for file in files if file not in results)
    for path in sorted(folders):
        if not any(seen.is_relative_to(real(path)) for seen in above):
            yield from _walk(path, results, above)

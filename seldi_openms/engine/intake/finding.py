"""Which files the paths that a user names stand for."""

import os
from collections.abc import Iterator, Sequence, Set
from pathlib import Path

from ...files.folders import real, results_in
from ...model.errors import SeldiError
from ...readers.dispatch import reader_of


def find(paths: Sequence[Path], ignore: Path | None = None) -> list[Path]:
    """Files as given, and the readable files in and below folders, each once.

    What is missing or holds nothing stays in the list, for reading to refuse with the rest.
    """
    found: dict[Path, Path] = {}
    ignored = ignore and real(ignore)
    for path in paths:
        is_folder = os.path.isdir(path)  # noqa: PTH112  (pathlib raises on too long a name)
        files = [file for file in _walk(path, set()) if real(file) != ignored] if is_folder else []
        for file in files or [path]:
            found.setdefault(real(file), file)
    return list(found.values())


def _walk(folder: Path, results: Set[Path], above: Sequence[Path] = ()) -> Iterator[Path]:
    try:
        paths = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
        folders = {path for path in paths if path.is_dir()}
    except OSError as error:
        raise SeldiError(
            f"{error.filename}: {error.strerror}. Name the inputs without it"
        ) from None
    files = [path for path in paths if path not in folders and reader_of(path)]
    # A format that fixes the file's name, as Bruker's does, owns the whole folder.
    if owners := [file for file in files if (match := reader_of(file)) and match[0][0] != "."]:
        yield from owners
        return
    results, above = {*results, *results_in(folder)}, [*above, real(folder)]
    yield from (file for file in files if file not in results)
    for path in sorted(folders):
        if not any(seen.is_relative_to(real(path)) for seen in above):
            yield from _walk(path, results, above)

"""Hands a file to its reader, and names the spectra that come back."""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ..files.cells import tidy
from ..model import registry
from ..model.acquisition import with_facts
from ..model.errors import SeldiError
from ..model.hookspecs import Reader
from ..model.spectrum import Spectrum
from .checks import checked

#: The meta value in which a reader offers a name for a spectrum that has none of its own.
FOLDER_NAME = "_folder_name"
#: The meta value with the name that such a spectrum had up to version 0.2.0, which still counts.
NUMBERED_NAME = "numbered_as"
_ARCHIVES = (".7z", ".rar")


def reader_of(path: Path) -> tuple[str, Reader] | None:
    """The longest suffix that a reader claims, and that reader."""
    name = path.name.rstrip().lower()
    matches = [
        (suffix, reader)
        for reader in registry.readers().values()
        if name.endswith(tuple(reader.suffixes))
        for suffix in reader.suffixes
        if (name.endswith(suffix) if suffix.startswith(".") else name == suffix)
    ]
    return max(matches, key=lambda match: len(match[0]), default=None)


def sample_name(path: Path) -> str:
    """The file's name without its format's suffix; empty if the format fixes the whole name."""
    match = reader_of(path)
    return tidy(path.name.rstrip()[: -len(match[0])] if match else path.name)


def _formats() -> str:
    suffixes = [s for reader in registry.readers().values() for s in reader.suffixes]
    return "Known file types: " + ", ".join(s for s in suffixes if not s.endswith(".gz"))


def read_file(path: Path) -> list[Spectrum]:
    """The file's spectra. A lone one is named after the file; several keep their own names."""
    return list(iter_file(path))


def iter_file(path: Path) -> Iterator[Spectrum]:
    """`read_file`, one spectrum at a time."""
    if not os.path.exists(path):  # noqa: PTH110  (pathlib raises on too long a name)
        raise SeldiError(f"{path}: no such file or folder. Check the path")
    if path.is_dir():
        raise SeldiError(f"{path}: the folder holds no spectra. {_formats()}")
    match = reader_of(path)
    if not match and path.name.lower().endswith(_ARCHIVES):
        raise SeldiError(
            f"{path}: only zip and tar archives are read. Unpack it, and name its folder"
        )
    if not match:
        raise SeldiError(f"{path}: unknown file type. {_formats()}")
    stem = sample_name(path)
    try:
        spectra = iter(match[1].read(path))
        first = list(islice(spectra, 2))
        if not first:
            raise SeldiError(f"{path}: the file holds no spectrum. Export it again")
        if len(first) == 1:
            lone = _without_offer(first[0])
            yield checked(with_facts(replace(lone, name=stem or lone.name)), str(path))
            return
        seen: Counter[str] = Counter()
        for number, spectrum in enumerate(chain(first, spectra), 1):
            made = f"{stem}_{spectrum.meta.get('spot', number)}"
            seen[made] += 1
            name = tidy(spectrum.name) or (made if seen[made] == 1 else f"{made}_{seen[made]}")
            if not spectrum.name and (offered := str(spectrum.meta.get(FOLDER_NAME, ""))):
                name, spectrum = offered, spectrum.with_meta(**{NUMBERED_NAME: name})
            named = replace(_without_offer(spectrum), name=name)
            yield checked(with_facts(named), f"{path}, spectrum {number}")
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}") from None


def _without_offer(spectrum: Spectrum) -> Spectrum:
    return replace(spectrum, meta={k: v for k, v in spectrum.meta.items() if k != FOLDER_NAME})


def named_spectra(path: Path, names: Collection[str]) -> Iterator[Spectrum]:
    """Those of the file's spectra that a run knew by these names, and under those names."""
    for spectrum in iter_file(path):
        own = (spectrum.name, str(spectrum.meta.get(NUMBERED_NAME, "")))
        yield from [replace(spectrum, name=name) for name in own if name in names][:1]

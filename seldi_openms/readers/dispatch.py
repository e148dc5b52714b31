"""Finds the input files, hands each to its reader, and checks what comes back."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..files import limits
from ..files.cells import tidy
from ..files.folders import results_in
from ..model import registry
from ..model.errors import NotProfile, SeldiError
from ..model.hookspecs import Reader
from ..model.spectrum import Array, Spectrum

#: Along so many steps of a profile's axis the step barely changes. Rounding can double it.
_STRETCH, _MOST_VARIATION = 12, 2.5
_GAP = 20


def _match(path: Path) -> tuple[str, Reader] | None:
    name = path.name.rstrip().lower()
    matches = [
        (suffix, reader)
        for reader in registry.readers().values()
        for suffix in reader.suffixes
        if (name.endswith(suffix) if suffix.startswith(".") else name == suffix)
    ]
    return max(matches, key=lambda match: len(match[0]), default=None)


def sample_name(path: Path) -> str:
    """The file's name without its format's suffix; empty if the format fixes the whole name."""
    match = _match(path)
    return tidy(path.name.rstrip()[: -len(match[0])] if match else path.name)


def real(path: Path) -> Path:
    """The one name of a file that has several. Unlike `resolve`, it bears a loop of links."""
    return Path(os.path.realpath(path))


def find(paths: Sequence[Path], ignore: Path | None = None) -> list[Path]:
    """Files as given, and the readable files in and below folders, each once.

    What is missing or holds nothing stays in the list, for `read_file` to refuse with the rest.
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
    files = [path for path in paths if path not in folders and _match(path)]
    # A format that fixes the file's name, as Bruker's does, owns the whole folder.
    if owners := [file for file in files if (match := _match(file)) and match[0][0] != "."]:
        yield from owners
        return
    results, above = {*results, *results_in(folder)}, [*above, real(folder)]
    yield from (file for file in files if file not in results)
    for path in sorted(folders):
        if not any(seen.is_relative_to(real(path)) for seen in above):
            yield from _walk(path, results, above)


def formats() -> str:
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
        raise SeldiError(f"{path}: the folder holds no spectra. {formats()}")
    match = _match(path)
    if not match:
        raise SeldiError(f"{path}: unknown file type. {formats()}")
    stem = sample_name(path)
    try:
        spectra = iter(match[1].read(path))
        first = list(islice(spectra, 2))
        if not first:
            raise SeldiError(f"{path}: the file holds no spectrum. Export it again")
        if len(first) == 1:
            yield checked(replace(first[0], name=stem or first[0].name), str(path))
            return
        seen: Counter[str] = Counter()
        for number, spectrum in enumerate(chain(first, spectra), 1):
            made = f"{stem}_{spectrum.meta.get('spot', number)}"
            seen[made] += 1
            name = tidy(spectrum.name) or (made if seen[made] == 1 else f"{made}_{seen[made]}")
            yield checked(replace(spectrum, name=name), f"{path}, spectrum {number}")
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}") from None


def checked(spectrum: Spectrum, place: str) -> Spectrum:
    """The profile as finite float64 on a strictly rising axis, or an error that says why not."""
    mz, intensity = np.asarray(spectrum.mz, float), np.asarray(spectrum.intensity, float)
    if mz.ndim != 1 or mz.shape != intensity.shape:
        raise SeldiError(f"{place}: {mz.size} m/z values but {intensity.size} intensities")
    limits.check_points(len(mz), place)
    if len(mz) < 2:
        raise SeldiError(f"{place}: the spectrum has {len(mz)} points. Export it again")
    largest = np.finfo(np.float32).max  # OpenMS holds no more
    bad = np.flatnonzero(~((np.abs(mz) <= largest) & (np.abs(intensity) <= largest)))
    if bad.size:
        raise SeldiError(f"{place}: point {bad[0] + 1} is NaN or infinite. Export the file again")
    order = slice(None, None, -1 if mz[0] > mz[-1] else 1)
    mz, intensity = mz[order], intensity[order]
    traces = {name: np.asarray(trace, float)[order] for name, trace in spectrum.traces.items()}
    spectrum = replace(
        spectrum, name=tidy(spectrum.name), mz=mz, intensity=intensity, traces=traces
    )
    if not spectrum.name:
        raise SeldiError(f"{place}: the spectrum has no name. Give it one")
    warning = _check_axis(mz, place)
    return spectrum.with_warning(warning) if warning else spectrum


def _check_axis(mz: Array, place: str) -> str:
    """Refuse what is no detector's clock. Gives a warning if points are missing."""
    steps = np.diff(mz)
    for at in np.flatnonzero(steps <= 0)[:1]:
        raise SeldiError(
            f"{place}: m/z must rise or fall throughout, but {mz[at]:.10g} is next to "
            f"{mz[at + 1]:.10g}. Check that m/z is the first column, with all its digits, and "
            "that the file holds one spectrum"
        )
    size = min(_STRETCH, len(steps))
    stretches = steps[: len(steps) // size * size].reshape(-1, size).T.copy()
    if np.mean(stretches.max(axis=0) > _MOST_VARIATION * stretches.min(axis=0)) > 0.5:
        raise NotProfile(
            f"{place}: its points are unevenly spaced, so it is centroided or points were removed. "
            "Export the whole profile, without peak picking"
        )
    for at in np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:]))[:1] + 1:
        return f"no points lie between m/z {mz[at]:.0f} and {mz[at + 1]:.0f}. Distrust peaks there"
    return ""

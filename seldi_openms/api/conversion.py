"""`read` and `convert`: spectra of any known format, as OpenMS holds them."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import pyopenms as oms

from ..engine.intake.unchanged import read_files
from ..files.folders import real
from ..files.staging import check_writable
from ..model.errors import SeldiError
from ..openms import experiment
from ..openms.processing import record
from ..writers import mzml

Paths: TypeAlias = str | Path | Iterable[str | Path]


def _paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]


def read(paths: Paths, *, skip_bad: bool = False) -> oms.MSExperiment:
    """Read files and folders into one experiment. Each spectrum has the meta value `sample`.

    Args:
        paths: A file or a folder, or a list of them.
        skip_bad: Go on without the files that cannot be used.
    """
    with read_files(_paths(paths), skip_bad) as (_, spectra):
        return experiment.to_experiment(spectra)


def convert(paths: Paths, out: str | Path, *, force: bool = False, skip_bad: bool = False) -> int:
    """Write the spectra of files and folders to one mzML file. Returns how many there are.

    Args:
        paths: A file or a folder, or a list of them.
        out: The file to write. Its name ends in .mzML or .mzML.gz.
        force: Replace `out` if it exists.
        skip_bad: Go on without the files that cannot be used.
    """
    paths, out = _paths(paths), Path(out)
    if not out.name.lower().endswith((".mzml", ".mzml.gz")):
        raise SeldiError(f"{out}: the output's name must end in .mzML or .mzML.gz")
    if real(out) in map(real, paths) or (out.exists() and _is_input(out, paths)):
        raise SeldiError(f"{out}: the output is also an input. Choose another name")
    if out.exists() and not force:
        raise SeldiError(f"{out}: exists already. Choose another name, or replace it with --force")
    check_writable(out)
    with read_files(paths, skip_bad, ignore=out) as (count, spectra):
        history = [record("conversion_mzml")]
        natives = (experiment.to_native(s, i, history) for i, s in enumerate(spectra))
        mzml.write_each(natives, count, out)
    return count


def _is_input(file: Path, paths: Sequence[Path]) -> bool:
    """Whether the file lies in an input folder, and is not just an earlier conversion of it."""
    return any(real(file).is_relative_to(real(path)) for path in paths) and not mzml.is_ours(file)

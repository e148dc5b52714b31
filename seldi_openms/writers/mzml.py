"""Spectra as one mzML file."""

import sys
from collections.abc import Iterable
from pathlib import Path

import pyopenms as oms

from ..files.contents import chunks
from ..files.staging import packed, staged
from ..model.errors import SeldiError
from ..openms.xml_files import stream_mzml


def write(experiment: oms.MSExperiment, path: Path) -> None:
    write_each((experiment[index] for index in range(experiment.size())), experiment.size(), path)


def write_each(spectra: Iterable[oms.MSSpectrum], count: int, path: Path) -> None:
    """Write spectra that need not all be in memory, packed if the name ends in `.gz`."""
    with staged(path) as draft, packed(draft) as plain:
        stream_mzml(spectra, count, plain)


def is_ours(path: Path) -> bool:
    """Whether seldi-openms wrote the file."""
    try:
        return b'value="seldi-openms"' in next(chunks(path, sys.maxsize))
    except SeldiError:
        return False

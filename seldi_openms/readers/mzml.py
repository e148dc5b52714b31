"""mzML and mzXML. pyopenms reads first; pymzml reads the mzML that pyopenms refuses."""

from __future__ import annotations

import codecs
import gzip
import logging
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import store
from ..files import limits
from ..files.contents import chunks
from ..model.errors import SeldiError
from ..model.spectrum import Spectrum, despite_centroid_mark
from .survey import Scan, check_length, survey

if TYPE_CHECKING:
    import pyopenms as oms


def read(path: Path) -> Iterator[Spectrum]:
    import pyopenms as oms

    scans = survey(path, "mzML")
    spectra = _read_with(oms.MzMLFile(), path, len(scans))
    # pymzml can decode neither of these.
    if spectra is None and (_is_utf16(path) or any(scan.numpress for scan in scans)):
        spectra = _read_mended(oms.MzMLFile(), path, len(scans))
    return _as_surveyed(spectra or _read_with_pymzml(path), scans, path)


def _is_utf16(path: Path) -> bool:
    return next(chunks(path, sys.maxsize)).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def _read_mended(format: Any, path: Path, count: int) -> Iterator[Spectrum] | None:
    """From a copy with the one attribute that other writers leave out and pyopenms insists on.

    UTF-16 becomes UTF-8, since an editor that saves it keeps the old declaration.
    """
    lacking = re.compile(rb"<(spectrum|chromatogram)List(?=\s)(?![^>]*defaultDataProcessingRef)")
    pieces = chunks(path, limits.STUDY_FILE_SIZE)
    if _is_utf16(path):
        texts = codecs.iterdecode(pieces, "utf-16", "replace")
        pieces = (re.sub(r"\A<\?xml\s[^>]*>", "", text).encode() for text in texts)
    with TemporaryDirectory() as folder:
        with (copy := Path(folder) / "spectra").open("wb") as file:
            rest = b""
            for piece in pieces:
                tags, end, rest = (rest + piece).rpartition(b">")
                file.write(lacking.sub(rb'\g<0> defaultDataProcessingRef="none"', tags + end))
        return _read_with(format, path, count, copy)


def read_mzxml(path: Path) -> Iterator[Spectrum]:
    import pyopenms as oms

    scans = survey(path, "mzXML")
    spectra = _read_with(oms.MzXMLFile(), path, len(scans))
    if spectra is None and _is_utf16(path):
        spectra = _read_mended(oms.MzXMLFile(), path, len(scans))
    if spectra is None:
        raise SeldiError(f"{path}: pyopenms cannot read this mzXML. Export it again, or as mzML")
    return _as_surveyed(spectra, scans, path)


def _as_surveyed(
    spectra: Iterator[Spectrum], scans: Sequence[Scan], path: Path
) -> Iterator[Spectrum]:
    for number, scan in enumerate(scans, 1):
        place = f"{path}, spectrum {number}"
        spectrum = next(spectra, None)
        if spectrum is None:
            raise SeldiError(f"{place}: it cannot be read. Export the file again")
        check_length(scan.points, len(spectrum.mz), "m/z values", place)
        check_length(scan.points, len(spectrum.intensity), "intensities", place)
        spectrum = despite_centroid_mark(spectrum, place) if scan.centroided else spectrum
        yield (
            replace(spectrum, meta={"spot": scan.spot, **spectrum.meta}) if scan.spot else spectrum
        )


class _Spool:
    """An OpenMS consumer that puts each spectrum on disk, so that no file is ever held whole."""

    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0
        self.folder = TemporaryDirectory(prefix="seldi-openms-")
        self.error: BaseException | None = None

    def _place(self, index: int) -> Path:
        return Path(self.folder.name) / str(index)

    def consumeSpectrum(self, native: oms.MSSpectrum) -> None:
        from ..openms.experiment import from_native

        # OpenMS would take an exception for a fault of the file.
        try:
            if not self.error:
                place = f"{self.path}, spectrum {self.count + 1}"
                store.save(from_native(native, place), self._place(self.count))
                self.count += 1
        except BaseException as error:
            self.error = error

    def _ignore(self, *_: object) -> None:
        pass

    setExpectedSize = setExperimentalSettings = consumeChromatogram = _ignore

    def spectra(self) -> Iterator[Spectrum]:
        with self.folder:
            for place in map(self._place, range(self.count)):
                yield store.load(place)
                place.unlink()


def _read_with(
    format: Any, path: Path, count: int, copy: Path | None = None
) -> Iterator[Spectrum] | None:
    from ..openms.xml_files import transform

    spool = _Spool(path)
    try:
        transform(format, copy or path, spool)
        if spool.error:
            raise spool.error
    except (RuntimeError, TypeError, UnicodeError):  # the last two for text that is not Unicode
        spool.count = -1
    if spool.count != count:
        spool.folder.cleanup()
        return None
    return spool.spectra()


def _read_with_pymzml(path: Path) -> Iterator[Spectrum]:
    import pymzml

    from ..openms.experiment import NAME

    logging.getLogger("pymzml").setLevel(logging.ERROR)
    with TemporaryDirectory() as folder:
        # Only from gzip does pymzml take spectrum ids that do not end in a digit.
        packed = Path(folder) / "spectra.mzML.gz"
        with gzip.open(packed, "wb", 1) as file:
            file.writelines(chunks(path, limits.STUDY_FILE_SIZE))
        try:
            with pymzml.run.Reader(str(packed)) as reader:
                for found in reader:
                    notes = found.element.findall("{*}userParam")
                    meta = {note.get("name", ""): note.get("value", "") for note in notes}
                    mz, intensity = np.array(found.mz, float), np.array(found.i, float)
                    yield Spectrum(meta.pop(NAME, ""), mz, intensity, meta)
        except Exception as error:  # pymzml raises whatever its internals happen to meet
            raise SeldiError(
                f"{path}: neither pyopenms nor pymzml can read it ({error!r:.100}). Export it again"
            ) from None

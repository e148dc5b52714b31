"""mzML and mzXML. pyopenms reads the file or a mended copy; pymzml the mzML that it refuses."""

from __future__ import annotations

import codecs
import gzip
import logging
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import store
from ..files import limits
from ..files.contents import chunks
from ..model.errors import SeldiError
from ..model.polarity import stated
from ..model.spectrum import MetaValue, Spectrum, despite_centroid_mark
from .dispatch import FOLDER_NAME
from .survey import Scan, check_length, survey

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    import pyopenms as oms


#: The attributes that pyopenms insists on and other writers leave out, with values to stand in.
_REQUIRED = {
    b"spectrumList": {b"count": b"0", b"defaultDataProcessingRef": b"none"},
    b"chromatogramList": {b"count": b"0", b"defaultDataProcessingRef": b"none"},
    b"binaryDataArrayList": {b"count": b"2"},
    b"run": {b"defaultInstrumentConfigurationRef": b"none"},
    b"software": {b"version": b""},
    b"sourceFile": {b"name": b"", b"location": b""},
    b"spectrum": {b"id": b""},
    b"userParam": {b"value": b""},
}
_TAG = re.compile(rb"<(%s)(?=[\s/>])((?:\"[^\"<]*\"|'[^'<]*'|[^<>\"'])*+)" % b"|".join(_REQUIRED))
#: The types of user parameter that OpenMS reads as numbers.
_NUMBERS = {
    "double": float,
    "float": float,
    "decimal": float,
    "integer": int,
    "int": int,
    "long": int,
}


def read(path: Path) -> Iterator[Spectrum]:
    import pyopenms as oms

    scans = survey(path, "mzML")
    spectra = _read_with(oms.MzMLFile(), path, len(scans))
    spectra = spectra or _read_mended(oms.MzMLFile(), path, len(scans))
    return _as_surveyed(spectra or _read_with_pymzml(path), scans, path)


def unsorted(format: Any) -> Any:
    """OpenMS's file class, set to keep the points' order. Sorting would interleave two sweeps."""
    options = format.getOptions()
    options.setSortSpectraByMZ(False)
    format.setOptions(options)
    return format


def _is_utf16(path: Path) -> bool:
    return next(chunks(path, sys.maxsize)).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def _completed(tag: re.Match[bytes]) -> bytes:
    given = re.findall(rb"""([\w:]+)\s*=\s*(?:"[^"]*"|'[^']*')""", tag[2])
    added = (b' %s="%s"' % pair for pair in _REQUIRED[tag[1]].items() if pair[0] not in given)
    return b"".join([b"<", tag[1], *added, tag[2]])


@contextmanager
def mended(path: Path) -> Iterator[Path]:
    """A copy with the attributes that pyopenms misses.

    UTF-16 becomes UTF-8, since an editor that saves it keeps the old declaration.
    """
    pieces = chunks(path, limits.STUDY_FILE_SIZE)
    if _is_utf16(path):
        texts = codecs.iterdecode(pieces, "utf-16", "replace")
        pieces = (re.sub(r"\A<\?xml\s[^>]*>", "", text).encode() for text in texts)
    with TemporaryDirectory() as folder:
        with (copy := Path(folder) / "spectra").open("wb") as file:
            rest = b""
            for piece in pieces:
                tags, start, last = (rest + piece).rpartition(b"<")
                file.write(_TAG.sub(_completed, tags))
                rest = start + last
            file.write(rest)
        yield copy


def _read_mended(format: Any, path: Path, count: int) -> Iterator[Spectrum] | None:
    with mended(path) as copy:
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
        # Only a spot that the spectrum itself states goes into its name, by which sheets know it.
        facts = {("spot_id" if key == "spot" else key): value for key, value in scan.facts.items()}
        spot = {"spot": scan.spot} if scan.spot else {FOLDER_NAME: scan.folder_name}
        yield replace(spectrum, meta={**facts, **spot, **spectrum.meta, **stated(scan.polarity)})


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

    spool, format = _Spool(path), unsorted(format)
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
                groups = reader.info.get("referenceable_param_group_list_element")
                for found in reader:
                    _expand(found.element, () if groups is None else groups)
                    meta = dict(map(_meta_value, found.element.findall("{*}userParam")))
                    with np.errstate(over="ignore"):  # as OpenMS holds them
                        intensity = np.array(found.i, np.float32).astype(float)
                    mz = np.array(found.mz, float)
                    yield Spectrum(str(meta.pop(NAME, "")), mz, intensity, meta)
        except Exception as error:  # pymzml raises whatever its internals happen to meet
            raise SeldiError(
                f"{path}: neither pyopenms nor pymzml can read it ({error!r:.100}). Export it again"
            ) from None


def _expand(spectrum: Element, groups: Iterable[Element]) -> None:
    """Put each group's terms where it is referred to, since pymzml looks nowhere else."""
    by_id = {group.get("id"): [*group] for group in groups}
    for parent in [*spectrum.iter()]:
        for reference in parent.findall("{*}referenceableParamGroupRef"):
            parent.remove(reference)
            parent.extend(by_id.get(reference.get("ref"), []))


def _meta_value(parameter: Element) -> tuple[str, MetaValue]:
    name, text = parameter.get("name", ""), parameter.get("value", "")
    with suppress(KeyError, ValueError):
        return name, _NUMBERS[parameter.get("type", "").removeprefix("xsd:")](text)
    return name, text

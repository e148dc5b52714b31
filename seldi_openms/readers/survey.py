"""A first, streamed pass over mzML and mzXML that checks what the libraries would not.

They name no cause for a failure, cut arrays of unequal length without a word, unpack without
limit and resolve entities. So they get only files that have passed here.
"""

import base64
import binascii
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lxml import etree

from ..files import limits
from ..files.cells import number
from ..files.contents import chunks
from ..model.errors import SeldiError
from ..model.polarity import KEY, NEGATIVE, POSITIVE, polarity
from ..model.spectrum import MetaValue, check_level
from . import checks
from .run_header import RunHeader

_BYTES = {"MS:1000519": 4, "MS:1000521": 4, "MS:1000522": 8, "MS:1000523": 8}
_NUMPRESS = {"MS:1002312", "MS:1002313", "MS:1002314"}
_NUMPRESS_ZLIB = {"MS:1002746", "MS:1002747", "MS:1002748"}
_ZLIB, _UNPACKED = "MS:1000574", "MS:1000576"
_ARRAYS = {"MS:1000514": "m/z", "MS:1000515": "intensity"}
_CENTROID, _MS_LEVEL = "MS:1000127", "MS:1000511"
_POLARITIES = {"MS:1000130": POSITIVE, "MS:1000129": NEGATIVE}
#: Elements that may be open or waiting at one time. A spectrum has a few dozen.
_MOST_ELEMENTS = 500_000


@dataclass(frozen=True)
class Scan:
    """What a file says of one spectrum."""

    points: int
    spot: str
    centroided: bool
    polarity: str
    facts: Mapping[str, MetaValue] = field(default_factory=dict)
    folder_name: str = ""


def survey(path: Path, kind: str) -> list[Scan]:
    """The spectra of a sound `mzML` or `mzXML` file of MS1 profiles. Any other is refused."""
    scans: list[Scan] = []
    groups: dict[str, dict[str, str]] = {}
    all_centroided = False
    total = 0
    header = RunHeader()
    for tag, element in _elements(path, kind):
        place = f"{path}, spectrum {len(scans) + 1}"
        header.note(tag, element)
        if tag == "referenceableParamGroup":
            groups[element.get("id", "")] = _terms(element, {})
        elif tag == "dataProcessing":
            all_centroided |= element.get("centroided") in ("1", "true")
        elif tag == "spectrum" and kind == "mzML":
            scans.append(_mzml_spectrum(element, groups, place))
            header.add_spectrum(element)
            total += scans[-1].points
        elif tag == "scan" and kind == "mzXML":
            scans.append(_mzxml_scan(element, all_centroided, place))
            header.add_scan(element)
            total += scans[-1].points
        elif tag == "chromatogram":
            for array in element.iterfind(".//{*}binaryDataArray"):
                terms = _terms(array, groups)
                total += _size(array.findtext("{*}binary"), _is_zlib(terms), str(path)) // 8
        if total > checks.POINTS_IN_FILE:
            raise SeldiError(
                f"{path}: more than {checks.POINTS_IN_FILE:,} points, which is the limit for a "
                "file. Split it into smaller files"
            )
    known = zip(scans, header.facts(), header.names(), strict=True)
    return [replace(scan, facts=facts, folder_name=name) for scan, facts, name in known]


def _elements(path: Path, kind: str) -> Iterator[tuple[str, etree._Element]]:
    """Each element once it is complete. Spectra are dropped after their turn."""
    parser = etree.XMLPullParser(
        ("start", "end"),
        resolve_entities=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    root, held, unparsed = "", 0, 0
    records = ("spectrum" if kind == "mzML" else "scan", "chromatogram", "offset")
    try:
        for chunk in chunks(path, limits.STUDY_FILE_SIZE):
            unparsed += len(chunk)
            limits.check_size(unparsed, limits.FILE_SIZE, f"{path}, one spectrum")
            parser.feed(chunk)
            element: Any
            for event, element in parser.read_events():
                tag = element.tag.rpartition("}")[2]
                if not root:
                    root = tag
                    _check_root(element, root, kind, path)
                if event == "start":
                    held += 1
                    if tag in ("spectrumList", "msRun"):
                        _check_declared(element.get("count") or element.get("scanCount"), path)
                    continue
                yield tag, element
                if tag in records:
                    held, unparsed = held - sum(1 for _ in element.iter()) + (tag != "offset"), 0
                    element.clear()
            if held > _MOST_ELEMENTS:
                raise SeldiError(f"{path}: more than {_MOST_ELEMENTS:,} spectra or other elements")
        parser.close()
    except etree.XMLSyntaxError as error:
        raise SeldiError(
            f"{path}: the XML is cut or damaged: {error.msg}. Export or copy it again"
        ) from None


def _check_declared(count: str | None, path: Path) -> None:
    """At once, since reading up to the limit takes minutes."""
    if (number(count or "") or 0) > _MOST_ELEMENTS:
        raise SeldiError(
            f"{path}: more than {_MOST_ELEMENTS:,} spectra. Split it into smaller files"
        )


def _check_root(element: etree._Element, root: str, kind: str, path: Path) -> None:
    if element.getroottree().docinfo.internalDTD is not None:
        raise SeldiError(f"{path}: it declares a DTD, which is never read. Export it again")
    if root not in (kind, f"indexed{kind}"):
        raise SeldiError(f"{path}: this is not {kind}; its root is <{root}>. Check its suffix")


def _terms(element: etree._Element, groups: dict[str, dict[str, str]]) -> dict[str, str]:
    terms = {p.get("accession", ""): p.get("value", "") for p in element.iterfind("{*}cvParam")}
    for reference in element.iterfind("{*}referenceableParamGroupRef"):
        terms |= groups.get(reference.get("ref", ""), {})
    return terms


def _is_zlib(terms: dict[str, str]) -> bool:
    return not terms.keys().isdisjoint({_ZLIB, *_NUMPRESS_ZLIB})


def _mzml_spectrum(element: etree._Element, groups: dict[str, dict[str, str]], place: str) -> Scan:
    terms = _terms(element, groups)
    check_level(terms.get(_MS_LEVEL, "1"), place)
    centroided = _CENTROID in terms
    # Writers of mzML 1.0's time put the polarity in the scan.
    for scan in element.iterfind("{*}scanList/{*}scan"):
        terms |= _terms(scan, groups)
    polarities = [name for term, name in _POLARITIES.items() if term in terms]
    if len(polarities) > 1:
        raise SeldiError(f"{place}: it is marked with both polarities. Export each on its own")
    points = _count(element.get("defaultArrayLength"), place)
    found = []
    for array in element.iterfind("{*}binaryDataArrayList/{*}binaryDataArray"):
        terms = _terms(array, groups)
        size = _size(array.findtext("{*}binary"), _is_zlib(terms), place)
        for name in (name for term, name in _ARRAYS.items() if term in terms):
            found.append(name)
            if not terms.keys().isdisjoint(_NUMPRESS | _NUMPRESS_ZLIB):
                continue  # the length shows only after decoding
            widths = [width for term, width in _BYTES.items() if term in terms]
            if len(widths) != 1 or terms.keys().isdisjoint({_ZLIB, _UNPACKED}):
                raise SeldiError(
                    f"{place}: the {name} array has an unknown precision or compression. "
                    "Export it with zlib, numpress or no compression"
                )
            check_length(points, size / widths[0], f"{name} values", place)
    if sorted(found) != sorted(_ARRAYS.values()):
        raise SeldiError(f"{place}: it needs one m/z and one intensity array. Export it again")
    return Scan(points, element.get("spotID", ""), centroided, "".join(polarities))


def _mzxml_scan(element: etree._Element, all_centroided: bool, place: str) -> Scan:
    centroided = element.get("centroided", str(int(all_centroided))) in ("1", "true")
    check_level(element.get("msLevel", "1"), place)
    points = _count(element.get("peaksCount"), place)
    arrays = element.findall("{*}peaks")
    if len(arrays) != 1 or arrays[0].get("precision", "32") not in ("32", "64"):
        raise SeldiError(f"{place}: it needs one list of 32- or 64-bit pairs. Export it as mzML")
    size = _size(arrays[0].text, arrays[0].get("compressionType") == "zlib", place)
    check_length(points, size / (int(arrays[0].get("precision", "32")) // 4), "pairs", place)
    maldi = element.find("{*}maldi")
    spot = "" if maldi is None else maldi.get("spotID", "")
    return Scan(points, spot, centroided, polarity({KEY: element.get("polarity")}))


def _count(text: str | None, place: str) -> int:
    try:
        count = int(text or "")
    except ValueError:
        raise SeldiError(f"{place}: its number of points is not stated. Export it again") from None
    checks.check_points(count, place)
    if count < 2:
        raise SeldiError(f"{place}: the spectrum has {count} points. Export the file without it")
    return count


def _size(text: str | None, packed: bool, place: str) -> int:
    """The bytes in an array, once decoded and unpacked."""
    most = 16 * checks.POINTS
    try:
        data = base64.b64decode("".join((text or "").split()), validate=True)
        if packed and data:
            unpacker = zlib.decompressobj()
            data = unpacker.decompress(data, most + 1)
            if not unpacker.eof and len(data) <= most:
                raise zlib.error("it ends early")
    except (binascii.Error, ValueError, zlib.error) as error:
        raise SeldiError(f"{place}: an array is damaged ({error}). Export it again") from None
    checks.check_points(len(data) / 16, place)
    return len(data)


def check_length(stated: int, found: float, what: str, place: str) -> None:
    if found != stated:
        raise SeldiError(
            f"{place}: it should have {stated} points, but has {found:.10g} {what}. "
            "Export the file again"
        )

"""Proteins from FASTA, and from UniProt's text, XML and TSV downloads."""

import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

from lxml import etree

from seldi_openms import SeldiError, read_table

#: The features that bear on a mass: XML's name for each, and that of the text and of TSV's cells.
_KINDS = {
    "chain": "CHAIN",
    "peptide": "PEPTIDE",
    "signal peptide": "SIGNAL",
    "transit peptide": "TRANSIT",
    "initiator methionine": "INIT_MET",
    "disulfide bond": "DISULFID",
    "modified residue": "MOD_RES",
    "glycosylation site": "CARBOHYD",
}
_FEATURE = re.compile(
    rf"({'|'.join(_KINDS.values())}) +([<?\d]+)(?:(?:\.\.| +)([>?\d]+))?(.*)", re.S
)


class Feature(NamedTuple):
    """The residues count from 1, and are 0 if not known."""

    kind: str
    start: int
    end: int
    note: str


class Entry(NamedTuple):
    accession: str
    name: str
    sequence: str
    features: Sequence[Feature] = ()


def _opened(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def read_entries(path: Path) -> Iterator[Entry] | None:
    """By the file's content. `None` for a table without sequences."""
    try:
        with _opened(path) as file:
            start = file.read(4096).decode("utf-8-sig", "replace").lstrip()
    except (OSError, EOFError, zlib.error) as error:
        why = getattr(error, "strerror", None) or "it is damaged"
        raise SeldiError(f"{path}: {why}. Give 'plasma', or a file of proteins") from None
    for opening, parser in {">": _fasta, ";": _fasta, "ID   ": _text, "<": _xml}.items():
        if start.startswith(opening):
            return _checked(parser(path), path)
    if re.search(r"(?im)(^|[\t,;])\"?sequence\"?([\t,;]|\r?$)", start):
        return _checked(_tsv(path), path)
    return None


def _checked(entries: Iterator[Entry], path: Path) -> Iterator[Entry]:
    try:
        for entry in entries:
            sequence = "".join(entry.sequence.split()).upper().removesuffix("*")
            if not re.fullmatch("[A-Z]+", sequence):
                raise SeldiError(
                    f"{path}: the sequence of '{entry.accession}' is empty or not all letters"
                )
            yield entry._replace(sequence=sequence)
    except (OSError, EOFError, zlib.error, etree.XMLSyntaxError) as error:
        raise SeldiError(f"{path}: it is damaged or cut ({error}). Download it again") from None


def _lines(path: Path) -> Iterator[str]:
    with _opened(path) as file:
        yield from (line.decode("utf-8-sig", "replace").rstrip() for line in file)


def _fasta(path: Path) -> Iterator[Entry]:
    header, parts = None, list[str]()
    for line in chain(_lines(path), ">"):
        if line.startswith(">"):
            if header is not None:
                key, _, name = header.partition(" ")
                accession = key.split("|")[1] if key.startswith(("sp|", "tr|")) else key
                yield Entry(
                    accession, re.split(r" OS=| \[[^]]*\]$", name)[0] or key, "".join(parts)
                )
            header, parts = line[1:].strip(), []
        elif not line.startswith(";"):
            parts.append(line)


def _features(texts: Sequence[str]) -> list[Feature]:
    found = []
    for match in filter(None, map(_FEATURE.match, texts)):
        kind, start, end, rest = match.groups()
        quoted = re.search(r'/note="([^"]*)', rest)
        note = quoted[1] if quoted else re.split(r"/\w+=|\{", rest)[0].strip(" .;")
        ends = (int(text) if text.isdigit() else 0 for text in (start, end or start))
        found.append(Feature(kind, next(ends), next(ends), " ".join(note.split())))
    return found


def _text(path: Path) -> Iterator[Entry]:
    lines: dict[str, list[str]] = {}
    for line in _lines(path):
        code, rest = line[:2], line[5:]
        if code == "FT" and rest.startswith(" ") and "FT" in lines:
            lines["FT"][-1] += f" {rest.strip()}"
        elif code in ("AC", "DE", "FT", "  "):
            lines.setdefault(code, []).append(rest)
        elif code == "//":
            accession, names = lines.get("AC", [""])[0].split(";")[0], lines.get("DE", [""])[0]
            name = re.split(r" \{|;", names.partition("Full=")[2] or names)[0]
            yield Entry(
                accession, name, "".join(lines.get("  ", ())), _features(lines.get("FT", ()))
            )
            lines = {}
    if lines:
        raise EOFError("its last entry has no end")


def _xml(path: Path) -> Iterator[Entry]:
    def place(feature: etree._Element, end: str) -> int:
        own = (feature.find(f"{{*}}location/{{*}}{name}") for name in (end, "position"))
        found = next((one for one in own if one is not None), None)
        certain = found is not None and found.get("status", "certain") == "certain"
        return int(found.get("position", "0")) if found is not None and certain else 0

    with _opened(path) as file:
        for _, entry in etree.iterparse(file, tag="{*}entry", resolve_entities=False):
            features = [
                Feature(kind, place(one, "begin"), place(one, "end"), one.get("description", ""))
                for one in entry.iterfind("{*}feature")
                # A location with a sequence of its own is of an isoform.
                if (kind := _KINDS.get(one.get("type")))
                and one.find("{*}location[@sequence]") is None
            ]
            parts = ("{*}accession", "{*}protein//{*}fullName", "{*}sequence")
            accession, name, sequence = (entry.findtext(part) or "" for part in parts)
            yield Entry(accession, name, sequence, features)
            entry.clear()


def _tsv(path: Path) -> Iterator[Entry]:
    names = ("Entry", "Accession", "Protein names", "Protein", "Name")
    for line, row in read_table(path, ["Sequence"], names).to_dict("index").items():
        accession = row.get("Entry") or row.get("Accession") or ""
        name = row.get("Protein names", "").split(" (")[0] or row.get("Protein") or row.get("Name")
        cells = (part for cell in row.values() for part in re.split(r"[;.] (?=[A-Z_]{5,8} )", cell))
        yield Entry(
            accession or name or f"line {line}",
            name or accession,
            row["Sequence"],
            _features([*cells]),
        )

"""What mzML and mzXML say of how their spectra were acquired, beside the spectra's own values."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from urllib.parse import unquote

from lxml import etree

from ..files.cells import number
from ..model.acquisition import named, stated
from ..model.spectrum import MetaValue
from .bruker import name_from

_SERIAL, _COMPLETED, _SCAN_TIME = "MS:1000529", "MS:1000747", "MS:1000016"
#: The terms of an instrument that name no model: its customisation, ion optics, and the like.
_NO_MODEL = re.compile(
    r"instrument model$|serial number|customization|transmission|voltage|optics|extraction|"
    r"reflectron|focusing|deflect|lens|guide|acceptance|analyzer|field-free|space charge",
    re.IGNORECASE,
)
#: Converters keep the path of a Bruker fid, whose folders hold the spot.
_FOLDERS = re.compile(r"[/\\]\d+_([A-Z]{1,2}\d{1,2})[/\\]\d+[/\\]\d*S?(?:Lin|Ref)\b")
_SECONDS = {"UO:0000010": 1, "UO:0000031": 60}


@dataclass(frozen=True)
class _Scan:
    facts: dict[str, MetaValue]
    instrument: str
    source: str
    #: Since the start of the run.
    seconds: float | None = None


@dataclass
class RunHeader:
    """Is shown each element of a file once that is complete, and then knows each scan's facts."""

    _groups: dict[str, etree._Element] = field(default_factory=dict)
    _instruments: dict[str, str] = field(default_factory=dict)
    #: The spot of each source file, if its path tells.
    _spots: dict[str, str] = field(default_factory=dict)
    _names: dict[str, str] = field(default_factory=dict)
    _conversions: list[str] = field(default_factory=list)
    _scans: list[_Scan] = field(default_factory=list)
    _run: dict[str, MetaValue] = field(default_factory=dict)
    _default_instrument: str = ""

    def note(self, tag: str, element: etree._Element) -> None:
        own_id = element.get("id", "")
        if tag == "referenceableParamGroup":
            self._groups[own_id] = element
        elif tag == "instrumentConfiguration":
            self._instruments[own_id] = self._mzml_instrument(element)
        elif tag == "msInstrument":
            model = element.find("{*}msModel")
            name = "" if model is None else model.get("value", "")
            self._instruments[element.get("msInstrumentID", own_id)] = name
        elif tag in ("sourceFile", "parentFile"):
            path = element.get("fileName") or f"{element.get('location')}/{element.get('name')}"
            spot = _FOLDERS.search(path)
            self._spots[own_id or path] = spot[1] if spot else ""
            folders = re.split(r"[/\\]+", unquote(path))[:-1]
            self._names[own_id or path] = name_from(folders)
        elif tag == "cvParam" and element.get("accession") == _COMPLETED:
            self._conversions.append(element.get("value", ""))
        elif tag == "run":
            self._note_run(element)

    def add_spectrum(self, element: etree._Element) -> None:
        """Of mzML."""
        scans = element.findall("{*}scanList/{*}scan")[:1]
        terms = [term for parent in (*scans, element) for term in self._parameters(parent)]
        by_id = re.fullmatch("file=(.+)", element.get("id", ""))
        times = [
            value * _SECONDS[unit]
            for term in terms
            if term.get("accession") == _SCAN_TIME
            and (unit := term.get("unitAccession", "")) in _SECONDS
            and (value := number(term.get("value", ""))) is not None
        ]
        scan = _Scan(
            facts=_named(terms),
            instrument=scans[0].get("instrumentConfigurationRef", "") if scans else "",
            source=element.get("sourceFileRef") or (by_id[1] if by_id else ""),
            seconds=times[0] if times else None,
        )
        self._scans.append(scan)

    def add_scan(self, element: etree._Element) -> None:
        """Of mzXML, which has no place for a date but a `nameValue`."""
        facts = _named(element.findall("{*}nameValue"))
        for maldi in element.iterfind("{*}maldi"):
            facts |= {"plate": maldi.get("plateID", ""), "shots": maldi.get("laserShootCount", "")}
        self._scans.append(_Scan(facts, element.get("msInstrumentID", ""), ""))

    def facts(self) -> Iterator[dict[str, MetaValue]]:
        """Those of each scan. Its own come before the run's."""
        spots = set(self._spots.values()) - {""}
        only_spot = spots.pop() if len(spots) == 1 and len(self._scans) == 1 else ""
        only_instrument = [*self._instruments.values()] if len(self._instruments) == 1 else [""]
        for scan, when in zip(self._scans, self._times(), strict=True):
            instrument = self._instruments.get(scan.instrument or self._default_instrument)
            of_file = stated(
                instrument=instrument or only_instrument[0],
                spot=self._spots.get(scan.source) or only_spot,
            )
            of_run = {key: v for key, v in self._run.items() if key not in ("date", "acquired")}
            has_date = "date" in scan.facts or "acquired" in scan.facts
            yield of_file | stated(**of_run) | ({} if has_date else when) | stated(**scan.facts)

    def names(self) -> list[str]:
        """What each scan's Bruker folder would be called, if that tells all of them apart."""
        names = [self._names.get(scan.source, "") for scan in self._scans]
        return names if len(set(names) - {""}) == len(names) else [""] * len(names)

    def _times(self) -> Sequence[dict[str, MetaValue]]:
        start, count = stated(acquired=self._run.get("acquired", "")), len(self._scans)
        if count == 1:
            return [start]
        # A file merged from several has the start of one, and the others may be of any day.
        if len({scan.source for scan in self._scans}) > 1:
            return [{}] * count
        seconds = [scan.seconds for scan in self._scans if scan.seconds is not None]
        if "acquired" in start and len(set(seconds)) == count:
            first = datetime.fromisoformat(str(start["acquired"]))
            with suppress(OverflowError, ValueError):
                times = [(first + timedelta(seconds=after)).isoformat() for after in seconds]
                return [stated(acquired=time.replace("+00:00", "Z")) for time in times]
        return [{key: value for key, value in start.items() if key != "acquired"}] * count

    def _note_run(self, run: etree._Element) -> None:
        self._default_instrument = run.get("defaultInstrumentConfigurationRef", "")
        # A bare `date` on the run is not used, since it may be that of the export.
        self._run = _named(self._parameters(run))
        start = run.get("startTimeStamp", "")
        # Some writers stamp the run as they convert it. OpenMS writes DAY+HH:MM for that time.
        minutes = {re.sub("[+ ]", "T", time)[:16] for time in self._conversions}
        if start and start[:16] not in minutes:
            self._run.setdefault("acquired", start)

    def _mzml_instrument(self, element: etree._Element) -> str:
        """Its model and serial number."""
        terms = self._parameters(element)
        models = [
            term.get("name", "")
            for term in terms
            if term.get("accession") and not _NO_MODEL.search(term.get("name", ""))
        ]
        # A model without a term of its own is the value of a general one.
        models += [
            t.get("value", "") for t in terms if t.get("name", "").endswith(("model", "Model"))
        ]
        serials = [term.get("value", "") for term in terms if term.get("accession") == _SERIAL]
        return " ".join([*filter(None, models)][:1] + serials[:1])

    def _parameters(self, element: etree._Element) -> list[etree._Element]:
        references = element.iterfind("{*}referenceableParamGroupRef")
        groups = [
            self._groups[key] for ref in references if (key := ref.get("ref")) in self._groups
        ]
        kinds = ("{*}cvParam", "{*}userParam")
        return [term for parent in (*groups, element) for term in parent.iterchildren(*kinds)]


def _named(terms: Sequence[etree._Element]) -> dict[str, MetaValue]:
    return named({term.get("name", ""): term.get("value", "") for term in terms})

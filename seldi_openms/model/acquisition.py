"""How a spectrum was acquired: its meta values, which become columns of the samples' table."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from . import dates
from .spectrum import MetaValue, Spectrum

#: `date` is the day, and `acquired` the day and time, both on the instrument's own clock. A time
#: of which only UTC is known ends in Z.
FACTS = ("date", "acquired", "plate", "spot", "instrument", "shots")
#: What a spectrum may state of itself, and a sheet may overrule.
COLUMNS = ("array", *FACTS)
#: The meta value that keeps a date which cannot be read for certain.
UNREAD_DATE = "date_as_written"

#: What other programs call the facts, in lower case and without punctuation.
_NAMES = {name: name for name in FACTS} | {
    "acquisitiondate": "acquired",
    "acquisitiondatetime": "acquired",
    "plateid": "plate",
    "spotid": "spot",
    "maldispotid": "spot",
    "maldispotidentifier": "spot",
    "lasershots": "shots",
    "numberoflasershots": "shots",
}
#: As C writes it: Sat Aug 20 07:56:55 2005.
_CTIME = re.compile(r"[a-z]{3} ([a-z]{3} \d\d?) ([\d:]{8}) (\d{4})", re.IGNORECASE)
#: Clocks that were never set start before the first MALDI, or else at midnight of 2000.
_EARLIEST, _RESET, _LATEST = dates.days(["1985-01-01", "2000-01-01", "2100-01-01"])[0]


def stated(**facts: MetaValue) -> dict[str, MetaValue]:
    """Meta values in their one form, without those that are empty or mere placeholders."""
    texts = {name: " ".join(str(value).split()) for name, value in facts.items()}
    moment, day = (_when(texts.pop(name, "")) for name in ("acquired", "date"))
    shots = re.fullmatch(r"([1-9]\d{0,8})(\.0*)?", texts.pop("shots", ""))
    # The day of a time in UTC need not be the local one, so a stated day comes first.
    when = {**day, **moment} | ({"date": day["date"]} if "date" in day else {})
    if "date" in when:
        when.pop(UNREAD_DATE, None)
    others = {name: text for name, text in texts.items() if text}
    return {**when, **others, **({"shots": int(shots[1])} if shots else {})}


def named(values: Mapping[str, MetaValue]) -> dict[str, MetaValue]:
    """Those values that are facts of the acquisition, under our names, which come first."""
    found = {_NAMES.get(re.sub(r"[\W_]", "", key.casefold())): v for key, v in values.items()}
    return {name: values.get(name, found[name]) for name in FACTS if name in found}


def with_facts(spectrum: Spectrum) -> Spectrum:
    """With the facts in their one form, whoever set them."""
    others = {key: value for key, value in spectrum.meta.items() if key not in FACTS}
    return replace(spectrum, meta=others | stated(**named(spectrum.meta)))


def headings(columns: Iterable[str]) -> dict[str, str]:
    """The heading that a table has for each of `COLUMNS`, in whichever letter case."""
    found = {column.casefold(): column for column in columns}
    return {name: found[name] for name in COLUMNS if name in found}


def _when(text: str) -> dict[str, str]:
    if not re.search("[1-9]", text):
        return {}
    usual = _CTIME.sub(r"\1 \3 \2", text)
    (days,), ambiguous = dates.days([usual], digits_too=len(usual) == len("YYYYMMDD"))
    time = re.search(r"(\d+):(\d+)", usual)
    # A year of two digits could be the day.
    has_year = re.search(r"(?<![+\d])\d{4}", usual)
    on_clock = not time or (int(time[1]) < 24 and int(time[2]) < 60)
    if ambiguous or math.isnan(days) or not has_year or not on_clock:
        return {UNREAD_DATE: text[:60]}
    if not _EARLIEST < days < _LATEST or (time and days == _RESET):
        return {}
    if not time:
        return {"date": dates.iso_day(days)}
    # In whole seconds, which are not rounded up lest the day change.
    moment = datetime.fromtimestamp(int(round(days * 86_400, 4)), UTC)
    zone = "Z" if usual.upper().endswith(("Z", "UTC")) else ""
    return {"date": f"{moment:%Y-%m-%d}", "acquired": f"{moment:%Y-%m-%dT%H:%M:%S}{zone}"}

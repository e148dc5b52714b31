"""Dates as people and instruments write them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from .spectrum import Array

_EPOCH = datetime(1970, 1, 1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"[t ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$"
)
_DAY = re.compile(r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})(?:\2 ?|[.,]? )(\d{1,4})")
#: The days that a spreadsheet's number can mean here: from 1954 to 2064.
_SERIALS, _SERIAL_OF_EPOCH = (20_000, 60_000), 25_569


def _moment(text: str, order: str, digits_too: bool) -> float:
    """Days since 1970, or NaN. `order` is that of the day, the month and the year, as in `dmy`."""
    text, seconds = text.casefold(), 0.0
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, seconds = text[: time.start()], 3600 * hour + 60 * int(time[2]) + float(time[3] or 0)
    if digits_too and re.fullmatch(r"\d{5}(\.\d+)?", text):
        serial = float(text)
        return serial - _SERIAL_OF_EPOCH if _SERIALS[0] < serial < _SERIALS[1] else np.nan
    if digits_too and re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (found := _DAY.fullmatch(text)):
        return np.nan
    parts = found.group(1, 3, 4)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() or found[2] == ".":
        order = "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = {2: 1900 if year > "68" else 2000, 4: 0}[len(year)]
        start = datetime(century + int(year), number, int(day))
    except (KeyError, ValueError):
        return np.nan
    return (start - _EPOCH).days + seconds / 86_400


def days(texts: Sequence[str], digits_too: bool = False) -> tuple[Array, bool]:
    """Each text in days since 1970, or NaN; and whether day and month could be swapped.

    A column has one order of day and month: that which reads the most cells, and of two such the
    one that keeps the dates closer together. With `digits_too`, 20210305 and a spreadsheet's 44260
    are dates.
    """
    readings = [
        np.array([_moment(t, order, digits_too) for t in texts]) for order in ("dmy", "mdy")
    ]

    def misfit(values: Array) -> tuple[int, float]:
        read = values[np.isfinite(values)]
        return -len(read), np.ptp(read) if len(read) else 0.0

    best, other = sorted(readings, key=misfit)
    return best, misfit(best)[0] == misfit(other)[0] and not np.array_equal(best, other, True)


def iso_day(value: float) -> str:
    return (_EPOCH + timedelta(days=int(np.floor(value)))).date().isoformat()

"""Reads rows of bare decimal numbers, eight times as fast as NumPy does, with the same rounding."""

import numpy as np
from numpy.typing import NDArray

from ..files.digits import POWERS
from ..model.kernels import kernel
from ..model.spectrum import Array

_NEWLINE, _PLUS, _MINUS, _POINT, _ZERO, _E = b"\n+-.0e"
_LOWER_CASE = 32


def pairs(text: bytes, delimiter: str) -> Array | None:
    """(rows, 2), if the text is nothing but such rows of numbers with up to 19 digits."""
    values = _scanned(np.frombuffer(text + b"\n", np.uint8), ord(delimiter))
    return values.reshape(-1, 2) if len(values) else None


@kernel(fast=True)  # the newline at the end keeps it within the text
def _digits(text: NDArray[np.uint8], at: int, number: np.uint64) -> tuple[int, np.uint64]:
    """The number with the digits from `at` on appended, and where those end."""
    while True:
        digit = np.uint64(text[np.uintp(at)] - _ZERO)  # any lower letter wraps around
        if digit > np.uint64(9):
            return at, number
        number, at = np.uint64(10) * number + digit, at + 1


@kernel()
def _halves(value: float) -> tuple[float, float]:
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@kernel()
def _quotient(number: np.uint64, power: float) -> float:
    """Rounded once. Beyond 53 bits that needs the exact remainder (Dekker 1971)."""
    if number < np.uint64(2**53):
        return float(number) / power
    low = number & np.uint64(2047)
    rough = float(number - low) / power
    (a, b), (c, d), product = _halves(rough), _halves(power), rough * power
    error = a * c - product + a * d + b * c + b * d
    return rough + (float(number - low) - product - error + float(low)) / power


@kernel(takes="u1 i")
def _scanned(text: NDArray[np.uint8], delimiter: int) -> Array:
    """Empty at the first thing that is out of the ordinary. The text ends with a newline."""
    values, count, at = np.empty(len(text) // 2), 0, 0
    while at < len(text):
        negative = text[at] == _MINUS
        first = at + negative
        at, number = _digits(text, first, np.uint64(0))
        digits, places = at - first, 0
        if text[at] == _POINT:
            end, number = _digits(text, at + 1, number)
            places, at = end - at - 1, end
        # Zeros before the first other digit cannot overflow.
        usable = 0 < digits + places <= 19
        while not usable and first < at and text[first] in (_ZERO, _POINT):
            digits, first = digits - (text[first] == _ZERO), first + 1
            usable = 0 < digits + places <= 19
        if text[at] | _LOWER_CASE == _E:
            sign = -1 if text[at + 1] == _MINUS else 1
            first = at + 1 + (text[at + 1] in (_PLUS, _MINUS))
            at, exponent = _digits(text, first, np.uint64(0))
            usable, places = usable and 0 < at - first < 4, places - sign * int(np.int64(exponent))
        usable = usable and abs(places) < len(POWERS) and (places >= 0 or number < 2.0**53)
        if not usable or text[at] != (_NEWLINE if count % 2 else delimiter):
            return values[:0]
        value = _quotient(number, POWERS[max(places, 0)]) * POWERS[max(-places, 0)]
        values[count], count, at = -value if negative else value, count + 1, at + 1
    return values[:count]

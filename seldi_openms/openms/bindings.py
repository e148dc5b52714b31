"""One way to talk to pyopenms 3.4 to 3.6.

Before 3.6, keys and lists of text come back as bytes, and a flag is the text "true" or "false".
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyopenms as oms

#: Whether this is 3.4 or 3.5. The bindings were written anew for 3.6.
OLD = not hasattr(oms.Param, "to_dict")
#: The type of the points of a convex hull.
HULL = np.float32 if OLD else np.float64
#: For `isinstance`. Before 3.6, pyopenms exports subclasses of what its methods return.
SPECTRUM, EXPERIMENT = (
    next(kind for kind in reversed(getattr(oms, name).__mro__) if kind.__name__ == name)
    for name in ("MSSpectrum", "MSExperiment")
)

_FLAG = ["true", "false"]


class Entry(NamedTuple):
    """An item of a Param. `limits` are those of a number, and None where it has none."""

    value: Any
    description: str
    tags: frozenset[str]
    choices: list[str]
    limits: tuple[float | None, float | None]


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [decoded(item) for item in value]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def encoded(texts: Iterable[str]) -> list[Any]:
    return [text.encode() if OLD else text for text in texts]


def meta_keys(owner: Any) -> list[str]:
    keys: list[Any] = []
    owner.getKeys(keys)
    return [*map(decoded, keys)]


def entries(param: oms.Param) -> dict[str, Entry]:
    return {key: _entry(param.getEntry(key)) for key in decoded(param.keys())}


def values(param: oms.Param) -> dict[str, Any]:
    return {key: entry.value for key, entry in entries(param).items()}


def _entry(native: Any) -> Entry:
    value = decoded(native.value)
    choices = [] if isinstance(value, bool) else decoded(native.valid_strings)
    if OLD and choices == _FLAG and value in _FLAG:
        value, choices = value == "true", []
    ends = {int: (native.min_int, native.max_int), float: (native.min_float, native.max_float)}
    # An open end is the largest number of its type.
    low, high = (e if abs(e) < 2**31 - 1 else None for e in ends.get(type(value), (np.inf,) * 2))
    return Entry(
        value,
        decoded(native.description),
        frozenset(map(decoded, native.tags)),
        choices,
        (low, high),
    )


def change(param: oms.Param, key: str, value: Any) -> None:
    """Set a value, and keep all else about its entry."""
    if OLD and isinstance(value, bool):
        value = str(value).lower()
    param.setValue(key, _native(value), param.getDescription(key), param.getTags(key))


def _native(value: Any) -> Any:
    is_texts = isinstance(value, list) and all(isinstance(item, str) for item in value)
    return encoded(value) if is_texts else value


def set_entry(
    param: oms.Param,
    key: str,
    value: Any,
    description: str,
    tags: Iterable[str] = (),
    choices: Sequence[str] = (),
) -> None:
    if OLD and isinstance(value, bool):
        value, choices = str(value).lower(), _FLAG
    param.setValue(key, _native(value), description, encoded(tags))
    if choices:
        param.setValidStrings(key, encoded(choices))

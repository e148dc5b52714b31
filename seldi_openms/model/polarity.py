"""The polarity of the ions: a meta value of each spectrum, and a key of what a run learned."""

from collections.abc import Mapping
from typing import Any

KEY = "polarity"
POSITIVE, NEGATIVE = "positive", "negative"
_SPELLINGS = {
    spelling: name
    for name, symbol in ((POSITIVE, "+"), (NEGATIVE, "-"))
    for spelling in (name, name[:3], symbol)
}


def polarity(facts: Mapping[str, Any]) -> str:
    """That of a spectrum's `meta` or a run's `learned`; empty if it is not stated."""
    return _SPELLINGS.get(str(facts.get(KEY, "")).strip().casefold(), "")


def stated(polarity: str) -> dict[str, str]:
    """The inverse of `polarity`."""
    return {KEY: polarity} if polarity else {}

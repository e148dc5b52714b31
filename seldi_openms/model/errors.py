"""The package's exceptions, its log, and wording that its messages share."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

log = logging.getLogger("seldi_openms")


class SeldiError(Exception):
    """Bad input. The message names the file or the setting, and the cause."""


class NotSpectra(SeldiError):
    """A file of some other kind, such as notes. In a folder of spectra it is passed over."""


class PeakList(NotSpectra):
    """A vendor's list of peaks, which often lies beside its spectrum."""


class NotProfile(SeldiError):
    """Sound data of a kind that cannot be analysed: centroids, or MS2."""


class NotFound(SeldiError, KeyError):
    """A run has no sample, cluster or column of that name."""

    __str__ = SeldiError.__str__  # a KeyError would put its message in quotes


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not known, and offer the nearest name or else all of them."""
    choices = sorted(known)
    nearest = get_close_matches(name, choices, n=1) or [
        choice for choice in choices if len(name) > 2 and name.casefold() in choice.casefold()
    ]
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Known: {listed(choices, 30)}."
    return f"unknown {what} '{name}'. {hint}"


def pick(names: str | Sequence[str], known: Iterable[str], what: str) -> list[str]:
    """The `known` names that a user's list means, in any letter case. Names may hold commas.

    Args:
        names: A list of names, or text with commas between them.
        known: The names to choose from.
        what: What they name, for the error.

    Raises:
        SeldiError: If one is unknown, or if the list can be read in two ways.
    """
    choices, given = [*known], [names] if isinstance(names, str) else [*names]
    if all(name in choices for name in given):
        return given

    def split(text: str) -> tuple[str, ...]:
        return tuple(filter(None, (" ".join(part.split()) for part in text.split(","))))

    def readings(parts: tuple[str, ...]) -> Iterator[list[str]]:
        if not parts:
            yield []
        exact = [name for name in choices if (own := split(name)) and parts[: len(own)] == own]
        loose = [n for n in choices if parts and n.casefold() == parts[0].casefold()]
        for name in exact or loose:
            yield from ([name, *rest] for rest in readings(parts[len(split(name)) :]))

    parts = split(",".join(given))
    found = [*islice(readings(parts), 2)]
    if len(found) > 1:
        raise SeldiError(f"'{', '.join(parts)}' can name the {what}s in two ways. Rename one")
    if not found:
        stray = (part for part in parts if part.casefold() not in map(str.casefold, choices))
        raise SeldiError(unknown(what, next(stray, parts[0]), choices))
    return found[0]


def listed(names: Sequence[str], limit: int = 8) -> str:
    """Join names for a message.

    Args:
        names: The names.
        limit: How many to write out. The others are counted.
    """
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + rest

"""The package's exceptions, its log, and wording that its messages share."""

import logging
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

log = logging.getLogger("seldi_openms")


class SeldiError(Exception):
    """Bad input. The message names the file or the setting, and the cause."""


class NotSpectra(SeldiError):
    """A file of some other kind, such as notes. In a folder of spectra it is passed over."""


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


def listed(names: Sequence[str], limit: int = 8) -> str:
    """Join names for a message.

    Args:
        names: The names.
        limit: How many to write out. The others are counted.
    """
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + rest

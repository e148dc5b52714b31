"""The verdict on each measured spectrum, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from ..model.errors import listed
from ..model.result import Result
from .packing import short

SUSPECT = ("poor", "doubtful")


def judged(result: Result, warnings: Mapping[str, Sequence[str]] | None = None) -> pd.DataFrame:
    """The table `qc`, with each spectrum's `name`: a replicate's own, or else its sample's.

    A recipe may lack that table. A spectrum is then doubtful if its sample has `warnings`.
    """
    table = result.tables.get("qc")
    if table is None:
        table = result.inputs[["spectrum", "sample"]]
        reasons = ["; ".join((warnings or {}).get(sample, ())) for sample in table["sample"]]
        verdicts = ["doubtful" if reason else "not judged" for reason in reasons]
        table = table.assign(verdict=verdicts, reasons=reasons, removed=0)
    replicate = table["sample"].duplicated(keep=False)
    names = table["spectrum"].where(replicate, table["sample"])
    return table.assign(name=names, reasons=table["reasons"].fillna("")).reset_index(drop=True)


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """The suspect rows of `judged`."""
    return pd.concat([table[table["verdict"] == word] for word in SUSPECT])


def verdict(table: pd.DataFrame) -> str:
    parts = []
    for word in SUSPECT:
        if names := [short(name, 40) for name in table["name"][table["verdict"] == word]]:
            verb = "is" if len(names) == 1 else "are"
            parts.append(f"{len(names)} {verb} {word} ({listed(names, 5)})")
    if not parts:
        return f"All {len(table)} spectra passed the quality checks.{_odd_batches(table)}"
    words = f"Of the {len(table)} spectra, {' and '.join(parts)}."
    removed = int(table["removed"].sum())
    fate = f"{removed or 'None'} {'were' if removed > 1 else 'was'} removed."
    return f"{words} {fate}{_odd_batches(table)}"


def _odd_batches(table: pd.DataFrame) -> str:
    """A sentence on the days or plates that differ as a whole, if there are any."""
    batches = table.get("odd_batch", pd.Series("", table.index)).fillna("")
    if not (names := [short(name, 60) for name in batches.unique() if name]):
        return ""
    words = f" The spectra of {listed(names, 5)} differ from the rest"
    suspect = table["verdict"].isin(SUSPECT)
    if among := int((suspect & (batches != "")).sum()):
        words += f", and include {among} of the {suspect.sum()} suspect ones"
    return f"{words}."

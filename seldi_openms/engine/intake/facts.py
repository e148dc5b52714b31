"""How the spectra were acquired, from their files and from the sheet, which overrules those."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from ...model.acquisition import COLUMNS, UNREAD_DATE, headings
from ...model.errors import listed
from .sources import Source

#: Spectra that follow one another so closely are of one working day.
_SESSION = timedelta(hours=3)


def with_facts(
    rows: Sequence[Mapping[str, str]], stated: Sequence[Mapping[str, str]]
) -> list[dict[str, str]]:
    """Each spectrum's row of the sheet, with what the spectrum `stated` where the sheet is silent.

    A column of the sheet counts as a whole, since the files would name the same plate otherwise.
    Only the gaps in `array` are filled.
    """
    records = [dict(row) for row in rows]
    own = headings(heading for row in rows for heading in row)
    for name in COLUMNS:
        heading = own.get(name, name)
        is_open = name == "array" or not any(row.get(heading) for row in rows)
        if is_open and any(name in facts for facts in stated):
            for record, facts in zip(records, stated, strict=True):
                record[heading] = record.get(heading) or facts.get(name, "")
    return records


def facts_of(record: Mapping[str, str]) -> dict[str, str]:
    return {name: record[heading] for name, heading in headings(record).items()}


def doubts(sources: Sequence[Source], rows: Sequence[Mapping[str, str]]) -> list[str]:
    """Warnings about the files' dates, unless the sheet has its own."""
    if any(facts_of(row).get("date") for row in rows):
        return []
    warnings = []
    remedy = "Give the sample sheet a column 'date' with the day of every spectrum"
    if unread := [s for s in sources if UNREAD_DATE in s.facts and "date" not in s.facts]:
        warnings.append(
            f"{listed([source.name for source in unread])}: no date is used, since one such as "
            f"'{unread[0].facts[UNREAD_DATE]}' cannot be read for certain. {remedy}"
        )
    in_utc = sorted(
        (datetime.fromisoformat(source.facts["acquired"]), source.facts["date"], source.name)
        for source in sources
        if source.facts.get("acquired", "").endswith("Z")
    )
    for (before, day, name), (after, next_day, next_name) in pairwise(in_utc):
        if day != next_day and after - before < _SESSION:
            warnings.append(
                f"the files give their times in UTC, whose midnight falls between {name} and "
                f"{next_name}, so one working day may count as two. {remedy}"
            )
            break
    return warnings

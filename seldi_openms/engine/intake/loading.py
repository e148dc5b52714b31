"""From inputs and a sheet to a study of samples."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...files.archives import Archives
from ...model.errors import listed
from ...model.polarity import stated
from ...model.recipe import Recipe
from ...model.spectrum import Spectrum
from ...model.study import Notes, Study
from ...readers.labels import Labels
from ...readers.sheet import Sheet
from ..scheduler import temporary_folder
from ..stream import Entry, Folder, Stream
from ..workers import Workers
from . import facts, matching, polarities
from .ranges import cropped, shared_range
from .sources import Source, Sources


@dataclass(frozen=True)
class Inputs:
    """What a user gives a run."""

    files: Sequence[Path]
    spectra: Iterable[Spectrum]
    sheet: Sheet | None
    labels: Labels | None = None


class Loaded:
    """A `Study`, with the parts of it that only the engine sees."""

    def __init__(
        self,
        stream: Stream,
        samples: pd.DataFrame,
        sources: Sequence[Source] = (),
        limits: tuple[float | None, float | None] = (None, None),
        labels: Labels | None = None,
    ) -> None:
        self.stream, self.sources, self.labels, self.notes = stream, sources, labels, Notes()
        self.study = Study(stream, samples, limits, self.notes, labels)
        self.skipped: dict[Path, str] = {}
        self.design_files: dict[str, str] = {}


def load_study(
    inputs: Inputs,
    recipe: Recipe,
    workers: Workers,
    *,
    skip_bad: bool = False,
    span: tuple[float, float] | None = None,
    work: Folder | None = None,
) -> Loaded:
    """Read everything once, into `work` or a temporary folder, and give each spectrum its sample.

    The spectra are cropped to `span`, or else to the range that they share. A `span` comes from a
    saved run, which goes on measuring whatever kind of spectra it was made from.
    """
    stream, sheet = Stream(work or temporary_folder(), workers), inputs.sheet
    limits = (recipe.min_mz or float(np.finfo(float).tiny), recipe.max_mz or np.inf)
    folder = Path(stream.folder.name)
    with Archives(folder) as archives:
        read = Sources(folder, limits, workers, archives, remember=bool(work), linear_only=not span)
        read.add_files(inputs.files, ignore=sheet.path if sheet else None)
        read.add_spectra(inputs.spectra)
        if sheet:
            sheet = matching.with_file_column(sheet, _origins(read.good))
        lines, faults = _add_listed(read, sheet) if sheet else ({}, [])
    read.settle(skip_bad, faults)

    rows = _rows(len(read.good), sheet, lines)
    records = dict(enumerate(facts.with_facts(rows, [source.facts for source in read.good])))
    read.warnings += facts.doubts(read.good, rows)
    names, samples = matching.assign(_origins(read.good), records, lines)
    sources = [
        replace(
            source,
            facts=facts.facts_of(records[index]),
            polarity=polarities.from_sheet(
                records[index], sheet.place(lines.get(index)) if sheet else ""
            )
            or source.polarity,
            sample=names[index],
        )
        for index, source in enumerate(read.good)
    ]
    # Sorted, so that the order of the inputs changes no sum and no subsample.
    ordered = sorted(sources, key=lambda source: (source.sample, source.name, source.sha256))
    stream.entries = [
        Entry(s.name, s.sample, s.stored, facts=s.facts, rank=s.rank) for s in ordered
    ]
    loaded = Loaded(stream, samples, sources, (recipe.min_mz, recipe.max_mz), inputs.labels)
    loaded.skipped = read.bad
    loaded.study.learned |= stated(polarities.shared_polarity(sources, loaded.study))
    if sheet:
        loaded.design_files = matching.design_files(sheet, lines, names)
    strays = [name for index, name in enumerate(names) if index not in lines]
    for warning in read.warnings + (_ungrouped(samples, strays, sheet, not span) if sheet else []):
        loaded.study.warn(warning)
    stream.transforms.append(partial(cropped, *(span or shared_range(sources, loaded.study))))
    return loaded


def _origins(sources: Sequence[Source]) -> list[matching.Origin]:
    return [(source.name, source.file) for source in sources]


def _add_listed(read: Sources, sheet: Sheet) -> tuple[dict[int, int], list[str]]:
    """Read what only the sheet names. Gives each listed source's line, and the sheet's faults."""
    known = _origins(read.good) + [("", file) for file in read.bad]
    read.add_files(matching.files_beyond(known, sheet), ignore=sheet.path)
    said = {*sheet.rows["file"], *sheet.rows["sample"]}
    read.good = [replace(s, name=s.alias) if s.alias and s.alias in said else s for s in read.good]
    lines, missing, faults = matching.match(_origins(read.good), sheet, read.bad)
    read.bad |= missing
    return lines, faults


def _rows(count: int, sheet: Sheet | None, lines: dict[int, int]) -> list[dict[str, str]]:
    """Each source's row of the sheet, which is blank if the sheet does not list it."""
    if not sheet:
        return [{} for _ in range(count)]
    table = sheet.rows.drop(columns="file").rename(columns=str)
    rows: Any = table.to_dict("index")
    return [rows.get(lines.get(index), dict.fromkeys(table, "")) for index in range(count)]


def _ungrouped(
    samples: pd.DataFrame, strays: Sequence[str], sheet: Sheet, expects_groups: bool
) -> list[str]:
    warnings = []
    if strays:
        warnings.append(
            f"{listed(sorted(strays))}: not in {sheet.place()}, so analysed without a group. "
            "To leave them out, give the sheet alone"
        )
    if not expects_groups:
        return warnings
    if not (samples["group"] != "").any():
        warnings.append(
            f"{sheet.place()} gives no groups, so nothing is compared. For that, head a column "
            "'group'"
        )
    blank = [name for name in samples["sample"][samples["group"] == ""] if name not in strays]
    if blank and (samples["group"] != "").any():
        warnings.append(
            f"{listed(blank)}: the group is empty, so left out of the group tests. "
            "Fill in the sheet to include them"
        )
    return warnings

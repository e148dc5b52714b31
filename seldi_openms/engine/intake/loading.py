"""From files, a sheet or spectra in memory to a `Study`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import SeldiError, listed
from ...model.recipe import Recipe
from ...model.spectrum import Spectrum
from ...model.study import Entry, Stream, Study
from ...readers.sheet import Sheet
from ..scheduler import temporary_folder
from ..workers import Workers
from . import matching as assignment
from .sources import FEWEST_POINTS, Intake, Source

if TYPE_CHECKING:
    import pandas as pd

    from ..resume import WorkFolder

__all__ = ["Source", "load_study"]

#: A warning comes when the range that all spectra share is under this part of the longest.
_NOTABLE_LOSS = 0.95


def load_study(
    files: Sequence[Path],
    spectra: Iterable[Spectrum],
    sheet: Sheet | None,
    recipe: Recipe,
    workers: Workers,
    *,
    skip_bad: bool = False,
    span: tuple[float, float] | None = None,
    work: WorkFolder | None = None,
) -> tuple[Study, list[tuple[Source, str]]]:
    """Read everything once into a temporary folder. Also gives each source with its sample.

    The spectra are cropped to `span`, or else to the range that they share.
    """
    stream = Stream(work or temporary_folder(), workers)
    limits = (recipe.min_mz or float(np.finfo(float).tiny), recipe.max_mz or np.inf)
    intake = Intake(Path(stream.folder.name), limits, workers, remember=work is not None)
    intake.add_files(files, ignore=sheet.path if sheet else None)
    intake.add_spectra(spectra)
    lines, faults = _add_listed(intake, sheet) if sheet else ({}, [])
    intake.settle(skip_bad, faults)

    sources = intake.sources
    records = _records(sources, sheet, lines)
    names, samples = assignment.assign(_origins(sources), records, lines)
    pairs = [
        (replace(source, array=records[index].get("array", "")), names[index])
        for index, source in enumerate(sources)
    ]
    # Sorted, so that the order of the inputs changes no sum and no subsample.
    ordered = sorted(pairs, key=lambda pair: (pair[1], pair[0].name, pair[0].sha256))
    stream.entries = [Entry(s.name, sample, s.stored, array=s.array) for s, sample in ordered]
    study = Study(stream, samples, (recipe.min_mz, recipe.max_mz))
    study._skipped = intake.bad
    strays = [name for index, name in enumerate(names) if index not in lines]
    for warning in intake.warnings + (_ungrouped(samples, strays, sheet) if sheet else []):
        study.warn(warning)
    stream.transforms.append(partial(_start, *(span or _shared_range(sources, study))))
    return study, pairs


def _origins(sources: Sequence[Source]) -> list[assignment.Origin]:
    return [(source.name, source.file) for source in sources]


def _add_listed(intake: Intake, sheet: Sheet) -> tuple[dict[int, int], list[str]]:
    """Read what only the sheet names. Gives each listed source's line, and the sheet's faults."""
    known = _origins(intake.sources) + [("", file) for file in intake.bad]
    intake.add_files(assignment.files_beyond(known, sheet), ignore=sheet.path)
    lines, missing, faults = assignment.match(_origins(intake.sources), sheet, intake.bad)
    intake.bad |= missing
    return lines, faults


def _records(
    sources: Sequence[Source], sheet: Sheet | None, lines: dict[int, int]
) -> dict[int, dict[str, str]]:
    """Each source's row of the sheet. The sheet's `array` overrules the file's."""
    rows = sheet.rows.drop(columns="file").to_dict("index") if sheet else {}
    records = {}
    for index, source in enumerate(sources):
        record = {str(key): value for key, value in rows.get(lines.get(index), {}).items()}
        if not record.get("array") and source.array:
            record["array"] = source.array
        records[index] = record
    return records


def _ungrouped(samples: pd.DataFrame, strays: Sequence[str], sheet: Sheet) -> list[str]:
    warnings = []
    if strays:
        warnings.append(
            f"{listed(sorted(strays))}: not in {sheet.place()}, so analysed without a group. "
            "To leave them out, give the sheet alone"
        )
    blank = [name for name in samples["sample"][samples["group"] == ""] if name not in strays]
    if blank and (samples["group"] != "").any():
        warnings.append(
            f"{listed(blank)}: the group is empty, so left out of the group tests. "
            "Fill in the sheet to include them"
        )
    return warnings


def _shared_range(sources: Sequence[Source], study: Study) -> tuple[float, float]:
    last_to_start = max(sources, key=lambda source: source.low)
    first_to_end = min(sources, key=lambda source: source.high)
    low, high = last_to_start.low, first_to_end.high
    if low >= high:
        raise SeldiError(
            f"the spectra share no m/z range: {first_to_end.place} ends at {high:.0f} and "
            f"{last_to_start.place} starts at {low:.0f}. Run each mass range on its own; "
            "--min-mz and --max-mz choose one from a file that has several"
        )
    widest = max(sources, key=lambda source: source.high - source.low)
    if high - low < _NOTABLE_LOSS * (widest.high - widest.low) or low > 1.1 * widest.low + 100:
        limiting = [last_to_start.name] * bool(low > widest.low)
        limiting += [first_to_end.name] * bool(high < widest.high)
        study.warn(
            f"only m/z {low:.0f} to {high:.0f} is analysed, since all spectra must cover it, "
            f"though {widest.name} runs from {widest.low:.0f} to {widest.high:.0f}. "
            f"To get more, leave out the shorter spectra, first {listed(sorted(set(limiting)))}"
        )
    return low, high


def _start(low: float, high: float, spectrum: Spectrum) -> Spectrum:
    spectrum = spectrum.crop(low, high)
    if len(spectrum.mz) < FEWEST_POINTS:
        raise SeldiError(
            f"{spectrum.name}: only {len(spectrum.mz)} points lie in the range that all spectra "
            f"share, m/z {low:g} to {high:g}. Run each mass range on its own"
        )
    if np.ptp(spectrum.intensity) == 0:
        spectrum = spectrum.with_warning("the spectrum is flat. Check its acquisition")
    return replace(spectrum, traces={"raw": spectrum.intensity, **spectrum.traces})

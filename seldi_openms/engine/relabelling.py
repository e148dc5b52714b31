"""A finished run's samples, as another sheet describes them."""

from collections import defaultdict
from pathlib import Path, PureWindowsPath

import pandas as pd

from ..files.folders import real
from ..model.columns import ACQUISITION
from ..model.errors import SeldiError, listed
from ..readers.consensus import file_stem
from ..readers.sheet import Sheet, loosely
from .intake.matching import assign

_MEASURED = ("n_spectra", "scale_factor")


def relabelled(samples: pd.DataFrame, inputs: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """The table of samples with the sheet's columns, and with what the files and the run gave.

    The samples keep their names. Those that the sheet lacks come last, and have no group.
    """
    lines = _lines(inputs, samples, sheet)
    rows = sheet.rows.drop(columns="file").to_dict("index")
    records = {
        index: {**{str(k): v for k, v in rows.get(line, {}).items()}, "sample": sample}
        for index, (line, sample) in enumerate(lines)
    }
    order = {index: line for index, (line, _) in enumerate(lines) if line}
    _, table = assign([(sample, None) for _, sample in lines], records, order)
    given = {str(name).casefold() for name in table}
    kept = [name for name in samples if name in (*ACQUISITION, *_MEASURED) and name not in given]
    return table.merge(samples[["sample", *kept]], on="sample")


def _lines(inputs: pd.DataFrame, samples: pd.DataFrame, sheet: Sheet) -> list[tuple[int, str]]:
    """Each line of the sheet with each sample that it means, and 0 with any other sample."""
    by_path, by_name = defaultdict[Path, set[str]](set), defaultdict[str, set[str]](set)
    for file, spectrum, sample in inputs[["file", "spectrum", "sample"]].to_numpy():
        by_name[loosely(spectrum)].add(sample)
        if file:
            by_name[loosely(PureWindowsPath(file).name)].add(sample)
            for path in (own := real(Path(file)), *own.parents):
                by_path[path].add(sample)
    known = {*inputs["sample"], *samples["sample"]}
    pairs, merged = [], dict[str, str]()
    for line, entry, name in sheet.rows[["file", "sample"]].itertuples():
        found = (
            by_path.get(real(sheet.locate(entry)))
            or by_name.get(loosely(PureWindowsPath(entry).name))
            or by_name.get(loosely(file_stem(entry)))
            or known & {name or entry}
        )
        found = found & {name} or found
        if not found or (name and len(found) > 1) or (name in known and name not in found):
            raise SeldiError(
                f"{sheet.place(line)}: '{entry}' "
                + (f"was analysed as {listed(sorted(found))}" if found else "is not in the run")
                + ". Mend the row, or run the study again with this sheet"
            )
        if name and merged.setdefault(name, min(found)) != min(found):
            raise SeldiError(
                f"{sheet.place(line)}: the run did not average {merged[name]} and {min(found)}. "
                "Give them one `subject` instead of one `sample`, or run the study again"
            )
        pairs += [(line, sample) for sample in sorted(found & {*samples["sample"]})]
    listed_samples = {sample for _, sample in pairs}
    return pairs + [(0, sample) for sample in samples["sample"] if sample not in listed_samples]

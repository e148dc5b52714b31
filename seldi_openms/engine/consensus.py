"""Any ConsensusMap or consensusXML as a result, for statistics and classification."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd
import pyopenms as oms

from ..model.errors import SeldiError, listed
from ..model.polarity import stated
from ..model.recipe import Recipe
from ..model.result import Result
from ..readers.consensus import (
    Column,
    file_stem,
    load_consensus,
    read_clusters,
    read_columns,
    read_peaks,
    read_polarity,
)
from ..readers.sheet import Sheet, read_sheet
from .collecting import result_of
from .intake.facts import with_facts
from .intake.matching import assign, compared_groups
from .intake.unchanged import load_samples


def read_consensus(
    source: str | Path | oms.ConsensusMap,
    samples: str | Path | pd.DataFrame | None = None,
    groups: Sequence[str] = (),
) -> Result:
    """A result with a sample for each column and a cluster for each consensus feature.

    A map holds no areas and no absent peaks, so those values are NaN.

    Args:
        source: A consensusXML file or a `ConsensusMap`.
        samples: A sample sheet, as a file or as a DataFrame. Without it, groups come from the
            column headers' meta value `group`.
        groups: The groups to compare, reference first. By default all.
    """
    place = str(source) if isinstance(source, str | PathLike) else "consensus map"
    consensus = load_consensus(Path(source)) if isinstance(source, str | PathLike) else source
    columns = read_columns(consensus, place)
    ordered = [*columns.values()]
    lines = {index: index for index in range(len(ordered))}
    records = {index: {"group": column.group} for index, column in enumerate(ordered)}
    if samples is not None:
        sheet = read_sheet(samples)
        lines = _rows(sheet, ordered, place)
        rows = sheet.rows.drop(columns="file").to_dict("index")
        records = {i: {str(k): v for k, v in rows[line].items()} for i, line in lines.items()}
    whole = [records.get(index, {}) for index in range(len(ordered))]
    records = dict(enumerate(with_facts(whole, [column.facts for column in ordered])))
    names, table = assign([(column.name, None) for column in ordered], records, lines)
    loaded = load_samples(table)
    loaded.study.learned |= stated(read_polarity(consensus, place))
    if 0 < len(blank := table["sample"][table["group"] == ""]) < len(table):
        loaded.study.warn(f"{listed([*blank])}: in no group, so left out of the group tests")

    clusters = read_clusters(consensus)
    peaks = read_peaks(consensus, clusters, dict(zip(columns, names, strict=True)), table, place)
    prevalence = peaks.groupby("cluster")["present"].mean()
    loaded.study.groups = compared_groups(table, groups)
    clusters = clusters.assign(prevalence=clusters["cluster"].map(prevalence))
    return result_of(loaded, Recipe("consensus", {}), clusters, peaks, table)


def _rows(sheet: Sheet, columns: Sequence[Column], place: str) -> dict[int, int]:
    """The sheet's line for each column that it lists, by its file or else by its sample."""
    names = {column.name: [index] for index, column in enumerate(columns)}
    stems: dict[str, list[int]] = {}
    for index, column in enumerate(columns):
        for stem in set(column.stems):
            stems.setdefault(stem, []).append(index)
    lines: dict[int, int] = {}
    facts = sheet.rows[["sample", "group"]]
    for line, file, sample in sheet.rows[["file", "sample"]].itertuples():
        stem = file_stem(file)
        # Like goes with like. Only if no file matches may the entry be a column's name.
        by_file, by_name = stems.get(stem, []), (names.get(file) or names.get(stem, []))
        matches = by_file if len(by_file) == 1 else {*by_name, *names.get(sample, [])}
        if len(matches) > 1:
            raise SeldiError(
                f"{sheet.place(line)}: '{file}' and '{sample}' name different columns of {place}. "
                "Give each column's name as both the file and the sample"
            )
        found = min(matches, default=None)
        if found is None:
            raise SeldiError(
                f"{sheet.place(line)}: '{file}' is no single column of {place}. "
                f"Name one of: {listed([*names])}"
            )
        # Replicates that were averaged before the map was made share a column.
        first = lines.setdefault(found, line)
        if not facts.loc[first].equals(facts.loc[line]):
            raise SeldiError(
                f"{sheet.place(line)}: the column '{columns[found].name}' has another sample or "
                f"group on line {first}"
            )
    return lines

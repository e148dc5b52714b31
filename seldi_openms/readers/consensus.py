"""Any ConsensusMap or consensusXML as a result, for statistics and classification."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyopenms as oms
from lxml import etree

from ..engine.chain import empty_study
from ..engine.intake.matching import assign
from ..engine.pipeline import _compared
from ..files.contents import chunks
from ..files.limits import STUDY_FILE_SIZE
from ..files.tables import tidy
from ..model.errors import SeldiError, listed
from ..model.recipe import Recipe
from ..model.result import Result
from . import dispatch as inputs
from .mzml import silenced
from .sheet import Sheet, read_sheet


class Column(NamedTuple):
    name: str
    stem: str
    group: str


def load_consensus(path: Path) -> oms.ConsensusMap:
    _check_xml(path)
    consensus = oms.ConsensusMap()
    try:
        with silenced():
            oms.ConsensusXMLFile().load(str(path), consensus)
    except RuntimeError:
        raise SeldiError(f"{path}: pyopenms cannot read it. Check it with FileInfo -v") from None
    return consensus


class _Root:
    """A parser target that keeps nothing. OpenMS's own errors name no cause."""

    tag = ""

    def doctype(self, *_: str) -> None:
        raise ValueError("it has a DTD, which is not read")

    def start(self, tag: str, _: object) -> None:
        self.tag = self.tag or tag

    def close(self) -> None:
        if self.tag != "consensusXML":
            raise ValueError(f"its root is <{self.tag}>")


def _check_xml(path: Path) -> None:
    parser = etree.XMLParser(target=_Root(), resolve_entities=False)  # type: ignore[arg-type]
    try:
        for chunk in chunks(path, STUDY_FILE_SIZE):
            parser.feed(chunk)
        parser.close()
    except (etree.XMLSyntaxError, ValueError) as error:
        raise SeldiError(f"{path}: this is not a whole consensusXML file: {error}") from None


def read_consensus(
    source: str | Path | oms.ConsensusMap,
    samples: str | Path | pd.DataFrame | None = None,
    groups: Sequence[str] = (),
) -> Result:
    """A result with a sample for each column and a cluster for each consensus feature.

    A map holds no areas and no absent peaks, so those values are NaN. Groups come from the sheet
    `samples`, or else from the column headers' meta value `group`.
    """
    place = "consensus map" if isinstance(source, oms.ConsensusMap) else str(source)
    consensus = source if isinstance(source, oms.ConsensusMap) else load_consensus(Path(source))
    columns = _columns(consensus, place)
    ordered = [*columns.values()]
    lines = {index: index for index in range(len(ordered))}
    records = {index: {"group": column.group} for index, column in enumerate(ordered)}
    if samples is not None:
        sheet = read_sheet(samples)
        lines = _rows(sheet, ordered, place)
        rows = sheet.rows.drop(columns="file").to_dict("index")
        records = {i: {str(k): v for k, v in rows[line].items()} for i, line in lines.items()}
    names, table = assign([(column.name, None) for column in ordered], records, lines)
    study = empty_study(table)
    if 0 < len(blank := table["sample"][table["group"] == ""]) < len(table):
        study.warn(f"{listed([*blank])}: in no group, so left out of the group tests")

    clusters = _clusters(consensus)
    peaks = _peaks(consensus, clusters, dict(zip(columns, names, strict=True)), table, place)
    prevalence = peaks.groupby("cluster")["present"].mean()
    return Result(
        clusters=clusters.assign(prevalence=clusters["cluster"].map(prevalence)),
        peaks=peaks,
        samples=table,
        groups=_compared(table, groups),
        recipe=Recipe("consensus", {}),
        learned={},
        measured=study._measured,
        warnings=study._warnings,
        _study=study,
        _sources=[],
    )


def _stem(file: str) -> str:
    name = Path(PureWindowsPath(file).name)  # which splits at either kind of slash
    known = inputs.sample_name(name)
    return known if known != name.name else name.stem


def _columns(consensus: oms.ConsensusMap, place: str) -> dict[int, Column]:
    """Named as we wrote them, or after their files; the label tells those of one file apart."""
    headers = dict(sorted(consensus.getColumnHeaders().items()))
    if not headers:
        raise SeldiError(f"{place}: it has no column headers, so its samples are unknown")
    files = Counter(header.filename for header in headers.values())
    columns = {}
    for index, header in headers.items():
        stem = tidy(unquote(_stem(header.filename)))
        name = f"{stem}_{header.label}" if files[header.filename] > 1 and header.label else stem
        name = str(header.getMetaValue("sample") or name)
        columns[index] = Column(name, stem, str(header.getMetaValue("group") or ""))
    uses = Counter(column.name.casefold() for column in columns.values())
    return {
        index: column._replace(name=f"{column.name or 'map'}_{index}")
        if not column.name or uses[column.name.casefold()] > 1
        else column
        for index, column in columns.items()
    }


def _rows(sheet: Sheet, columns: Sequence[Column], place: str) -> dict[int, int]:
    """The sheet's line for each column that it lists, by its file or else by its sample."""
    names = {column.name: [index] for index, column in enumerate(columns)}
    stems: dict[str, list[int]] = {}
    for index, column in enumerate(columns):
        stems.setdefault(column.stem, []).append(index)
    lines: dict[int, int] = {}
    facts = sheet.rows[["sample", "group"]]
    for line, file, sample in sheet.rows[["file", "sample"]].itertuples():
        stem = _stem(file)
        matches = (names.get(file), names.get(stem), stems.get(stem), names.get(sample))
        found = next((match[0] for match in matches if match and len(match) == 1), None)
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


def _clusters(consensus: oms.ConsensusMap) -> pd.DataFrame:
    """Numbered as in the run that wrote the map, or else in the map's order."""
    rows = [(f.getMetaValue("cluster"), f.getMZ(), f.getQuality()) for f in consensus]
    numbers = [row[0] for row in rows]
    if not all(isinstance(n, int) for n in numbers) or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(rows) + 1))
    table = pd.DataFrame([row[1:] for row in rows], columns=["mz", "score"], dtype=float)
    return table.assign(cluster=np.array(numbers, int))[["cluster", "mz", "score"]]


def _peaks(
    consensus: oms.ConsensusMap,
    clusters: pd.DataFrame,
    names: dict[int, str],
    samples: pd.DataFrame,
    place: str,
) -> pd.DataFrame:
    """A row per sample and cluster. A peak is present if half of a sample's columns have it."""
    elements = [
        (handle.getMapIndex(), cluster, handle.getMZ(), handle.getIntensity())
        for index, cluster in enumerate(clusters["cluster"])
        for handle in consensus[index].getFeatureList()
    ]
    types = {"column": int, "cluster": int, "mz": float, "height": float}
    found = pd.DataFrame(elements, columns=list(types)).astype(types)
    if strays := set(found["column"]) - set(names):
        raise SeldiError(f"{place}: it has features of map {min(strays)}, which has no header")
    found = found.sort_values("height", na_position="first", kind="stable")
    found = found.drop_duplicates(["column", "cluster"], keep="last")
    by_sample = found.assign(sample=found["column"].map(names)).groupby(["sample", "cluster"])
    cells = pd.MultiIndex.from_product([samples["sample"], clusters["cluster"]])
    peaks = by_sample[["mz", "height"]].mean().assign(n=by_sample.size()).reindex(cells)
    peaks = peaks.rename_axis(["sample", "cluster"]).reset_index()
    present = 2 * peaks.pop("n") >= peaks["sample"].map(Counter(names.values()))
    return peaks.assign(
        mz=peaks["mz"].where(present, np.tile(clusters["mz"], len(samples))),
        height=peaks["height"].where(present),
        area=np.nan,
        probability=present.astype(float),
        present=present.astype(int),
    )

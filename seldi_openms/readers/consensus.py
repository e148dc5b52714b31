"""The columns, clusters and peaks of any ConsensusMap or consensusXML."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyopenms as oms
from lxml import etree

from ..files.cells import tidy
from ..files.contents import chunks
from ..files.limits import STUDY_FILE_SIZE
from ..model.acquisition import COLUMNS
from ..model.errors import SeldiError, listed
from ..model.polarity import NEGATIVE
from ..openms.xml_files import load
from . import dispatch


class Column(NamedTuple):
    """`stems` are those of the files that it was made from, as far as the map tells."""

    name: str
    stems: tuple[str, ...]
    group: str
    #: How its spectra were acquired, as the cells of a table of samples.
    facts: Mapping[str, str]


def load_consensus(path: Path) -> oms.ConsensusMap:
    _check_xml(path)
    consensus = oms.ConsensusMap()
    try:
        load(oms.ConsensusXMLFile(), path, consensus)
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


def file_stem(file: str) -> str:
    name = Path(PureWindowsPath(file).name)  # which splits at either kind of slash
    known = dispatch.sample_name(name)
    return known if known != name.name else name.stem


def read_columns(consensus: oms.ConsensusMap, place: str) -> dict[int, Column]:
    """Named as we wrote them, or after their files; the label tells those of one file apart."""
    headers = dict(sorted(consensus.getColumnHeaders().items()))
    if not headers:
        raise SeldiError(f"{place}: it has no column headers, so its samples are unknown")
    # As ProteomicsLFQ and others note them from a design.
    fractions = {str(header.getMetaValue("fraction") or 1) for header in headers.values()}
    if len(fractions) > 1:
        raise SeldiError(
            f"{place}: its columns are the fractions {listed(sorted(fractions))}, which would "
            "count as samples. Fractions cannot be combined: link and test each on its own"
        )
    files = Counter(header.filename for header in headers.values())
    columns = {}
    for index, header in headers.items():
        stem = tidy(file_stem(header.filename))
        name = f"{stem}_{header.label}" if files[header.filename] > 1 and header.label else stem
        stems: tuple[str, ...] = (stem,)
        if sample := header.getMetaValue("sample"):  # our file names stand for samples
            spectra = str(header.getMetaValue("spectra") or "").split("; ")
            name, stems = str(sample), tuple(filter(None, spectra))
        facts = {key: str(value) for key in COLUMNS if (value := header.getMetaValue(key))}
        columns[index] = Column(name, stems, str(header.getMetaValue("group") or ""), facts)
    uses = Counter(column.name.casefold() for column in columns.values())
    return {
        index: column._replace(name=f"{column.name or 'map'}_{index}")
        if not column.name or uses[column.name.casefold()] > 1
        else column
        for index, column in columns.items()
    }


def read_polarity(consensus: oms.ConsensusMap, place: str) -> str:
    """Negative if the charges are. Positive ones tell nothing: many tools write no sign."""
    mz_by_sign = {int(np.sign(feature.getCharge())): feature.getMZ() for feature in consensus}
    if -1 in mz_by_sign and 1 in mz_by_sign:
        raise SeldiError(
            f"{place}: its features differ in polarity: m/z {mz_by_sign[1]:.1f} is positive, and "
            f"m/z {mz_by_sign[-1]:.1f} negative. Link and test each polarity on its own"
        )
    return NEGATIVE * (-1 in mz_by_sign)


def read_clusters(consensus: oms.ConsensusMap) -> pd.DataFrame:
    """Numbered as in the run that wrote the map, or else in the map's order."""
    rows = [(f.getMetaValue("cluster"), f.getMZ(), f.getQuality()) for f in consensus]
    numbers = [row[0] for row in rows]
    if not all(isinstance(n, int) for n in numbers) or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(rows) + 1))
    table = pd.DataFrame([row[1:] for row in rows], columns=["mz", "score"], dtype=float)
    table = table.assign(cluster=np.array(numbers, int))[["cluster", "mz", "score"]]
    if (charges := np.array([feature.getCharge() for feature in consensus], int)).any():
        table = table.assign(charge=charges)
    families = [feature.getMetaValue("family") for feature in consensus]
    known = numbers == [row[0] for row in rows] and all(isinstance(n, int) for n in families)
    return table.assign(family=np.array(families, int)) if known and families else table


def read_peaks(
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
    found = found[found["height"] != 0]  # how other tools write an absent peak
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

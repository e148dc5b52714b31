"""The present peaks as OpenMS maps.

A profile has no retention time, so every feature sits at 0 s. Its charge is 1, or -1 in negative
mode, unless its ion family says otherwise. Its intensity is the peak's height, its quality the
validator's probability, and the area is a meta value.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyopenms as oms
from numpy.typing import ArrayLike, NDArray

from ..files.windows import DEVICE
from ..model.acquisition import headings
from ..model.polarity import NEGATIVE, polarity
from ..model.result import Result
from ..model.spectrum import Array
from .bindings import HULL, encoded
from .identifications import candidates, identify, protein_runs
from .processing import step_record

_COLUMNS = ("cluster", "mz", "height", "area", "probability", "charge")
_LONGEST_STEM = 200  # bytes; file systems allow 255


def unique_id(*keys: object) -> int:
    """A non-zero 63-bit id that is the same in every run."""
    digest = hashlib.blake2b("\0".join(map(str, keys)).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1 or 1


def feature_id(map_id: ArrayLike, cluster: ArrayLike) -> NDArray[np.uint64]:
    """Distinct and non-zero within a map, for whole arrays at once."""
    return np.asarray(np.asarray(map_id, np.uint64) + np.asarray(cluster, np.uint64))


def _escaped(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"


def file_stem(sample: str) -> str:
    """The sample's name, with %XX for what could leave the folder or is no file name somewhere."""
    stem = re.sub(rf'^\.|^(?={DEVICE}).|[\x00-\x1f%/\\:*?"<>|]', _escaped, sample)
    if len(stem.encode()) > _LONGEST_STEM:
        stem = f"{stem[:40]}-{unique_id(sample):x}"
    return stem


def run_records(result: Result) -> list[oms.DataProcessing]:
    return [step_record(step) for step in result.recipe.steps.values()]


def charges(result: Result) -> pd.Series:
    """By the clusters' numbers."""
    clusters = result.clusters.set_index("cluster")
    single = -1 if polarity(result.learned) == NEGATIVE else 1
    return clusters["charge"] if "charge" in clusters else pd.Series(single, clusters.index)


def family_values(row: Any) -> dict[str, int | str]:
    """The meta values of a row of `consensus_rows` that tell its ion family."""
    values = {key: getattr(row, key, "") for key in ("family", "ion", "ion_evidence")}
    return {key: value for key, value in values.items() if value}


def present_peaks(result: Result) -> Iterator[tuple[str, str, dict[str, Array]]]:
    """Each sample, its group, and the columns of its present peaks."""
    present = result.peaks[result.peaks["present"] == 1]
    present = present.assign(charge=present["cluster"].map(charges(result)))
    rows = present.groupby("sample").indices
    columns = {name: present[name].to_numpy(float) for name in _COLUMNS}
    for sample, group in zip(result.samples["sample"], result.samples["group"], strict=True):
        own = np.asarray(rows.get(sample, []), int)
        yield sample, group, {name: column[own] for name, column in columns.items()}


def confirmed_peaks(result: Result) -> set[tuple[str, int]]:
    """The sample and cluster of each call that a label overruled."""
    if "overruled" not in result.peaks:
        return set()
    changed = result.peaks[result.peaks["overruled"] == 1]
    return set(zip(changed["sample"], changed["cluster"], strict=True))


def run_names(result: Result) -> dict[str, str]:
    """The file that stands for each sample: the design's, by which OpenMS pairs a map with it.

    Else it is SAMPLE.mzML. Samples may share a file, and OpenMS merges columns of equal names.
    """
    own = {sample: f"{file_stem(sample)}.mzML" for sample in result.samples["sample"]}
    listed = {sample: result.design_files.get(sample, name) for sample, name in own.items()}
    names = listed if len(set(listed.values())) == len(listed) else own
    # OpenMS writes them without escaping, and in featureXML as a list in brackets.
    return {sample: re.sub(r"""[&'"<>,\[\]]""", _escaped, name) for sample, name in names.items()}


def _feature(kind: type, mz: float, height: float, id: int, charge: int) -> Any:
    feature = kind()
    feature.setRT(0.0)
    feature.setMZ(mz)
    feature.setCharge(charge)
    feature.setIntensity(height)
    feature.setUniqueId(id)
    return feature


def feature_frame(
    sample: str,
    group: str,
    file: str,
    records: Sequence[oms.DataProcessing],
    runs: list[oms.ProteinIdentification],
) -> oms.FeatureMap:
    """A sample's map, as yet without features."""
    features = oms.FeatureMap()
    features.setUniqueId(unique_id("map", sample))
    features.setPrimaryMSRunPath(encoded([file]))
    features.setDataProcessing(list(records))
    features.setProteinIdentifications(runs)
    features.setMetaValue("sample", sample)
    if group:
        features.setMetaValue("group", group)
    return features


def feature_maps(result: Result) -> Iterator[tuple[str, oms.FeatureMap]]:
    clusters = result.clusters.set_index("cluster")
    widths = clusters["fwhm"].to_dict() if "fwhm" in clusters else {}
    records, confirmed = run_records(result), confirmed_peaks(result)
    files, runs = run_names(result), protein_runs(named := candidates(result))
    for sample, group, peaks in present_peaks(result):
        features = feature_frame(sample, group, files[sample], records, runs)
        ids = feature_id(unique_id("map", sample), peaks["cluster"]).tolist()
        rows = zip(ids, *(peaks[name].tolist() for name in _COLUMNS), strict=True)
        for id, cluster, mz, height, area, probability, charge in rows:
            feature = _feature(oms.Feature, mz, height, id, int(charge))
            feature.setOverallQuality(probability)
            feature.setMetaValue("cluster", int(cluster))
            feature.setMetaValue("area", area)
            identify(feature, named.get(cluster))
            if (sample, cluster) in confirmed:
                feature.setMetaValue("overruled", 1)
            if (width := widths.get(cluster, 0.0)) > 0:
                feature.setWidth(width)
                low, high = mz - width / 2, mz + width / 2
                hull = oms.ConvexHull2D()
                hull.setHullPointsNPY(np.array([[0, low], [0, high], [1, high], [1, low]], HULL))
                feature.setConvexHulls([hull])
            features.push_back(feature)
        features.updateRanges()
        yield sample, features


def consensus_frame(result: Result) -> oms.ConsensusMap:
    """The study's map with a column for each sample, as yet without features."""
    spectra = result.inputs.groupby("sample")["spectrum"].agg(list).to_dict()
    sizes, headers = result.matrix("present").sum(axis=1), {}
    files = run_names(result)
    stated = headings(result.samples.columns)
    facts = {name: result.samples[heading].tolist() for name, heading in stated.items()}
    for index, (sample, group) in enumerate(result.samples[["sample", "group"]].to_numpy()):
        header = headers[index] = oms.ColumnHeader()
        header.filename = files[sample]
        header.label = "label-free"
        header.size = int(sizes[sample])
        header.unique_id = unique_id("map", sample)
        header.setMetaValue("sample", sample)
        if names := spectra.get(sample):
            header.setMetaValue("spectra", "; ".join(sorted(names)))
        if group:
            header.setMetaValue("group", group)
        for name, values in facts.items():
            if values[index]:
                header.setMetaValue(name, str(values[index]))
    consensus = oms.ConsensusMap()
    consensus.setColumnHeaders(headers)
    consensus.setExperimentType("label-free")
    consensus.setUniqueId(unique_id("study", *result.samples["sample"]))
    consensus.setDataProcessing(run_records(result))
    consensus.setProteinIdentifications(protein_runs(candidates(result)))
    return consensus


def consensus_rows(result: Result) -> Iterator[tuple[Any, list[NDArray[Any]]]]:
    """Each cluster, with the column, id, m/z and height of its present peaks."""
    present = result.matrix("present") == 1
    mz, height = (result.matrix(name).to_numpy(float) for name in ("mz", "height"))
    means = {
        name: result.matrix(name).where(present).mean().to_numpy(float)
        for name in ("height", "probability")
    }
    maps = np.array([unique_id("map", sample) for sample in present.index], np.uint64)
    rows: Any = result.clusters.assign(**means, charge=charges(result).to_numpy()).itertuples()
    for place, (row, has) in enumerate(zip(rows, present.to_numpy(bool).T, strict=True)):
        if len(own := np.flatnonzero(has)):  # the schema wants an element in each feature
            yield row, [own, feature_id(maps[own], row.cluster), mz[own, place], height[own, place]]


def consensus_map(result: Result) -> oms.ConsensusMap:
    consensus, named = consensus_frame(result), candidates(result)
    for row, members in consensus_rows(result):
        feature = oms.ConsensusFeature()
        for index, id, mz, height in zip(*map(np.ndarray.tolist, members), strict=True):
            feature.insert(index, _feature(oms.BaseFeature, mz, height, id, row.charge))
        feature.setRT(0.0)
        feature.setMZ(float(row.mz))
        feature.setCharge(row.charge)
        feature.setIntensity(float(row.height))
        feature.setQuality(float(row.probability))
        feature.setUniqueId(unique_id("cluster", row.cluster))
        feature.setMetaValue("cluster", int(row.cluster))
        feature.setMetaValue("prevalence", float(row.prevalence))
        for key, value in family_values(row).items():
            feature.setMetaValue(key, value)
        identify(feature, named.get(row.cluster))
        consensus.push_back(feature)
    consensus.updateRanges()
    return consensus

"""featureXML and consensusXML. OpenMS writes each file's frame, and we fill in the rows.

An OpenMS object for each peak would cost more than finding the peak did. The tests hold these
files to the maps of `feature_maps`.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pyopenms as oms

from ..files.windows import extended
from ..model.result import Result
from ..openms.feature_maps import (
    confirmed_peaks,
    consensus_frame,
    consensus_rows,
    family_values,
    feature_frame,
    feature_id,
    file_stem,
    present_peaks,
    run_names,
    run_records,
    unique_id,
)
from ..openms.xml_files import store

_QUOTED = {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"}
_FEATURE = """\
		<feature id="f_%d">
			<position dim="0">0.0</position>
			<position dim="1">%.12g</position>
			<intensity>%.9g</intensity>
			<overallquality>%.9g</overallquality>
			<charge>%d</charge>
%s			<UserParam type="float" name="area" value="%.12g"/>
%s		</feature>
"""
_HULL = """\
			<convexhull nr="0">
				<pt x="0.0" y="{0}"/>
				<pt x="0.0" y="{1}"/>
				<pt x="1.0" y="{1}"/>
				<pt x="1.0" y="{0}"/>
			</convexhull>
"""
_PARAMETER = '\t\t\t<UserParam type="{}" name="{}" value="{}"/>\n'
_CONSENSUS = """\
		<consensusElement id="e_%d" quality="%.9g" charge="%d">
			<centroid rt="0.0" mz="%.12g" it="%.9g"/>
			<groupedElementList>
%s			</groupedElementList>
			<UserParam type="int" name="cluster" value="%d"/>
			<UserParam type="float" name="prevalence" value="%.12g"/>
%s		</consensusElement>
"""
_ELEMENT = '\t\t\t\t<element map="%d" id="%d" rt="0.0" mz="%.12g" it="%.9g" charge="%d"/>\n'


def _frame(format: Any, content: object, path: Path, end: str) -> tuple[str, str]:
    """What OpenMS writes before and after the rows, which end at the tag `end`."""
    store(format, content, path)
    head, tag, tail = path.read_bytes().decode().rpartition(f"\t</{end}>")
    path.unlink()
    return head, tag + tail


def _as_xml(text: str) -> str:
    """Numbers as XML Schema spells them. No name is among these rows."""
    return text.replace('"nan"', '"NaN"').replace(">nan<", ">NaN<")


def _features(
    sample: str, peaks: dict[str, Any], widths: dict[Any, float], confirmed: set[tuple[str, int]]
) -> Iterator[str]:
    clusters = peaks["cluster"].astype(int)
    numbers = [peaks[name].tolist() for name in ("mz", "height", "probability", "charge", "area")]
    ids = feature_id(unique_id("map", sample), clusters).tolist()
    for id, cluster, mz, height, probability, charge, area in zip(
        ids, clusters.tolist(), *numbers, strict=True
    ):
        before, after = _PARAMETER.format("int", "cluster", cluster), ""
        if (sample, cluster) in confirmed:
            after = _PARAMETER.format("int", "overruled", 1)
        if (width := widths.get(cluster, 0.0)) > 0:
            before = _HULL.format(f"{mz - width / 2:.12g}", f"{mz + width / 2:.12g}") + before
            after += _PARAMETER.format("float", "FWHM", f"{width:.9g}")
        yield _FEATURE % (id, mz, height, probability, charge, before, area, after)


def _feature_list(
    widths: dict[Any, float], confirmed: set[tuple[str, int]], row: tuple[str, str, dict[str, Any]]
) -> str:
    sample, _, peaks = row
    return _as_xml("".join(_features(sample, peaks, widths, confirmed)))


def write_features(result: Result, folder: Path) -> None:
    (folder := folder / "features").mkdir()
    clusters = result.clusters.set_index("cluster")
    widths = clusters["fwhm"].to_dict() if "fwhm" in clusters else {}
    confirmed, records = confirmed_peaks(result), run_records(result)
    # The steps' records, which are alike in all files, follow the map's own values.
    frame = feature_frame("", "", ".mzML", records)
    head, tail = _frame(oms.FeatureXMLFile(), frame, folder / "0.featureXML", "featureList")
    opening = head[: head.index("\t<UserParam")]
    steps = head[head.index("\t<dataProcessing") : head.index("\t<featureList")] if records else ""
    samples, files = [*present_peaks(result)], run_names(result)
    rows = result.workers.map(partial(_feature_list, widths, confirmed), samples, "writing")
    for features, (sample, group, peaks) in zip(rows, samples, strict=True):
        values = [("string", "sample", sample), *[("string", "group", group)] * bool(group)]
        values.append(("stringList", "spectra_data", f"[{files[sample]}]"))
        parts = [
            opening.replace(f"fm_{frame.getUniqueId()}", f"fm_{unique_id('map', sample)}"),
            *(_PARAMETER[2:].format(kind, key, escape(v, _QUOTED)) for kind, key, v in values),
            steps,
            f'\t<featureList count="{len(peaks["mz"])}">\n',
            features,
            tail,
        ]
        extended(folder / f"{file_stem(sample)}.featureXML").write_bytes("".join(parts).encode())


def write_consensus(result: Result, folder: Path) -> None:
    path = folder / "study.consensusXML"
    frame = consensus_frame(result)
    head, tail = _frame(oms.ConsensusXMLFile(), frame, path, "consensusElementList")
    with path.open("wb") as file:
        file.write(head.encode())
        for row, members in consensus_rows(result):
            peaks = zip(*(column.tolist() for column in members), strict=True)
            elements = "".join([_ELEMENT % (*peak, row.charge) for peak in peaks])
            id = unique_id("cluster", row.cluster)
            family = "".join(
                _PARAMETER.format(
                    "int" if key == "family" else "string", key, escape(str(v), _QUOTED)
                )
                for key, v in family_values(row).items()
            )
            head_values = (id, row.probability, row.charge, row.mz, row.height)
            values = (*head_values, elements, row.cluster, row.prevalence, family)
            file.write(_as_xml(_CONSENSUS % values).encode())
        file.write(tail.encode())

"""featureXML and consensusXML. OpenMS writes each file's frame, and we fill in the rows.

An OpenMS object for each peak would cost more than finding the peak did. The tests hold these
files to the maps of `feature_maps`.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyopenms as oms

from ..files.digits import as_text
from ..files.windows import extended
from ..model.result import Result
from ..model.spectrum import Array
from ..openms.feature_maps import (
    charges,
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
from ..openms.identifications import SCORE, candidates, protein_runs, proteins
from ..openms.xml_files import store

_QUOTED = {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"}
_FEATURE = """\
		<feature id="f_%d">
			<position dim="0">0.0</position>
			<position dim="1">%s</position>
			<intensity>%s</intensity>
			<overallquality>%s</overallquality>
			<charge>{charge}</charge>
{hull}{name}			<UserParam type="int" name="cluster" value="{cluster}"/>
			<UserParam type="float" name="area" value="%s"/>
%s{width}		</feature>
"""
_HULL = """\
			<convexhull nr="0">
				<pt x="0.0" y="%s"/>
				<pt x="0.0" y="%s"/>
				<pt x="1.0" y="%s"/>
				<pt x="1.0" y="%s"/>
			</convexhull>
"""
#: Takes the four values of a hull, and prints none.
_NO_HULL = "%.0s" * 4
_PARAMETER = '\t\t\t<UserParam type="{}" name="{}" value="{}"/>\n'
_CONSENSUS = """\
		<consensusElement id="e_%d" quality="%.9g" charge="%d">
			<centroid rt="0.0" mz="%.12g" it="%.9g"/>
			<groupedElementList>
%s			</groupedElementList>
%s			<UserParam type="int" name="cluster" value="%d"/>
			<UserParam type="float" name="prevalence" value="%.12g"/>
%s		</consensusElement>
"""
_IDENTIFICATION = f"""\
			<PeptideIdentification identification_run_ref="PI_0" score_type="{SCORE}" \
higher_score_better="false" MZ="%.12g" RT="0">
				<PeptideHit score="%.9g" sequence="%s" charge="%d" protein_refs="PH_%d">
					<UserParam type="string" name="form" value="%s"/>
				</PeptideHit>
			</PeptideIdentification>
"""
_ELEMENT = '\t\t\t\t<element map="%d" id="%d" rt="0.0" mz="%s" it="%s" charge="{}"/>\n'


def _frame(format: Any, content: object, path: Path, end: str) -> tuple[str, str]:
    """What OpenMS writes before and after the rows, which end at the tag `end`."""
    store(format, content, path)
    head, tag, tail = path.read_bytes().decode().rpartition(f"\t</{end}>")
    path.unlink()
    return head, tag + tail


def _numbers(values: Array, digits: int) -> list[str]:
    """As XML Schema spells them."""
    return as_text(values, digits, "NaN")


def _filled(template: str, columns: Sequence[Sequence[object]]) -> str:
    """The template of all rows, with their values. One format is much faster than many."""
    return template % tuple(chain.from_iterable(zip(*columns, strict=True)))


def _identifications(result: Result) -> dict[int, str]:
    named = candidates(result)
    place = {accession: index for index, accession in enumerate(proteins(named))}
    return {
        cluster: _IDENTIFICATION
        % (c.mz, c.q_value, c.sequence, c.charge, place[c.accession], escape(c.form, _QUOTED))
        for cluster, c in named.items()
    }


class _Features:
    """Prints a sample's features, from a template for each cluster."""

    def __init__(self, result: Result) -> None:
        clusters = result.clusters.set_index("cluster")
        widths = clusters.get("fwhm", pd.Series(0.0, clusters.index)).fillna(0)
        self._widths, self._confirmed = widths.to_dict(), confirmed_peaks(result)
        names = _identifications(result)
        self._templates = {
            cluster: _FEATURE.format(
                cluster=cluster,
                charge=int(charge),
                name=names.get(cluster, "").replace("%", "%%"),
                hull=_HULL if width > 0 else _NO_HULL,
                width=_PARAMETER.format("float", "FWHM", f"{width:.9g}") * (width > 0),
            )
            for cluster, charge, width in zip(clusters.index, charges(result), widths, strict=True)
        }

    def __call__(self, sample: str, peaks: dict[str, Array]) -> str:
        clusters, mz = peaks["cluster"].astype(int).tolist(), peaks["mz"]
        half = np.array([self._widths[cluster] for cluster in clusters]) / 2
        long = _numbers(np.concatenate([mz, mz - half, mz + half, peaks["area"]]), 12)
        short = _numbers(np.append(peaks["height"], peaks["probability"]), 9)
        centre, low, high, area = (long[i * len(mz) : (i + 1) * len(mz)] for i in range(4))
        overruled = _PARAMETER.format("int", "overruled", 1)
        columns: list[Sequence[object]] = [
            feature_id(unique_id("map", sample), clusters).tolist(),
            *(centre, short[: len(mz)], short[len(mz) :], low, high, high, low, area),
            [overruled * ((sample, cluster) in self._confirmed) for cluster in clusters],
        ]
        return _filled("".join([self._templates[cluster] for cluster in clusters]), columns)


def write_features(result: Result, folder: Path) -> None:
    (folder := folder / "features").mkdir()
    features, records, files = _Features(result), run_records(result), run_names(result)
    # The steps' records, which are alike in all files, follow the map's own values.
    frame = feature_frame("", "", ".mzML", records, protein_runs(candidates(result)))
    head, tail = _frame(oms.FeatureXMLFile(), frame, folder / "0.featureXML", "featureList")
    opening = head[: head.index("\t<UserParam")]
    steps = re.sub(r"(?m)^\t<UserParam.*\n", "", head[len(opening) : head.index("\t<featureList")])
    tasks = []
    for sample, group, peaks in present_peaks(result):
        values = [("string", "sample", sample), *[("string", "group", group)] * bool(group)]
        values.append(("stringList", "spectra_data", f"[{files[sample]}]"))
        parts = [
            opening.replace(f"fm_{frame.getUniqueId()}", f"fm_{unique_id('map', sample)}"),
            *(_PARAMETER[2:].format(kind, key, escape(v, _QUOTED)) for kind, key, v in values),
            steps,
            f'\t<featureList count="{len(peaks["mz"])}">\n',
        ]
        path = extended(folder.absolute() / f"{file_stem(sample)}.featureXML")
        tasks.append((path, "".join(parts), sample, peaks))
    for _ in result.workers.map(partial(_write, features, tail), tasks, "writing"):
        pass


def _write(features: _Features, tail: str, task: tuple[Path, str, str, dict[str, Array]]) -> None:
    path, head, sample, peaks = task
    path.write_bytes((head + features(sample, peaks) + tail).encode())


def write_consensus(result: Result, folder: Path) -> None:
    path = folder / "study.consensusXML"
    frame, names = consensus_frame(result), _identifications(result)
    head, tail = _frame(oms.ConsensusXMLFile(), frame, path, "consensusElementList")
    with path.open("wb") as file:
        file.write(head.encode())
        for row, members in consensus_rows(result):
            maps, ids, mz, heights = members
            columns = maps.tolist(), ids.tolist(), _numbers(mz, 12), _numbers(heights, 9)
            elements = _filled(_ELEMENT.format(row.charge) * len(maps), columns)
            id, name = unique_id("cluster", row.cluster), names.get(row.cluster, "")
            family = "".join(
                _PARAMETER.format(
                    "int" if key == "family" else "string", key, escape(str(v), _QUOTED)
                )
                for key, v in family_values(row).items()
            )
            head_values = (id, row.probability, row.charge, row.mz, row.height)
            values = (*head_values, elements, name, row.cluster, row.prevalence, family)
            file.write((_CONSENSUS % values).replace('"nan"', '"NaN"').encode())
        file.write(tail.encode())

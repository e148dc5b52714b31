"""One experimental design, through a run, MSstatsConverter and the classifier."""

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest

import seldi_openms as seldi
from seldi_classify.data.cohort import gather, open_source
from seldi_openms import SeldiError
from small_inputs import spectrum, write_csv

#: Of the files 1 to 10. Their samples are numbered the other way round.
GROUPS = ["low"] * 5 + ["high"] * 5
SUBJECTS = [1, 1, 2, 3, 4, 5, 6, 7, 8, 8]


def write_design(path, suffix=".mzML"):
    files = "".join(f"{n}\t1\traw/{n}{suffix}\t1\t{11 - n}\n" for n in range(1, 11))
    samples = "".join(f"{10 - n}\t{GROUPS[n]}\t{SUBJECTS[n]}\n" for n in reversed(range(10)))
    path.write_text(
        f"Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n{files}\n"
        f"Sample\tMSstats_Condition\tMSstats_BioReplicate\n{samples}"
    )
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    for n, group in enumerate(GROUPS, 1):
        source = spectrum("", n, (200 if group == "low" else 800, 300, 500, 250))
        path = write_csv(folder / "raw" / f"{n}.csv", source)
        seldi.convert(path, path.with_suffix(".mzML"))
    seldi.run(out=folder / "run", samples=write_design(folder / "design.tsv"), recipe="libseldi")
    return folder


def identified(source, target):
    """With a peptide for its first feature, since MSstatsConverter passes over all others."""
    peptide = (
        '<PeptideIdentification identification_run_ref="PI_0" score_type="p" '
        'higher_score_better="true"><PeptideHit score="1" sequence="PEPTIDE" charge="1" '
        'protein_refs="PH_0"/></PeptideIdentification>'
    )
    protein = (
        '<IdentificationRun id="PI_0" date="2000-01-01T00:00:00" search_engine="x" '
        'search_engine_version="1"><SearchParameters db="" db_version="" mass_type="average" '
        'charges="1" precursor_peak_tolerance="0" peak_mass_tolerance="0"/>'
        '<ProteinIdentification score_type="p" higher_score_better="true">'
        '<ProteinHit id="PH_0" accession="P1" score="1"/></ProteinIdentification>'
        "</IdentificationRun>"
    )
    text = source.read_text().replace("<mapList", protein + "<mapList")
    target.write_text(text.replace("</groupedElementList>", "</groupedElementList>" + peptide, 1))
    return target


def test_msstats_converter_pairs_the_map_with_its_design(folder, call, tmp_path):
    path = identified(folder / "run" / "study.consensusXML", tmp_path / "a.consensusXML")
    out = tmp_path / "msstats.csv"
    call("MSstatsConverter", "-in", path, "-in_design", folder / "design.tsv", "-out", out)
    rows = pd.read_csv(out).sort_values("Run")
    assert ([*rows["Condition"]], [*rows["BioReplicate"]]) == (GROUPS, SUBJECTS)
    heights = seldi.open_run(folder / "run").matrix()[1]
    np.testing.assert_allclose(rows["Intensity"], heights[[*map(str, range(10, 0, -1))]], 1e-5)
    assert rows["Intensity"][rows["Condition"] == "high"].min() > 2 * rows["Intensity"].min()


def test_feature_files_carry_the_designs_file_too(folder):
    features = oms.FeatureMap()
    oms.FeatureXMLFile().load(str(folder / "run" / "features" / "10.featureXML"), features)
    assert features.getMetaValue("spectra_data") == ["1.mzML"]


def test_classify_takes_a_design_of_the_converted_files(folder, tmp_path):
    seldi.run(sorted(folder.glob("raw/*.csv")), tmp_path / "run", recipe="libseldi")
    source = open_source(tmp_path / "run", folder / "design.tsv")
    table = gather([source], [], None, "height").table().set_index("sample")
    table = table.loc[[*map(str, range(1, 11))]]
    assert [*table["group"]] == GROUPS
    assert [*pd.factorize(table["subject"])[0] + 1] == SUBJECTS


def test_classify_takes_the_design_with_the_map(folder):
    source = open_source(folder / "run" / "study.consensusXML", folder / "design.tsv")
    table = gather([source], [], None, "height").table().set_index("sample")
    table = table.loc[[*map(str, range(10, 0, -1))]]
    assert ([*table["group"]], [*pd.factorize(table["subject"])[0] + 1]) == (GROUPS, SUBJECTS)


def test_numbered_files_keep_their_groups_through_the_real_linker(folder, call, tmp_path):
    files = [folder / "raw" / f"{n}.mzML" for n in (1, 2, 9, 10)]
    sheet = pd.DataFrame({"file": files, "sample": [10, 9, 2, 1], "group": [*"llhh"]})
    seldi.run(out=tmp_path / "run", samples=sheet, recipe="libseldi")
    out, maps = tmp_path / "linked.consensusXML", (tmp_path / "run" / "features").iterdir()
    window = ("-algorithm:distance_MZ:unit", "ppm", "-algorithm:distance_MZ:max_difference", 3000)
    call("FeatureLinkerUnlabeled", "-in", *maps, "-out", out, *window)
    linked = seldi.read_consensus(out, sheet)
    cluster = linked.clusters["cluster"][(linked.clusters["mz"] - 3500).abs().idxmin()]
    heights = linked.matrix()[cluster]
    assert heights[["1", "2"]].min() > 2 * heights[["9", "10"]].max()


def test_fractions_in_a_map_are_refused(folder):
    consensus = seldi.read_consensus(folder / "run" / "study.consensusXML").consensus_map()
    headers = consensus.getColumnHeaders()
    for header in headers.values():
        header.setMetaValue("fraction", 2)
    consensus.setColumnHeaders(headers)
    assert len(seldi.read_consensus(consensus).samples) == 10  # one fraction alone is a study
    headers[0].setMetaValue("fraction", 1)
    consensus.setColumnHeaders(headers)
    with pytest.raises(SeldiError, match="its columns are the fractions 1, 2"):
        seldi.read_consensus(consensus)


def test_a_map_of_both_polarities_is_refused(folder):
    consensus = seldi.read_consensus(folder / "run" / "study.consensusXML").consensus_map()
    feature = consensus[0]
    feature.setCharge(-1)
    consensus.push_back(feature)
    with pytest.raises(SeldiError, match=r"differ in polarity.*m/z 3(499|500)\.\d negative"):
        seldi.read_consensus(consensus)

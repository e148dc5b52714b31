"""The files of a run, against their schemas and other readers."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest

import seldi_openms
from schemas import violations
from small_inputs import PEAKS, cli, contents, for_openms, near, spectra, write_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Six spectra, of which the last two are replicates."""
    sheet = write_study(tmp_path_factory.mktemp("study"), 6)
    sheet.write_text(sheet.read_text().replace("s6,case", "s5,control"))
    return sheet


@pytest.fixture(scope="module")
def out(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "run"
    assert cli("run", "--samples", study, "--out", folder).exit_code == 0
    return folder


def test_tables_have_the_promised_columns_and_agree(out):
    clusters, peaks, stats = (pd.read_csv(out / f"{n}.csv") for n in ("clusters", "peaks", "stats"))
    assert list(clusters)[:4] == ["cluster", "mz", "score", "prevalence"]
    assert list(peaks)[:7] == [
        "sample",
        "cluster",
        "mz",
        "height",
        "area",
        "probability",
        "present",
    ]
    assert {"cluster", "mz", "measure", "test", "statistic", "effect", "p", "p_adjusted"} <= {
        *stats
    }
    assert all(near(clusters["mz"], PEAKS))
    assert len(peaks) == len(peaks.drop_duplicates(["sample", "cluster"])) == 5 * len(clusters)
    np.testing.assert_allclose(peaks.groupby("cluster")["present"].mean(), clusters["prevalence"])
    assert set(stats["measure"]) == {"height", "area", "prevalence"}


def test_the_record_lists_every_file_and_each_inputs_checksum(out):
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert sorted([*record["files"], "run.json"]) == sorted(contents(out))
    assert (record["format"], record["groups"]) == (1, ["control", "case"])
    assert record["versions"]["seldi-openms"] == seldi_openms.__version__
    assert [item["sample"] for item in record["inputs"]] == ["s1", "s2", "s3", "s4", "s5", "s5"]
    for item in record["inputs"]:
        assert item["sha256"] == hashlib.sha256(Path(item["file"]).read_bytes()).hexdigest()


def test_the_same_bytes_for_any_jobs(study, out, tmp_path):
    assert cli("run", "--samples", study, "--out", tmp_path, "--jobs", 2).exit_code == 0
    assert contents(tmp_path) == contents(out)


def test_the_saved_recipe_repeats_the_run_from_python(study, out, tmp_path):
    seldi_openms.run(out=tmp_path, samples=study, recipe=out / "recipe.toml")
    assert contents(tmp_path) == contents(out)


def test_feature_files_hold_the_present_peaks(out):
    peaks = pd.read_csv(out / "peaks.csv").query("present == 1")
    for sample, rows in peaks.groupby("sample"):
        features = oms.FeatureMap()
        oms.FeatureXMLFile().load(for_openms(out / "features" / f"{sample}.featureXML"), features)
        found = [[feature.getMZ(), feature.getIntensity()] for feature in features]
        np.testing.assert_allclose(found, rows[["mz", "height"]], rtol=1e-5)


@pytest.mark.parametrize("factor", [1, 0], ids=["peaks", "no peaks"])
def test_openms_files_are_valid_with_any_names(tmp_path, factor):
    names = ["Müller & <Söhne>", '患者 "1"']
    pairs = zip(spectra(2), names, strict=True)
    study = [replace(s, name=name, intensity=factor * s.intensity) for s, name in pairs]
    rows = pd.DataFrame({"file": names, "group": ["témoin", "病例"]})
    seldi_openms.run(study, tmp_path, samples=rows, recipe="libseldi")
    files = list((tmp_path / "features").iterdir())
    assert len(files) == 2
    for path in files:
        assert not violations(path, "FeatureXML_1_9.xsd")
    # That schema demands at least one element, which only an invented peak could satisfy.
    found = violations(tmp_path / "study.consensusXML", "ConsensusXML_1_7.xsd")
    assert ["Expected is ( consensusElement )" in text for text in found] == [True] * (1 - factor)
    consensus = oms.ConsensusMap()
    oms.ConsensusXMLFile().load(for_openms(tmp_path / "study.consensusXML"), consensus)
    assert [h.getMetaValue("sample") for h in consensus.getColumnHeaders().values()] == names
    assert bool(consensus.size()) == bool(factor)


def test_an_experiment_gives_the_same_calls_as_its_files(study):
    files = sorted(study.parent.glob("s?.csv"))
    from_files = seldi_openms.run(files, recipe="libseldi").peaks
    from_memory = seldi_openms.run(seldi_openms.read(files), recipe="libseldi").peaks
    pd.testing.assert_frame_equal(from_memory, from_files, atol=1e-2)  # OpenMS holds float32

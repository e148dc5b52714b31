"""Other programs read our files, with every sample and value intact."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pymzml
import pyopenms as oms
import pytest
from pyteomics import mztab
from scipy import stats

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.algorithms import ClusterStats
from seldi_openms.engine.consensus import read_consensus
from seldi_openms.model import registry
from seldi_openms.openms.experiment import to_native
from seldi_openms.openms.processing import step_record
from seldi_openms.openms.xml_files import store, stream_mzml
from small_inputs import for_openms


@pytest.fixture(scope="module")
def heights(exported):
    """Samples by clusters from peaks.csv, with NaN for an absent peak."""
    peaks = pd.read_csv(exported[1] / "peaks.csv")
    peaks["height"] = peaks["height"].where(peaks["present"] == 1)
    wide = peaks.pivot(index="sample", columns="cluster", values="height")
    assert 0 < wide.isna().to_numpy().mean() < 0.8
    return wide.loc[peaks["sample"].unique()]


def assert_close(found, expected):
    np.testing.assert_allclose(np.asarray(found, float), expected, rtol=2e-5)


def read_mzml(path):
    with pymzml.run.Reader(str(path)) as reader:
        return {
            spectrum.element.find("{*}userParam[@name='sample']").get("value"): (
                np.array(spectrum.mz),
                np.array(spectrum.i),
            )
            for spectrum in reader
        }


def test_file_info(exported, heights, call):
    out = exported[1]
    sample = heights.index[0]
    for file, successes, facts in [
        ("processed.mzML", 2, ["Number of spectra: 8"]),
        ("centroided.mzML", 2, [f"Total number of peaks: {heights.count().sum()}"]),
        (f"features/{sample}.featureXML", 1, [f"features: {heights.loc[sample].count()}\n"]),
        ("study.consensusXML", 1, [f"{name}.mzML" for name in heights.index]),
    ]:
        assert call("FileInfo", "-v", "-in", out / file).count("Success") == successes
        summary = call("FileInfo", "-in", out / file)
        assert all(fact in summary for fact in facts), summary


def test_text_exporter(exported, heights, call, tmp_path):
    def rows(file, kind):
        call("TextExporter", "-in", exported[1] / file, "-out", tmp_path / "a.tsv")
        lines = list(csv.reader((tmp_path / "a.tsv").read_text().splitlines(), delimiter="\t"))
        header = next(line for line in lines if line[0] == f"#{kind}")
        return pd.DataFrame([line for line in lines if line[0] == kind], columns=header)

    table = rows("study.consensusXML", "CONSENSUS")
    assert_close(table["mz_cf"], exported[0].clusters["mz"])
    assert_close(table[[f"intensity_{n}" for n in range(8)]].T, heights)
    assert [*rows("study.consensusXML", "MAP")["sample"]] == [*heights.index]
    features = rows(f"features/{heights.index[0]}.featureXML", "FEATURE")
    assert_close(features["intensity"], heights.iloc[0].dropna())


def test_mztab_exporter(exported, heights, call, tmp_path):
    call("MzTabExporter", "-in", exported[1] / "study.consensusXML", "-out", tmp_path / "a.mzTab")
    with (tmp_path / "a.mzTab").open() as file:
        table = mztab.MzTab(file).peptide_table
    assert_close(table.filter(like="peptide_abundance_study_variable").T, heights)


def test_consensus_map_normalizer(exported, heights, call, tmp_path):
    source, out = exported[1] / "study.consensusXML", tmp_path / "a.consensusXML"
    call("ConsensusMapNormalizer", "-in", source, "-out", out, "-algorithm_type", "median")
    normalized = read_consensus(out).matrix()
    factors = normalized.median(axis=1) / heights.median(axis=1)
    assert np.ptp(normalized.median(axis=1)) < 1e-4 * normalized.median(axis=1).min()
    assert_close(normalized, heights.mul(factors, axis=0))


def test_feature_linker_and_statistics_on_its_map(exported, heights, study_folder, call, tmp_path):
    files = [exported[1] / "features" / f"{name}.featureXML" for name in heights.index]
    out = tmp_path / "linked.consensusXML"
    window = ("-algorithm:distance_MZ:unit", "ppm", "-algorithm:distance_MZ:max_difference", 3000)
    call("FeatureLinkerUnlabeled", "-in", *files, "-out", out, *window)
    linked = read_consensus(out).matrix()
    assert [*linked.index] == [*heights.index]
    for name in heights.index:
        assert_close(sorted(linked.loc[name].dropna()), sorted(heights.loc[name].dropna()))

    table = ClusterStats().run(out, study_folder / "samples.csv")["stats"].query("test == 'welch'")
    whole = linked.dropna(axis=1)
    assert whole.shape[1] > 1
    expected = stats.ttest_ind(whole[::2], whole[1::2], equal_var=False).pvalue
    assert_close(table.set_index("cluster")["p"][whole.columns], expected)


@pytest.mark.parametrize("through", ["pymzml", "msconvert"])
def test_mzml(through, exported, heights, call, tmp_path):
    result, out = exported
    if through == "msconvert":
        call("msconvert", out / "processed.mzML", out / "centroided.mzML", "-o", tmp_path)
        out = tmp_path
    processed, centroided = read_mzml(out / "processed.mzML"), read_mzml(out / "centroided.mzML")
    assert len(processed) == len(centroided) == 8
    for spectrum in result.spectra():
        np.testing.assert_array_equal(processed[spectrum.name][0], spectrum.mz)
        assert_close(processed[spectrum.name][1], spectrum.corrected("smoothed"))
        mz, height = centroided[spectrum.name]
        assert_close(height, heights.loc[spectrum.name].dropna())
        assert_close(np.interp(mz, *processed[spectrum.name]), height)


def test_processed_mzml_has_the_raw_trace(exported, small_study):
    experiment = oms.MSExperiment()
    oms.MzMLFile().load(for_openms(exported[1] / "processed.mzML"), experiment)
    raw = {spectrum.name: spectrum.intensity for spectrum in small_study.spectra}
    for spectrum in experiment:
        (array,) = spectrum.getFloatDataArrays()
        assert array.getName() == "raw"
        assert_close(array.get_data(), raw[spectrum.getMetaValue("sample")])


def test_our_mztab(exported, heights):
    path = exported[1] / "study.mzTab"
    with path.open() as file:
        tab = mztab.MzTab(file)
    table = tab.small_molecule_table
    assert [tab.metadata[f"sample[{n + 1}]-description"] for n in range(8)] == [*heights.index]
    assert_close(table.filter(like="abundance_assay").T, heights)
    assert_close(table["exp_mass_to_charge"], exported[0].clusters["mz"])
    assert tab.metadata["study_variable[2]-description"] == "case"
    assert_close(table["smallmolecule_abundance_study_variable[2]"], heights[1::2].mean())
    assert_close(table["smallmolecule_abundance_stdev_study_variable[1]"], heights[::2].std())


def test_mztab_of_spectra_from_memory_has_a_location_for_each(small_study, tmp_path):
    seldi_openms.run([replace(small_study.spectra[0], name="试样")], tmp_path, recipe="libseldi")
    with (tmp_path / "study.mzTab").open(encoding="utf-8") as file:
        metadata = mztab.MzTab(file).metadata
    assert metadata["sample[1]-description"] == "试样"
    assert (tmp_path / metadata["ms_run[1]-location"].removeprefix("file:")).is_file()


def test_wide_table(exported):
    wide = pd.read_csv(exported[1] / "heights.csv", index_col="sample")
    peaks = pd.read_csv(exported[1] / "peaks.csv")
    assert wide.size == len(peaks)
    assert [wide.loc[p.sample, str(p.cluster)] for p in peaks.itertuples()] == [*peaks["height"]]


def test_odd_names_and_a_study_without_peaks(small_study, tmp_path, call):
    names = ["Zoë & <Söhne>, [2]", "试样"]
    spectra = [replace(s, name=n) for s, n in zip(small_study.spectra, names, strict=False)]
    settings = {"detect.min_area": 1}
    result = seldi_openms.run(spectra, tmp_path, recipe="libseldi", settings=settings)
    assert result.clusters.empty
    assert not (tmp_path / "processed.mzML").exists()
    assert [*read_mzml(tmp_path / "centroided.mzML")] == names
    assert [*read_consensus(tmp_path / "study.consensusXML").samples["sample"]] == names
    assert not (tmp_path / "study.mzTab").exists()  # jmzTab rejects one without rows
    assert "Success" in call("FileInfo", "-v", "-in", tmp_path / "centroided.mzML")


def test_every_step_has_a_valid_record(small_study, tmp_path, call):
    steps = [s for s in registry.steps().values() if not getattr(s, "is_missing", bool)()]
    records = [step_record(step()) for step in steps]
    stream_mzml([to_native(small_study.spectra[0], 0, records)], 1, tmp_path / "a.mzML")
    assert call("FileInfo", "-v", "-in", tmp_path / "a.mzML").count("Success") == 2
    # The action "alignment" would be written as this, which no step of ours does.
    assert "retention time alignment" not in (tmp_path / "a.mzML").read_text("utf-8")
    features = oms.FeatureMap()
    features.setUniqueId(1)
    features.setDataProcessing(records)
    store(oms.FeatureXMLFile(), features, tmp_path / "a.featureXML")
    assert "Success" in call("FileInfo", "-v", "-in", tmp_path / "a.featureXML")


def test_unknown_export_is_refused_before_any_work(tmp_path):
    with pytest.raises(SeldiError, match="Did you mean 'processed'"):
        seldi_openms.run(tmp_path / "missing", tmp_path / "out", export=["procesed"])

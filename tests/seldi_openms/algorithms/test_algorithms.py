"""The classes in the style of pyopenms."""

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest
from scipy import signal, stats

import seldi_openms
from seldi_openms import Recipe, SeldiError, algorithms, load_recipe
from seldi_openms.algorithms import ClusterStats, FirFilter, MasFilter, PeakFinder
from seldi_openms.engine.consensus import read_consensus
from seldi_openms.model import registry
from seldi_openms.model.order import with_needs
from seldi_openms.model.parameters import declared
from seldi_openms.openms import bindings
from seldi_preprocess.smoothing.fir import design
from small_inputs import for_openms

FILTERS = [name for name in dir(algorithms) if name not in algorithms.__all__]


@pytest.fixture
def experiment(study_folder):
    return seldi_openms.read(study_folder / "all.mzML")


def test_the_names_can_be_guessed():
    assert {"MasFilter", "FirFilter", "BaselineFilter", "ScaleFilter", "AlignFilter"} < {*FILTERS}
    with pytest.raises(AttributeError, match="Did you mean 'MasFilter'"):
        algorithms.MASFilter  # noqa: B018


@pytest.mark.parametrize("name", FILTERS)
def test_filter_equals_the_step_and_keeps_arrays_aligned(name, experiment):
    algorithm = getattr(algorithms, name)()
    algorithm.setParameters(algorithm.getDefaults())
    recipe = Recipe("test", with_needs(algorithm.step()))
    expected = {s.name: s for s in seldi_openms.run(experiment, recipe=recipe).spectra()}
    for spectrum in (spectra := experiment.getSpectra()):
        array = oms.FloatDataArray()
        array.set_data(spectrum.get_peaks()[0].astype("f4"))
        spectrum.setFloatDataArrays([array])
        labels = oms.StringDataArray()
        for mz in spectrum.get_peaks()[0]:
            labels.push_back(f"{mz:.0f}")
        spectrum.setStringDataArrays([labels])
    experiment.setSpectra(spectra)

    algorithm.filterExperiment(experiment)
    for spectrum in experiment:
        (mz, intensity), done = spectrum.get_peaks(), expected[spectrum.getMetaValue("sample")]
        np.testing.assert_allclose(mz, done.mz)
        np.testing.assert_allclose(intensity, done.intensity, rtol=1e-6)
        (array,), (labels,) = spectrum.getFloatDataArrays(), spectrum.getStringDataArrays()
        np.testing.assert_allclose(array.get_data(), mz, rtol=3e-3)
        assert (labels.size(), float(labels[len(mz) - 1])) == pytest.approx((len(mz), mz[-1]), 3e-3)
        assert spectrum.getDataProcessing()[-1].getMetaValue("step") == algorithm.step.name


def test_one_spectrum_against_scipy():
    mz = np.linspace(-50, 5000, 3000)
    intensity = np.random.default_rng(0).normal(100, 5, len(mz)).astype("f4")
    spectrum = oms.MSSpectrum()
    spectrum.set_peaks((mz, intensity))
    spectrum.setRT(12.5)
    smoother = FirFilter()
    param = smoother.getParameters()
    param.setValue("order", 80)
    smoother.setParameters(param)
    smoother.filter(spectrum)
    expected = signal.filtfilt(design(80), 1, intensity.astype(float))
    np.testing.assert_allclose(spectrum.get_peaks()[1], expected, rtol=1e-6)
    assert spectrum.getRT() == 12.5
    assert spectrum.getDataProcessing()[0].getMetaValue("parameter: fir:order") == "80"
    assert smoother.getParameters().getValue("order") == 80
    assert smoother.getDefaults().getValue("order") == 67


def test_spectra_filtered_one_by_one_give_valid_mzml(experiment, tmp_path):
    experiment.addSpectrum(oms.MSSpectrum())
    filtered = oms.MSExperiment()
    for spectrum in experiment:
        MasFilter().filter(spectrum)
        filtered.addSpectrum(spectrum)
    assert filtered[8].size() == 0
    filtered.setSpectra(filtered.getSpectra()[:8])
    oms.MzMLFile().store(for_openms(tmp_path / "a.mzML"), filtered)
    oms.MzMLFile().load(for_openms(tmp_path / "a.mzML"), filtered)
    assert [len(spectrum.getDataProcessing()) for spectrum in filtered] == [3] * 8


def test_defaults_carry_help_and_limits():
    defaults = MasFilter().getDefaults()
    levels = defaults.getEntry("levels")
    assert (levels.value, levels.min_int, levels.max_int) == (6, 1, 14)
    assert "Depth" in defaults.getDescription("levels")
    assert bindings.decoded(defaults.getValidStrings("noise:source")) == ["points", "replicates"]


@pytest.mark.parametrize(
    ("values", "message"),
    [({"treshold": 2.0}, "Did you mean 'threshold'"), ({"levels": 99}, "up to 14")],
)
def test_bad_parameters(values, message):
    denoiser = MasFilter()
    param = denoiser.getParameters()
    for key, value in values.items():
        param.setValue(key, value)
    with pytest.raises(SeldiError, match=message):
        denoiser.setParameters(param)
    assert denoiser.getParameters().asDict() == denoiser.getDefaults().asDict()


def test_centroids_are_refused_and_nothing_is_changed(experiment):
    before = experiment[0].get_peaks()[1]
    spectra = experiment.getSpectra()
    spectra[5].set_peaks((np.array([4100.0, 4900, 7000]), np.ones(3)))
    spectra[5].setType(oms.SpectrumSettings.SpectrumType.CENTROID)
    experiment.setSpectra(spectra)
    with pytest.raises(SeldiError, match="spectrum 6: it is centroided"):
        FirFilter().filterExperiment(experiment)
    np.testing.assert_array_equal(experiment[0].get_peaks()[1], before)


def test_peak_finder_gives_the_maps_of_a_run_in_input_order(experiment, exported):
    experiment.setSpectra(experiment.getSpectra()[::-1])
    names = [spectrum.getMetaValue("sample") for spectrum in experiment]
    maps, consensus = PeakFinder("libseldi").run(experiment)
    assert [features.getMetaValue("sample") for features in maps] == names
    present = exported[0].peaks.query("present == 1")
    for name, features in zip(names, maps, strict=True):
        heights = present["height"][present["sample"] == name]
        np.testing.assert_allclose([f.getIntensity() for f in features], heights, rtol=1e-6)
    assert [*read_consensus(consensus).samples["sample"]] == names


@pytest.mark.parametrize("name", registry.recipes())
def test_peak_finder_has_every_step_but_the_statistics(name):
    steps = {label for label, step in load_recipe(name).steps.items() if declared(type(step))}
    keys = bindings.values(PeakFinder(name).getDefaults())
    assert {key.split(":")[0] for key in keys} == steps - {"stats"} | {"min_mz", "max_mz"}


def test_peak_finder_parameters(experiment):
    finder = PeakFinder("libseldi")
    finder.setParameters({"min_mz": 6000, "select:min_prevalence": 1.0})
    consensus = finder.run(experiment)[1]
    assert consensus.size() > 0
    assert all(feature.getMZ() > 6000 and feature.size() == 8 for feature in consensus)


def test_statistics_of_our_file_equal_those_of_the_run(exported):
    result, out = exported
    found = ClusterStats().run(out / "study.consensusXML")["stats"]
    expected = result.stats.query("measure != 'area'").reset_index(drop=True)
    # The adjustment is over all tests, and a map has no areas to test.
    shared = found.columns.drop("p_adjusted")
    pd.testing.assert_frame_equal(found[shared], expected[shared], rtol=1e-4, check_dtype=False)


def foreign_map(files, rows, labels=None):
    """As another program would make it: no meta values, and map indices with gaps."""
    consensus, headers = oms.ConsensusMap(), {}
    for index, file in enumerate(files):
        headers[2 * index] = oms.ColumnHeader()
        headers[2 * index].filename = file
        headers[2 * index].label = labels[index] if labels else ""
    consensus.setColumnHeaders(headers)
    for number, row in enumerate(rows):
        feature = oms.ConsensusFeature()
        feature.setMZ(5000.0 + number)
        for index, height in enumerate(row):
            if height is not None:
                element = oms.BaseFeature()
                element.setIntensity(height)
                feature.insert(2 * index, element)
        consensus.push_back(feature)
    return consensus


def test_statistics_of_a_foreign_map_against_scipy():
    files = [f"C:\\data\\run{n}.mzML" for n in range(7)]
    consensus = foreign_map(files, [[1, 2, 4, 7, 9, 8, None], [3, 3, 5, None, None, None, None]])
    sheet = pd.DataFrame({"file": [f"run{n}.mzML" for n in range(7)], "group": [*"aaabbbb"]})
    table = ClusterStats().run(consensus, sheet[::-1], ["a", "b"])["stats"]
    p = table.set_index(["cluster", "test"])["p"]
    assert p[1, "welch"] == pytest.approx(stats.ttest_ind([1, 2, 4], [7, 9, 8], equal_var=False)[1])
    assert p[2, "fisher_mid_p"] < 0.05
    assert np.isnan(p[2, "welch"])


def test_columns_of_one_file_and_replicates():
    labelled = foreign_map(["x.mzML"] * 2, [[1, 2]], ["light", "heavy"])
    assert [*read_consensus(labelled).samples["sample"]] == ["x_light", "x_heavy"]
    consensus = foreign_map([*"abcd"], [[1, 3, 8, 5], [None, None, 6, None]])
    sheet = pd.DataFrame({"file": [*"abcd"], "sample": [*"pppq"]})
    np.testing.assert_array_equal(
        read_consensus(consensus, sheet).matrix(), [[4, np.nan], [5, np.nan]]
    )


def test_a_map_without_features():
    sheet = pd.DataFrame({"sample": [*"ab"], "group": [*"xy"]})
    assert ClusterStats().run(foreign_map([*"ab"], []), sheet)["stats"].empty


@pytest.mark.parametrize(
    ("files", "sheet", "message"),
    [
        ("", None, "no column headers"),
        ("a", None, "features of map 2, which has no header"),
        ("ab", None, "fewer than two groups"),
        ("ab", {"file": [*"az"], "group": [*"xy"]}, "'z' is no single column"),
        ("ab", {"file": [*"aa"], "group": [*"xy"]}, "has another sample or group"),
    ],
)
def test_unusable_maps(files, sheet, message):
    with pytest.raises(SeldiError, match=message):
        ClusterStats().run(foreign_map(files, [[1, 2]]), sheet and pd.DataFrame(sheet))


@pytest.mark.parametrize(
    "text", ["<consensusXML><a>", "<featureMap/>", "<!DOCTYPE a><consensusXML/>"]
)
def test_bad_files_are_named(text, tmp_path):
    (tmp_path / "a.consensusXML").write_text(text)
    with pytest.raises(SeldiError, match=r"a\.consensusXML: this is not a whole consensusXML"):
        read_consensus(tmp_path / "a.consensusXML")

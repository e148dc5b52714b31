"""OpenMS's filters as steps, against pyopenms itself."""

import numpy as np
import pyopenms as oms
import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError, Spectrum, load_recipe
from seldi_openms.model import registry
from seldi_openms.openms.bindings import OLD, change
from small_inputs import for_openms

#: Settings that suit linear TOF, among them those that the warnings suggest.
SOUND = {
    "SavitzkyGolayFilter": {"frame_length": 15, "polynomial_order": 2},
    "GaussFilter": {"use_ppm_tolerance": True, "ppm_tolerance": 3000.0},
    "ModifiedSincSmoother": {"m": 12},
    "MorphologicalFilter": {"struc_elem_length": 300.0},
    "Normalizer": {"method": "to_TIC"},
    "SqrtScaler": {},
    "RankScaler": {},
    "ThresholdMower": {"threshold": 600.0},
    "WindowMower": {"windowsize": 50.0, "peakcount": 40, "movetype": "jump"},
    "NLargest": {"n": 10000},
    "LinearResamplerAlign": {"spacing": 1000.0, "ppm": "true"},
    "PeakPickerHiRes": {"signal_to_noise": 3.0, "SignalToNoise:win_len": 1000.0},
    "PeakPickerIterative": {"signal_to_noise_": 3.0, "sn_win_len_": 1000.0},
}


def require(name):
    if name in ("ModifiedSincSmoother", "LinearResamplerAlign") and OLD:
        with pytest.raises(SeldiError, match=r"needs pyopenms 3\.6"):
            registry.steps()[f"openms:{name}"]()
        pytest.skip(f"{name} needs pyopenms 3.6")


def step(name, **values):
    require(name)
    return registry.steps()[name if name.islower() else f"openms:{name}"](**values)


def chain(*steps):
    return Recipe("test", {f"{s.name}{n}": s for n, s in enumerate(steps)})


def directly(name, values, mz, intensity):
    algorithm, spectrum = getattr(oms, name)(), oms.MSSpectrum()
    if values:
        param = algorithm.getParameters()
        for key, value in values.items():
            change(param, key, value)
        algorithm.setParameters(param)
    spectrum.set_peaks((mz.copy(), intensity.copy()))
    if "Picker" in name:
        algorithm.pick(oms.MSSpectrum(spectrum), spectrum := oms.MSSpectrum())
    else:
        methods = ("raster", "filter", "filterSpectrum", "filterPeakSpectrum")
        method = next(m for m in methods if hasattr(algorithm, m))
        getattr(algorithm, method)(spectrum)
    spectrum.sortByPosition()
    return spectrum.get_peaks()


@pytest.fixture(scope="module")
def profile(small_study):
    """With a baseline that falls to under the mower's threshold, and peaks far above it."""
    first = small_study.spectra[0]
    falling = first.intensity - np.quantile(first.intensity, 0.2) + 600
    return Spectrum("one", first.mz, np.rint(falling))


def test_every_filter_is_covered():
    assert {f"openms:{name}" for name in SOUND} == {n for n in registry.steps() if ":" in n}


@pytest.mark.parametrize("name", SOUND)
def test_equals_pyopenms_and_keeps_raw_aligned(name, profile):
    (done,) = seldi_openms.run([profile], recipe=chain(step(name, **SOUND[name]))).spectra()
    mz, intensity = directly(name, SOUND[name], profile.mz, profile.intensity)
    assert len(mz) > 0
    np.testing.assert_array_equal(done.mz, mz)
    np.testing.assert_array_equal(done.intensity, intensity)
    raw = intensity if "Resampler" in name else np.interp(mz, profile.mz, profile.intensity)
    np.testing.assert_array_equal(done.traces["raw"], raw)


@pytest.mark.parametrize(
    "names",
    [
        ("SavitzkyGolayFilter", "MorphologicalFilter", "Normalizer", "SqrtScaler"),
        ("MorphologicalFilter", "Normalizer", "GaussFilter", "LinearResamplerAlign"),
        ("MorphologicalFilter", "Normalizer", "fir"),
        ("fir", "baseline", "SqrtScaler", "MorphologicalFilter", "NLargest"),
    ],
)
def test_heights_are_measured_on_what_the_chain_made(names, profile):
    steps = [step(name, **SOUND.get(name, {})) for name in names]
    (done,) = seldi_openms.run([profile], recipe=chain(*steps)).spectra()
    tallest = done.intensity.max()
    np.testing.assert_allclose(done.corrected("smoothed"), done.intensity, atol=1e-4 * tallest)


@pytest.mark.parametrize(
    ("name", "values", "advice"),
    [
        ("GaussFilter", {}, "use_ppm_tolerance = true"),
        ("MorphologicalFilter", {}, "Set struc_elem_length"),
        ("LinearResamplerAlign", {}, "Set spacing"),
        ("LinearResamplerAlign", {"spacing": 500}, "smaller spacing"),
        ("NLargest", {}, "higher n"),
        ("WindowMower", {}, "higher peakcount"),
        ("ThresholdMower", {"threshold": 1e9}, "lower threshold"),
        ("PeakPickerHiRes", {}, "set signal_to_noise to"),
        ("PeakPickerHiRes", {"signal_to_noise": 1e9}, "lower signal_to_noise"),
    ],
)
def test_a_ruinous_setting_says_what_to_set(name, values, advice, profile):
    (warning,) = seldi_openms.run([profile], recipe=chain(step(name, **values))).warnings
    assert warning.startswith(f"one: openms:{name} ")
    assert advice in warning


@pytest.mark.parametrize("name", ["GaussFilter", "MorphologicalFilter", "LinearResamplerAlign"])
def test_the_advice_works_on_real_spectra(name, data):
    def warnings(**values):
        recipe = chain(step(name, **values))
        return seldi_openms.run(data / "ciphergen_xml", recipe=recipe, min_mz=2000).warnings

    assert len(warnings()) == 1
    assert not warnings(**SOUND[name])


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("SavitzkyGolayFilter", {"frame": 9}, "Did you mean 'frame_length'"),
        ("PeakPickerHiRes", {"win_len": 9}, "Did you mean 'SignalToNoise:win_len'"),
        ("SqrtScaler", {"power": 2}, "unknown parameter 'power'"),
        ("SavitzkyGolayFilter", {"frame_length": 9.5}, "must be a whole number"),
        ("GaussFilter", {"gaussian_width": -1}, "must be a number from 0"),
        ("Normalizer", {"method": "tic"}, "one of to_one, to_TIC"),
        ("ModifiedSincSmoother", {"degree": 3}, "cannot work with degree = 3"),
        ("LinearResamplerAlign", {"spacing": 0}, "must be positive"),
        ("LinearResamplerAlign", {"spacing": 1e-12}, "would have over"),
        ("PeakPickerIterative", {"sn_bin_count_": 0}, "cannot work with sn_bin_count_ = 0"),
    ],
)
def test_bad_parameters_are_refused_in_the_recipe(name, values, message, tmp_path):
    require(name)
    lines = [f"{key} = {value!r}" for key, value in values.items()]
    path = tmp_path / "recipe.toml"
    path.write_text("\n".join(["[[steps]]", f'step = "openms:{name}"', *lines]))
    with pytest.raises(SeldiError, match=f"recipe.toml.*{message}"):
        load_recipe(path)


def test_settings_survive_the_saved_recipe(tmp_path):
    recipe = Recipe("test", {"pick": step("PeakPickerHiRes", ms_levels=[1])})
    recipe = recipe.with_settings({"pick.SignalToNoise:win_len": "500"})
    (tmp_path / "recipe.toml").write_text(recipe.to_toml())
    loaded = load_recipe(tmp_path / "recipe.toml").steps["pick"]
    assert loaded == step("PeakPickerHiRes", ms_levels="1", **{"SignalToNoise:win_len": 500})
    assert loaded != step("PeakPickerHiRes")


@pytest.mark.parametrize("later", ["GaussFilter", "fir", "baseline", "PeakPickerIterative"])
def test_a_profile_step_cannot_follow_a_picker(later):
    with pytest.raises(SeldiError, match=r"needs a profile, but 'openms:PeakPickerHiRes0' before"):
        chain(step("PeakPickerHiRes"), step("Normalizer"), step(later))


def test_linking_needs_a_picker():
    with pytest.raises(SeldiError, match=r"needs 'centroids'.*openms:PeakPickerHiRes"):
        chain(step("link"))


def test_link_by_hand():
    """Two of three spectra share a peak within 0.3%, and all share another."""
    mz = np.arange(4000.0, 6000.0)

    def spectrum(name, *peaks):
        return Spectrum(name, mz, sum(h * np.exp(-(((mz - m) / 5) ** 2)) for m, h in peaks))

    spectra = [
        spectrum("a", (4500, 10), (5500, 40)),
        spectrum("b", (4504, 30), (5500, 50)),
        spectrum("c", (5500, 60)),
    ]
    result = seldi_openms.run(spectra, recipe=chain(step("PeakPickerHiRes"), step("link")))
    np.testing.assert_allclose(result.clusters["mz"], [4503, 5500], atol=0.5)
    np.testing.assert_allclose(result.matrix(), [[10, 40], [30, 50], [np.nan, 60]], rtol=1e-3)


@pytest.mark.parametrize("file", ["native_chain.toml", "native_picker.toml"])
def test_example_recipes_find_the_proteins(
    file, examples, small_study, study_folder, tmp_path, call
):
    recipe = load_recipe(examples / file)
    sheet = study_folder / "samples.csv"
    result = seldi_openms.run(out=tmp_path, samples=sheet, recipe=recipe, export=["processed"])
    common = small_study.proteins.query("prevalence > 0.6 and snr > 5")["mz"]
    assert len(common) > 4
    assert all((result.clusters["mz"] / mz - 1).abs().min() < 0.003 for mz in common)
    assert result.stats["p"].notna().any()

    experiment = oms.MSExperiment()
    oms.MzMLFile().load(for_openms(tmp_path / "processed.mzML"), experiment)
    for spectrum in experiment:
        records = spectrum.getDataProcessing()
        assert [record.getMetaValue("step") for record in records] == [*recipe.steps]
        assert (spectrum.getType() == oms.SpectrumSettings.SpectrumType.CENTROID) == (
            "picker" in file
        )
    assert call("FileInfo", "-v", "-in", tmp_path / "processed.mzML").count("Success") == 2
    assert "Success" in call("FileInfo", "-v", "-in", tmp_path / "study.consensusXML")

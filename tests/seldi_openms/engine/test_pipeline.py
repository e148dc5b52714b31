"""Studies with something missing or extreme: they run, and no sample gets another's peaks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError, Spectrum
from small_inputs import PEAKS, called, near, spectra, spectrum

both_recipes = pytest.mark.parametrize("recipe", ["libseldi", "auto"])
NO_STEPS = Recipe("none", {})


def sheet(sources, groups):
    return pd.DataFrame({"file": [source.name for source in sources], "group": list(groups)})


@both_recipes
def test_flat_zero_and_empty_spectra_among_good_ones(recipe, tmp_path):
    good = spectra(4)
    odd = [
        replace(good[0], name="a flat", intensity=np.full(2500, 7.0)),
        replace(good[0], name="s2 zero", intensity=np.zeros(2500)),
        spectrum("s3 noise", 9, (0, 0, 0, 0)),
    ]
    study = good + odd
    result = seldi_openms.run(study, tmp_path, samples=sheet(study, "xyxyxyx"), recipe=recipe)
    assert all(all(near(called(result, source.name), PEAKS)) for source in good)
    assert not any(any(near(called(result, source.name), PEAKS)) for source in odd)
    assert not len(called(result, "a flat")) + len(called(result, "s2 zero"))
    assert np.isfinite(result.peaks[["mz", "height", "area", "probability"]]).all(axis=None)
    assert any("a flat, s2 zero: the spectrum is flat" in warning for warning in result.warnings)


def test_a_foreign_spectrum_is_named():
    foreign = spectrum("other", 9, peaks=(3300, 4500, 5400, 6600))
    result = seldi_openms.run([*spectra(24), foreign])
    assert near(called(result, "other"), PEAKS) == [False] * 4
    assert any(text.startswith("other: most of the study's common") for text in result.warnings)


@both_recipes
@pytest.mark.parametrize("level", [0.0, 7.0])
def test_a_study_with_no_peaks(recipe, level, tmp_path):
    study = [replace(source, intensity=np.full(2500, level)) for source in spectra(4)]
    result = seldi_openms.run(study, tmp_path, samples=sheet(study, "xyxy"), recipe=recipe)
    for name in ("clusters", "peaks", "stats"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        assert table.empty
        assert {"cluster", "mz"} <= set(table.columns)
    assert any("no peak cluster" in warning for warning in result.warnings)


@both_recipes
def test_one_spectrum(recipe):
    assert all(near(called(seldi_openms.run(spectra(1), recipe=recipe), "s1"), PEAKS))


@both_recipes
def test_a_group_of_one(recipe):
    study = spectra(4)
    result = seldi_openms.run(study, samples=sheet(study, "xxxy"), recipe=recipe)
    assert len(result.stats)
    assert not (result.stats["p"] < 0.05).any()
    assert any("group 'y' has only 1" in warning for warning in result.warnings)


@both_recipes
def test_constant_peaks_do_not_differ(recipe):
    study = [spectrum(f"s{number}", 1) for number in range(6)]
    result = seldi_openms.run(study, samples=sheet(study, "xxxyyy"), recipe=recipe)
    assert all(near(result.clusters["mz"], PEAKS))
    assert not (result.stats["p"] < 0.5).any()


@both_recipes
@pytest.mark.parametrize(
    "change", [lambda y: np.minimum(y, 680), lambda y: y - 1000], ids=["saturated", "negative"]
)
def test_saturated_and_negative_values(recipe, change):
    study = [replace(source, intensity=change(source.intensity)) for source in spectra(4)]
    result = seldi_openms.run(study, recipe=recipe)
    assert all(all(near(called(result, source.name), PEAKS)) for source in study)
    assert np.isfinite(result.peaks[["height", "area"]]).all(axis=None)


@both_recipes
def test_each_sample_keeps_its_own_peak_on_its_own_axis(recipe):
    """Names, inputs and sheet are in three different orders."""
    own = {"10": 3800.0, "9": 4600.0, "b": 5500.0, "A": 6600.0}
    study = [
        spectrum(f"f{-i}", i, (400,) * 5, (*PEAKS, mz), ends=(3000 - 9 * i, 7000), n=2500 + 301 * i)
        for i, mz in enumerate(own.values())
    ]
    rows = pd.DataFrame({"file": [source.name for source in study], "sample": list(own)})
    result = seldi_openms.run(study, samples=rows.iloc[[2, 0, 3, 1]], recipe=recipe)
    maps = result.feature_maps()
    for sample in own:
        for found in (called(result, sample), [feature.getMZ() for feature in maps[sample]]):
            assert near(found, own.values()) == [name == sample for name in own]
            assert all(near(found, PEAKS))


def test_replicates_on_different_axes_are_averaged():
    axes = {"r1": np.linspace(1000, 2000, 101), "r2": np.linspace(995, 2003, 157)}
    study = [Spectrum(name, mz, k * mz) for (name, mz), k in zip(axes.items(), (1, 3), strict=True)]
    rows = pd.DataFrame({"file": ["r1", "r2"], "sample": "P", "day": ["2", "1"]})
    result = seldi_openms.run(study, samples=rows, recipe=NO_STEPS)
    (mean,) = result.spectra()
    assert any(np.array_equal(mean.mz, mz[(mz >= 1000) & (mz <= 2000)]) for mz in axes.values())
    np.testing.assert_allclose([mean.intensity, mean.traces["raw"]], [2 * mean.mz] * 2)
    assert result.samples.loc[0, ["sample", "n_spectra", "day"]].tolist() == ["P", 2, "1; 2"]


def test_replicates_are_averaged_before_detection():
    """A bump and a dip of one size cancel only if nothing is detected before they meet."""
    study = [spectrum(f"r{sign}", 2 + sign, (400, 300, 150 * sign, 250)) for sign in (1, -1)]
    rows = pd.DataFrame({"file": ["r1", "r-1"], "sample": "P"})
    result = seldi_openms.run(study, samples=rows, recipe="libseldi")
    assert near(called(result, "P"), PEAKS) == [True, True, False, True]


def test_only_the_shared_range_is_analysed_and_the_loss_is_told():
    result = seldi_openms.run(
        [*spectra(1), spectrum("short", 2, ends=(3000, 5000))], recipe=NO_STEPS
    )
    assert [round(found.mz[-1], -1) for found in result.spectra()] == [5000, 5000]
    assert "first short" in result.warnings[0]


def test_no_shared_range():
    with pytest.raises(SeldiError, match="'s1' ends at 7002 and spectrum 'high' starts at 7999"):
        seldi_openms.run([*spectra(1), spectrum("high", 2, ends=(8000, 12000))])


def test_a_range_that_holds_no_points():
    with pytest.raises(SeldiError, match=r"fewer than 64 points.*from 3000 to 7000"):
        seldi_openms.run(spectra(1), min_mz=8000)

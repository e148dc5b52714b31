"""The default recipe against known truth. No seed here was used in training."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import seldi_openms as seldi
from seldi_openms import Spectrum
from seldi_openms.simulate import INSTRUMENTS, Score, match, score, simulate


@cache
def analysed(instrument, seed=77):
    settings = replace(INSTRUMENTS[instrument], samples=20, proteins=50, min_mz=3000, max_mz=10000)
    study = simulate(settings, seed=seed)
    return study, seldi.run(study.spectra)


def beside_truth(study, result):
    """The table of peaks, with the true height and S/N where there is a true peak."""
    parts = []
    for name, peaks in result.peaks.groupby("sample"):
        truth = study.peaks[study.peaks["sample"] == name]
        found, true = match(peaks["mz"], truth["observed_mz"])
        known = truth.iloc[true][["height", "snr"]].set_axis(peaks.index[found])
        parts.append(peaks.join(known.add_prefix("true_")))
    return pd.concat(parts).merge(result.samples[["sample", "scale_factor"]])


@pytest.mark.parametrize(("instrument", "f1"), [("raw", 0.97), ("smoothed", 0.9), ("broad", 0.95)])
def test_calls_and_clusters(instrument, f1):
    study, result = analysed(instrument)
    present = result.peaks[result.peaks["present"] == 1].groupby("sample")["mz"]
    calls = (
        score(present.get_group(k), t) for k, t in study.peaks.groupby("sample")["observed_mz"]
    )
    assert sum(calls, Score()).f1 > f1
    clusters = score(result.clusters["mz"], study.peaks["mz"].unique())
    assert clusters.sensitivity >= 0.88  # a tenth of the proteins are under 3 noise SDs
    assert clusters.fdr <= 0.05
    assert result.clusters["fdr"].max() <= 0.05


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_heights_areas_and_gains(instrument):
    study, result = analysed(instrument)
    tall = beside_truth(study, result).query("true_snr > 10")
    assert np.median(np.abs(tall["height"] / tall["scale_factor"] / tall["true_height"] - 1)) < 0.05
    widths = result.clusters.set_index("cluster")["fwhm"][tall["cluster"]].to_numpy()
    # A Gaussian has 1.064; a tail adds a little.
    assert np.median(tall["area"] / tall["height"] / widths) == pytest.approx(1.08, abs=0.06)
    samples = result.samples.merge(study.samples, on="sample")
    assert np.std(np.log(samples["scale_factor"] * samples["gain"])) < 0.1  # from 0.25


def test_gain_is_undone_in_full_when_most_peaks_are_weak():
    settings = replace(INSTRUMENTS["smoothed"], height=3, height_spread=0.9, gain=0.6)
    study = simulate(settings, seed=84)
    samples = seldi.run(study.spectra).samples.merge(study.samples, on="sample")
    slope = np.polyfit(np.log(samples["gain"]), -np.log(samples["scale_factor"]), 1)[0]
    # What is left of the gain becomes a false difference between groups measured apart.
    assert slope == pytest.approx(1, abs=0.1)


def test_probabilities_are_calibrated():
    # Doubtful calls come in a few clusters: with one seed, their share true has an SD of 0.08.
    studies = product(INSTRUMENTS, range(77, 81))
    peaks = pd.concat(beside_truth(*analysed(*study)) for study in studies)
    peaks["true"] = peaks["true_height"].notna()
    by_bin = peaks.groupby(pd.cut(peaks["probability"], [-1, 0.1, 0.9, 1]), observed=True)
    assert by_bin["true"].mean().to_numpy() == pytest.approx(by_bin["probability"].mean(), abs=0.08)
    assert (peaks["true"] == peaks["present"]).mean() > 0.95


@pytest.mark.parametrize("samples", [1, 12])
@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_baseline_and_noise_alone(instrument, samples):
    blank = simulate(replace(INSTRUMENTS[instrument], proteins=0, samples=samples), seed=78)
    assert len(seldi.run(blank.spectra).clusters) <= 2


@pytest.mark.parametrize("seed", [79, 80, 82])
def test_rare_peak_shoulder_dwarf_and_saturated_peak(seed):
    rng = np.random.default_rng(seed)
    mz = np.linspace(4000**0.5, 9000**0.5, 5000) ** 2
    heights = {centre: 40 * rng.lognormal(0, 0.3, 24) for centre in (4300, 4700, 5600, 8000, 8500)}
    heights[5000] = 6 * (np.arange(24) == 5)  # in one spectrum
    heights[5600 * 1.0035] = 12 * (np.arange(24) % 2)  # a shoulder, under one FWHM away
    heights[6500] = 300 * rng.lognormal(0, 0.1, 24)
    heights[6500 * 1.008] = 6 * (np.arange(24) % 3 == 0)  # beside one 50 times higher
    heights[7200] = 700 * np.ones(24)  # the detector stops at 450
    heights = dict(sorted(heights.items()))
    shapes = np.exp(-4 * np.log(2) * ((mz / np.array([*heights])[:, None] - 1) / 0.004) ** 2)
    true = np.transpose([*heights.values()])
    rows = np.minimum(true @ shapes + rng.normal(50, 1, (24, len(mz))), 500)
    result = seldi.run([Spectrum(f"s{i:02}", mz, row) for i, row in enumerate(rows)])
    assert result.clusters["mz"].to_numpy() == pytest.approx([*heights], rel=5e-4)
    assert (result.matrix("present").to_numpy() != (true > 0)).sum() <= 1
    assert result.matrix("saturated").mean().tolist() == [centre == 7200 for centre in heights]


def test_a_failed_spectrum_gets_none_of_the_others_peaks():
    weak = replace(INSTRUMENTS["raw"], samples=10, common=1, height=2, min_mz=3000, max_mz=9000)
    (failed,) = simulate(replace(weak, samples=1, proteins=0), seed=81).spectra
    result = seldi.run([*simulate(weak, seed=80).spectra, replace(failed, name="failed")])
    counts = result.matrix("present").sum(axis=1)
    assert counts.pop("failed") == 0
    assert counts.min() > 60


def test_overrides_take_effect():
    study, usual = analysed("smoothed")
    settings = {"locate.noise_factor": 5, "fdr.level": 0.001, "normalise.method": "none"}
    strict = seldi.run(study.spectra, settings=settings)
    assert strict.peaks["present"].sum() < 0.85 * usual.peaks["present"].sum()
    assert strict.clusters["fdr"].max() <= 0.001
    assert set(strict.samples["scale_factor"]) == {1}


def test_single_spectrum_of_morris(data):
    truth = pd.read_csv(data / "morris_simulated" / "true_peaks.txt", sep=" ")["Mass"]
    found = score(seldi.run(data / "morris_simulated" / "spectrum.txt").clusters["mz"], truth, "1%")
    assert found.sensitivity >= 0.75
    assert found.fdr <= 0.1


def test_a_clear_peak_in_one_or_two_spectra_of_a_large_study_is_found():
    settings = replace(INSTRUMENTS["raw"], samples=150, proteins=60, rare=0.6, ripple=0.5, tick=8)
    study = simulate(replace(settings, min_mz=3000, max_mz=9000), seed=83)
    peaks = study.peaks.groupby("mz")["snr"].agg(["size", "max"])
    clear = peaks.query("size <= 2 and max > 6").index
    clusters = seldi.run(study.spectra).clusters["mz"]
    assert len(clear) >= 5
    assert score(clusters, clear).sensitivity >= 0.85
    assert score(clusters, peaks.index).fdr <= 0.05

"""Spectra of different mass calibrations are brought together, and nothing else is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Spectrum
from seldi_openms.readers.dispatch import read_file
from seldi_preprocess.measure.drift import Reference, knots
from seldi_preprocess.measure.placement import learn
from seldi_preprocess.measure.tracking import track

ENDS = np.log([2000, 14000])
MZ = np.linspace(np.sqrt(2000), np.sqrt(14000), 9000) ** 2


def proteins(seed, count=24):
    """As log m/z, at least 2% apart."""
    slots = np.linspace(ENDS[0] + 0.08, ENDS[1] - 0.08, 2 * count)
    rng = np.random.default_rng(seed)
    return np.sort(rng.choice(slots, count, replace=False) + rng.uniform(-0.008, 0.008, count))


def peak_list(position, rng):
    kept = position[rng.random(len(position)) < 0.85]
    found = kept + rng.normal(0, 1.5e-4, len(kept)) + rng.normal(0, 2e-4)
    return Reference(found, np.full(len(kept), 0.003), np.ones(len(kept)))


def bent(position, size):
    return size * (1 - 1.4 * (position - ENDS[0]) / np.ptp(ENDS))


def corrected(lists, position):
    """Where each list's correction takes its own `position`s, and the camps."""
    target, camps = learn(lists, ENDS, "quadratic", 0.006, 0.05)
    curves = map(target.curve_of, lists)
    moved = [p + np.interp(p, knots(ENDS), c) for p, c in zip(position, curves, strict=True)]
    return np.array(moved), camps


def test_a_far_and_bent_error_is_tracked():
    true, rng = proteins(1), np.random.default_rng(1)
    found = track(peak_list(true + bent(true, 0.02), rng), peak_list(true, rng), ENDS, 0.05)
    wrong = true + bent(true, 0.02)
    assert np.abs(wrong + np.interp(wrong, knots(ENDS), found.curve) - true).max() < 0.001


def test_unrelated_lists_have_no_track():
    rng = np.random.default_rng(2)
    lists = [peak_list(np.sort(rng.uniform(*ENDS, 40)), rng) for _ in range(41)]
    assert [track(peaks, lists[0], ENDS, 0.05) for peaks in lists[1:]] == [None] * 40


@pytest.mark.parametrize(
    "sizes",
    [
        [0] * 6 + [0.005] * 6,
        [0] * 7 + [0.02] * 5,
        [0] * 6 + [0.008] * 3 + [-0.012] * 3,
        [0] * 11 + [0.015],
    ],
)
@pytest.mark.parametrize("error", [lambda position, size: size, bent])
def test_all_meet_in_the_majoritys_calibration(sizes, error):
    true, rng = proteins(3), np.random.default_rng(3)
    position = [true + error(true, size) for size in sizes]
    moved, camps = corrected([peak_list(own, rng) for own in position], position)
    assert len(camps) == len(set(sizes)) - 1
    assert np.abs(moved - moved.mean(axis=0)).max() < 0.001  # a third of a peak's width
    assert sizes.count(0) == 6 or np.abs(moved - true).max() < 0.001


def test_two_species_keep_their_masses():
    rng = np.random.default_rng(4)
    position = [np.sort(rng.uniform(*ENDS, 30)) for _ in range(2)] * 6
    moved, camps = corrected([peak_list(own, rng) for own in position], position)
    assert camps == []
    assert np.abs(moved - position).max() < 0.001


def study(error, variant=0.0):
    """Six controls and six cases, whose masses have an `error`. One protein may truly differ."""
    rng, spectra = np.random.default_rng(5), []
    heights = rng.uniform(100, 600, 24)
    for number in range(12):
        position = proteins(5)
        if number >= 6:
            position += error(position) + variant * (np.arange(24) == 11)
        shapes = np.exp(-4 * np.log(2) * ((np.log(MZ)[:, None] - position) / 0.0025) ** 2)
        signal = shapes @ (heights * rng.lognormal(0, 0.2, 24)) + rng.normal(300, 4, len(MZ))
        spectra.append(Spectrum(f"s{number:02}", MZ, signal))
    names = [spectrum.name for spectrum in spectra]
    return spectra, pd.DataFrame({"file": names, "group": np.repeat(["control", "case"], 6)})


def found(result):
    return result.markers.query("p_adjusted < 0.05")["mz"].to_numpy()


def test_a_calibration_is_no_marker_but_a_variant_is():
    spectra, sheet = study(lambda position: bent(position, 0.0043), variant=0.008)
    result = seldi_openms.run(spectra, samples=sheet)
    assert len(result.clusters) == 25
    assert found(result) == pytest.approx(np.exp(proteins(5)[11] + [0, 0.008]), rel=0.002)
    assert "2 calibrations up to 0.4" in result.measured["Mass drift"]
    assert ["mass calibration differs" in text for text in result.warnings] == [True]
    assert result.tables["qc"]["mass_shift_after"].abs().max() < 0.03
    later = replace(spectra[0], name="later", mz=MZ * 1.012)
    heights = seldi_openms.apply_run(result, [later.crop(1990, 14100), spectra[0]]).matrix()
    assert heights.loc["later"].to_numpy() == pytest.approx(heights.loc["s00"], rel=0.05, abs=5)


@pytest.mark.parametrize("options", [{"recipe": "libseldi"}, {"settings": {"align.reach": 0}}])
def test_camps_that_are_left_apart_put_all_in_doubt(options):
    spectra, sheet = study(lambda position: 0.01)
    result = seldi_openms.run(spectra, samples=sheet, **options)
    assert result.warnings[0] == result.caveats[0]
    assert "sets whose masses differ by up to 1.0" in result.caveats[0]
    assert "; but " in result.measured.get("Mass drift", "; but ")


def test_real_plasmas_of_two_calibrations_have_no_marker(data):
    sheet = pd.read_csv(data / "breast_plasma/samples.csv").query("group == 'healthy'")[:24]
    spectra = [
        replace(spectrum, name=f"s{n}", mz=spectrum.mz * (1 + 0.007 * (n % 2)))
        for n, file in enumerate(sheet["file"])
        for spectrum in read_file(data / "breast_plasma" / file)
    ]
    groups = pd.DataFrame({"file": [s.name for s in spectra], "group": [*"ab"] * 12})
    assert len(found(seldi_openms.run(spectra, samples=groups))) == 0

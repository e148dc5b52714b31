import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seldi_openms
from method_helpers import MZ, peaks, run
from seldi_openms import Spectrum, Tolerance
from seldi_peaks.published.wizard import SETTINGS, Peaks, Wizard, find_peaks, form_clusters
from seldi_peaks.traces import local_noise
from seldi_preprocess.baseline import Baseline
from seldi_preprocess.smoothing.boxcar import Boxcar
from seldi_stats.logarithm import Logarithm


def test_settings_are_the_papers():
    published = {  # first pass, percent of spectra, mass window, second pass
        "ovarian-A": (5, 30, "0.3%", 2),
        "ovarian-B": (10, 30, "0.3%", 5),
        "ovarian-C": (12, 40, "0.4%", 5),
        "gaucher-A": (2, 20, "0.3%", 1),
        "gaucher-B": (3, 30, "0.3%", 2),
        "gaucher-C": (5, 30, "0.3%", 2),
        "emanuele-1": (5, 10, "0.3%", 3),
        "emanuele-2": (3, 10, "0.3%", 3),
    }
    ours = {
        name: (s.first_snr, round(100 * s.min_share), str(s.window), s.second_snr)
        for name, s in SETTINGS.items()
    }
    assert ours == published
    depths = [(s.first_valley, s.second_valley) for s in SETTINGS.values()]
    assert depths[-2:] == [(3, 2), (2, 2)]


def test_snr_and_valley_depth_by_hand():
    trace = np.array([0, 4, 20, 12, 14, 2, 0, 8, 0.0])
    found = find_peaks(np.arange(100.0, 109), trace, np.full(9, 2.0))
    assert_allclose([found.snr, found.valley], [[10, 7, 4], [10, 1, 4]])
    assert list(found.mz[found.passing(5, 3)]) == [102]


def test_a_clipped_top_is_one_peak_despite_round_off():
    trace = np.array([0, 4, 20 + 1e-13, 20, 20 + 2e-13, 2, 0])
    found = find_peaks(np.arange(100.0, 107), trace, np.ones(7))
    assert_allclose([found.mz, found.valley], [[103], [20]])


def test_local_noise_follows_a_known_sd_past_peaks():
    sd = np.linspace(2, 8, len(MZ))
    noisy = peaks() + np.random.default_rng(0).normal(0, sd)
    assert_allclose(local_noise(noisy), sd, rtol=0.3)


def test_clusters_by_hand():
    lists = [[1000, 1001, 2000, 3000], [1002, 2010], [1001, 2001], [2011]]
    snr = [[9, 5, 9, 9], [9, 8], [9, 9], [8]]
    spectra = [
        Peaks(np.array(mz, float), np.array(s, float), np.array(s), np.ones(len(mz)))
        for mz, s in zip(lists, snr, strict=True)
    ]
    assert list(form_clusters(spectra, Tolerance("0.3%"), 0.5)["mz"]) == [1001, 2000.5, 2010.5]
    assert list(form_clusters(spectra, Tolerance("0.3%"), 0.75)["mz"]) == [1001]
    assert list(form_clusters(spectra, Tolerance("1%"), 1)["mz"]) == [2005.5]


@pytest.fixture(scope="module")
def graded():
    """At 5000 five clear peaks, a weak one, none and a dip. At 7000 a peak in one spectrum."""
    rng = np.random.default_rng(0)
    heights = [[50, 0]] * 4 + [[20, 50], [4, 0], [0, 0], [-5, 0]]
    return [
        Spectrum(f"s{n}", MZ, peaks(MZ, np.array([5000, 7000]), h) + rng.normal(0, 1, len(MZ)))
        for n, h in enumerate(heights)
    ]


def wizard(spectra, **settings):
    return run(spectra, Boxcar(), Baseline(method="none"), Wizard(**settings), Logarithm())


def test_two_passes_estimated_peaks_and_the_half_minimum_rule(graded):
    result = wizard(graded)
    table = result.peaks
    assert_allclose(result.clusters["mz"], [5000], atol=1)
    assert list(table["found_in_pass"]) == [1, 1, 1, 1, 1, 2, 0, 0]
    assert list(table["present"]) == [1, 1, 1, 1, 1, 1, 0, 0]
    assert list(table["mz"][6:]) == [result.clusters["mz"][0]] * 2
    assert_allclose(table["height"], [50, 50, 50, 50, 20, 4, 0, -5], atol=2)
    positive = table["height"] > 0
    expected = table["height"].where(positive, table["height"][positive].min() / 2)
    assert_allclose(2 ** table["log2_height"], expected)


def test_settings_and_single_parameters_take_effect(graded):
    assert len(wizard(graded, setting="emanuele-1").clusters) == 2
    assert wizard(graded, setting="ovarian-B").peaks["present"].sum() == 5
    assert wizard(graded, setting="ovarian-B", second_snr=2).peaks["present"].sum() == 6
    assert wizard(graded, first_snr=1000).clusters.empty


def test_most_of_the_vendors_own_clear_peaks_are_called(data):
    folder = data / "ciphergen_xml"
    settings = {"wizard.setting": "emanuele-1"}
    table = seldi_openms.run(folder, recipe="biomarker-wizard", settings=settings).peaks
    found = []
    for name, calls in table[table["present"] == 1].groupby("sample"):
        text = (folder / f"{name}.xml").read_text()
        picks = re.findall(r"<MZ[^>]*>([\d.]+).*?<signalToNoise>([\d.]+)", text, re.DOTALL)
        clear = [mz for mz, snr in np.array(picks, float) if mz > 1500 and snr >= 5]
        found += [np.abs(calls["mz"] / mz - 1).min() < 0.003 for mz in clear]
    assert len(found) > 150
    assert np.mean(found) >= 0.85

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import signal

import seldi_openms as seldi
from seldi_openms.cli import main
from seldi_openms.simulate import Score, Settings, flight, match, score, simulate

SHORT = {"min_mz": 4000, "max_mz": 9000}


def test_flight_model_gives_the_published_widths():
    widths = flight.relative_fwhm(np.array([3e3, 1e4, 3e4]))
    assert widths == pytest.approx([0.0025, 0.0039, 0.0066], rel=0.05)


@pytest.mark.parametrize(
    ("correlation", "smoothing"),
    [(-0.4, "box"), (0.0, "box"), (0.8, "box"), (0.9, "gauss"), (0.99, "decay")],
)
def test_noise_has_the_correlation_asked_for(correlation, smoothing):
    settings = Settings(
        samples=8, proteins=0, baseline=0, correlation=correlation, smoothing=smoothing
    )
    noise = np.concatenate([s.intensity - 500 for s in simulate(settings).spectra])
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(correlation, abs=0.015)
    assert noise.std() == pytest.approx(20, rel=0.07)


def test_truth_describes_the_spectra():
    settings = Settings(
        samples=3, proteins=6, height=1e4, height_spread=0.2, min_gap=8, baseline=0, shot_noise=0,
        width_spread=0, tail=1.5, tick=1, **SHORT,
    )  # fmt: skip
    study = simulate(settings, seed=3)
    widths = study.proteins.set_index("protein")["fwhm"]
    for spectrum in study.spectra:
        truth = study.peaks[study.peaks["sample"] == spectrum.name]
        apexes, found = signal.find_peaks(spectrum.intensity, prominence=5000, width=0)
        assert spectrum.mz[apexes] == pytest.approx(truth["observed_mz"], rel=1e-4)
        assert spectrum.intensity[apexes] - 500 == pytest.approx(truth["height"], rel=0.01)
        fwhm = found["widths"] * np.gradient(spectrum.mz)[apexes]
        assert fwhm == pytest.approx(widths[truth["protein"]], rel=0.03)


def test_prevalence_markers_and_saturation():
    settings = Settings(samples=200, proteins=12, markers=2, ceiling=300, tick=32, **SHORT)
    study = simulate(settings, seed=1)
    proteins = study.proteins.set_index("protein")
    shares = study.peaks.groupby("protein").size() / 200
    assert shares.to_numpy() == pytest.approx(proteins["prevalence"], abs=0.1)
    peaks = study.peaks.merge(study.samples, on="sample")
    logs = (
        np.log(peaks["height"] / peaks["gain"]).groupby([peaks["group"], peaks["protein"]]).mean()
    )
    markers = proteins["fold_change"][proteins["fold_change"] != 1]
    change = np.exp(logs["case"] - logs["control"])[markers.index]
    assert change.to_numpy() == pytest.approx(markers, rel=0.15)
    assert max(s.intensity.max() for s in study.spectra) == 500 + 20 * 300


@pytest.mark.parametrize("form", ["csv", "xml", "mzML"])
def test_command_writes_the_study_of_the_function(tmp_path, form):
    words = ["simulate", "--out", str(tmp_path / "s"), "--seed", "4", "--format", form]
    settings = ["samples=2", "proteins=5", "max_mz=3000"]
    assert CliRunner().invoke(main, words + [f"--set={s}" for s in settings]).exit_code == 0
    study = simulate(Settings(samples=2, proteins=5, max_mz=3000), seed=4)
    (read,) = seldi.read(tmp_path / "s" / "spectra" / f"control_1.{form}")
    assert read.get_peaks()[0] == pytest.approx(study.spectra[0].mz, abs=1e-3)
    assert read.get_peaks()[1] == pytest.approx(study.spectra[0].intensity, abs=0.51)
    truth = pd.read_csv(tmp_path / "s" / "true_peaks.csv")
    assert truth["observed_mz"].to_numpy() == pytest.approx(study.peaks["observed_mz"])


def test_matching_is_one_to_one_and_as_large_as_possible():
    # Pairing the closest two first would leave the other two too far apart.
    found, true = match([1000.0, 1002.6], [997.5, 1000.1])
    assert (list(found), list(true)) == ([0, 1], [0, 1])
    counts = score([1000, 1001, 1500], [1000, 2000])
    assert counts == Score(hits=1, found=3, true=2)
    assert (counts.sensitivity, counts.fdr, counts.f1) == pytest.approx((1 / 2, 2 / 3, 2 / 5))

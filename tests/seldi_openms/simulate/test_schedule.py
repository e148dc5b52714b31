import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seldi_openms import SeldiError, read
from seldi_openms.simulate import Settings, simulate

#: Every protein is in every sample, and equally high.
ALIKE = Settings(samples=24, proteins=40, common=1, variation=0, tick=32)


def sheet(study):
    headers = pd.DataFrame([spectrum.meta for spectrum in study.spectra])
    return study.samples.join(headers).set_index("sample")


def log2_heights(study):
    heights = study.peaks.pivot(index="sample", columns="mz", values="height")
    return np.log2(heights.div(sheet(study)["gain"], axis=0))


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_stored_settings_give_their_study(version):
    folder = Path(__file__).parents[2] / "formats" / version
    stored = json.loads((folder / "study/simulation.json").read_text())
    settings = Settings(**{name: stored[name] for name in vars(Settings()) if name in stored})
    study = simulate(settings, seed=stored["seed"])
    written = pd.read_csv(folder / "case_02.csv.gz")["Intensity"]
    assert study.spectra[1].intensity == pytest.approx(written.to_numpy())


def test_days_alone_change_no_intensity():
    plain, dated = simulate(ALIKE), simulate(replace(ALIKE, days=3, plates=2, pools=4))
    for first, second in zip(plain.spectra, dated.spectra[:24], strict=True):
        assert np.array_equal(first.intensity, second.intensity)
        assert not first.meta
    run = sheet(dated).sort_values("acquired")
    assert (run["date"].nunique(), run["plate"].nunique()) == (3, 6)
    assert (run["acquired"].str[:10] == run["date"]).all()
    assert run["acquired"].is_unique
    assert not run.duplicated(["plate", "spot"]).any()
    assert list(np.flatnonzero(run["group"] == "pool")) == [0, 9, 18, 27]


@pytest.mark.parametrize(("confounding", "share"), [(0, 0.5), (0.5, 0.75), (1, 1)])
def test_share_of_controls_on_the_first_of_two_days(confounding, share):
    settings = replace(ALIKE, samples=200, proteins=0, max_mz=2500, days=2, confounding=confounding)
    run = sheet(simulate(settings))
    first = run["group"][run["date"] == run["date"].min()]
    assert (first == "control").mean() == pytest.approx(share, abs=0.07)


def test_complete_confounding_holds_for_odd_numbers():
    run = sheet(simulate(replace(ALIKE, samples=11, days=3, confounding=1)))
    assert list(run.groupby("date")["group"].nunique()) == [1, 1, 1]


@pytest.mark.parametrize("smooth", [0, 0.5])
def test_effect_of_a_day_and_its_smooth_part(smooth):
    study = simulate(replace(ALIKE, days=24, day_effect=0.8, day_smooth=smooth, day_gain=0.5))
    changes = log2_heights(study) - log2_heights(simulate(replace(ALIKE, days=24)))
    values = changes.to_numpy()
    assert values.std() == pytest.approx(0.8, rel=0.1)
    neighbours = np.corrcoef(values[:, 1:].ravel(), values[:, :-1].ravel())[0, 1]
    assert neighbours == pytest.approx(smooth, abs=0.1)


def test_effects_of_plate_and_order():
    study = simulate(replace(ALIKE, days=1, plates=6, plate_effect=0.5))
    by_plate = log2_heights(study).groupby(sheet(study)["plate"])
    assert by_plate.std().max().max() < 1e-9
    assert by_plate.mean().var().mean() == pytest.approx(0.25, rel=0.25)
    study = simulate(replace(ALIKE, days=2, order_effect=1))
    steps = log2_heights(study).loc[sheet(study).sort_values("acquired").index].diff()[1:]
    assert (np.sign(steps).nunique() == 1).all()
    assert steps.sum().std() == pytest.approx(1, rel=0.25)


def test_noise_differs_by_day():
    settings = replace(ALIKE, proteins=0, baseline=0, days=12, day_noise=0.4)
    study = simulate(settings)
    noise = pd.Series({s.name: np.log(s.intensity.std()) for s in study.spectra})
    by_day = noise.groupby(sheet(study)["date"])
    assert by_day.std().max() < 0.06
    assert by_day.mean().std() == pytest.approx(0.4, rel=0.4)


@pytest.mark.parametrize(("curve", "by"), [(0, "day"), (1, "plate")])
def test_second_calibration_moves_the_apexes(curve, by):
    base = Settings(samples=4, proteins=8, common=1, height=1e4, min_gap=10, tick=1, max_mz=8000)
    base = replace(
        base, confounding=1, **({"days": 2} if by == "day" else {"days": 1, "plates": 2})
    )
    right = simulate(base)
    study = simulate(replace(base, calibration=0.7, calibration_curve=curve, calibrated_by=by))
    error = study.peaks["observed_mz"] / right.peaks["observed_mz"] - 1
    is_case = study.peaks["sample"].str.startswith("case")
    expected = is_case * 0.007 * (1 - curve * np.log(study.peaks["mz"] / 2000) / np.log(4))
    assert error.to_numpy() == pytest.approx(expected, abs=1e-5)
    spectrum, truth = study.spectra[1], study.peaks[study.peaks["sample"] == "case_2"]
    tallest = truth["observed_mz"][truth["height"].idxmax()]
    assert spectrum.mz[spectrum.intensity.argmax()] == pytest.approx(tallest, rel=2e-4)


def test_pool_is_the_mean_of_the_samples_whose_markers_all_rise():
    settings = Settings(
        samples=300, proteins=10, markers=4, one_way=True, min_prevalence=0.5, gain=0, days=1,
        pools=20, tick=32, max_mz=4000,
    )  # fmt: skip
    study = simulate(settings)
    assert sorted(study.proteins["fold_change"]) == [1] * 6 + [2] * 4
    heights = study.peaks.pivot(index="sample", columns="mz", values="height").fillna(0)
    pools = heights.index.str.startswith("pool")
    assert heights[pools].mean().to_numpy() == pytest.approx(heights[~pools].mean(), rel=0.15)


def test_sheet_of_csv_files_holds_their_headers(tmp_path):
    study = simulate(replace(ALIKE, samples=4, days=2))
    study.write(tmp_path)
    written = pd.read_csv(tmp_path / "samples.csv")[["date", "acquired", "plate", "spot"]]
    assert written.to_dict("records") == [spectrum.meta for spectrum in study.spectra]


@pytest.mark.parametrize("form", ["xml", "mzML"])
def test_other_files_hold_their_headers_themselves(tmp_path, form):
    study = simulate(replace(ALIKE, samples=4, days=2))
    study.write(tmp_path, form)
    assert "date" not in pd.read_csv(tmp_path / "samples.csv")
    (spectrum,) = read(tmp_path / "spectra" / f"case_4.{form}")
    meta = study.spectra[3].meta
    assert {key: spectrum.getMetaValue(key) for key in meta} == meta


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"day_effect": 1}, "day_effect needs simulate.days"),
        ({"days": 1, "calibration": 0.5}, "two days"),
        ({"days": 5, "plates": 5}, "must not exceed"),
    ],
)
def test_settings_that_could_have_no_effect_are_refused(changes, words):
    with pytest.raises(SeldiError, match=words):
        replace(ALIKE, **changes)

"""`sweep`, and the choices of coefficients that it is used to compare."""

import numpy as np
import pandas as pd
import pytest

from classify_helpers import QUICK, cli
from seldi_classify import classify, sweep
from seldi_openms.report import figures

WAVELETS = {"validation": "splits", "repeats": 2, "noise": 0}


def test_each_setting_equals_its_own_classify(home, tmp_path):
    flags = "--method stepwise --vary measure=height,area --vary alpha=0.05,0.5 --resamples 20"
    cli("sweep", home / "run", "--out", tmp_path, "--repeats", 3, *flags.split())
    accuracy, variables, shared = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("accuracy", "variables", "shared")
    )
    chosen = []
    for row in accuracy.itertuples():
        options = {"methods": "stepwise", "measure": row.measure, "alpha": row.alpha}
        alone = classify(home / "run", resamples=20, **QUICK | options)
        assert (row.accuracy, row.auc) == pytest.approx(
            alone["accuracy"].loc[0, ["accuracy", "auc"]]
        )
        used = alone["frequencies"].query("frequency > 0 or selected == 1")
        columns = ["cluster", "frequency", "selected"]
        np.testing.assert_allclose(
            variables.query("setting == @row.setting")[columns], used[columns]
        )
        chosen.append(set(used["cluster"][used["selected"] == 1]))
    assert list(accuracy["measure"]) == ["height", "height", "area", "area"]
    assert list(shared["shared"][:3]) == [len(chosen[0] & other) for other in chosen[1:]]
    assert {"setting_accuracy", "setting_frequencies"} <= set(figures(tmp_path))


def test_a_grid_of_coefficients(home):
    vary = {"wavelets": ["appdwt", "convdwt"], "best": [1, 6]}
    tables = sweep(home / "run", method="wavelet-svm", vary=vary, level=3, **WAVELETS)
    assert list(tables["accuracy"]["variables"]) == [1, 6, 1, 6]
    assert set(tables["variables"]["level"]) == {3}
    kinds = tables["variables"].groupby("setting", sort=False)["kind"].first()
    assert list(kinds) == ["approximation"] * 2 + ["detail"] * 2
    assert list(tables["shared"]["shared"]) == [1, 1]


def test_the_best_coefficients_cover_the_markers(home):
    options = QUICK | WAVELETS | {"methods": "wavelet-svm", "best": 30}
    tables = classify(home / "run", **options)
    markers = pd.read_csv(home / "study/true_proteins.csv").query("fold_change != 1")
    peaks, coefficients = tables["covered_peaks"], tables["coefficients"]
    covered = peaks.query("selected == 1")
    assert 0 < len(covered) < len(peaks)
    assert list(covered.index) == list(peaks.index[peaks["rank"].fillna(99) <= 30])
    np.testing.assert_array_equal(covered["p"], np.sort(coefficients["p"])[covered["rank"] - 1])
    for peak in covered.itertuples():
        gaps = np.abs(markers["mz"] / peak.mz - 1)
        assert gaps.min() < 0.005
        assert (peak.difference > 0) == (markers["fold_change"][gaps.idxmin()] > 1)


def test_only_preselected_coefficients_are_tested_and_no_coarse_one_covers_a_peak(home):
    tables = classify(
        home / "run", min_difference=0.3, **QUICK | WAVELETS | {"methods": "wavelet-svm"}
    )
    coefficients, peaks = tables["coefficients"], tables["covered_peaks"].dropna(subset="rank")
    assert 0 < len(peaks) == (peaks["difference"].abs() > 0.25 * peaks["difference"].max()).sum()
    tested = coefficients.dropna(subset="p")
    assert len(tested) < 0.2 * len(coefficients)
    np.testing.assert_allclose(tested["p_adjusted"], (tested["p"] * len(tested)).clip(upper=1))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method svm --vary test=mw,ks", "'test' cannot be varied for svm"),
        ("--method svm --vary seed=1,2", "'seed' cannot be varied"),
        ("--method svm --vary measure", "has no values"),
        ("--method svm --vary measure=area,Area", "needs two settings"),
        ("--method svm,tree --vary measure=height,area", "one method"),
        ("--method wavelet-svm --vary level=1,11", "level must be a whole number from 0 up to 10"),
        ("--method wavelet-svm --vary best=1,many", "not 'many'"),
        ("--method wavelet-svm --best 5 --vary adjustment=bh,by", "--best takes the place"),
    ],
)
def test_bad_input(home, tmp_path, flags, message):
    output = cli("sweep", home / "run", "--out", tmp_path / "out", *flags.split(), status=2)
    assert message in " ".join(output.split())
    assert not (tmp_path / "out").exists()

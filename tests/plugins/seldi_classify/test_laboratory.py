"""Panels, probabilities, thresholds, other days, and samples of another kind."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from statsmodels.formula.api import mixedlm

import seldi_openms
from classify_helpers import QUICK, cli, consensus, sheet, study
from seldi_classify import PeakClassifier, classify, compare, predict
from seldi_classify.estimators import borrowed
from seldi_classify.estimators.batches import without_batches
from seldi_classify.estimators.calibration import Calibration
from seldi_classify.estimators.model import Model, Scaling
from seldi_classify.validation import unseen
from seldi_openms import Column, SeldiError
from seldi_openms.report.page import read_report
from seldi_openms.simulate import Settings, simulate

SMALL = Settings(
    samples=24, proteins=24, common=1, markers=4, fold_change=3, height=30, min_mz=4000, max_mz=9000
)


def on_table(tmp_path, X, y, out=None, columns=None, **options):
    given = sheet(tmp_path / "s.csv", group=[f"g{k}" for k in y], **(columns or {}))
    return classify(
        consensus(tmp_path / "m.consensusXML", X), out, samples=given, **QUICK | options
    )


@pytest.mark.parametrize("classes", [2, 3])
def test_the_saved_rules_are_scikit_learns(classes):
    X, y = study(n=25, p=40, classes=classes)
    scaling, Z = Scaling.fit(X, "none")
    new = study(n=50, p=40, classes=classes, seed=1)[0]

    def scores(rule):
        text = json.dumps(Model(np.arange(40), scaling, rule).to_data(), default=np.ndarray.tolist)
        return Model.from_data(json.loads(text)).scores(new)

    peer = LogisticRegression(C=0.1, class_weight="balanced", tol=1e-8).fit(Z, y)
    ours = special.softmax(scores(next(borrowed.logistic(Z, y, [0.1]))), axis=1)
    assert ours == pytest.approx(peer.predict_proba(scaling(new)), abs=2e-3)
    peer = RandomForestClassifier(100, class_weight="balanced", random_state=3).fit(Z, y)
    assert scores(borrowed.forest(Z, y, 3)) == pytest.approx(peer.predict_proba(scaling(new)))


def test_a_panel_takes_one_peak_of_each_family():
    X, y = study(shift=3)  # the columns 3, 4 and 5 differ
    families = [0, 1, 2, 3, 3, 4, *range(5, 29)]
    chosen = {*PeakClassifier(panel=3, families=families).fit(X, y).selected_}
    assert len(chosen) == 3
    assert 5 in chosen
    assert len(chosen & {3, 4}) == 1


def test_a_panel_is_shown_with_its_weights_and_its_curve(tmp_path):
    X, y = study(shift=2)
    X[:, 4] = 200 - X[:, 4]
    tables = on_table(tmp_path, X, y, tmp_path / "out", panel=3, methods="logistic")
    assert tables["panel"]["mz"].tolist() == [2030, 2040, 2050]
    assert np.sign(tables["panel"]["weight"]).tolist() == [1, -1, 1]
    curve = tables["panel_curve"].set_index("peaks")["accuracy"]
    assert curve[3] == tables["accuracy"]["accuracy"][0] > curve[1]
    section = read_report(tmp_path / "out")["sections"][-1]
    assert all(table["title"] for table in section["tables"])
    assert [c["x_ticks"] for c in section["charts"] if "freq" in c["name"]] == [
        ["2030", "2040", "2050"]
    ]
    named = on_table(tmp_path, X, y, panel_mz="2001,2100")
    assert named["panel"]["mz"].tolist() == [2000, 2100]
    with pytest.raises(SeldiError, match="no cluster lies within"):
        on_table(tmp_path, X, y, panel_mz=[5000])


def test_probabilities_and_thresholds_hold_for_new_rows():
    rng = np.random.default_rng(0)

    def rows(count):
        y = np.arange(count) % 2
        return np.column_stack([0 * y, 40 * rng.normal(y - 0.5, 0.8)]), y

    (new, y), known = rows(20_000), rows(2000)
    calibration = Calibration.fit(*known)
    true = special.expit(new[:, 1] / 40 / 0.8**2)
    assert np.abs(calibration.probabilities(new)[:, 1] - true).mean() < 0.03
    for name, k in (("sensitivity", 1), ("specificity", 0)):
        fits = (Calibration.fit(*rows(40), **{name: 0.9}) for _ in range(200))
        right = [(fit.decisive(new[y == k]).argmax(axis=1) == k).mean() for fit in fits]
        assert np.mean(right) == pytest.approx(0.9, abs=0.015)


def test_random_labels_get_no_sure_probabilities_and_no_verdict(tmp_path):
    tables = on_table(tmp_path, *study(shift=0), tmp_path / "out", repeats=20, methods="svm")
    assert tables["predictions"]["probability"].mean() < 0.62
    verdict = read_report(tmp_path / "out")["sections"][-1]["summary"][0]
    assert verdict.startswith("It is not shown")
    assert f"{tables['accuracy']['low'][0]:.0%} to" in verdict


def test_batch_effects_are_those_of_a_mixed_model():
    rng = np.random.default_rng(1)
    day, y = np.arange(96) // 8, np.arange(96) % 2
    table = pd.DataFrame(
        {"z": y + rng.normal(0, 1, 12)[day] + rng.normal(0, 1, 96), "y": y, "day": day}
    )
    effects = mixedlm("z ~ y", table, groups="day").fit().random_effects
    left = without_batches(table[["z"]].to_numpy(), y, day)[:, 0]
    assert table["z"].to_numpy() - left == pytest.approx(
        [effects[d].iloc[0] for d in day], abs=2e-3
    )


def test_no_training_set_has_a_tested_day_or_subject_or_unequal_classes():
    day, subjects = np.arange(48) // 8, np.arange(48) % 36
    y, labels = (subjects % 3 == 0) * 1, day.astype(str).astype(object)
    labels[0] = "0; 5"
    column = Column("date", "label", labels, day * np.nan, True)
    drawn = unseen.rounds(y, subjects, column, 0.7, 12, np.random.default_rng(0))
    assert [len(splits) for _, splits in drawn] == [6, 6]
    for train, test in drawn[0][1]:
        assert not {*"; ".join(labels[train]).split("; ")} & {*labels[test]}
        assert not {*subjects[train]} & {*subjects[test]}
        assert len({*subjects[train][y[train] == 0]}) == len({*subjects[train][y[train] == 1]})


def test_days_that_pass_for_the_groups_show_in_the_accuracy_on_unseen_ones(tmp_path):
    rng, day = np.random.default_rng(2), np.arange(96) // 6
    X = 100 + rng.normal(0, 1, (96, 40)) + rng.normal(0, 3, (16, 40))[day]
    dates = {"date": [f"2024-01-{d + 1:02}" for d in day]}
    row = on_table(
        tmp_path, X, day % 2, tmp_path / "out", dates, methods="svm", scaling="none", repeats=20
    )
    row = row["accuracy"].iloc[0]
    assert row["accuracy"] > 0.75
    assert row["unseen_low"] < 0.5 < row["unseen_high"]
    assert "Expect that figure" in read_report(tmp_path / "out")["sections"][-1]["summary"][1]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    made = simulate(replace(SMALL, samples=44), seed=1)
    folder = tmp_path_factory.mktemp("laboratory")
    result = seldi_openms.run(made.spectra[:24], folder / "run", samples=made.samples[:24])
    classify(result, folder / "model", **QUICK)
    return made, folder


def test_another_specimen_a_blank_and_a_failed_spot_are_none_of_these(trained):
    made, folder = trained
    kinds = {
        "other": (SMALL, 2),
        "blank": (replace(SMALL, proteins=0, markers=0), 1),
        "failed": (replace(SMALL, height=0.2), 1),
    }
    odd = [replace(simulate(s, seed=n).spectra[0], name=name) for name, (s, n) in kinds.items()]
    table = predict(folder / "model", [*made.spectra[24:], *odd])["predictions"].set_index("sample")
    assert {*table.index[table["unlike"] == 1]} == {*table.index[table["reason"] != ""]} == {*kinds}
    assert table["probability"].between(0.5, 1).all()


def test_an_older_classifier_says_that_it_cannot_tell(trained, tmp_path):
    made, folder = trained
    saved = json.loads((folder / "model" / "model.json").read_text())
    older = {k: v for k, v in saved.items() if k not in ("likeness", "pools", "calibrations")}
    (tmp_path / "model.json").write_text(json.dumps(older))
    row = predict(tmp_path, made.spectra[30])["predictions"].iloc[0]
    assert row[["unlike", "probability"]].isna().all()
    assert "cannot tell" in row["reason"]


def test_groups_of_two_get_a_classifier_without_an_accuracy(trained, tmp_path):
    made, folder = trained
    made.samples[:4][["sample", "group"]].to_csv(tmp_path / "few.csv", index=False)
    methods = "dlda,dqda,pcda,svm,tree,logistic,forest,stepwise,wavelet-svm"
    result = seldi_openms.run(made.spectra[:4], samples=made.samples[:4])
    assert classify(result, tmp_path / "all", methods=methods)["accuracy"]["accuracy"].isna().all()
    said = cli(
        "classify",
        folder / "run",
        "--samples",
        tmp_path / "few.csv",
        "--method",
        "svm",
        "--out",
        tmp_path / "few",
    )
    assert "too few subjects" in said
    assert "without an accuracy" in read_report(tmp_path / "few")["sections"][-1]["warnings"][0]
    tables = predict(tmp_path / "few", made.spectra[24:], samples=made.samples[24:])
    assert tables["accuracy"]["accuracy"][0] > 0.8


def test_pools_undo_a_new_days_effects(tmp_path):
    made = simulate(replace(SMALL, samples=36, days=3, pools=6, day_effect=1.5), seed=2)
    old = np.array([s.meta["date"] for s in made.spectra]) < max(
        s.meta["date"] for s in made.spectra
    )
    spectra, samples = pd.Series(made.spectra), made.samples.drop(columns="gain")
    classify(seldi_openms.run([*spectra[old]], samples=samples[old]), tmp_path, **QUICK)
    plain = ~old & (samples["group"] != "pool")
    offsets = []
    for rows in (~old, plain):
        found = predict(tmp_path, [*spectra[rows]], samples=samples[rows])["predictions"]
        means = found.groupby("group")["score"].mean()
        offsets.append(abs(means["case"] + means["control"]) / (means["case"] - means["control"]))
    assert offsets[0] < 0.3 < offsets[1]


def test_pipelines_of_two_chip_types_are_compared_joined(trained, tmp_path):
    run = trained[1] / "run"
    other = simulate(SMALL, seed=5)
    second = seldi_openms.run(other.spectra, tmp_path / "q10", samples=other.samples)
    tables = compare(
        [f"{run}+{tmp_path / 'q10'}", run], tmp_path / "out", methods="dlda", repeats=2
    )
    alone = len(seldi_openms.open_run(run).clusters)
    assert tables["pipelines"]["clusters"].tolist() == [alone + len(second.clusters), alone]
    changes = tables["p_values"].query("p_adjusted < 0.001")["log2_fold_change"].abs()
    assert changes.to_numpy() == pytest.approx(np.full(12, np.log2(3)), abs=0.6)
    assert tables["cv_tests"]["p"][0] > 0.05

"""`predict` from files to files, with sound and damaged classifiers."""

import json
import shutil

import pandas as pd
import pytest
from scipy import stats

from classify_helpers import cli
from seldi_classify import predict
from seldi_classify.options import METHODS
from seldi_openms import SeldiError


def test_new_samples_get_their_class_alone_as_in_a_batch(home, tmp_path):
    shutil.copy(home / "model/model.json", tmp_path)  # it needs neither of its folders
    batch = predict(tmp_path / "model.json", samples=home / "study/new.csv")
    found = batch["predictions"]
    assert len(found) == 8 * len(METHODS)
    assert (found["predicted"] == found["group"]).mean() > 0.85
    assert list(batch["peaks"]) == list(pd.read_csv(home / "run/peaks.csv"))
    alone = predict(home / "model", home / "study/spectra/case_20.csv")
    for name, columns in (("predictions", ["predicted", "score"]), ("peaks", ["height", "area"])):
        own = batch[name].query("sample == 'case_20'")
        assert alone[name][columns].values.tolist() == own[columns].values.tolist()


def test_predict_on_a_run_folder_gives_its_peaks(home, tmp_path):
    cli("predict", home / "run", "--samples", home / "study/old.csv", "--out", tmp_path / "out")
    assert (tmp_path / "out/peaks.csv").read_bytes() == (home / "run/peaks.csv").read_bytes()


def test_predict_scores_samples_of_known_groups(home, tmp_path):
    new = pd.read_csv(home / "study/new.csv")
    new.loc[0, "group"], new.loc[1, "group"] = "case", "benign"  # a wrong label, and a strange one
    new.to_csv(home / "study/relabelled.csv", index=False)
    flags = ["--samples", home / "study/relabelled.csv", "--method", "svm", "--out", tmp_path]
    output = cli("predict", home / "model", *flags)
    assert "Sensitivity is for case" in output
    assert "benign: not among" in output
    rows = pd.read_csv(tmp_path / "predictions.csv").query("group != 'benign'")
    right = (rows["predicted"] == "case")[rows["group"] == "case"]
    (found,) = pd.read_csv(tmp_path / "accuracy.csv").itertuples()
    assert found.sensitivity == right.mean() < 1
    wilson = stats.binomtest(right.sum(), len(right)).proportion_ci(method="wilson")
    assert (found.sensitivity_low, found.sensitivity_high) == pytest.approx(wilson)
    assert pd.read_csv(tmp_path / "confusion.csv")["samples"].sum() == 7


def test_a_flat_spectrum_gets_no_class_and_a_training_sample_a_warning(home, tmp_path):
    known = home / "study/spectra/case_02.csv"
    table = pd.read_csv(known)
    table.iloc[:, 1] = 0
    table.to_csv(tmp_path / "flat.csv", index=False)
    out = tmp_path / "out"
    output = cli("predict", home / "model", tmp_path / "flat.csv", known, "--out", out)
    assert "case_02: named as in the training set" in output
    found = pd.read_csv(out / "predictions.csv").set_index("sample")
    assert found.loc["flat", ["predicted", "score"]].isna().all(axis=None)
    assert set(found.loc["case_02", "predicted"]) == {"case"}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda model: model.update(format=2), "Upgrade"),
        (lambda model: model.pop("groups"), "damaged"),
        (lambda model: model["runs"][0].pop("clusters"), "damaged"),
        (lambda model: model["models"]["svm"]["rule"]["weights"].pop(), "damaged"),
        (lambda model: model["models"]["svm"]["rule"].update(kind="os.system"), "damaged"),
    ],
)
def test_a_damaged_model_is_refused(home, tmp_path, damage, message):
    model = json.loads((home / "model/model.json").read_text())
    damage(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(SeldiError, match=message):
        predict(tmp_path, home / "study/spectra/case_20.csv")

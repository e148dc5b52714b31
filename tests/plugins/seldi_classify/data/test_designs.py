"""What `classify` makes of sheets, joined runs, consensus maps, replicates and arrays."""

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from classify_helpers import QUICK, consensus, sheet
from seldi_classify import classify, predict
from seldi_classify.options import METHODS
from seldi_openms import SeldiError


def test_joined_runs(home, tmp_path, caplog):
    pd.read_csv(home / "study/old.csv")[2:].to_csv(home / "study/fewer.csv", index=False)
    second = seldi_openms.run(
        out=tmp_path / "second", samples=home / "study/fewer.csv", recipe="libseldi", min_mz=3000
    )
    options = QUICK | {"methods": "svm,wavelet-svm"}
    tables = classify([home / "run", tmp_path / "second"], tmp_path / "model", **options)
    assert "case_02, control_01: not in every run" in caplog.text
    counts = [len(pd.read_csv(home / "run/clusters.csv")), len(second.clusters)]
    assert list(tables["frequencies"].groupby("run").size()) == counts
    assert list(tables["patterns"].groupby("run")["mz"].min().round(-2)) == [2000, 3000]
    found = predict(tmp_path / "model", samples=[home / "study/new.csv"] * 2)["predictions"]
    assert (found["predicted"] == found["group"]).mean() > 0.85
    with pytest.raises(SeldiError, match="joins 2 runs"):
        predict(tmp_path / "model", samples=home / "study/new.csv")


def test_a_consensus_map_with_three_groups_and_absent_peaks(tmp_path):
    y = np.arange(30) % 3
    X = np.exp(np.random.default_rng(0).normal(size=(30, 12)))
    X[:, :6] = (X[:, :6] + 5) * (y[:, None] == np.arange(6) % 3)
    source = consensus(tmp_path / "linked.consensusXML", X)
    labels = sheet(tmp_path / "sheet.csv", group=np.array(["001", "NA", "=x"])[y])
    options = QUICK | {"methods": METHODS[:-1], "resamples": 20, "groups": ["001", "NA", "=x"]}
    tables = classify(source, tmp_path / "out", samples=labels, **options)
    assert tables["accuracy"][["accuracy", "auc"]].min(axis=None) > 0.85
    assert list(tables["roc"]["group"].unique()) == ["001", "NA", "=x"]
    with pytest.raises(SeldiError, match="trained on a consensusXML"):
        predict(tmp_path / "out", source)
    with pytest.raises(SeldiError, match="needs spectra"):
        classify(source, samples=labels, methods="wavelet-svm")
    with pytest.raises(SeldiError, match="no area"):
        classify(source, samples=labels, measure="area")


@pytest.mark.parametrize("link", ["sample", "Patient", "visit_of", "copies", "nothing"])
def test_replicates_are_recognised(tmp_path, link):
    rng = np.random.default_rng(0)
    subjects = np.arange(60) // 2
    X = rng.normal(size=(30, 80))[subjects] + rng.normal(0, 0.01, (60, 80)) * (link != "copies")
    columns = {} if link in ("copies", "nothing") else {link: [f"p{n}" for n in subjects]}
    tables = classify(
        consensus(tmp_path / "map.consensusXML", np.exp(X)),
        samples=sheet(tmp_path / "sheet.csv", group=np.array(["a", "b"])[subjects % 2], **columns),
        subject="visit_of" if link == "visit_of" else None,
        **QUICK | {"methods": "svm", "repeats": 10},
    )
    assert tables["subjects"]["subject"].nunique() == (60 if link == "nothing" else 30)
    assert (tables["accuracy"]["accuracy"][0] > 0.75) == (link == "nothing")


def test_another_sheet_relabels_a_run(home, tmp_path):
    old = pd.read_csv(home / "study/old.csv")
    labels = old["group"].map({"control": "well", "case": "ill"})
    for key in ("sample", "file"):
        old[[key]].assign(group=labels)[2:].to_csv(tmp_path / "s.csv", index=False)
        tables = classify(home / "run", samples=tmp_path / "s.csv", groups="ill,well", **QUICK)
        found = tables["subjects"].set_index("sample")["group"].to_dict()
        assert found == dict(zip(old["sample"][2:], labels[2:], strict=True))
        assert set(tables["roc"]["group"]) == {"well"}
    twice = old["group"] + (old.index // 4).astype(str)
    old.assign(sample=twice).to_csv(tmp_path / "s.csv", index=False)
    subjects = classify(home / "run", samples=tmp_path / "s.csv", **QUICK)["subjects"]
    assert list(subjects["subject"].value_counts()) == [2] * 8


def test_holding_out_arrays_unmasks_an_array_effect(tmp_path, caplog):
    rng, arrays = np.random.default_rng(0), np.arange(96) // 6
    X = np.exp(rng.normal(size=(16, 200))[arrays] + rng.normal(0, 0.3, (96, 200)))
    source = consensus(tmp_path / "map.consensusXML", X)
    labels = sheet(
        tmp_path / "s.csv", group=np.array(["a", "b"])[arrays % 2], array=arrays, half=arrays // 8
    )
    mixed, whole = (
        classify(source, samples=labels, hold_out=column, **QUICK | {"repeats": 10})
        for column in (None, "array")
    )
    assert "array: goes with the group" in caplog.text
    assert mixed["accuracy"]["accuracy"][0] > 0.9
    assert whole["accuracy"]["low"][0] < 0.5 < whole["accuracy"]["high"][0]
    assert set(whole["splits"]["n_test"]) == {24}
    for column, message in [("day", "no column 'day'"), ("half", "each group needs 4 values")]:
        with pytest.raises(SeldiError, match=message):
            classify(source, samples=labels, hold_out=column)

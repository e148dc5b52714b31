"""From the review page to labels, a trained model and overruled calls."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest

import seldi_openms as seldi
from seldi_openms import SeldiError
from seldi_openms.model import registry
from seldi_openms.simulate import Settings, simulate
from small_inputs import called, cli, for_openms, near, spectra, spectrum, write_csv

ODD = ['=1+1, "é"', "</script><img src=x onerror=alert(1)>", "001", "NA"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    made = simulate(Settings(samples=8, proteins=24, height=2, min_mz=4000, max_mz=8000), seed=5)
    names = [*ODD, *(f"patient{i}" for i in range(4))]
    for source in made.spectra:
        write_csv(folder / f"{source.name}.csv", source)
    files = [f"{source.name}.csv" for source in made.spectra]
    sheet = pd.DataFrame({"file": files, "sample": names, "group": ["tumour", "benign"] * 4})
    sheet.to_csv(folder / "sheet.csv", index=False)
    return folder, seldi.run(samples=folder / "sheet.csv", out=folder / "run")


def test_review_download_train_run(study, show, tmp_path):
    folder, result = study
    assert cli("review", folder / "run", "--limit", 40).exit_code == 0
    html = (folder / "run" / "review.html").read_text("utf-8")
    assert "tumour" not in html
    page = show(folder / "run" / "review.html")
    assert not any(name in page.inner_text("body") for name in ("patient", "img", "=1+1"))

    doubt = (result.peaks["probability"] - 0.5).abs()
    order = result.peaks.loc[doubt.sort_values().index[:40]]
    first = order.iloc[0]
    assert page.inner_text("#place") == f"Call 1 of 40, at m/z {first['mz']:.1f}"
    mz, raw = page.eval_on_selector("#raw", "p => [p.data[0].x, p.data[0].y].map(a => [...a])")
    assert (mz[0], mz[-1]) == pytest.approx((0.98 * first["mz"], 1.02 * first["mz"]), rel=5e-4)
    own = next(s for s in result.spectra() if s.name == first["sample"])
    assert raw == pytest.approx(own.crop(0.98 * first["mz"], 1.02 * first["mz"]).traces["raw"])

    page.keyboard.press("c")
    page.keyboard.press("u")
    assert page.inner_text("#place").startswith("Call 1 of")
    keys = "i" + "cr" * 18
    for key in keys[:10]:
        page.keyboard.press(key)
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert page.inner_text("#tally") == "5 confirmed, 4 rejected, 1 indeterminate."
    for key in keys[10:-1]:
        page.keyboard.press(key)
    page.click("text=Reject R")
    with page.expect_download() as saved:
        page.keyboard.press("d")
    saved.value.save_as(labels := tmp_path / saved.value.suggested_filename)

    assert not any(
        line.lstrip('"').startswith("=") for line in labels.read_text("utf-8").split("\n")
    )
    table = seldi.Labels(labels).table
    plain = doubt[order.index[:37]].map(doubt.value_counts()).to_numpy() == 1  # ties have no order
    assert list(table["sample"][plain]) == list(order["sample"][:37][plain]) != []
    assert "".join(table["label"].str[0]) == keys

    study_options = ("--samples", folder / "sheet.csv", "--labels", labels)
    assert cli("train", *study_options, "--out", tmp_path / "model.json").exit_code == 0
    assert json.loads((tmp_path / "model.json").read_text())["training"]["peaks"]["examples"] >= 25
    model = f"validate.model={tmp_path / 'model.json'}"
    assert cli("run", *study_options, "--set", model, "--out", tmp_path / "run").exit_code == 0
    peaks = seldi.open_run(tmp_path / "run").peaks
    assert (peaks["label"] == "confirmed").sum() == keys.count("c")
    assert set(peaks["present"][peaks["label"] == "confirmed"]) == {1}
    assert set(peaks["present"][peaks["label"] == "rejected"]) == {0}
    assert "the labels in labels.csv" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_labels_overrule_calls_in_every_output(tmp_path, show):
    inputs = [*spectra(3), spectrum("s4", 4, (400, 300, 500, 0))]
    sheet = pd.DataFrame({"file": ["s1", "s2", "s3", "s4"], "group": [*"aabb"]})
    rows = ["s1;3501;Rejected", "s2;3500;confirmed", "s3;3500;indeterminate", "s4;6100;confirmed"]
    (tmp_path / "l.csv").write_text("\n".join(["Sample;m/z;Label", *rows, "s1;4600;confirmed"]))
    result = seldi.run(inputs, tmp_path / "run", samples=sheet, labels=tmp_path / "l.csv")
    changed = result.peaks.query("overruled == 1")[["sample", "cluster", "present", "label"]]
    assert changed.to_numpy().tolist() == [["s1", 1, 0, "rejected"], ["s4", 4, 1, "confirmed"]]
    assert list(result.clusters["prevalence"]) == [0.75, 1, 1, 1]
    assert list(result.tables["groups"].query("cluster == 1")["n_present"]) == [1, 2]
    assert any("1 of 5 labels have no measured peak" in text for text in result.warnings)
    features = oms.FeatureMap()
    oms.FeatureXMLFile().load(for_openms(tmp_path / "run" / "features" / "s4.featureXML"), features)
    assert [feature.metaValueExists("overruled") for feature in features] == [False] * 3 + [True]
    page = show(tmp_path / "run" / "report.html")
    assert "Your labels overruled 2 calls" in page.inner_text("#summary")
    page.click("#cluster-table td:first-child >> text=4")
    assert page.inner_text(".tile[title^=s4]").startswith("s4\n● present, by label")


@pytest.mark.parametrize(
    ("recipe", "strict"),
    [("auto", {"validate.threshold": 1}), ("libseldi", {"select.min_prevalence": 1})],
)
def test_a_confirmed_peak_keeps_its_cluster(tmp_path, recipe, strict):
    inputs = [*spectra(3), spectrum("s4", 4, (400, 300, 500, 0))]
    (tmp_path / "l.csv").write_text("sample,mz,label\ns1,6100,confirmed")
    options = {"recipe": recipe, "settings": strict}
    assert near(seldi.run(inputs, **options).clusters["mz"], [6100]) == [False]
    result = seldi.run(inputs, labels=tmp_path / "l.csv", **options)
    assert near(called(result, "s1"), [6100]) == [True]
    assert near(called(result, "s4"), [6100]) == [False]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("s9,3500,confirmed", "no sample s9"),
        ("s1,3500,maybe", "line 2: the label must be"),
        ("s1,3500,confirmed\ns1,3501,rejected", "line 3: this peak has another label"),
    ],
)
def test_bad_labels_are_refused(tmp_path, rows, message):
    (tmp_path / "l.csv").write_text(f"sample,mz,label\n{rows}\n")
    with pytest.raises(SeldiError, match=message):
        seldi.run(spectra(2), tmp_path / "run", labels=tmp_path / "l.csv")
    assert not (tmp_path / "run").exists()


def test_review_of_no_peaks_and_over_other_files(tmp_path, show):
    write_csv(tmp_path / "blank.csv", spectrum("", 0, np.zeros(4)))
    seldi.run(tmp_path / "blank.csv", run := tmp_path / "run")
    assert cli("review", run).exit_code == 0
    assert "nothing to review" in show(run / "review.html", "footer").inner_text("body")
    assert cli("review", run).exit_code == 2
    assert cli("review", run, "--force").exit_code == 0
    assert cli("review", run, "--force", "--out", run / "report.html").exit_code == 2


def test_clusters_are_accepted_by_their_share_of_good_spectra(tmp_path, show):
    files = [write_csv(tmp_path / f"{source.name}.csv", source) for source in spectra(5)]
    options = {"recipe": "libseldi", "settings": {"detect.min_area": 0.02}}
    mz = seldi.run(files, tmp_path / "run", **options).clusters["mz"]
    assert cli("review", tmp_path / "run", "--good-share", 0.8, "--limit", 19).exit_code == 0
    page = show(tmp_path / "run" / "review.html")
    # 4 of 5 accept the first; 2 rejections settle the second; the third stays open.
    for key in "crccc" + "crr" + "cic":
        page.keyboard.press(key)
    assert page.inner_text("#place").startswith("Call 14 of 15")
    assert "has 2 of the 4 good spectra" in page.inner_text("#cluster")
    for key in "md":
        with page.expect_download() as saved:
            page.keyboard.press(key)
        saved.value.save_as(tmp_path / saved.value.suggested_filename)
    table = pd.read_csv(tmp_path / "confirmed.csv")
    assert list(table["mz"]) == pytest.approx(list(mz))
    assert list(table["label"]) == ["confirmed", "rejected", "indeterminate", "indeterminate"]
    assert list(table["good"]) == [4, 1, 2, 0]

    options["settings"]["select.good_share"] = 0.8
    again = seldi.run(files, labels=tmp_path / "labels.csv", **options)
    assert list(again.clusters["mz"]) == list(mz.drop(1))


@pytest.mark.parametrize("step", ["fdr", "select"])
def test_a_rejected_clusters_labels_stay_off_its_neighbour(data, tmp_path, step):
    sheet = pd.read_csv(data / "imac_duplicates/samples.csv")
    sheet["file"] = [str(data / "imac_duplicates" / file) for file in sheet["file"]]
    auto = seldi.load_recipe("auto")
    steps = [*auto.steps.items()]
    steps.insert(-2, ("select", registry.steps()["select"](min_prevalence=0)))
    options = {"samples": sheet, "recipe": replace(auto, steps=dict(steps))}
    first = seldi.run(**options)
    tall, shoulder = (1 + (first.clusters["mz"] - mz).abs().argmin() for mz in (8137.8, 8153.4))
    rows = first.peaks[first.peaks["cluster"] == shoulder].assign(label="rejected")
    rows = pd.concat([rows, first.peaks[first.peaks["cluster"] == tall].assign(label="confirmed")])
    rows[["sample", "mz", "label"]].to_csv(tmp_path / "labels.csv", index=False)
    again = seldi.run(
        labels=tmp_path / "labels.csv", settings={f"{step}.good_share": 0.8}, **options
    )
    assert list(again.clusters["mz"]) == list(first.clusters["mz"].drop(shoulder - 1))
    assert set(again.peaks["label"][again.peaks["cluster"] == tall]) == {"confirmed"}
    assert again.measured["Labels"].endswith("1 cluster was rejected and removed")
    assert again.warnings == first.warnings


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    files = [write_csv(folder / f"{source.name}.csv", source) for source in spectra(3)]
    for recipe in ("libseldi", "cromwell"):
        seldi.run(files, folder / recipe, recipe=recipe)
    return folder / "libseldi", folder / "cromwell"


def reviewed(run, out, *flags):
    done = cli("review", run, "--out", out, *flags)
    assert done.exit_code == 0, done.output
    return done.output


def go(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")


def test_each_run_keeps_its_own_decisions_and_earlier_ones_stay_in_reach(two_runs, show, tmp_path):
    for run in two_runs:
        reviewed(run, tmp_path / f"{run.name}.html", "--limit", 3)
    page = show(tmp_path / "libseldi.html")
    page.keyboard.press("c")
    go(page, tmp_path / "cromwell.html")
    page.keyboard.press("u")
    assert page.inner_text("#tally").startswith("0 confirmed")
    go(page, tmp_path / "libseldi.html")
    assert page.inner_text("#tally").startswith("1 confirmed")

    page.evaluate(
        """localStorage.setItem(`seldi-openms review 1 ${data.study}`,
        JSON.stringify([[data.calls[1].row, "rejected"], ["s1,9999", "confirmed"]]))"""
    )
    go(page, tmp_path / "libseldi.html")
    page.click("text=Take over")
    assert page.inner_text("#tally").startswith("1 confirmed, 1 rejected")
    with page.expect_download() as saved:
        page.click("text=Download them all")
    assert list(pd.read_csv(saved.value.path())["label"]) == ["rejected", "confirmed"]


def test_no_call_is_decided_unseen(two_runs, show, tmp_path):
    reviewed(two_runs[0], tmp_path / "a.html", "--limit", 3)
    page = show(tmp_path / "a.html")
    page.dblclick("text=Confirm C")
    assert page.inner_text("#tally").startswith("1 confirmed")
    for _ in range(3):  # held down, on the button that has the focus
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    assert page.inner_text("#tally").startswith("2 confirmed")
    for key in "cr":
        page.keyboard.press(key)
    assert page.inner_text("#tally").startswith("3 confirmed, 0 rejected")
    for key in ("ArrowLeft", "r"):
        page.keyboard.press(key)
    assert page.inner_text("#tally").startswith("2 confirmed, 1 rejected")


def test_pages_reach_every_cluster(two_runs, show, tmp_path):
    flags = "--good-share", 0.6, "--limit", 7
    assert "add --page 2" in reviewed(two_runs[0], tmp_path / "1.html", *flags)
    reviewed(two_runs[0], tmp_path / "2.html", *flags, "--page", 2)
    page = show(tmp_path / "1.html")
    assert "--set select.good_share=0.6" in page.inner_text("body")
    for keys in ("cccc", "ccrr"):
        for key in keys:
            page.keyboard.press(key)
        go(page, tmp_path / "2.html")
    with page.expect_download() as saved:
        page.keyboard.press("m")
    assert list(pd.read_csv(saved.value.path())["label"][:4]) == ["confirmed"] * 3 + ["rejected"]
    assert "add the step 'select'" in reviewed(two_runs[1], tmp_path / "3.html", *flags)

"""`classify` from files to files, and what all three commands refuse."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from classify_helpers import QUICK, cli, consensus, sheet
from seldi_classify import classify
from seldi_classify.options import METHODS


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from seldi_openms.cli import main\n"
        "for c in ('classify', 'compare', 'predict', 'sweep'):\n"
        "    main([c, '-h'], standalone_mode=False)\n"
        "assert not {'numpy', 'sklearn', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_accuracy_follows_from_the_held_out_predictions(home):
    accuracy = pd.read_csv(home / "model/accuracy.csv")
    assert list(accuracy)[:6] == ["method", "accuracy", "low", "high", "sensitivity", "specificity"]
    assert list(accuracy["method"]) == list(METHODS)
    assert accuracy["accuracy"].min() > 0.7
    assert accuracy["accuracy"].between(accuracy["low"], accuracy["high"]).all()
    rows = pd.read_csv(home / "model/predictions.csv")
    assert ((rows["score"] > 0) == (rows["predicted"] == "case")).all()
    recalls = (rows["predicted"] == rows["group"]).groupby([rows["group"], rows["method"]]).mean()
    accuracy = accuracy.set_index("method").sort_index()
    np.testing.assert_allclose(accuracy["sensitivity"], recalls["case"])
    np.testing.assert_allclose(accuracy["specificity"], recalls["control"])
    np.testing.assert_allclose(accuracy["accuracy"], (recalls["case"] + recalls["control"]) / 2)
    held_out = pd.read_csv(home / "model/held_out.csv").set_index(["method", "sample"])
    assert list(held_out.loc["wavelet-svm", "n_splits"]) == [1] * 16
    means = rows.groupby(["method", "sample"])["score"].mean()
    np.testing.assert_allclose(held_out["score"], means[held_out.index], rtol=1e-6, atol=1e-6)
    curve = pd.read_csv(home / "model/learning_curve.csv")
    assert list(curve["subjects_per_group"]) == [3, 7] * len(METHODS)
    assert len(pd.read_csv(home / "model/permutations.csv")) == 3 * len(METHODS)


def test_the_chosen_peaks_and_coefficients_are_the_markers(home):
    markers = pd.read_csv(home / "study/true_proteins.csv").query("fold_change != 1")
    chosen = pd.read_csv(home / "model/frequencies.csv").query("method == 'tree'")
    coefficients = pd.read_csv(home / "model/coefficients.csv").query("level < 4")
    patterns = pd.read_csv(home / "model/patterns.csv").set_index(["group", "mz"])["pattern"]
    for mz in (
        chosen["mz"][chosen["frequency"].idxmax()],
        coefficients["mz"][coefficients["p"].idxmin()],
        (patterns["case"] - patterns["control"]).abs().idxmax(),
    ):
        assert np.abs(markers["mz"] / mz - 1).min() < 0.005


def test_added_noise_lowers_only_its_own_accuracy(home):
    options = QUICK | {"methods": "wavelet-svm", "wavelets": "convdwt", "test": "ks"}
    slight, heavy = (classify(home / "run", noise=n, **options)["accuracy"] for n in (1e-6, 1e4))
    assert slight["accuracy_with_noise"][0] == slight["accuracy"][0] == heavy["accuracy"][0] > 0.8
    assert heavy["accuracy_with_noise"][0] < 0.7


def test_the_same_files_whatever_the_jobs(home, tmp_path):
    for jobs in (1, 2):
        options = QUICK | {"methods": "svm", "repeats": 12, "permutations": 2}
        classify(home / "run", tmp_path / str(jobs), jobs=jobs, **options)
    for file in (tmp_path / "1").iterdir():
        assert file.read_bytes() == (tmp_path / "2" / file.name).read_bytes()


def test_the_command_stays_at_chance_on_meaningless_labels(home, tmp_path):
    rng = np.random.default_rng(0)
    subjects = np.arange(80) // 2
    X = np.exp(rng.normal(size=(40, 1000)))[subjects]
    labels = np.array(["a", "b"])[rng.permutation(np.arange(40) % 2)[subjects]]
    accuracy = classify(
        consensus(tmp_path / "map.consensusXML", X),
        samples=sheet(tmp_path / "sheet.csv", group=labels),
        **QUICK | {"methods": METHODS[:-1], "peaks": "top", "repeats": 5, "resamples": 20},
    )["accuracy"]["accuracy"]
    assert accuracy.max() < 0.7
    assert accuracy.mean() == pytest.approx(0.5, abs=0.12)

    old = pd.read_csv(home / "study/old.csv")
    old.assign(group=["a", "a", "b", "b"] * 4).to_csv(tmp_path / "unrelated.csv", index=False)
    options = QUICK | {"methods": "wavelet-svm"}
    (row,) = classify(home / "run", samples=tmp_path / "unrelated.csv", **options)["accuracy"].iloc
    assert row["accuracy"] < 0.7
    assert row["fallback"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("classify run --method jungle", "no method 'jungle'"),
        ("classify run --groups control,cases", "unknown group 'cases'"),
        ("classify run --groups case", "name different groups"),
        ("classify run --repeats -1", "repeats must be a whole number from 0"),
        ("classify run --train-share 70", "train_share must be a number"),
        ("classify run --subject family", "no column 'family'"),
        ("classify run --samples few.csv", "needs 2 different subjects, but 'case' has 1"),
        ("classify run --samples study/new.csv", "is one of the run's"),
        ("classify run run", "named twice"),
        ("classify study", "no run folder"),
        ("classify run/peaks.csv", "give a run folder"),
        ("predict study study/spectra", "not a folder that"),
        ("predict model", "no spectra"),
        ("predict model study/spectra --method lda", "no method 'lda'"),
        ("predict run study/spectra --method svm", "has no classifier"),
        ("predict run/learned.json study/spectra", "not a seldi-openms classifier"),
        ("compare study/spectra", "needs two pipelines"),
        ("compare run study/spectra", "only run folders"),
        ("compare study/spectra --vary nothing.x=1,2", "none of the recipes has that step"),
        ("compare study/spectra --vary select.min_prevalence", "a value must follow"),
        ("compare study/spectra --recipe auto,libseldi --tolerance 0.4", "with a unit"),
    ],
)
def test_bad_input(home, monkeypatch, arguments, message):
    monkeypatch.chdir(home)
    pd.read_csv("study/old.csv")[:3].to_csv("few.csv", index=False)
    assert message in " ".join(cli(*arguments.split(), "--out", "refused", status=2).split())
    assert not (home / "refused").exists()


def test_earlier_results_and_a_runs_own_files_are_kept(home):
    assert "--force" in cli("classify", home / "run", "--out", home / "model", status=2)
    before = (home / "run/peaks.csv").read_bytes()
    spectrum = home / "study/spectra/case_20.csv"
    cli("predict", home / "model", spectrum, "--out", home / "run", "--force", status=2)
    assert (home / "run/peaks.csv").read_bytes() == before

"""`classify`, `predict` and `compare` from files to files, on small simulated studies."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest
from click.testing import CliRunner
from scipy import stats

import seldi_openms
from seldi_classify import classify, compare, predict
from seldi_classify.agreement import match
from seldi_classify.friedman import friedman
from seldi_classify.options import METHODS
from seldi_openms import SeldiError, Tolerance
from seldi_openms.cli import main
from seldi_openms.simulate import Settings, simulate

QUICK = {"repeats": 3, "permutations": 0, "curve_points": 0, "methods": "dlda"}
SMALL = Settings(
    samples=24, proteins=20, markers=4, fold_change=4, common=0.5, max_mz=5000, tick=8, height=30
)


def cli(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert result.exit_code == status, result.output or result.exception
    return result.output


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A study whose first 16 samples are run and classified; the other 8 are new."""
    home = tmp_path_factory.mktemp("classify")
    simulate(SMALL, seed=2).write(home / "study")
    sheet = pd.read_csv(home / "study/samples.csv")
    sheet[:16].to_csv(home / "study/old.csv", index=False)
    sheet[16:].to_csv(home / "study/new.csv", index=False)
    seldi_openms.run(out=home / "run", samples=home / "study/old.csv", recipe="libseldi")
    flags = ["--repeats", "4", "--permutations", "2", "--curve-points", "2", "--resamples", "20"]
    cli("classify", home / "run", "--out", home / "model", "--method", ",".join(METHODS), *flags)
    return home


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from seldi_openms.cli import main\n"
        "for c in ('classify', 'compare', 'predict'): main([c, '-h'], standalone_mode=False)\n"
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


def consensus(path, X):
    """A map as OpenMS's linker writes it: files for columns, and nothing of ours."""
    result, headers = oms.ConsensusMap(), {}
    for row in range(len(X)):
        headers[row] = oms.ColumnHeader()
        headers[row].filename = f"s{row:02}.mzML"
    result.setColumnHeaders(headers)
    result.setUniqueId(1)
    for column, heights in enumerate(X.T):
        feature = oms.ConsensusFeature()
        feature.setMZ(2000.0 + 10 * column)
        feature.setUniqueId(column + 1)
        for row in np.flatnonzero(heights):
            peak = oms.Peak2D()
            peak.setIntensity(float(heights[row]))
            feature.insert(int(row), peak, column + 1)
        result.push_back(feature)
    oms.ConsensusXMLFile().store(str(path), result)
    return path


def sheet(path, **columns):
    files = [f"s{row:02}.mzML" for row in range(len(columns["group"]))]
    pd.DataFrame({"file": files, **columns}).to_csv(path, index=False)
    return path


def test_a_consensus_map_with_three_groups_and_absent_peaks(tmp_path):
    y = np.arange(30) % 3
    X = np.exp(np.random.default_rng(0).normal(size=(30, 12)))
    X[:, :6] = (X[:, :6] + 5) * (y[:, None] == np.arange(6) % 3)
    source = consensus(tmp_path / "linked.consensusXML", X)
    labels = sheet(tmp_path / "sheet.csv", group=np.array(["001", "NA", "=x"])[y])
    options = QUICK | {"methods": METHODS[:-1], "resamples": 20}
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("classify run --method forest", "no method 'forest'"),
        ("classify run --groups control,cases", "no group 'cases'"),
        ("classify run --groups case", "name different groups"),
        ("classify run --repeats 0", "repeats must be a whole number from 1"),
        ("classify run --train-share 70", "train_share must be a number"),
        ("classify run --subject family", "no column 'family'"),
        ("classify run --samples few.csv", "needs 4 different subjects, but 'case' has 3"),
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
    pd.read_csv("study/old.csv")[:7].to_csv("few.csv", index=False)
    assert message in " ".join(cli(*arguments.split(), "--out", "refused", status=2).split())
    assert not (home / "refused").exists()


def test_earlier_results_and_a_runs_own_files_are_kept(home):
    assert "--force" in cli("classify", home / "run", "--out", home / "model", status=2)
    before = (home / "run/peaks.csv").read_bytes()
    spectrum = home / "study/spectra/case_20.csv"
    cli("predict", home / "model", spectrum, "--out", home / "run", "--force", status=2)
    assert (home / "run/peaks.csv").read_bytes() == before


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


def test_compare(home, tmp_path):
    out = tmp_path / "out"
    flags = "--recipe libseldi,cromwell --vary select.min_prevalence=0.1,1 --method dlda,tree"
    cli(
        "compare", "--samples", home / "study/old.csv", "--out", out, "--repeats", 4, *flags.split()
    )
    pipelines = pd.read_csv(out / "pipelines.csv").set_index("pipeline")
    loose, strict = (f"libseldi select.min_prevalence={value}" for value in (0.1, 1))
    assert list(pipelines.index) == [loose, strict, "cromwell"]
    heights = seldi_openms.open_run(out / pipelines["folder"][loose]).matrix()
    cv = stats.variation(heights, ddof=1)
    assert pipelines["median_cv"][loose] == pytest.approx(np.median(cv[cv > 0]))
    nested, other, _ = pd.read_csv(out / "overlap.csv").itertuples()
    assert nested.matched == nested.clusters_second < nested.clusters_first
    assert nested.median_correlation == pytest.approx(1)
    assert other.overlap > 0.8
    pair = pd.read_csv(out / "matches.csv").iloc[-1]
    a, b = (
        seldi_openms.open_run(out / pipelines["folder"][pair[side]]).matrix()[
            pair[f"cluster_{side}"]
        ]
        for side in ("first", "second")
    )
    assert pair["correlation"] == pytest.approx(a.corr(b))

    top = pd.read_csv(out / "top_markers.csv").query("pipeline == @loose and other == 'cromwell'")
    cases = heights.index.str.startswith("case")
    p = stats.ttest_ind(heights[cases], heights[~cases]).pvalue
    np.testing.assert_allclose(top["p"], np.sort(p)[:10], rtol=1e-5)
    theirs = seldi_openms.open_run(out / pipelines["folder"]["cromwell"]).matrix()
    r = theirs.loc[:, theirs.std() > 0].corrwith(heights[top["cluster"].iloc[0]])
    assert top["other_cluster"].iloc[0] == r.idxmax()
    means = pipelines["accuracy"].to_numpy()
    differences = pd.read_csv(out / "paired.csv")["difference"]
    np.testing.assert_allclose(differences, means[[0, 0, 1]] - means[[1, 2, 2]], atol=1e-8)

    # The first pipeline is the run that `classify` got, and so are its splits.
    ours = pd.read_csv(out / "splits.csv").query("pipeline == @loose and method == 'tree'")
    theirs = pd.read_csv(home / "model/splits.csv").query("method == 'tree'")
    assert list(ours["accuracy"]) == list(theirs["accuracy"])
    assert list(pd.read_csv(out / "friedman.csv")["df"]) == [2, 1]
    assert pd.read_csv(out / "ranks.csv").groupby("compared")["mean_rank"].sum().tolist() == [3, 6]

    again = compare(
        [out / folder for folder in pipelines["folder"]], methods="dlda,tree", repeats=4
    )
    np.testing.assert_allclose(again["pipelines"]["accuracy"], pipelines["accuracy"])
    with pytest.raises(SeldiError, match="--force would replace"):
        compare([out / folder for folder in pipelines["folder"]], out, force=True)


def test_compare_without_groups(home):
    files = sorted((home / "study/spectra").iterdir())[:3]
    tables = compare(files, recipes=["libseldi"], vary={"validate.threshold": [0.5, 0.999]})
    assert set(tables) == {"pipelines", "cv", "overlap", "matches"}
    assert tables["overlap"]["matched"][0] == tables["pipelines"]["clusters"][1]


def test_matching_is_one_to_one_within_the_larger_masses_tolerance():
    first, second = np.array([1000, 1003, 2000, 3000.0]), np.array([3012.1, 1002, 2008.02])
    assert np.transpose(match(first, second, Tolerance("0.4%"))).tolist() == [[1, 1], [2, 2]]


def test_friedman_equals_scipy_and_the_post_hoc_test_its_critical_value():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 4)).round() + np.arange(4) / 2)
    means, test, _ = friedman(table)
    assert (test["statistic"], test["p"]) == pytest.approx(stats.friedmanchisquare(*table.T.values))
    assert means.idxmin() == table.mean().idxmax()
    # For two columns both tests are the sign test's normal approximation.
    _, test, pairs = friedman(pd.DataFrame({"a": [1] * 8 + [0], "b": [0.5] * 9}))
    assert (test["p"], pairs["p"][0]) == pytest.approx([2 * stats.norm.sf(7 / 3)] * 2)
    # Three columns ranked alike in n rows give q = 2 sqrt(n), and the 5% point of q is 3.314.
    p = [friedman(pd.DataFrame([[3, 2, 1]] * n))[2]["p"][1] for n in (2, 3)]
    assert p[0] > 0.05 > p[1]
    assert np.isnan(friedman(table[:1])[1]["p"])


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


def test_holding_out_arrays_unmasks_an_array_effect(tmp_path, caplog):
    rng, arrays = np.random.default_rng(0), np.arange(96) // 6
    X = np.exp(rng.normal(size=(16, 200))[arrays] + rng.normal(0, 0.3, (96, 200)))
    source = consensus(tmp_path / "map.consensusXML", X)
    labels = sheet(tmp_path / "s.csv", group=np.array(["a", "b"])[arrays % 2], array=arrays)
    mixed, whole = (
        classify(source, samples=labels, hold_out=column, **QUICK | {"repeats": 10})
        for column in (None, "array")
    )
    assert "array: goes with the group" in caplog.text
    assert mixed["accuracy"]["accuracy"][0] > 0.9
    assert whole["accuracy"]["low"][0] < 0.5 < whole["accuracy"]["high"][0]
    assert set(whole["splits"]["n_test"]) == {24}
    for column, message in [("day", "no column 'day'"), ("group", "each group needs 4 values")]:
        with pytest.raises(SeldiError, match=message):
            classify(source, samples=labels, hold_out=column)

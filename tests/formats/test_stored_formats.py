"""What earlier versions saved still opens and means the same; a newer format is refused."""

import gzip
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import SeldiError, load_recipe, open_run, read_document
from seldi_openms.report import figures
from small_inputs import cli

STORED = sorted(path.parent for path in Path(__file__).parent.glob("*/validator.json"))
each_recipe = pytest.mark.parametrize("recipe", ["auto", "libseldi"])


@pytest.fixture(params=STORED, ids=lambda path: path.name)
def stored(request, tmp_path, monkeypatch):
    """Works in a copy of one version's samples."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))


def test_there_is_a_sample_of_every_kind():
    kinds = {
        json.loads(path.read_bytes())["kind"].split()[1] for path in STORED[-1].rglob("*.json")
    }
    assert kinds >= {"run", "learned", "validator", "classifier", "simulation"}
    assert kinds >= {"classify", "predict", "compare"}


@each_recipe
def test_a_run_opens_and_gives_a_spectrum_the_same_peaks(stored, recipe):
    saved = open_run(recipe)
    assert len(saved.samples) == 12
    before = saved.peaks.query("sample == 'case_02'")
    after = seldi_openms.apply_run(saved.learned, "case_02.csv.gz").peaks
    assert before["present"].sum() >= 3
    columns = ["cluster", "mz", "present"]
    np.testing.assert_allclose(after[columns], before[columns], rtol=1e-6)
    # Absent peaks lie near zero, in noise with an SD of 50.
    columns = ["height", "area"]
    np.testing.assert_allclose(after[columns], before[columns], rtol=1e-4, atol=0.5)


@each_recipe
def test_a_recipe_runs(stored, recipe):
    result = seldi_openms.run("case_02.csv.gz", recipe=load_recipe(f"{recipe}/recipe.toml"))
    assert (result.recipe.name, len(result.clusters) >= 3) == (recipe, True)


def test_a_validator_and_a_variance_function_are_used(stored):
    files = {"validate.model": "validator.json", "noise.file": "libseldi/learned.json"}
    learned = seldi_openms.run("case_02.csv.gz", recipe="libseldi", settings=files).learned
    model, earlier = (json.loads(Path(name).read_bytes()) for name in files.values())
    assert learned["validator"]["networks"] == model["networks"]
    assert learned["variance"] == earlier["variance"]


def test_a_report_gives_its_figures(stored):
    Path("report.html").write_bytes(gzip.decompress(Path("report.html.gz").read_bytes()))
    assert {"mean_spectra", "gel", "volcano", "roc"} <= set(figures("report.html"))
    dots = figures("report.html", cluster=1)["heights"].axes[0].lines
    shown = [y for line in dots if line.get_marker() == "o" for y in line.get_ydata()]
    np.testing.assert_allclose(sorted(shown), sorted(open_run("libseldi").matrix()[1]), rtol=1e-6)


def test_labels_overrule_a_call(stored):
    peaks = seldi_openms.run("case_02.csv.gz", labels="labels.csv").peaks
    assert peaks.query("overruled == 1")[["present", "label"]].to_numpy().tolist() == [
        [0, "rejected"]
    ]


def test_a_classifier_predicts_the_same(stored):
    before = pd.read_csv("predict/predictions.csv")
    assert (
        cli("predict", "classify", "case_02.csv.gz", "--out", "predict", "--force").exit_code == 0
    )
    after = pd.read_csv("predict/predictions.csv")
    pd.testing.assert_frame_equal(after.iloc[:, : before.shape[1]], before, rtol=1e-4)


since_0_3 = pytest.mark.parametrize("stored", STORED[2:], indirect=True, ids=lambda path: path.name)


@since_0_3
def test_a_panel_gives_the_same_probabilities(stored):
    before = pd.read_csv("panel_predict/predictions.csv")
    assert before[["probability", "unlike"]].notna().all(axis=None)
    assert cli("predict", "panel", "case_02.csv.gz", "--out", "new").exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv("new/predictions.csv")[[*before]], before, rtol=1e-4)


@since_0_3
def test_a_run_keeps_its_names(stored):
    names = pd.read_csv("annotate/candidates.csv")["protein"].tolist()
    assert len(names) >= 3
    assert [*filter(None, open_run("annotate").clusters["candidate"])] == names


@pytest.mark.parametrize("name", ["study/simulation", "classify/classify", "compare/compare"])
def test_records_open(stored, name):
    assert len(read_document(Path(f"{name}.json"), Path(name).name, 1)) > 2


RUN = "run case_02.csv.gz --out new --recipe libseldi"


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("libseldi/run.json", "classify libseldi --out new"),
        ("libseldi/run.json", "run case_02.csv.gz --out libseldi --force"),
        ("libseldi/learned.json", "predict libseldi case_02.csv.gz --out new"),
        ("libseldi/learned.json", f"{RUN} --set noise.file=libseldi/learned.json"),
        ("libseldi/recipe.toml", f"{RUN}/recipe.toml"),
        ("validator.json", f"{RUN} --set validate.model=validator.json"),
        ("classify/model.json", "predict classify case_02.csv.gz --out new"),
        ("classify/classify.json", "classify libseldi --out classify --force"),
        ("predict/predict.json", "predict classify case_02.csv.gz --out predict --force"),
        ("compare/compare.json", "compare auto libseldi --out compare --force"),
    ],
)
def test_a_newer_format_is_refused(stored, name, command):
    path = Path(name)
    path.write_bytes(re.sub(rb"(format\W+)\d+", rb"\g<1>99", path.read_bytes(), count=1))
    outcome = cli(*command.split())
    assert outcome.exit_code == 2
    assert re.search(f"{path.name}: it has format 99.*Upgrade", outcome.stderr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"kind": "seldi-openms run", "form', "cut"),
        ('{"kind": "seldi-openms learned", "format": 1}', "not a seldi-openms run file"),
        ('{"kind": "seldi-openms run"}', "format must be a whole number"),
    ],
)
def test_damaged_documents(tmp_path, text, message):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(SeldiError, match=message):
        read_document(tmp_path / "run.json", "run", 1)

"""How a study was measured must not pass for what a classifier has learned."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from classify_helpers import QUICK, cli, consensus, sheet
from seldi_classify import classify, predict
from seldi_classify.data.cohort import gather, open_sources
from seldi_classify.data.design import examine
from seldi_openms import SeldiError

Y, AGE = np.arange(24) % 2, np.arange(24) + 40
CAVEAT = "roup and date cannot be told apart"


@pytest.fixture
def study(tmp_path):
    """Gives the sources of 24 samples, whose sheet has these further columns."""
    X = np.random.default_rng(0).lognormal(size=(24, 5))
    source = consensus(tmp_path / "map.consensusXML", X)
    groups = np.array(["a", "b"])[Y]
    return lambda **more: open_sources(source, sheet(tmp_path / "s.csv", group=groups, **more))


def cohort_of(sources, hold_out=None):
    return gather(sources, (), None, "height", hold_out)


def design_of(sources):
    return examine(sources, cohort_of(sources), None)


def test_covariates_by_group(study, caplog):
    design = design_of(study(age=AGE, array=1 + (Y ^ (AGE < 42)), tube=[*map(hex, AGE)]))
    table = design.tables["covariates"].set_index("column")
    assert set(table.index) == {"age", "array"}
    assert list(table.loc["age", "mean"]) == [51, 52]
    assert list(table.loc["array", "subjects"]) == [11, 1, 1, 11]
    assert (design.confounders, design.caveat) == (["array"], "")
    assert "array: goes with the group" in caplog.text


@pytest.mark.parametrize(("first", "decimal"), [("unknown", "."), ("40,5", ","), ("?", ",")])
def test_an_age_goes_with_the_group_however_it_is_typed(study, caplog, first, decimal):
    ages = AGE + 30 * Y + 0.5
    design = design_of(study(age=[first, *(str(age).replace(".", decimal) for age in ages[1:])]))
    assert "age: goes with the group" in caplog.text
    assert design.tables["covariates"]["mean"][1] == ages[Y == 1].mean()


def test_hold_out_knows_missing_cells_and_days(study):
    with pytest.raises(SeldiError, match=r"'array' is empty or unknown for s00\S*, s01"):
        cohort_of(study(array=["unknown", "NA", *(AGE[2:] // 4)]), "array")
    times = [f"2020-01-{1 + row // 4:02} {row:02}:00" for row in range(24)]
    assert list(cohort_of(study(date=times), "date").batches) == list(np.arange(24) // 4)


def test_labels_are_shuffled_within_the_finest_batches_that_differ(study):
    days = [f"2020-01-{1 + row // 4:02}" for row in range(24)]
    halves, thirds = np.arange(24) // 12, np.arange(24) // 8
    assert list(cohort_of(study(plate="P1", batch=halves, date=days)).arrays) == list(halves)
    assert list(cohort_of(study(batch=halves, chip=thirds)).arrays) == list(thirds)
    assert list(cohort_of(study(plate="P1", date=days)).arrays) == list(np.arange(24) // 4)
    assert cohort_of(study(date=[f"2020-01-{1 + row:02}" for row in range(24)])).arrays is None


@pytest.fixture(scope="module")
def dated(home):
    """The sheet of the run, as if each group had been measured on a day of its own."""
    rows = pd.read_csv(home / "study/old.csv")
    rows["date"] = rows["group"].map({"control": "2020-01-06", "case": "2020-01-13"})
    rows.to_csv(home / "study/dated.csv", index=False)
    return home / "study/dated.csv"


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("classify", "--permutations 0 --curve-points 0"),
        ("sweep", "--vary scaling=log,none"),
        ("compare", ""),
    ],
)
def test_the_caveat_comes_before_any_accuracy(home, dated, tmp_path, command, flags):
    inputs = [home / "run"]
    if command == "compare":
        inputs.append(shutil.copytree(home / "run", tmp_path / "again"))
    out, flags = tmp_path / "out", f"--method dlda --repeats 2 {flags}".split()
    printed = cli(command, *inputs, "--samples", dated, "--out", out, *flags)
    assert CAVEAT in printed.splitlines()[0]
    assert printed.index("Caution") < printed.lower().index(" accuracy")
    assert "--hold-out" not in printed  # which could not help
    assert pd.read_csv(out / "accuracy.csv")["note"].str.contains(CAVEAT).all()
    assert CAVEAT in json.loads((out / f"{command}.json").read_text())["caveat"]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert f'role="alert">G{CAVEAT}' in page
    assert f"G{CAVEAT}" in page.partition('id="methods"')[2]
    assert "Proteome Science 7: 19" in page


def test_predict_repeats_the_caveat(home, dated, tmp_path, caplog):
    classify(home / "run", tmp_path / "model", samples=dated, **QUICK)
    caplog.clear()
    tables = predict(tmp_path / "model/model.json", samples=home / "study/new.csv")
    assert f"was trained on, g{CAVEAT}" in caplog.messages[0]
    assert tables["predictions"]["note"].str.contains(CAVEAT).all()
    assert "note" not in pd.read_csv(home / "model/accuracy.csv")

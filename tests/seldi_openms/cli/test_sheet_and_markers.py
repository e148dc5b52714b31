"""From a folder of spectra to a sheet, and from a finished run to any question."""

import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.api.drafting import by_pattern, proposed
from seldi_openms.cli import main
from seldi_openms.report import figures
from seldi_openms.simulate import Settings, simulate


def command(*words, code=0):
    done = CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """The spectra are gone once the run is done."""
    folder = tmp_path_factory.mktemp("weeks")
    settings = Settings(
        samples=36,
        visits=3,
        proteins=14,
        markers=2,
        fold_change=8,
        height=40,
        min_mz=4000,
        max_mz=9000,
        days=2,
    )
    study = simulate(settings, seed=3)
    study.write(folder / "study", "xml")
    pattern = "{group}/day{day}/{subject}"
    said = command(
        "sheet", folder / "study/spectra", "--pattern", pattern, "--out", folder / "s.xlsx"
    )
    command(
        "run", "--samples", folder / "s.xlsx", "--groups", "control,case", "--out", folder / "run"
    )
    shutil.rmtree(folder / "study")
    return study, folder, said


def test_the_drafted_sheet_has_the_design_and_the_dates(weeks):
    study, folder, said = weeks
    sheet, keys = pd.read_excel(folder / "s.xlsx", dtype=str), ["subject", "day"]
    truth = study.samples.assign(date=[s.meta["date"] for s in study.spectra])
    columns = [*keys, "group", "date"]
    assert (
        sheet[columns].sort_values(keys).to_numpy().tolist()
        == truth[columns].sort_values(keys).to_numpy().tolist()
    )
    assert sheet["day"].unique().tolist() == ["0", "7", "14"]
    date, counts = next(pd.crosstab(truth["date"], truth["group"]).iterrows())
    assert f"{date} {counts['case']} {counts['control']}" in " ".join(said.split())
    assert "exists already" in command("sheet", folder, "--out", folder / "s.xlsx", code=2)


@pytest.mark.parametrize(
    ("path", "pattern", "cells"),
    [
        ("sham/4 days/m1.2/0_A1/1/1SLin", "{group}/{day} */{subject}.{replicate}", "sham 4 m1 2"),
        ("Case_a_b", r"{group}_{sample}", "Case a_b"),
        ("a (1)/x/b", r"{group} (1)\*\{sample}.csv", "a b"),
        ("A/S12-left", "a/s{subject}-", "12"),
    ],
)
def test_a_pattern_is_matched_against_the_start_of_a_path(path, pattern, cells):
    assert by_pattern([path], [f"{path}.csv"], pattern).iloc[0].tolist() == cells.split()


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{a}/{a}", "must be new"),
        ("{a", "brace"),
        ("*", "no column"),
        ("{a}_{b}", "1 of the 2 paths"),
    ],
)
def test_a_pattern_that_does_not_fit_is_refused(pattern, message):
    with pytest.raises(SeldiError, match=message):
        by_pattern(["a_1", "b"], ["a_1.csv", "b.csv"], pattern)


def test_columns_are_proposed_from_what_varies():
    paths = [f"all/{g}{n}_{r}" for g in ("ill", "well") for n in (1, 2, 3) for r in "ab"]
    assert proposed(paths).iloc[-1].to_dict() == {"group": "well", "part2": "well3", "part3": "b"}


def test_a_real_study_shows_its_confounding_before_any_analysis(data, tmp_path):
    said = command("sheet", data / "bruker_species/spectra.tar.gz", "--out", tmp_path / "s.csv")
    assert "96 spectra of 32 samples" in said
    assert "group and plate cannot be told apart" in said


def test_any_question_is_answered_without_the_spectra(weeks, tmp_path):
    study, folder, _ = weeks
    said = command("markers", folder / "run", "--by", "day", "--export", "excel", "--out", tmp_path)
    assert "case vs control within day 14: 2" in said
    again = seldi_openms.open_run(tmp_path)
    late = again.markers.query("within == '14' and p_adjusted < 0.05")
    true = study.proteins.query("fold_change != 1")
    assert late["mz"].to_numpy() == pytest.approx(true["mz"], rel=1e-3)
    assert (late["low"] < np.log2(true["fold_change"].to_numpy())).all()
    assert (late["high"] > np.log2(true["fold_change"].to_numpy())).all()

    book = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    assert book["markers"]["p"].tolist() == pytest.approx(sorted(again.markers["p"]))
    heights = book["heights"].set_index("sample")
    assert heights[late["mz"].round(1).iloc[0]].to_numpy() == pytest.approx(
        again.matrix()[late["cluster"].iloc[0]]
    )
    assert set(heights["day"]) == {0, 7, 14}

    assert {"heat_map", "similarity", "volcano_3", "gel"} <= {*figures(tmp_path)}
    lines = figures(tmp_path, late["cluster"].iloc[0])["course"].axes[0].lines
    assert sum(line.get_linewidth() < 1 for line in lines) == 12
    assert again.plot_volcano("case vs control within day 7").get_title().endswith("day 7")


def test_a_new_question_replaces_the_last_and_the_run_is_never_replaced(weeks, tmp_path):
    run = weeks[1] / "run"
    seldi_openms.reanalyse(run, tmp_path, by="day")
    assert set(seldi_openms.reanalyse(tmp_path, trend="day").markers["term"]) == {"day"}
    assert "the run itself" in command("markers", run, "--out", run, "--force", code=2)
    assert "dya" in command("markers", run, "--by", "dya", "--out", tmp_path / "x", code=2)


def test_a_run_without_its_report_still_gets_one(weeks, tmp_path):
    run = shutil.copytree(weeks[1] / "run", tmp_path / "run")
    (run / "report.html").unlink()
    assert "shows no spectra" in command("markers", run, "--out", tmp_path / "again")
    assert {"volcano", "heat_map"} <= {*figures(tmp_path / "again")}

"""The stage that works on the table: a stranger's step in it, and repeating it on a saved run."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from seldi_openms import (
    Findings,
    SeldiError,
    Step,
    TableStep,
    apply_run,
    load_recipe,
    open_run,
    reanalyse,
    run,
)
from seldi_openms.simulate import Settings, simulate

STUDY = simulate(Settings(samples=8, proteins=12, markers=3, height=40, max_mz=5000), seed=2)


class Doubling(TableStep):
    name = "doubling"

    def analyse(self, result):
        return Findings(
            tables={"sheet": result.samples, "seen": result.markers},
            clusters={"twice": 2 * result.clusters["mz"]},
            peaks={"doubled": 2 * result.matrix()},
            warnings=["mind this"],
            caveats=["but first this"],
        )


def with_steps(name, **steps):
    recipe = load_recipe(name)
    return replace(recipe, steps={**recipe.steps, **steps})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run whose spectra are gone, and what a run of them with another sheet gave."""
    root = tmp_path_factory.mktemp("stage")
    STUDY.write(root / "study")
    sheet = pd.read_csv(root / "study/samples.csv").assign(subject=[*"11223344"])
    sheet.to_csv(root / "study/samples.csv", index=False)
    other = sheet[["file", "sample"]].assign(group=[*"xxyyxyxy"], age=range(40, 48))
    other[::-1].to_csv(root / "study/other.csv", index=False)
    run(out=root / "run", samples=root / "study/samples.csv", recipe="cromwell")
    fresh = run(samples=root / "study/other.csv", recipe="cromwell", covariates=["age"])
    shutil.rmtree(root / "study/spectra")
    return root, fresh


def test_a_strangers_step_adds_tables_and_columns():
    recipe = with_steps("cromwell", doubling=Doubling())
    result = run(STUDY.spectra, samples=STUDY.samples.assign(age=range(8)), recipe=recipe)
    assert list(result.tables["sheet"]["age"]) == [*"01234567"]
    assert result.tables["seen"] is result.markers
    np.testing.assert_array_equal(result.clusters["twice"], 2 * result.clusters["mz"])
    np.testing.assert_array_equal(result.peaks["doubled"], 2 * result.peaks["height"])
    assert (result.warnings[0], result.warnings[-1]) == ("but first this", "mind this")
    assert result.caveats == ["but first this"]


@pytest.mark.parametrize(
    ("analyse", "message"),
    [
        (lambda _, result: next(result.spectra()), "a TableStep gets no spectra"),
        (lambda *_: Findings(clusters={"x": [1]}), "'x' of clusters.csv the shape"),
    ],
)
def test_a_faulty_step_is_named(analyse, message):
    faulty = type("Faulty", (TableStep,), {"name": "faulty", "analyse": analyse})
    with pytest.raises(SeldiError, match=message):
        run(STUDY.spectra[:2], recipe=with_steps("cromwell", faulty=faulty()))


def test_a_step_after_the_families_still_sees_them():
    class Counting(Step):
        name, needs = "counting", ("families",)

        def fit(self, study):
            return {"families": study.learned["clusters"]["family"]}

    result = run(STUDY.spectra, recipe=with_steps("cromwell", counting=Counting()))
    assert result.learned["families"] == list(result.clusters["family"])


def test_new_spectra_get_the_families_of_the_run(folder):
    saved = open_run(folder[0] / "run")
    again = apply_run(saved, STUDY.spectra[0]).clusters
    assert_frame_equal(again[["family", "charge"]], saved.clusters[["family", "charge"]])


@pytest.mark.parametrize("dropped", [[], ["file"], ["sample"]])
def test_another_sheet_gives_what_a_new_run_would(folder, dropped):
    root, fresh = folder
    sheet = pd.read_csv(root / "study/other.csv").drop(columns=dropped)
    again = reanalyse(root / "run", samples=sheet, covariates="age")
    assert (again.groups, again.measured["Design"]) == (fresh.groups, fresh.measured["Design"])
    assert_frame_equal(again.markers, fresh.markers, rtol=1e-4, atol=1e-6, check_dtype=False)


def test_nothing_stale_is_kept():
    sheet = STUDY.samples.assign(batch=STUDY.samples["group"])
    first = run(STUDY.spectra, samples=sheet, recipe="cromwell")
    again = reanalyse(first, samples=sheet.drop(columns="batch").assign(group=""))
    assert (again.markers, again.groups, again.warnings) == (None, (), [])
    assert "Design" not in again.measured
    assert "qc" in again.tables


def test_a_run_of_an_earlier_release_takes_another_question():
    saved = open_run(Path(__file__).parents[2] / "formats/0.2.0/auto")
    forward, backward = (reanalyse(saved, groups=saved.groups[::step]) for step in (1, -1))
    assert (forward.markers["p_adjusted"] < 0.05).sum() >= 3
    np.testing.assert_allclose(forward.markers["statistic"], -backward.markers["statistic"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.replace({"file": {s["file"][0]: "x.csv"}}).drop(columns="sample"), "not in"),
        (lambda s: s.assign(sample=s["sample"][::-1].to_numpy()), "was analysed as"),
        (lambda s: s.assign(sample=s["group"]), "the run did not average"),
    ],
)
def test_a_sheet_that_does_not_fit_the_run_is_refused(folder, change, message):
    sheet = change(pd.read_csv(folder[0] / "study/other.csv"))
    with pytest.raises(SeldiError, match=f"line \\d: .*{message}"):
        reanalyse(folder[0] / "run", samples=sheet)


def test_a_step_on_the_spectra_cannot_be_changed(folder):
    with pytest.raises(SeldiError, match="step 'qc' works on the spectra"):
        reanalyse(folder[0] / "run", settings={"qc.remove": True})

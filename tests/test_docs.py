"""The manual against the product."""

import re
import runpy
import shlex
import shutil
from importlib import import_module

import click
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from doc_examples import PAGES, ROOT, commands, make_room, script, write_study
from seldi_openms.cli import main
from small_inputs import cli

TUTORIAL = ROOT / "docs" / "tutorial.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_the_reference_page_is_current():
    """Write it again with `seldi-openms steps --markdown > docs/steps.md`."""

    def own_steps(text):  # OpenMS words its parameters differently from version to version
        return {part.strip() for part in text.split("\n## ")[1:] if not part.startswith("openms:")}

    written = (ROOT / "docs" / "steps.md").read_text("utf-8")
    assert own_steps(written) == own_steps(cli("steps", "--markdown").stdout)


def test_the_api_reference_lists_the_public_names():
    parts = ("", ".algorithms", ".numerics", ".report", ".simulate", ".testing")
    modules = ["seldi_annotate", "seldi_classify", *(f"seldi_openms{part}" for part in parts)]
    public = [f"{module}.{name}" for module in modules for name in import_module(module).__all__]
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(public)


@each_page
def test_commands_have_real_options(page):
    """`python tests/doc_examples.py` runs them too, which takes minutes."""
    for program, name, *arguments in map(shlex.split, commands(page)):
        if program == "seldi-openms":
            context = click.Context(main)
            main.get_command(context, name).make_parser(context).parse_args(arguments)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "study"
    write_study(folder, 12)
    return folder


@pytest.mark.parametrize("page", [*filter(script, PAGES)], ids=lambda page: page.name)
def test_python_runs(page, study, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    folder = shutil.copytree(study, tmp_path / "study")
    monkeypatch.chdir(folder)
    make_room(script(page), folder)
    (folder / "blocks.py").write_text(script(page), "utf-8")
    runpy.run_path("blocks.py", run_name="__main__")
    plt.close("all")


def assert_the_tutorial_holds(markers, proteins, predictions):
    """What its text claims, against the simulation's truth."""
    found = markers.query("p_adjusted < 0.05").sort_values("mz")
    true = proteins.query("fold_change != 1")
    assert found["mz"].to_numpy() == pytest.approx(true["mz"].to_numpy(), rel=0.001)
    change = np.log2(true["fold_change"].to_numpy())
    assert ((found["low"] < change) & (change < found["high"])).all()
    assert f"finds {len(markers)} *clusters*" in TUTORIAL.read_text("utf-8")
    assert len(predictions) == 6
    assert (predictions["predicted"] == predictions["sample"].str.split("_").str[0]).all()


def test_the_tutorial_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for line in commands(TUTORIAL):
        # The notebook makes the permutation test, which takes most of the time.
        quick = ["--permutations", 0, "--curve-points", 0] * (" classify " in line)
        done = cli(*shlex.split(line)[1:], *quick)
        assert done.exit_code == 0, done.output
        printed += done.stdout
    quoted = re.findall(r"^ +(\d.+ (?:case|control)) ", TUTORIAL.read_text("utf-8"), re.MULTILINE)
    assert len(quoted) == 4
    assert [row for row in quoted if row not in printed] == []
    files = "results/markers.csv", "study/true_proteins.csv", "predicted/predictions.csv"
    assert_the_tutorial_holds(*map(pd.read_csv, files))


def test_the_notebook_runs_and_draws_the_tutorials_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "docs" / "tools" / "pictures.py"))["run_notebook"](tmp_path)
    result = names["result"]
    assert_the_tutorial_holds(result.markers, names["study"].proteins, names["predictions"])
    assert set(result.tables["qc"]["verdict"]) == {"good"}
    assert names["tables"]["accuracy"]["p"].tolist() == [0.01]
    shown = re.findall(r"\(pictures/(.+?)\)", TUTORIAL.read_text("utf-8"))
    assert sorted(shown) == sorted(picture.name for picture in tmp_path.glob("*.png"))

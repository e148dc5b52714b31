"""What the commands print, and how they end."""

import io
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import click
import pandas as pd
import pytest
from rich.console import Console

import seldi_openms
from seldi_openms.api import console
from seldi_openms.cli import main
from small_inputs import PEAKS, cli, contents, near, spectra, write_study

HELP = """
import sys
from seldi_openms.cli import main
for command in [[], *([name] for name in main.list_commands(None))]:
    main([*command, "--help"], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""

#: Windows words the cause in its own way and language.
LOST = "" if sys.platform == "win32" else "No such file"


def test_help_imports_no_numerical_library():
    done = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True, check=True)
    assert "--skip-bad" in done.stdout
    heavy = {"numpy", "scipy", "pandas", "pyopenms", "pymzml", "pywt", "sklearn", "matplotlib"}
    assert not heavy & set(done.stderr.split())


def test_help_is_whole_and_grouped():
    context, top = click.Context(main), " ".join(cli("--help").stdout.split()).replace("- ", "-")
    for name in main.list_commands(context):
        command, page = main.get_command(context, name), cli(name, "--help").stdout
        assert f"{name} {command.help.splitlines()[0]}" in top
        options = [p for p in command.params if isinstance(p, click.Option)]
        assert [p.name for p in options if len((p.help or "").split("[")[0].split()) < 3] == []
        assert [p.name for p in options if page.count(f"\n  {p.opts[0]} ") != 1] == []
        assert max(part.count("\n  -") for part in page.split("\n\n")) <= 12
    assert "dlda diagonal linear discriminant" in " ".join(cli("sweep", "-h").stdout.split())


def test_a_run_ends_with_its_markers_and_measures_quietly(study_folder, tmp_path):
    arguments = "run", "--samples", study_folder / "samples.csv", "--out", tmp_path, "--force"
    outcome = cli(*arguments)
    best = pd.read_csv(tmp_path / "markers.csv").sort_values("p").iloc[0]
    lines = [line.split() for line in outcome.stdout.splitlines()]
    mz, fold, low, _, high, *_ = lines[[line[:1] for line in lines].index(["m/z"]) + 1]
    assert mz == f"{best['mz']:.1f}"
    expected = [2 ** best[name] for name in ("log2_fold_change", "low", "high")]
    assert [*map(float, (fold, low, high))] == pytest.approx(expected, rel=0.05)
    assert [line[:7] for line in outcome.stderr.splitlines()] == ["Design:"]
    assert "Peak width" in cli(*arguments, "--verbose").stderr


def test_options_reach_the_run(tmp_path):
    outcome = cli(
        *("run", "--samples", write_study(tmp_path), "--out", tmp_path / "run"),
        *("--recipe", "libseldi", "--set", "mas.threshold = 16", "--groups", "case, control"),
        *("--min-mz", 4000, "--max-mz", 5500),
    )
    assert outcome.exit_code == 0
    assert "between case (reference) and control" in outcome.stdout
    assert "Warning: group 'case' has only 2" in outcome.stderr
    assert "Warning" not in outcome.stdout
    recipe = tomllib.loads((tmp_path / "run" / "recipe.toml").read_text())
    assert (recipe["min_mz"], recipe["max_mz"]) == (4000, 5500)
    assert [step["threshold"] for step in recipe["steps"] if step["step"] == "mas"] == [16]
    found = pd.read_csv(tmp_path / "run" / "clusters.csv")["mz"]
    assert near(found, PEAKS) == [False, True, True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --out run", "no spectra"),
        ("run s1.csv --out s2.csv", "s2.csv: this is a file"),
        ("run s1.csv --out run --recipe libseld", "Did you mean 'libseldi'"),
        ("run s1.csv --out run --recipe lost.toml", "lost.toml: " + LOST),
        ("run s1.csv --out run --set mas.threshold", "a value must follow"),
        ("run s1.csv --out run --min-mz 5000 --max-mz 4000", "above min_mz"),
        ("run s1.csv --out run --min-mz nan", "must be a number"),
        ("run s1.csv --out run --groups a,b", "a sample sheet that has a group column"),
        ("run --samples sheet.csv --out run --groups control,cases", "Did you mean 'case'"),
        ("run --samples sheet.csv --out run --groups case", "REFERENCE,CASE"),
        ("run --samples lost.csv --out run", "lost.csv: " + LOST),
        ("run --samples . --out run", "not a file"),
        ("run sheet.csv --out run", "give it with --samples"),
        ("convert s1.csv --out run", "must end in .mzML"),
        ("convert s1.csv lost.csv --out run.mzML", "lost.csv: no such file"),
        ("steps mass", "Did you mean 'mas'"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(tmp_path, monkeypatch, arguments, message):
    write_study(tmp_path, 2)
    monkeypatch.chdir(tmp_path)
    outcome = cli(*arguments.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert len(list(tmp_path.iterdir())) == 3


def test_progress_counts_each_stage_to_its_end():
    seen = {}
    seldi_openms.run(
        spectra(3), recipe="libseldi", progress=lambda stage, *count: seen.update({stage: count})
    )
    assert seen["noise"] == seen["detect"] == (3, 3)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_is_drawn_only_on_a_terminal(monkeypatch, terminal):
    screen = io.StringIO()
    drawn = Console(file=screen, force_terminal=terminal, force_interactive=terminal, _environ={})
    monkeypatch.setattr(console, "console", drawn)
    with console.progress_bar() as progress:
        progress("reading", 3, 8)
    assert ("reading" in screen.getvalue()) == terminal


def test_a_log_gets_a_line_every_ten_seconds(monkeypatch):
    screen, now = io.StringIO(), [0]
    monkeypatch.setattr(console, "console", Console(file=screen, force_terminal=False))
    monkeypatch.setattr(console, "_SECONDS_PER_LINE", 10)
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with console.progress_bar() as progress:
        for now[0] in range(1, 26):
            progress("reading", now[0], 25)
    lines = ["After 10 s: reading, 10 of 25", "After 20 s: reading, 20 of 25"]
    assert screen.getvalue().splitlines() == lines


def test_the_demo_prints_true_markers(tmp_path):
    outcome = cli("demo", "--out", tmp_path)
    assert outcome.exit_code == 0
    assert len(list(tmp_path.rglob("spectra/*.xml"))) == 40
    printed = [
        float(line.split()[0])
        for line in outcome.stdout.splitlines()
        if line[:9].strip().replace(".", "").isdigit()
    ]
    truth = pd.read_csv(tmp_path / "study" / "true_proteins.csv").query("fold_change != 1")
    assert sum(near(printed, truth["mz"])) >= len(truth) - 1
    assert cli("demo", "--out", tmp_path, "--force").stdout == outcome.stdout


@pytest.mark.parametrize("folder", ["run", "study"])
def test_the_demo_replaces_nothing_unasked(tmp_path, folder):
    command = {"run": ["run", "--samples", write_study(tmp_path)], "study": ["simulate"]}[folder]
    assert cli(*command, "--out", tmp_path / folder).exit_code == 0
    before = contents(tmp_path)
    assert cli("demo", "--out", tmp_path).exit_code == 2
    assert contents(tmp_path) == before

"""The commands `sheet` and `markers`, and the options that `markers` shares with `run`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import click

from ..api.console import without_measurements
from ..model.errors import SeldiError
from .helping import Grouped

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)
SKIP_BAD = click.option("--skip-bad", is_flag=True, help="Go on without files that are refused.")
HEADINGS = {
    "The study": ("--samples", "--groups", "--covariates", "--batch", "--skip-bad"),
    "The question": ("--pairs", "--by", "--trend", "--model", "--contrast", "--proteins"),
    "The results": ("--out", "--force", "--export", "--verbose"),
}
_TEXTS = {
    "--groups": (
        "REFERENCE,CASE",
        "The groups to compare, with the reference first. [default: all groups]",
    ),
    "--covariates": (
        "COLUMN,...",
        "Columns of the sheet to adjust the markers for, such as age,sex.",
    ),
    "--batch": (
        "COLUMN,...|none",
        "The batches to adjust for, such as date. [default: those that matter]",
    ),
    "--pairs": (
        "all|reference",
        "Compare every pair of groups. [default: each with the reference]",
    ),
    "--by": ("COLUMN", "Ask within each level of a column, and whether the levels differ in that."),
    "--trend": ("COLUMN", "Test the slope on a number or a date. It needs no groups."),
    "--model": ("FORMULA", "Ask anything else, as in 'group * day + age'."),
    "--proteins": (
        "SOURCE",
        "Suggest names for the peaks: from 'plasma', or from a file of proteins.",
    ),
}
_LISTS = {
    "--contrast": ("TEXT", "What to test in that model, as in '(a + b) / 2 - c'."),
    "--set": ("STEP.PARAMETER=VALUE", "Change a parameter; `steps` lists them."),
    "--export": ("NAME", "Write this too: 'excel' gives results.xlsx, 'processed' processed.mzML."),
}


def of_the_table(command: F) -> F:
    """Adds the options that say what is asked of the table of heights, and what is written."""
    options = [
        click.option(
            "--samples",
            type=PATH,
            metavar="SHEET",
            help="The sample sheet: a table with the columns file, sample and group.",
        ),
        *(click.option(k, default="", metavar=m, help=text) for k, (m, text) in _TEXTS.items()),
        *(
            click.option(key, multiple=True, metavar=shown, help=f"{text} May be repeated.")
            for key, (shown, text) in _LISTS.items()
        ),
        click.option("--force", is_flag=True, help="Replace earlier results in DIR."),
    ]
    return reduce(lambda done, option: option(done), options[::-1], command)


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise SeldiError(f"--set {setting}: a value must follow, after '='")
    pairs = (setting.split("=", 1) for setting in settings)
    return {key.strip(): value.strip() for key, value in pairs}


@click.command(cls=Grouped, headings=HEADINGS)
@click.argument("folder", type=PATH, metavar="RUN")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write.")
@of_the_table
def markers(folder: Path, out: Path, **options: Any) -> None:
    """Ask another question of a finished run, in seconds and without its spectra.

    What you do not give stays as it was in the run.
    """
    from ..api.reanalysis import reanalyse
    from .ending import ending

    with without_measurements():
        result = reanalyse(folder, out, settings=parse_settings(options.pop("set")), **options)
    click.echo(ending(result, out))


@click.command()
@click.argument("folder", type=PATH, metavar="FOLDER")
@click.option("--out", required=True, type=PATH, metavar="FILE", help="The sheet: .csv or .xlsx.")
@click.option(
    "--pattern",
    default="",
    metavar="TEXT",
    help="How each path in FOLDER starts, as in '{group}/{sample}'. A {name} becomes a column, "
    "and * matches anything. [default: propose columns]",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@SKIP_BAD
def sheet(folder: Path, out: Path, pattern: str, force: bool, skip_bad: bool) -> None:
    """Draft a sample sheet from a folder of spectra, and show its groups against the dates."""
    from ..api.drafting import draft, overview

    click.echo("\n".join(overview(draft(folder, out, pattern, force, skip_bad))))
    guessed = (
        "" if pattern else " Its columns are guesses: check and rename them, or give --pattern."
    )
    click.echo(f"\nThe sheet is in {out}.{guessed}")

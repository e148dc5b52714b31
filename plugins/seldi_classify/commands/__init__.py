"""The commands of this plugin. They import the numerical code when run."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import seldi_classify
from seldi_openms import SeldiError, progress_bar, use_cluster

from ..options import WEGDAM, flags, full_name, names
from .helping import Grouped

if TYPE_CHECKING:
    import pandas as pd

    from ..output import Tables

PATH = click.Path(path_type=Path)
_SWEPT = ["accuracy", "low", "high", "sensitivity", "specificity", "variables", "support_vectors"]

_out = click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write.")
_groups = click.option(
    "--groups",
    default="",
    metavar="REFERENCE,CASE",
    help="The groups to tell apart, with the reference first. [default: all groups]",
)
_methods = click.option(
    "--method",
    "methods",
    default=[",".join(WEGDAM)],
    multiple=True,
    callback=lambda context, option, values: names(",".join(values)),
    metavar="NAME,...",
    help="Which of the methods below to use. [default: the first five]",
)
_subject = click.option(
    "--subject",
    metavar="COLUMN",
    help="Samples that share a value in this column are never split between training and test. "
    "[default: subject, patient, donor or MSstats_BioReplicate]",
)
_hold_out = click.option(
    "--hold-out", metavar="COLUMN", help="Hold out whole arrays, or whatever this column names."
)
_jobs = click.option(
    "--jobs",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="How many processor cores to use. [default: all that the memory allows]",
)
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="A Dask cluster to work on.")
_force = click.option("--force", is_flag=True, help="Replace earlier results in DIR.")


@click.command(cls=Grouped)
@click.argument("runs", nargs=-1, required=True, type=PATH, metavar="RUN...")
@_out
@click.option(
    "--samples",
    type=PATH,
    multiple=True,
    metavar="SHEET",
    help="A sample sheet with other groups than the run's.",
)
@_groups
@_methods
@_subject
@_hold_out
@flags()
@click.option("--panel-mz", default="", metavar="X,...", help="The m/z of the only peaks to use.")
@click.option(
    "--spectra",
    type=PATH,
    metavar="DIR",
    help="Where the run's inputs are, if they moved. Only wavelet-svm reads them.",
)
@_jobs
@_scheduler
@_force
def classify(runs: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Estimate how well the groups can be told apart, by double cross-validation.

    RUN is a run folder or a consensusXML. Several runs of the same samples, such as on different
    chip types, are joined by sample name.
    """
    tables = _call(seldi_classify.classify, runs, out=out, **options)
    from ..report.sections import verdict

    groups = [*tables["accuracy"]["specificity_for"][:1], *tables["subjects"]["group"]]
    for sentence in verdict(tables["accuracy"], [*dict.fromkeys(groups)]):
        click.echo(f"{textwrap.fill(sentence, 100)}\n")
    if "roc" in tables:
        _show_accuracy(tables["accuracy"])
    if "panel" in tables:
        _show(tables["panel"].drop(columns="run").dropna(axis=1, how="all"), "The panel")
    if len(tables["accuracy"]) > 1 and "roc" in tables:
        click.echo("Report all of these: the best of several methods looks better than it is.")
    _show_start(out, "classify")


@click.command(cls=Grouped)
@click.argument("inputs", nargs=-1, type=PATH, metavar="[INPUT]...")
@_out
@click.option(
    "--samples",
    type=PATH,
    metavar="SHEET",
    help="The sample sheet: a table with the columns file, sample and group.",
)
@_groups
@click.option(
    "--recipe",
    multiple=True,
    metavar="NAME|FILE,...",
    help="The recipes to compare. May be repeated.",
)
@click.option(
    "--vary",
    multiple=True,
    metavar="STEP.PARAMETER=A,B,...",
    help="Make a pipeline of each value. If repeated, of each combination.",
)
@click.option(
    "--without",
    multiple=True,
    metavar="STEP,...",
    help="Add each pipeline once more without these steps. May be repeated.",
)
@click.option(
    "--set",
    "fixed",
    multiple=True,
    metavar="STEP.PARAMETER=VALUE",
    help="Change a parameter in every recipe that has the step. May be repeated.",
)
@click.option("--min-mz", type=float, metavar="X", help="The lowest m/z to analyse.")
@click.option("--max-mz", type=float, metavar="X", help="The highest m/z to analyse.")
@click.option(
    "--tolerance",
    default="0.4%",
    show_default=True,
    help="How far apart two pipelines' clusters may lie and still match.",
)
@click.option(
    "--confirmed",
    type=PATH,
    multiple=True,
    metavar="CSV",
    help="True masses, in a column mz, for sensitivity against FDR. May be repeated.",
)
@click.option("--spectra", type=PATH, metavar="DIR", help="Where the runs' inputs moved to.")
@_methods
@_subject
@_hold_out
@click.option(
    "--peaks",
    type=click.Choice(["all", "top", "both"], False),
    default="all",
    show_default=True,
    help="All peaks, the top 10 to 50 by t statistic, or each method both ways.",
)
@flags(without=("permutations", "curve_points", "peaks"))
@_jobs
@_scheduler
@_force
def compare(
    inputs: tuple[Path, ...],
    out: Path,
    recipe: tuple[str, ...],
    vary: tuple[str, ...],
    fixed: tuple[str, ...],
    **options: Any,
) -> None:
    """Compare recipes or settings on one study: peaks, CVs and accuracy.

    INPUT is a file or a folder of spectra, and may be left out if the sheet lists the files.
    Or name two or more finished run folders; cm10+q10 joins those of two chip types.
    """
    recipes = [n for given in recipe for n in ([given] if Path(given).is_file() else names(given))]
    options["settings"] = _assignments("--set", fixed)
    options["vary"] = {key: names(values) for key, values in _assignments("--vary", vary).items()}
    tables = _call(seldi_classify.compare, inputs, out=out, recipes=recipes, **options)
    _show(tables["pipelines"].drop(columns="folder"))
    _show(tables["overlap"][["first", "second", "matched", "overlap", "median_correlation"]])
    if "effects" in tables:
        _show(tables["effects"], "Clusters with an effect, by false discovery rate")
    if "friedman" in tables:
        _show(tables["paired"], "Differences in accuracy, paired by subject")
        _show(tables["friedman"].dropna(), "Friedman test (its p holds for these samples only)")
    _show_start(out, "compare")


@click.command(
    cls=Grouped,
    params=[
        click.Option(["--method"], required=True, metavar="NAME", help="One of the methods below."),
        click.Option(
            ["--vary"],
            multiple=True,
            required=True,
            metavar="OPTION=A,B,...",
            help="Try each value of one of the options below. If repeated, each combination.",
        ),
        *(
            p
            for p in classify.params
            if p.name not in ("methods", "permutations", "curve_points", "panel_mz")
        ),
    ],
)
def sweep(runs: tuple[Path, ...], out: Path, vary: tuple[str, ...], **options: Any) -> None:
    """Try one classifier with several settings, on the same splits.

    RUN is a run folder or a consensusXML, as for `classify`.
    """
    varied: dict[str, list[str]] = {}
    for name, _, values in (assignment.partition("=") for assignment in vary):
        varied.setdefault(name.strip(), []).extend(names(values))
    table = _call(seldi_classify.sweep, runs, out=out, vary=varied, **options)["accuracy"]
    _show(table[["setting", *_SWEPT]].dropna(axis=1, how="all"))
    click.echo("Report all of these: the best of several settings looks better than it is.")
    _show_start(out, "sweep")


@click.command()
@click.argument("saved", type=PATH)
@click.argument("inputs", nargs=-1, type=PATH, metavar="[INPUT]...")
@_out
@click.option(
    "--samples",
    type=PATH,
    multiple=True,
    metavar="SHEET",
    help="The sample sheet: a table with the columns file, sample and, if known, group.",
)
@click.option(
    "--method",
    "methods",
    default="",
    metavar="NAME,...",
    help="Which of the saved classifiers to apply. [default: all]",
)
@_jobs
@_force
@click.option("--skip-bad", is_flag=True, help="Go on without the files that cannot be read.")
def predict(saved: Path, inputs: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Apply a saved run and classifier to new spectra.

    SAVED is the folder that `classify` wrote, or its model.json; a run folder gives only the
    peaks. INPUT is a file or a folder of spectra, and may be left out if the sheet lists the files.
    """
    tables = _call(seldi_classify.predict, saved, inputs, out=out, **options)
    first = "peaks"
    if "predictions" in tables:
        first = "predictions"
        counts = tables[first].replace({"predicted": {"": "no class"}})
        odd = counts["unlike"].fillna(0).eq(1) & (tables[first]["predicted"] != "")
        counts.loc[odd, "predicted"] = "none of these"
        counts = counts.groupby(["method", "predicted"]).size().unstack(fill_value=0)
        counts = counts.rename(index=full_name)
        _show(counts.rename_axis(columns=None).reset_index(names=""), "Samples per predicted group")
    if "accuracy" in tables:
        _show_accuracy(tables["accuracy"])
    click.echo(f"Results are in {out}; start with {out / f'{first}.csv'}")


COMMANDS = (classify, predict, compare, sweep)
for command in COMMANDS:
    command.heading = "Classify samples, and compare methods"  # type: ignore[attr-defined]


def _call(function: Callable[..., Tables], *inputs: Any, out: Path, **options: Any) -> Tables:
    """A caveat is warned of before the work, and stands once more above the figures."""
    cluster = use_cluster(options.pop("scheduler", None), out.absolute().parent)
    with cluster, progress_bar() as progress:
        tables = function(*inputs, out, progress=progress, **options)
    table = tables.get("accuracy", tables.get("predictions"))
    if table is not None and "note" in table:
        click.echo(f"Caution: {table['note'].iloc[0]}.\n")
    return tables


def _assignments(flag: str, given: Sequence[str]) -> dict[str, str]:
    pairs = {}
    for assignment in given:
        key, _, value = (part.strip() for part in assignment.partition("="))
        if "=" not in assignment or (flag == "--vary" and not names(value)):
            raise SeldiError(f"{flag} {assignment}: a value must follow, after '='")
        pairs[key] = value
    return pairs


def _show_start(out: Path, kind: str) -> None:
    from ..output import report_name

    click.echo(f"Results are in {out}; start with {out / report_name(out, kind)}")


def _show_accuracy(table: pd.DataFrame) -> None:
    from ..report.sections import BRIEF_ACCURACY, formatted

    shown = formatted(table, BRIEF_ACCURACY, "")
    rows = [shown.header, *shown.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for method, *cells in rows:
        click.echo("  ".join([method.ljust(first), *map(str.rjust, cells, widths)]))
    click.echo()
    case, reference = table[["sensitivity_for", "specificity_for"]].iloc[0]
    click.echo(f"Sensitivity is for {case}, and specificity for {reference}.\n")


def _show(table: pd.DataFrame, title: str = "") -> None:
    if len(table):
        text = table.to_string(index=False, float_format="{:.3f}".format, na_rep="-")
        click.echo(f"{title}\n{text}\n".lstrip("\n"))

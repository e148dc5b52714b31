"""The commands `run`, `review` and `convert`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..api.console import progress_bar
from ..engine.processes import quick_start
from ..engine.scheduler import use_cluster
from ..model import registry
from ..model.errors import SeldiError, listed

if TYPE_CHECKING:
    from ..model.result import Result

PATH = click.Path(path_type=Path)
_SKIP_BAD = click.option("--skip-bad", is_flag=True, help="Go on without files that are refused.")


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise SeldiError(f"--set {setting}: a value must follow, after '='")
    pairs = (setting.split("=", 1) for setting in settings)
    return {key.strip(): value.strip() for key, value in pairs}


@click.command()
@click.argument("inputs", nargs=-1, type=PATH, metavar="[INPUT]...")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The run folder to write.")
@click.option("--samples", type=PATH, metavar="SHEET", help="Columns: file, sample, group, ...")
@click.option("--groups", default="", metavar="REFERENCE,CASE", help="[default: all groups]")
@click.option(
    "--covariates", default="", metavar="COLUMN,...", help="Adjust the markers for these: age,sex."
)
@click.option("--recipe", default="auto", metavar="NAME|FILE", show_default=True)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="STEP.PARAMETER=VALUE",
    help="Change a parameter; `steps` lists them. May be repeated.",
)
@click.option(
    "--labels", type=PATH, metavar="CSV", help="Verdicts from `review`, to overrule calls."
)
@click.option("--min-mz", type=float, metavar="X", help="The lowest m/z to analyse.")
@click.option("--max-mz", type=float, metavar="X", help="The highest m/z to analyse.")
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Worker processes.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask cluster to work on.")
@click.option("--work", type=PATH, metavar="DIR", help="Keep the work here, so that it can resume.")
@click.option(
    "--export",
    multiple=True,
    metavar="NAME",
    help="Write this too: 'processed' gives processed.mzML. May be repeated.",
)
@click.option("--force", is_flag=True, help="Replace an earlier run in DIR.")
@_SKIP_BAD
def run(inputs: tuple[Path, ...], out: Path, settings: tuple[str, ...], **options: Any) -> None:
    """Find, validate, measure and compare the peaks of a study.

    INPUT is a file or a folder of spectra. It may be left out if the sheet lists the files.
    """
    scheduler = options.pop("scheduler")
    with (
        quick_start(1 if scheduler else options["jobs"], _load_libraries),
        use_cluster(scheduler, out.absolute().parent),
        progress_bar() as progress,
    ):
        from ..api import analysis

        result = analysis.run(
            inputs, out, settings=parse_settings(settings), progress=progress, **options
        )
    click.echo(summary(result, out))


def _load_libraries() -> None:
    registry.steps()
    registry.readers()
    registry.writers()


def summary(result: Result, out: Path) -> str:
    lines = [f"Samples: {len(result.samples)}. Clusters: {len(result.clusters)}."]
    if skipped := len(result.skipped):
        lines.append(f"Files skipped as bad: {skipped}. run.json says which, and why.")
    if result.markers is not None and len(result.clusters):
        lines += _markers(result)
    return "\n".join([*lines, f"Results are in {out}; start with {out / 'report.html'}"])


def _markers(result: Result) -> list[str]:
    from ..report import markers

    clusters = markers.cluster_table(result)
    if reason := markers.untested(clusters):
        return [reason]
    found = markers.differing(clusters)
    groups = f"{result.groups[0]} (reference) and {listed(result.groups[1:])}"
    count = f"Clusters that differ between {groups}, at adjusted p < {markers.ALPHA}: {len(found)}."
    if found.empty:
        return [count]
    return [
        count,
        f"Ion families among them: {found['family'].nunique()}. The clearest, from markers.csv:",
        *(f"  {marker}" for marker in markers.clearest(found, result.groups, 5)),
    ]


@click.command()
@click.argument("folder", type=PATH, metavar="RUN_DIR")
@click.option("--out", type=PATH, metavar="FILE.html", help="[default: RUN_DIR/review.html]")
@click.option(
    "--limit", type=click.IntRange(1, 5000), default=500, metavar="N", help="Calls. [default: 500]"
)
@click.option(
    "--good-share",
    type=click.FloatRange(0, 1, min_open=True),
    metavar="X",
    help="Review whole clusters: accept one if this share of its spectra is good, such as 0.8.",
)
@click.option("--spectra", type=PATH, metavar="DIR", help="Where the inputs are, if they moved.")
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Worker processes.")
@click.option("--force", is_flag=True, help="Replace an earlier page.")
def review(folder: Path, out: Path | None, **options: Any) -> None:
    """Write a page on which to confirm or reject a run's least certain calls."""
    from ..report.review import write_review

    out = out or folder / "review.html"
    with progress_bar() as progress:
        count = write_review(folder, out, progress=progress, **options)
    click.echo(f"Calls to review: {count}. Open {out} in a browser.")


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option("--out", required=True, type=PATH, metavar="FILE.mzML")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@_SKIP_BAD
def convert(inputs: tuple[Path, ...], out: Path, **options: bool) -> None:
    """Write spectra of any known format to one mzML file."""
    from ..api import conversion

    click.echo(f"Spectra written to {out}: {conversion.convert(inputs, out, **options)}")

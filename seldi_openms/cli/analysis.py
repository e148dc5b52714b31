"""The commands `run`, `review` and `convert`."""

from __future__ import annotations

import gc
import operator
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..api.console import progress_bar, without_measurements
from ..engine.processes import usable_jobs
from ..engine.scheduler import use_cluster
from ..model import registry
from .helping import Grouped
from .questions import HEADINGS, PATH, SKIP_BAD, of_the_table, parse_settings

if TYPE_CHECKING:
    from ..engine.workers import Progress

_JOBS = click.option(
    "--jobs",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="How many processor cores to use. [default: all that the memory allows]",
)
_HEADINGS = HEADINGS | {
    "The analysis": ("--recipe", "--set", "--min-mz", "--max-mz", "--labels"),
    "Large studies": ("--jobs", "--work", "--scheduler"),
}


@click.command(cls=Grouped, headings=_HEADINGS)
@click.argument("inputs", nargs=-1, type=PATH, metavar="[INPUT]...")
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The run folder to write.")
@of_the_table
@click.option(
    "--recipe",
    default="auto",
    metavar="NAME|FILE",
    show_default=True,
    help="How to process the spectra; `steps` lists the recipes.",
)
@click.option(
    "--labels",
    type=PATH,
    metavar="CSV",
    help="Your verdicts from `review`, which overrule the program's.",
)
@click.option("--min-mz", type=float, metavar="X", help="The lowest m/z to analyse.")
@click.option("--max-mz", type=float, metavar="X", help="The highest m/z to analyse.")
@_JOBS
@click.option("--scheduler", metavar="ADDRESS", help="A Dask cluster to work on.")
@click.option("--work", type=PATH, metavar="DIR", help="Keep the work here, so that it can resume.")
@click.option("--verbose", is_flag=True, help="Print what each step measures, such as the noise.")
@SKIP_BAD
def run(inputs: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Find, validate, measure and compare the peaks of a study.

    INPUT is a file, folder or archive of spectra. Leave it out if the sheet lists the files.
    """
    scheduler, settings = options.pop("scheduler"), options.pop("set")
    with (
        use_cluster(scheduler, out.absolute().parent),
        nullcontext() if options.pop("verbose") else without_measurements(),
        progress_bar() as progress,
    ):
        get_ready(1 if scheduler else options["jobs"], progress)
        from ..api import analysis
        from .ending import ending

        result = analysis.run(
            inputs, out, settings=parse_settings(settings), progress=progress, **options
        )
    click.echo(ending(result, out))


def _load_libraries() -> None:
    """Before any worker is forked, so that none has to."""
    from ..model.kernels import load_compiler

    load_compiler()
    if "pyopenms" not in sys.modules:  # which would report its frozen objects as leaks
        import pandas  # noqa: F401
        import scipy.signal  # noqa: F401

        gc.freeze()  # or the interpreter looks through them all several times as it ends
    from ..engine.workers import one_thread

    registry.steps()
    registry.readers()
    registry.writers()
    with one_thread():  # which has to find the libraries once
        pass


def get_ready(jobs: int, progress: Progress) -> None:
    """On a first run the workers share out the compiling, or else each would do all of it."""
    _load_libraries()
    from ..engine.workers import Workers
    from ..model.kernels import due_kernels

    if (due := due_kernels()) and (jobs := jobs or usable_jobs()) > 1:
        [*Workers(jobs, progress).map(operator.call, due, "compiling")]


@click.command()
@click.argument("folder", type=PATH, metavar="RUN_DIR")
@click.option(
    "--out",
    type=PATH,
    metavar="FILE.html",
    help="The page to write. [default: RUN_DIR/review.html]",
)
@click.option(
    "--limit",
    type=click.IntRange(1, 5000),
    default=500,
    metavar="N",
    show_default=True,
    help="How many calls to show.",
)
@click.option(
    "--page",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Show the calls after those of the pages before. All pages share your decisions.",
)
@click.option(
    "--good-share",
    type=click.FloatRange(0, 1, min_open=True),
    metavar="X",
    help="Review whole clusters: accept one if this share of its spectra is good, such as 0.8.",
)
@click.option("--spectra", type=PATH, metavar="DIR", help="Where the inputs are, if they moved.")
@_JOBS
@click.option("--force", is_flag=True, help="Replace an earlier page.")
def review(folder: Path, out: Path | None, **options: Any) -> None:
    """Write a page on which to confirm or reject a run's least certain calls."""
    from ..report.review import write_review

    page = options["page"]
    out = out or folder / ("review.html" if page == 1 else f"review-{page}.html")
    with progress_bar() as progress:
        count, pages = write_review(folder, out, progress=progress, **options)
    click.echo(f"Calls to review: {count}. Open {out} in a browser.")
    if page < pages:
        click.echo(f"This is page {page} of {pages}. For the next, add --page {page + 1}.")


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option("--out", required=True, type=PATH, metavar="FILE.mzML", help="The file to write.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@SKIP_BAD
def convert(inputs: tuple[Path, ...], out: Path, **options: bool) -> None:
    """Write spectra of any known format to one mzML file."""
    from ..api import conversion

    click.echo(f"Spectra written to {out}: {conversion.convert(inputs, out, **options)}")

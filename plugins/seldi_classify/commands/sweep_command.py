"""The command `sweep`. It imports the numerical code when run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from seldi_openms import progress_bar, use_cluster

from .. import commands
from .helping import Grouped

_ONLY_CLASSIFY = ("methods", "permutations", "curve_points")
_SHOWN = ["accuracy", "low", "high", "sensitivity", "specificity", "variables", "support_vectors"]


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
        *(option for option in commands.classify.params if option.name not in _ONLY_CLASSIFY),
    ],
)
def sweep(runs: tuple[Path, ...], out: Path, vary: tuple[str, ...], **options: Any) -> None:
    """Try one classifier with several settings, on the same splits.

    RUN is a run folder or a consensusXML, as for `classify`.
    """
    from .. import sweeping
    from ..report.sections import report_name

    varied: dict[str, str] = {}
    for assignment in vary:
        name, _, values = (part.strip() for part in assignment.partition("="))
        varied[name] = f"{varied.get(name, '')},{values}"
    with use_cluster(options.pop("scheduler"), out.absolute().parent), progress_bar() as progress:
        tables = sweeping.sweep(runs, out, vary=varied, progress=progress, **options)
    commands._show(tables["accuracy"][["setting", *_SHOWN]].dropna(axis=1, how="all"))
    click.echo("Report all of these: the best of several settings looks better than it is.")
    click.echo(f"Results are in {out}; start with {out / report_name(out, 'sweep')}")

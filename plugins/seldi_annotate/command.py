"""The command `annotate`, and the function behind it."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from seldi_openms import Result, SavedRun

_MOST_SHOWN = 30
_WITH_NAMES = ("featureXML", "consensusXML", "mzTab")


def annotate(
    run: Result | SavedRun | str | Path,
    proteins: str | Path,
    out: str | Path | None = None,
    *,
    force: bool = False,
) -> Result:
    """Suggest which proteins a run's clusters are, as `seldi-openms annotate` does.

    Args:
        run: A result, a reopened run, or a run folder.
        proteins: `plasma`, a FASTA file, a download from UniProt, or a table of names and masses.
        out: A folder to write the tables and a report into, if any.
        force: Replace earlier results in `out`.

    Returns:
        The run with the table `annotations`, and with each cluster's `candidate`.
    """
    from seldi_openms import SeldiError, reanalyse

    if not str(proteins):
        raise SeldiError("name the proteins: 'plasma', or a file")
    return reanalyse(run, out, proteins=proteins, force=force, export=_WITH_NAMES)


@click.command("annotate")
@click.argument("folder", type=click.Path(path_type=Path), metavar="RUN")
@click.option(
    "--proteins",
    required=True,
    metavar="SOURCE",
    help="'plasma', a FASTA file, UniProt's text, XML or TSV, or a table of names and masses.",
)
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder to write.",
)
@click.option("--force", is_flag=True, help="Replace earlier results in DIR.")
def command(folder: Path, proteins: str, out: Path, force: bool) -> None:
    """Suggest which proteins the peaks are, each with its chance of being wrong."""
    named = annotate(folder, proteins, out, force=force).tables.get("candidates")
    if named is not None and len(named):
        click.echo("\nCandidates, each of which needs confirming:\n")
        click.echo(f"{'m/z':>9}  q-value  protein")
        for row in named.nsmallest(_MOST_SHOWN, "q_value").sort_values("mz").to_dict("records"):
            name = textwrap.shorten(", ".join(filter(None, (row["protein"], row["form"]))), 78)
            click.echo(f"{row['mz']:9.1f}  {row['q_value']:7.3f}  {name}")
        if len(named) > _MOST_SHOWN:
            click.echo(f"and {len(named) - _MOST_SHOWN} more, in candidates.csv")
    click.echo(f"\nResults are in {out}; start with {out / 'report.html'}")


command.heading = "Find the peaks that differ"  # type: ignore[attr-defined]

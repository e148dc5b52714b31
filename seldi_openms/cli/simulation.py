"""The commands `demo` and `simulate`."""

from pathlib import Path

import click

from ..api.console import console, progress_bar, without_measurements
from ..files.staging import try_writing
from ..model.errors import SeldiError, unknown
from ..model.parameters import declared
from .analysis import get_ready
from .catalogue import shown
from .questions import PATH, parse_settings


@click.command()
@click.option(
    "--out",
    type=PATH,
    default="seldi-demo",
    metavar="DIR",
    show_default=True,
    help="The folder for the study and its results.",
)
@click.option("--force", is_flag=True, help="Replace the run of an earlier demo in DIR.")
def demo(out: Path, force: bool) -> None:
    """Simulate a case/control study as Ciphergen XML, run it, and print what differs."""
    import numpy as np

    from ..api import analysis
    from ..simulate import Settings, simulate
    from ..writers.run_folder import check_free
    from .ending import ending

    check_free(out / "run", force)
    study = simulate(Settings(proteins=60, markers=5, fold_change=3, min_mz=2500), seed=1)
    sheet = out / "study" / "samples.csv"
    truth = out / "study" / "true_proteins.csv"
    # An earlier demo's study serves again. Any other is refused.
    if not (truth.is_file() and f",{study.proteins['mz'].iloc[0]:.8g}," in truth.read_text()):
        study.write(out / "study", "xml")
    markers = study.proteins[study.proteins["fold_change"] != 1]
    console.print(
        f"Simulated 20 controls and 20 cases with {len(markers)} true markers in {out / 'study'}"
    )
    with without_measurements(), progress_bar() as progress:
        get_ready(0, progress)
        result = analysis.run(
            out=out / "run",
            samples=sheet,
            groups=["control", "case"],
            force=force,
            jobs=0,
            progress=progress,
        )

    simulated = {}
    for cluster, mz in zip(result.clusters["cluster"], result.clusters["mz"], strict=True):
        near = markers["fold_change"][np.abs(markers["mz"] / mz - 1) < 0.003]
        simulated[cluster] = f"{near.iloc[0]:.2g}" if len(near) else "no difference"
    click.echo(ending(result, out / "run", simulated))


def _list_settings(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from ..simulate import Settings

        for name, parameter in declared(Settings).items():
            click.echo(
                f"{name} = {shown(parameter)}\n    {parameter.help} Takes {parameter.allowed}."
            )
        context.exit()


@click.command()
@click.option("--out", required=True, type=PATH, metavar="DIR", help="A new or empty folder.")
@click.option(
    "--instrument",
    type=click.Choice(["raw", "smoothed", "broad"]),
    default="raw",
    show_default=True,
    help="The kind of spectra: raw counts, smoothed by the vendor's software, or with broad peaks.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a setting; --list shows them. May be repeated.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    show_default=True,
    help="The same seed gives the same study.",
)
@click.option(
    "--format",
    type=click.Choice(["csv", "xml", "mzML"]),
    default="csv",
    show_default=True,
    help="The file type of the spectra; xml is Ciphergen's.",
)
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_settings,
    help="Show the settings and exit.",
)
def simulate(out: Path, instrument: str, settings: tuple[str, ...], seed: int, format: str) -> None:
    """Write a simulated study with its true peaks."""
    from ..simulate import INSTRUMENTS, Settings, simulate

    values = dict(vars(INSTRUMENTS[instrument]))
    for name, value in parse_settings(settings).items():
        if name not in values:
            raise SeldiError(unknown("setting", name, values))
        values[name] = value
    settled = Settings(**values)
    try_writing(out / "simulation.json", out)
    study = simulate(settled, seed=seed)
    study.write(out, format)
    click.echo(f"Spectra: {len(study.spectra)}. Proteins: {len(study.proteins)}. Next:")
    click.echo(f"seldi-openms run --samples {out / 'samples.csv'} --out {out / 'run'}")

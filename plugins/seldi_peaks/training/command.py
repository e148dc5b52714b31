"""The command `train`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seldi_openms import SeldiError

if TYPE_CHECKING:
    from ..model import Model

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("inputs", nargs=-1, type=_PATH, metavar="[INPUT]...")
@click.option(
    "--out", required=True, type=_PATH, metavar="MODEL.json", help="The model file to write."
)
@click.option(
    "--labels",
    type=_PATH,
    metavar="CSV",
    help="Your verdicts from `review`, with the columns sample, mz and label.",
)
@click.option("--samples", type=_PATH, metavar="SHEET", help="The sample sheet, as for `run`.")
@click.option(
    "--recipe",
    default="auto",
    metavar="NAME|FILE",
    show_default=True,
    help="The recipe whose validator is adapted.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="STEP.PARAMETER=VALUE",
    help="Change a parameter, as for `run`. May be repeated.",
)
@click.option("--min-mz", type=float, metavar="X", help="The lowest m/z to analyse.")
@click.option("--max-mz", type=float, metavar="X", help="The highest m/z to analyse.")
@click.option(
    "--simulated",
    type=click.IntRange(8),
    metavar="N",
    help="Train a new model on N simulated studies, as the shipped ones were.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    show_default=True,
    help="The seed of all random choices.",
)
@click.option(
    "--jobs",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="How many processor cores to use. [default: all that the memory allows]",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def train(
    out: Path,
    labels: Path | None,
    recipe: str,
    settings: tuple[str, ...],
    simulated: int | None,
    seed: int,
    force: bool,
    **study: Any,
) -> None:
    """Adapt the peak validator to your instrument or to your verdicts.

    With --labels it learns from peaks that you marked confirmed or rejected. Without, it adds
    known peaks to your spectra and learns from those. Give the inputs and options of your run.
    """
    from seldi_openms import check_writable, load_recipe, progress_bar, read_document

    from . import routes

    if out.exists():
        if not force:
            raise SeldiError(f"{out}: exists already. Choose another name, or add --force")
        read_document(out, "validator", 1)  # --force replaces a model, and nothing else
    check_writable(out)
    if bool(simulated) == bool(study["inputs"] or study["samples"] or labels):
        raise SeldiError("give either spectra (INPUT or --samples) or --simulated N")
    pairs = (setting.partition("=") for setting in settings)
    chosen = load_recipe(recipe).with_settings({k.strip(): v.strip() for k, _, v in pairs})
    with progress_bar() as progress:
        if simulated:
            model = routes.from_simulations(chosen, simulated, seed, study["jobs"], progress)
        elif labels:
            model = routes.from_labels(chosen, labels, seed, progress=progress, **study)
        else:
            model = routes.from_spikes(chosen, seed, progress=progress, **study)
    model.write(out)
    click.echo(_summary(model))
    click.echo(f"Use it with: seldi-openms run ... --recipe {recipe} --set validate.model={out}")


def _summary(model: Model) -> str:
    lines = [f"Trained on {model.training['source']}."]
    for name in model.networks:
        if record := model.training.get(name):
            parts = ("training", "validation", "test")
            accuracy = ", ".join(f"{part} {record[f'{part}_accuracy']:.3f}" for part in parts)
            lines.append(
                f"{name.capitalize()}: {record['examples']} examples, {record['share_true']:.0%} "
                f"true; lambda {record['lambda']:g}. Accuracy: {accuracy}."
            )
            if before := record.get("test_accuracy_before"):
                lines.append(f"Before this training, the test accuracy was {before:.3f}.")
    return "\n".join(lines)

"""The command `steps`, and the reference page that it writes."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ..model import registry
from ..model.errors import SeldiError, unknown
from ..model.parameters import Parameter, declared, summary

if TYPE_CHECKING:
    from ..model.step import Step


@click.command()
@click.argument("names", nargs=-1, metavar="[STEP]...")
@click.option(
    "--markdown", is_flag=True, help="Print the reference page of the manual, as Markdown."
)
def steps(names: tuple[str, ...], markdown: bool) -> None:
    """List the recipes, and the steps with their parameters."""
    known = registry.steps()
    for name in names:
        if name not in known:
            raise SeldiError(unknown("step", name, known))
    chosen = [known[name] for name in names or known]
    if markdown:
        click.echo("\n".join(_page(chosen)))
        return
    for line in [] if names else [*_recipes(), ""]:
        click.echo(line)
    for step in chosen:
        about = inspect.getdoc(step) or ""
        click.echo(f"{click.style(step.name, bold=True)}: {about if names else summary(step)}")
        for name, parameter in declared(step).items():
            about = f"{parameter.help} Takes {parameter.allowed}." if names else _brief(parameter)
            line = f"{name} = {shown(parameter)}".ljust(26) + f" {about}"
            click.echo(textwrap.fill(line, 100, initial_indent="    ", subsequent_indent=" " * 31))


def _brief(parameter: Parameter) -> str:
    """OpenMS gives some parameters a paragraph, which `steps STEP` shows whole."""
    return parameter.help if len(parameter.help) < 140 else parameter.help.split(". ")[0] + "."


def shown(parameter: Parameter) -> str:
    """The default, as it would be typed."""
    return parameter.text(parameter.default) or '""'


def _recipes() -> Iterator[str]:
    from ..readers.recipe import load_recipe

    for name in registry.recipes():
        try:
            yield f"recipe {name}: {', '.join(load_recipe(name).steps)}"
        except SeldiError as error:
            yield f"recipe {name} cannot be used: {error}"


def _page(chosen: list[type[Step]]) -> Iterator[str]:
    yield "# Steps\n"
    yield "Written by `seldi-openms steps --markdown`. Set a parameter in a recipe, or with"
    yield "`--set STEP.PARAMETER=VALUE`.\n"
    yield from (f"- {line}" for line in _recipes())
    for step in chosen:
        yield f"\n## {step.name}\n\n{inspect.getdoc(step)}"
        if step.needs:
            yield f"\nNeeds: {', '.join(step.needs)}."
        if declared(step):
            yield "\n| Parameter | Default | Takes | Meaning |\n|---|---|---|---|"
        for name, parameter in declared(step).items():
            meaning = parameter.help.replace("|", r"\|")
            yield f"| `{name}` | `{shown(parameter)}` | {parameter.allowed} | {meaning} |"

"""The public surface as a list of facts: what it offers, and what it requires of a caller.

Run at a release, this stores that version's list beside itself. Never write one anew.

    python tests/released/surface.py
"""

import ast
import dataclasses
import inspect
import logging
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import click.testing

import seldi_openms
from seldi_openms import algorithms
from seldi_openms.cli import main
from seldi_openms.simulate import Settings, simulate
from seldi_openms.topp.tools import TOOLS

MODULES = [
    *(f"seldi_openms{part}" for part in ("", ".report", ".simulate", ".testing", ".algorithms")),
    "seldi_openms.numerics",
    "seldi_annotate",
    "seldi_classify",
]
#: Only the host makes these, so their constructors are no promise.
HANDED_OUT = ("Result", "Study", "Column", "Association")
REQUIRES = " requires "


def signature(owner: str, function: Any) -> Iterator[str]:
    parameters = inspect.signature(function).parameters.values()
    public = (p for p in parameters if p.name != "self" and not p.name.startswith("_"))
    for place, parameter in enumerate(public):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{owner} takes any {parameter.kind.description}"
            continue
        yield f"{owner} takes {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{owner} takes {parameter.name} in place {place}"
        if parameter.default is parameter.empty:
            yield f"{owner}{REQUIRES}{parameter.name}"


def members(kind: type) -> set[str]:
    """Those that our own classes define or set on `self`. Other libraries answer for theirs."""
    names = (
        {field.name for field in dataclasses.fields(kind)}
        if dataclasses.is_dataclass(kind)
        else set()
    )
    for base in kind.__mro__:
        if base.__module__.startswith("seldi_"):
            tree = ast.parse(textwrap.dedent(inspect.getsource(base)))
            names |= {*vars(base), *vars(base).get("__annotations__", ())}
            names |= {
                node.attr
                for node in ast.walk(tree)
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"
                if isinstance(node.ctx, ast.Store)
            }
    special = names & {"__len__", "__add__"}
    return special | {name for name in names if not re.match(r"_|set_\w+_request$", name)}


def python_names() -> Iterator[str]:
    for module in map(import_module, MODULES):
        for name in module.__all__:
            owner, value = f"{module.__name__}.{name}", getattr(module, name)
            yield owner
            if inspect.isfunction(value):
                yield from signature(owner, value)
            elif isinstance(value, dict):
                yield from (f"{owner} has the key {key}" for key in value)
            elif type(value) is not type(list[int]) and inspect.isclass(value):
                if name not in HANDED_OUT and not issubclass(value, Exception):
                    yield from signature(owner, value)
                for member in members(value):
                    yield f"{owner}.{member}"
                    if inspect.isfunction(method := getattr(value, member, None)):
                        yield from signature(f"{owner}.{member}", method)
    for name in dir(algorithms):
        keys = [] if name == "SpectrumFilter" else getattr(algorithms, name)().getDefaults().keys()
        yield f"seldi_openms.algorithms.{name}"
        yield from (f"seldi_openms.algorithms.{name} has the key {key}" for key in keys)


def commands() -> Iterator[str]:
    context = click.Context(main)
    named = {name: main.get_command(context, name) for name in main.list_commands(context)}
    for name, command in {"(main)": main, **named}.items():
        yield (owner := f"command {name}")
        arguments = [p for p in command.params if isinstance(p, click.Argument)]
        for p in command.params:
            flags = (
                [f"argument {arguments.index(p)}"] if p in arguments else p.opts + p.secondary_opts
            )
            for flag in flags:
                yield f"{owner} takes {flag}"
                yield from [f"{owner} takes many of {flag}"] * (p.multiple or p.nargs == -1)
                yield from [f"{owner} takes {flag} alone"] * getattr(p, "is_flag", False)
                yield from (f"{owner} takes {flag} {c}" for c in getattr(p.type, "choices", ()))
            yield from [f"{owner}{REQUIRES}{flags[0]}"] * p.required


def steps() -> Iterator[str]:
    """From the reference page, so that the list depends on no inner module."""
    page = click.testing.CliRunner().invoke(main, ["steps", "--markdown"]).stdout
    for section in page.split("\n## ")[1:]:
        yield (owner := f"step {section.split()[0]}")
        if "openms:" in owner:  # whose parameters are those of the installed OpenMS
            continue
        for name, takes in re.findall(r"^\| `(\w+)` \| .*? \| (.*?) \|", section, re.MULTILINE):
            yield f"{owner} takes {name}"
            choices = takes.removeprefix("one of ").split(", ") if "one of " in takes else []
            yield from (
                f"{owner} takes {name} = {c}" for c in choices + ["auto"] * ("or auto" in takes)
            )
    yield from (f"recipe {name}" for name in re.findall(r"^- recipe ([\w-]+):", page, re.MULTILINE))


def topp_tools() -> Iterator[str]:
    scripts = distribution("seldi-openms").entry_points.select(group="console_scripts")
    yield from (f"program {script.name}" for script in scripts)
    for tool in TOOLS:
        yield (owner := f"tool {tool.name}")
        options = tool.defaults({})
        for key in options.keys():  # noqa: SIM118 (it is no dict)
            yield f"{owner} takes -{key}"
            yield from [f"{owner}{REQUIRES}-{key}"] * options.hasTag(key, "required")


def outputs(recipes: list[str]) -> Iterator[str]:
    study = simulate(Settings(samples=6, proteins=12, height=40, min_mz=4000, max_mz=8000), seed=0)
    for recipe in recipes:
        with TemporaryDirectory() as folder:
            sheet = study.samples[["file", "sample", "group"]]
            seldi_openms.run(study.spectra, folder, samples=sheet, recipe=recipe)
            for path in Path(folder).iterdir():
                yield (owner := f"recipe {recipe} writes {path.name}")
                if path.suffix == ".csv" and path.stem != "heights":  # whose columns are clusters
                    header = path.read_text("utf-8").split("\n")[0]
                    yield from (f"{owner} with {column}" for column in header.split(","))


def surface() -> set[str]:
    facts = {*python_names(), *commands(), *steps(), *topp_tools()}
    return facts | {*outputs([fact.split()[1] for fact in facts if fact.startswith("recipe ")])}


def broken(released: set[str], present: set[str]) -> list[str]:
    """What is no longer offered, and what a released caller would newly have to give."""
    lost = {fact for fact in released - present if REQUIRES not in fact}
    demands = {fact for fact in present - released if REQUIRES in fact}
    return sorted(lost | {fact for fact in demands if fact.split(REQUIRES)[0] in released})


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with Path(__file__).with_name(f"{seldi_openms.__version__}.txt").open("x") as file:
        file.writelines(f"{fact}\n" for fact in sorted(surface()))

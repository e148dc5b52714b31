"""The five hooks. A plugin is a module in the `seldi_openms` entry-point group that has some.

Each hook is called at most once in a process, and the answers of all plugins are pooled.
"""
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import click

    from .result import Result
    from .spectrum import Spectrum
    from .step import Step

hookspec = pluggy.HookspecMarker("seldi_openms")
hookimpl = pluggy.HookimplMarker("seldi_openms")


@dataclass(frozen=True)
class Reader:
    """A file format that a plugin can read.

    Args:
        name: What messages call the format.
        suffixes: The ends of its files' names, in lower case. One without a dot matches a whole
            name.
        read: Takes a file's path and gives its spectra.
    """

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], Iterable[Spectrum]]


@dataclass(frozen=True)
class Writer:
    """Files that a plugin adds to the run folder.

    Args:
        name: Its name, as `--export` takes it.
        write: Takes the result and the folder to write into.
        on_request: Write only in a run with `--export NAME`, and not in every run.
    """

    name: str
    write: Callable[[Result, Path], None]
    on_request: bool = False


@hookspec
def seldi_steps() -> Iterable[type[Step]]:
    """Step classes that recipes can name."""


@hookspec
def seldi_readers() -> Iterable[Reader]:
    """File formats. The reader with the longest matching suffix gets a file."""


@hookspec
def seldi_writers() -> Iterable[Writer]:
    """Files to add to run folders."""


@hookspec
def seldi_recipes() -> Iterable[Path]:
    """TOML recipes. Each goes by its file's name without `.toml`."""


@hookspec
def seldi_commands() -> Iterable[click.Command]:
    """Subcommands of `seldi-openms`. Import heavy libraries inside them: `--help` loads all."""

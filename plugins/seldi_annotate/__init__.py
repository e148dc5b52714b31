"""Ion families, and names of proteins.

The names in `__all__` are the public interface.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from seldi_openms import hookimpl

from .command import annotate, command

if TYPE_CHECKING:
    import click

    from seldi_openms import Step

__all__ = ["annotate"]


@hookimpl
def seldi_steps() -> list[type[Step]]:
    from .ions.step import Families
    from .names.step import Annotate

    return [Families, Annotate]


@hookimpl
def seldi_commands() -> list[click.Command]:
    return [command]

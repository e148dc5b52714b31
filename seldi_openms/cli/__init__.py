"""The `seldi-openms` command. Nothing here imports a numerical library before it is needed."""

import logging
import sys
from collections.abc import Sequence
from typing import Any

import click

from ..api.console import Messages, allow_any_letter, ending_like_ctrl_c
from ..engine.processes import as_command
from ..files import windows
from ..model import registry
from ..model.errors import SeldiError, log
from ..model.version import __version__
from .analysis import convert, review, run
from .catalogue import steps
from .helping import summary, write_grouped
from .questions import markers, sheet
from .register import register
from .simulation import demo, simulate

_HEADINGS = {"Find the peaks that differ": ("demo", "sheet", "run", "markers", "review")}


class BadInput(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    """Our commands and the plugins'. Bad input ends with its message and status 2."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        allow_any_letter()
        if args is None and windows.ACTIVE:  # click's own way takes plate[1].csv for plate1.csv
            args = windows.expanded(sys.argv[1:])
        return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [
            *self.commands,
            *(name for name in registry.commands() if name not in self.commands),
        ]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return self.commands.get(cmd_name) or registry.commands().get(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        found = {name: self.get_command(ctx, name) for name in self.list_commands(ctx)}
        rows = {name: (name, summary(c)) for name, c in found.items() if c and not c.hidden}
        headings = {heading: [*names] for heading, names in _HEADINGS.items()}
        for name, command in found.items():
            if heading := getattr(command, "heading", ""):  # a plugin's command may bring its own
                headings.setdefault(heading, []).append(name)
        write_grouped(formatter, rows, headings, "Other commands")

    def invoke(self, ctx: click.Context) -> Any:
        handler = Messages()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            with ending_like_ctrl_c(), as_command():
                return super().invoke(ctx)
        except SeldiError as error:
            raise BadInput(str(error)) from None
        except MemoryError:
            raise BadInput("out of memory. Try fewer --jobs, or a narrower m/z range") from None
        finally:
            log.removeHandler(handler)


@click.group(
    cls=Commands,
    commands=[demo, sheet, run, markers, review, convert, steps, simulate, register],
    epilog="Start with `seldi-openms demo`. `seldi-openms COMMAND --help` explains a command.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="seldi-openms")
def main() -> None:
    """Validated peaks and group statistics from SELDI-TOF and linear MALDI-TOF profiles."""


program = main  # the name under which installed scripts call it

"""Help pages whose long lists come under headings."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import click


def write_grouped(
    formatter: click.HelpFormatter,
    rows: Mapping[str, tuple[str, str]],
    headings: Mapping[str, Sequence[str]],
    rest: str,
) -> None:
    """`headings` has the keys of the rows under each. All other rows come last, under `rest`."""
    left = dict(rows)
    for heading, keys in {**headings, rest: [*rows]}.items():
        if own := [left.pop(key) for key in keys if key in left]:
            with formatter.section(heading):
                formatter.write_dl(own)


def summary(command: click.Command) -> str:
    """The whole first paragraph, which click would cut to fit one line."""
    return command.short_help or inspect.cleandoc(command.help or "").split("\n\n")[0]


class Grouped(click.Command):
    def __init__(self, *args: Any, headings: Mapping[str, Sequence[str]], **options: Any) -> None:
        super().__init__(*args, **options)
        self.headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (p for p in self.get_params(ctx) if isinstance(p, click.Option))
        rows = {p.opts[0]: row for p in options if (row := p.get_help_record(ctx))}
        write_grouped(formatter, rows, self.headings, "Other options")

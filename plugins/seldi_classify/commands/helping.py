"""The help page of `classify`, `compare` and `sweep`, which have many options."""

import click

from ..options import FULL_NAMES, variable_options

_HEADINGS = {
    "The study": ("samples", "groups", "subject", "hold_out", "spectra"),
    "The results": ("out", "force"),
    "What to compare": (
        *("recipe", "vary", "without", "fixed", "min_mz", "max_mz", "tolerance", "confirmed"),
    ),
    "The classifiers": ("method", "methods", "measure", "scaling", "peaks"),
    "Panels and thresholds": ("panel", "panel_mz", "sensitivity", "specificity"),
    "Measuring the accuracy": (
        *("validation", "repeats", "train_share", "permutations", "curve_points", "seed"),
    ),
    "For stepwise and wavelet-svm": ("alpha", "resamples", "filter_in"),
    "For wavelet-svm only": variable_options("wavelet-svm"),
}


class Grouped(click.Command):
    """Lists the options under headings, and then the methods with their full names."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                own = (heading for heading, names in _HEADINGS.items() if option.name in names)
                sections.setdefault(next(own, "Other options"), []).append(row)
        sections["Methods"] = [*FULL_NAMES.items()]
        for heading in filter(sections.get, sections):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])

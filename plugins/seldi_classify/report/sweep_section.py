"""What `sweep` adds to a run's report."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seldi_openms.report import Chart, Section, Series, colour

from ..options import Options, full_name
from ..output import Tables
from . import charts, sections

_RESULTS = {
    **{name: sections.ACCURACY[name] for name in ("accuracy", "low", "high")},
    "recognition_rate": ("Recognition rate", "{:.0%}"),
    **{name: sections.ACCURACY[name] for name in ("sensitivity", "specificity")},
    "variables": ("Variables", "{:.0f}"),
    "support_vectors": ("Support vectors", "{:.0f}"),
    "fallback": ("Nothing passed the filter", "{:.0%}"),
}
_SHARED = {
    "first": ("Setting", "{}"),
    "second": ("and", "{}"),
    "variables_first": ("Variables of the first", "{}"),
    "variables_second": ("of the second", "{}"),
    "shared": ("Shared", "{}"),
    "shared_mz": ("At m/z", "{}"),
}
#: More settings than this are too many to show in pairs, or side by side for each peak.
_FEW = 4
_MOST_PEAKS, _TICK_LETTERS = 16, 100


def section(
    tables: Tables,
    varied: Sequence[str],
    settings: Mapping[str, Options],
    hold_out: str | None,
    confounders: Sequence[str],
) -> Section:
    accuracy, pairs = tables["accuracy"], tables["paired"]
    low, high = accuracy["accuracy"].agg(["min", "max"])
    summary = [
        f"{len(accuracy)} settings of the {full_name(accuracy['method'][0])} gave "
        f"accuracies from {low:.0%} to {high:.0%}. Pairs that clearly differ: "
        f"{(pairs['p_adjusted'] < 0.05).sum()} of {len(pairs)}.",
        *sections.suspicion(confounders),
    ]
    leading = {"number": ("Setting", "{}")} | {name: (name, "{}") for name in varied}
    shown = [
        sections.formatted(
            accuracy.assign(number=accuracy.index + 1),
            leading | _RESULTS,
            "Accuracy of each setting",
        )
    ]
    drawn = [_accuracy(accuracy, varied, tables["subjects"]["group"].nunique())]
    if len(accuracy) <= _FEW:
        if len(tables["shared"]):
            shown.append(
                sections.formatted(
                    tables["shared"], _SHARED, "The variables that the settings share"
                )
            )
        if "cluster" in tables["variables"] and (tables["variables"]["frequency"] < 1).any():
            drawn.append(_frequencies(tables["variables"]))
    values = "; ".join(f"{n} {', '.join(map(str, accuracy[n].unique()))}" for n in varied)
    first = sections.protocol(accuracy, next(iter(settings.values())), 0, hold_out)
    case, reference = accuracy[["sensitivity_for", "specificity_for"]].iloc[0]
    return Section(
        title="Settings",
        summary=summary,
        paragraphs=[
            f"Sensitivity is for {case} and specificity for {reference}. Report all settings: the "
            "best of several looks better than it is."
        ],
        tables=shown,
        charts=drawn,
        methods=f"{first} This was the first of {len(accuracy)} settings ({values}) on the same "
        "splits. Their accuracies were compared in pairs by subject, with Holm's adjustment.",
    )


def _accuracy(table: pd.DataFrame, varied: Sequence[str], groups: int) -> Chart:
    ticks = [" ".join(map(str, values)) for values in zip(*(table[n] for n in varied), strict=True)]
    letters = len(ticks) * max(map(len, ticks))
    fits = letters <= _TICK_LETTERS
    return Chart(
        name="setting_accuracy",
        title="Accuracy by setting",
        x_label=", ".join(varied) if fits else "Setting (as in the table)",
        y_label=charts.ACCURACY,
        x_ticks=ticks if fits else [str(number + 1) for number in range(len(ticks))],
        series=[
            charts.guessing(len(table), groups),
            charts.with_interval(np.arange(len(table)), table, "", colour(0)),
        ],
        caption="The mean with its 95% interval. All settings have the same splits.",
        wide=letters > _TICK_LETTERS / 2,
    )


def _frequencies(variables: pd.DataFrame) -> Chart:
    keys = ["run", "cluster", "mz"]
    wide = variables.pivot_table("frequency", keys, "setting", fill_value=0, sort=False)
    # Those selected from all samples come first, since the table of shared ones names them.
    merit = variables.groupby(keys)[["selected", "frequency"]].max().sum(axis=1)
    top = wide.loc[merit.nlargest(_MOST_PEAKS).index].sort_index()
    peaks, step = top.index.to_frame(), 0.5 / len(top.columns)
    runs = peaks["run"].map(" ({})".format) if variables["run"].nunique() > 1 else ""
    return Chart(
        name="setting_frequencies",
        title="How often each setting chooses its main peaks",
        x_label=charts.MZ,
        y_label="Training sets that chose it (%)",
        x_ticks=list(peaks["mz"].map("{:.0f}".format) + runs),
        series=[
            Series(
                x=np.arange(len(top)) + step * (index + 0.5) - 0.25,
                y=100 * top[name],
                low=np.zeros(len(top)),
                high=100 * top[name],
                name=name,
                style="dots",
                colour=colour(index),
            )
            for index, name in enumerate(top.columns)
        ],
        caption="A peak that is high for every setting is one that they share.",
        wide=True,
    )

"""The charts of `classify`, from their tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seldi_openms.report import Chart, Image, Series, colour

from ..options import full_name
from ..output import Tables

MZ = "m/z (Da per charge)"
ACCURACY = "Accuracy on held-out samples (%)"
_GREY = "#999999"
_MOST_POINTS, _MOST_PEAKS, _MOST_PERMUTATIONS, _MOST_RUNS = 12_000, 20, 500, 2
_MAP_COLUMNS = 1200


def with_interval(x: object, rows: pd.DataFrame, name: str, shade: str) -> Series:
    y, low, high = (100 * rows[column] for column in ("accuracy", "low", "high"))
    return Series(x=np.asarray(x), y=y, low=low, high=high, name=name, style="dots", colour=shade)


def guessing(ticks: int, groups: int) -> Series:
    x, y = [-0.5, ticks - 0.5], [100 / groups] * 2
    return Series(x=x, y=y, name="guessing", style="dashed", colour="#000000")


def accuracy(tables: Tables, groups: int) -> Chart:
    rows, methods = tables["accuracy"], list(tables["accuracy"]["method"])
    permuted = tables["permutations"].query(f"0 < permutation <= {_MOST_PERMUTATIONS}")
    guess = guessing(len(methods), groups)
    series = [guess, with_interval(np.arange(len(methods)) - 0.15, rows, "true labels", colour(0))]
    caption = "The mean with its 95% interval."
    if len(permuted):
        caption += " It should lie clearly above what shuffled group labels reach."
        scatter = 0.3 * (permuted["permutation"] * 0.618034 % 1)
        x = permuted["method"].map(methods.index) + scatter
        series.append(
            Series(
                x=x,
                y=100 * permuted["accuracy"],
                name="permuted labels",
                style="circles",
                colour=_GREY,
            )
        )
    return Chart(
        name="accuracy",
        title="Accuracy against chance",
        x_label="Method",
        y_label=ACCURACY,
        x_ticks=[*map(full_name, methods)],
        series=series,
        caption=caption,
    )


def roc(table: pd.DataFrame) -> Iterator[Chart]:
    """One for each group that has a curve."""
    for number, (group, rows) in enumerate(table.groupby("group", sort=False), 1):
        series = [
            Series(
                x=100 * own["false_positive_rate"],
                y=100 * own["true_positive_rate"],
                name=full_name(str(method)),
                colour=colour(index),
            )
            for index, (method, own) in enumerate(rows.groupby("method", sort=False))
        ]
        yield Chart(
            name="roc" if number == 1 else f"roc_{number}",
            title=f"ROC curve: {group} against the rest",
            x_label="100 - specificity (%)",
            y_label=f"Sensitivity for {group} (%)",
            series=[Series(x=[0, 100], y=[0, 100], style="dashed", colour=_GREY), *series],
            caption="The mean over the held-out sets. Guessing gives the diagonal.",
            menu="Group",
            choice=str(group),
        )


def _lines(table: pd.DataFrame, x: pd.Series, y: pd.Series) -> list[Series]:
    series = []
    for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
        line = Series(x=x[rows.index], y=100 * y[rows.index], colour=colour(index))
        series += [replace(line, name=full_name(str(method))), replace(line, style="dots")]
    return series


def calibration(table: pd.DataFrame) -> Chart:
    ends = [100 * table["probability"].min(), 100]
    diagonal = Series(x=ends, y=ends, style="dashed", colour=_GREY)
    return Chart(
        name="calibration",
        title="Are the probabilities right?",
        x_label="Probability of the predicted group (%)",
        y_label="Held-out samples that were right (%)",
        series=[diagonal, *_lines(table, 100 * table["probability"], table["correct"])],
        caption="A point below the diagonal is too sure. The groups count as equally common.",
    )


def panel_curve(table: pd.DataFrame) -> Chart:
    return Chart(
        name="panel_curve",
        title="Accuracy against the panel's size",
        x_label="Peaks in the panel",
        y_label=ACCURACY,
        series=_lines(table, table["peaks"], table["accuracy"]),
        caption="Each training set chose its own peaks. "
        "The best of these sizes looks better than it is.",
    )


def learning_curve(table: pd.DataFrame) -> Chart:
    return Chart(
        name="learning_curve",
        title="Learning curve",
        x_label="Training set (subjects per group)",
        y_label=ACCURACY,
        series=_lines(table, table["subjects_per_group"], table["accuracy"]),
        caption="If it still rises at the right, a larger study would classify better.",
    )


def frequencies(table: pd.DataFrame) -> Iterator[Chart]:
    for method, rows in table.groupby("method", sort=False):
        if (rows["frequency"] < 1).any():  # else it reads every peak
            top = rows[rows["frequency"] > 0].nlargest(_MOST_PEAKS, "frequency")
            alone = table["run"].nunique() == 1
            runs = "" if alone else top["run"].map(" (run {})".format)
            bars = Series(
                x=range(len(top)),
                y=100 * top["frequency"],
                style="bars",
                clusters=list(top["cluster"]) if alone else [],
            )
            yield Chart(
                name=f"frequencies_{method}",
                title=f"Peaks chosen most often: {full_name(str(method))}",
                x_label=MZ,
                y_label="Training sets that chose it (%)",
                x_ticks=list(top["mz"].map("{:.0f}".format) + runs),
                series=[bars],
                caption="A peak that is chosen only now and then is a weak candidate marker.",
            )


def wavelets(tables: Tables) -> Iterator[Chart]:
    runs = tables["patterns"]["run"].unique()
    for run in runs[:_MOST_RUNS]:
        suffix = (f"_{run}", f" (run {run})") if len(runs) > 1 else ("", "")
        patterns = tables["patterns"][tables["patterns"]["run"] == run]
        yield _pattern(patterns, *suffix)
        if patterns["group"].nunique() == 2:
            yield _difference(patterns, *suffix)
        yield from _maps(tables["coefficients"][tables["coefficients"]["run"] == run], *suffix)


def _pattern(table: pd.DataFrame, key: str, words: str) -> Chart:
    every = -(-len(table) // _MOST_POINTS)
    mean = table.groupby("mz")["mean"].mean()[::every]
    series = [Series(x=mean.index, y=mean, name="mean spectrum", colour="#cccccc")]
    for index, (group, rows) in enumerate(table.groupby("group", sort=False)):
        rows = rows[::every]
        series.append(
            Series(x=rows["mz"], y=rows["pattern"], name=str(group), colour=colour(index))
        )
    return Chart(
        name=f"marker_pattern{key}",
        title=f"Wavelet marker pattern{words}",
        x_label=MZ,
        y_label="Intensity (arbitrary units)",
        series=series,
        caption="Each group's mean spectrum, rebuilt from the selected coefficients alone.",
        wide=True,
    )


def _difference(table: pd.DataFrame, key: str, words: str) -> Chart:
    every, (reference, case) = -(-len(table) // _MOST_POINTS), table["group"].unique()
    first, second = (table[table["group"] == g][::every].set_index("mz") for g in (reference, case))
    parts = {"mean": ("mean spectra", "#cccccc"), "pattern": ("marker patterns", colour(1))}
    return Chart(
        name=f"marker_difference{key}",
        title=f"Difference between the groups{words}",
        x_label=MZ,
        y_label=f"{case} minus {reference}",
        series=[
            Series(x=first.index, y=second[column] - first[column], name=name, colour=shade)
            for column, (name, shade) in parts.items()
        ],
        caption="The selected coefficients carry the difference where the two lines meet.",
        wide=True,
    )


def _maps(table: pd.DataFrame, key: str, words: str) -> Iterator[Chart]:
    yield _p_values(table, f"p_value_map{key}", f"Where the groups differ, by scale{words}")
    chosen = table.assign(p=table["p"].where(table["selected"] == 1))
    title = f"The {table['selected'].sum()} selected coefficients, by scale{words}"
    yield _p_values(chosen, f"selected_map{key}", title)


def _p_values(table: pd.DataFrame, name: str, title: str) -> Chart:
    edges = np.linspace(table["mz"].min(), table["mz"].max(), _MAP_COLUMNS + 1)
    rows, ticks = [], []
    for (level, kind), part in table.groupby(["level", "kind"]):
        part = part.sort_values("mz")
        evidence = -np.log10(part["p"].fillna(1).clip(lower=1e-300).to_numpy())
        # A column takes the best of the coefficients whose cells reach into it.
        starts = np.searchsorted(part["mz_high"], edges[:-1]).clip(0, len(part) - 1)
        ends = np.searchsorted(part["mz_high"], edges[1:]).clip(0, len(part) - 1)
        rows.append(np.maximum(np.maximum.reduceat(evidence, starts), evidence[ends]))
        ticks.append(f"{level} ({kind})" if table["kind"].nunique() > 1 else f"{level}")
    return Chart(
        name=name,
        title=title,
        x_label=MZ,
        y_label="Wavelet level (1 is the finest)",
        y_ticks=ticks,
        image=Image(x=(edges[1:] + edges[:-1]) / 2, values=rows, label="-log10 p"),
        caption="Darker is stronger evidence, before adjustment for multiple testing.",
        wide=True,
    )

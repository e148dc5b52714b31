"""The charts of `compare`, from its tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seldi_openms.report import Chart, Image, Series, colour

from ..options import full_name
from ..output import Tables
from .charts import ACCURACY, with_interval


def _cumulative(table: pd.DataFrame, column: str, factor: float = 1) -> list[Series]:
    series = []
    for index, (name, rows) in enumerate(table.groupby("pipeline", sort=False)):
        x = factor * np.sort(rows[column].dropna())
        y = 100 * np.arange(1, len(x) + 1) / max(len(x), 1)
        series.append(Series(x=x, y=y, name=str(name), colour=colour(index)))
    return series


def variation(cv: pd.DataFrame) -> Chart:
    # A mean near zero gives a huge CV, which would squeeze all others into a corner.
    overall = cv[cv["group"] == ""].assign(cv=lambda rows: rows["cv"].clip(upper=2))
    return Chart(
        name="pipeline_cv",
        title="Variation of the peaks",
        x_label="CV over all samples (%)",
        y_label="Clusters with at most this CV (%)",
        series=_cumulative(overall, "cv", 100),
        caption="A curve further left has steadier peaks. CVs above 200% are drawn at 200%.",
    )


def classifiers(accuracy: pd.DataFrame) -> pd.DataFrame:
    """With `--peaks both`, a method on the top peaks counts as a method of its own."""
    if "peaks" not in accuracy:
        return accuracy
    suffix = np.where(accuracy["peaks"] == "top", " (top)", "")
    return accuracy.assign(method=accuracy["method"] + suffix)


def pipelines(tables: Tables) -> Iterator[Chart]:
    accuracy = classifiers(tables["accuracy"])
    ranks = tables["ranks"].query("compared == 'pipeline'")
    names = list(ranks["name"])
    yield Chart(
        name="pipeline_ranks",
        title="Ranks of the pipelines",
        x_label="Pipeline",
        y_label="Mean rank over the methods (1 is best)",
        x_ticks=names,
        series=[Series(x=range(len(names)), y=ranks["mean_rank"], style="bars")],
        caption="Each method ranks the pipelines by its accuracy. Lower is better.",
    )
    by_method = accuracy.groupby("method", sort=False)
    keys, series = [*tables["accuracy"]["method"].unique()], []
    for index, (method, rows) in enumerate(by_method):
        x = rows["pipeline"].map(names.index) + 0.6 * ((index + 0.5) / len(by_method) - 0.5)
        key, _, top = str(method).partition(" ")
        points = with_interval(x, rows, "" if top else key, colour(keys.index(key)))
        series.append(replace(points, style="circles") if top else points)
    if len(keys) < len(by_method):
        series.append(Series(x=[], y=[], name="top peaks only", style="circles", colour="#000000"))
    yield Chart(
        name="pipeline_accuracy",
        title="Accuracy of each pipeline",
        x_label="Pipeline",
        y_label=ACCURACY,
        x_ticks=names,
        series=series,
        caption="Means with their 95% intervals, all on the same splits. "
        + "; ".join(f"{key}: {full_name(key)}" for key in keys)
        + ".",
        wide=len(by_method) > len(keys),
    )
    wide = accuracy.pivot(index="method", columns="pipeline", values="accuracy")[names]
    places = wide.round(10).rank(ascending=False)
    places = places.loc[places.mean(axis=1).sort_values(kind="stable").index]
    yield Chart(
        name="method_ranks",
        title="Ranks of the methods",
        x_label="Pipeline",
        y_label="Method",
        x_ticks=names,
        y_ticks=[*map(full_name, places.index)],
        image=Image(x=range(len(names)), values=places.to_numpy(), label="Rank (1 is best)"),
        caption="The methods are ranked by accuracy within each pipeline. Lighter is better.",
    )
    chance = Series(x=[0, 1], y=[0, 100], name="no difference", style="dashed", colour="#999999")
    yield Chart(
        name="pipeline_p_values",
        title="Peaks that differ between the groups",
        x_label="p-value, not adjusted",
        y_label="Clusters with at most this p-value (%)",
        series=[*_cumulative(tables["p_values"], "p"), chance],
        caption="The steeper a curve starts, the larger the share of its peaks that differ.",
    )

"""One cluster's heights over time or dose, with a line for each subject."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.charts import Chart, Series
from ..model.columns import sheet_columns
from ..model.errors import pick
from ..model.result import Run
from ..model.spectrum import Array
from ..model.subjects import number_subjects, subject_columns


def course(run: Run, name: str, samples: Sequence[str]) -> dict[str, Any]:
    """As plain data: each sample's place `x` on the column of this name, and its subject."""
    sheet = run.samples.set_index("sample", drop=False).loc[list(samples)]
    columns = sheet_columns(sheet)
    column = columns[pick([name], columns, "column")[0]]
    x, ticks, label = column.values, [], column.name
    if column.kind == "label":
        labels = pd.Series(column.labels).where(column.known)
        order = run.samples[column.name].astype(str).str.casefold().unique()
        known = labels.groupby(labels.str.casefold()).first().reindex(order).dropna()
        x = labels.str.casefold().map({key: i for i, key in enumerate(known.index)}).to_numpy(float)
        ticks = [*known]
    elif column.kind == "date":
        label = f"Days since {column.labels[np.nanargmin(x)]} ({label})"
        x = x - np.nanmin(x)
    of_subjects = subject_columns(sheet, run.learned.get("subject"))
    subjects = number_subjects(samples, [sheet[own] for own in of_subjects]).tolist()
    places = [None if np.isnan(place) else place for place in x.tolist()]
    return {"name": column.name, "label": label, "ticks": ticks, "x": places, "subjects": subjects}


def over(
    along: dict[str, Any], mz: float, y: Array, group: Array, colours: Iterable[tuple[str, str]]
) -> Chart:
    """`along` is from `course`. `y` and the `group`'s number have a value for each sample."""
    table = pd.DataFrame({"x": along["x"], "y": y, "group": group, "of": along["subjects"]})
    table, series = table.astype(float).dropna().sort_values("x", kind="stable"), []
    for number, (name, colour) in enumerate(colours):
        own = table[table["group"] == number]
        for _, line in own.groupby("of"):
            if line["x"].nunique() > 1:
                series.append(Series(x=line["x"], y=line["y"], style="thin", colour=f"{colour}66"))
        series.append(Series(x=own["x"], y=own["y"], name=name, style="dots", colour=colour))
        if 2 * len(medians := own.groupby("x")["y"].median()) <= len(own):
            series.append(Series(x=medians.index, y=medians, style="dashed", colour=colour))
    return Chart(
        name="course",
        title=f"m/z {mz:.1f} over {along['name']}",
        x_label=along["label"],
        y_label="Height (arbitrary units)",
        x_ticks=along["ticks"],
        series=series,
    )

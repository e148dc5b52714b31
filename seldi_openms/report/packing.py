"""Charts and arrays as compact JSON data, and back."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.charts import Chart, Section
from ..model.spectrum import Array

LONGEST_LABEL = 100


def short(text: object, length: int = LONGEST_LABEL) -> str:
    """Cut in the middle, since names often differ only at their end."""
    text = str(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def floats(values: ArrayLike) -> dict[str, Any]:
    with np.errstate(over="ignore"):
        return {"floats": base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}


def levels(rows: ArrayLike) -> dict[str, Any]:
    """Each row in 255 steps between its own ends: enough to draw, at a quarter of the size."""
    rows = np.asarray(rows, float)
    low = np.fmin.reduce(rows, axis=1, initial=np.inf)
    step = (np.fmax.reduce(rows, axis=1, initial=-np.inf) - low) / 254
    steps = np.rint((rows - low[:, None]) / np.where(step > 0, step, 1)[:, None])
    data = np.nan_to_num(steps, nan=255).astype(np.uint8).tobytes()
    return {"levels": base64.b64encode(data).decode(), "low": floats(low), "step": floats(step)}


def unpacked(data: dict[str, Any]) -> Array:
    """The inverse of `floats` and `levels`."""
    if "floats" in data:
        return np.frombuffer(base64.b64decode(data["floats"]), "<f4").astype(float)
    low, step = unpacked(data["low"])[:, None], unpacked(data["step"])[:, None]
    steps = np.frombuffer(base64.b64decode(data["levels"]), np.uint8)
    steps = steps.reshape(len(low), len(steps) // max(len(low), 1))
    with np.errstate(invalid="ignore"):  # a row that is all NaN has infinite ends
        return np.where(steps == 255, np.nan, low + step * steps)


def chart_data(chart: Chart) -> dict[str, Any]:
    data = asdict(chart)
    data["x_ticks"], data["y_ticks"] = (
        [short(tick, 40) for tick in ticks] for ticks in (chart.x_ticks, chart.y_ticks)
    )
    for series in data["series"]:
        arrays = (key for key in ("x", "y", "low", "high") if series[key] is not None)
        series |= {key: floats(series[key]) for key in arrays}
        series["name"] = short(series["name"], 40)
        series["labels"] = [short(label) for label in series["labels"]]
        series["clusters"] = [int(cluster) for cluster in series["clusters"]]
    if chart.image:
        data["image"] |= {"x": floats(chart.image.x), "values": levels(chart.image.values)}
    return data


def section_data(section: Section) -> dict[str, Any]:
    tables = [
        {"header": list(table.header), "rows": [list(row) for row in table.rows]}
        for table in section.tables
    ]
    return vars(section) | {"tables": tables, "charts": [*map(chart_data, section.charts)]}

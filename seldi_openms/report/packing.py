"""Charts and arrays as compact JSON data, and back."""

import base64
from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.charts import Chart, Image, Section, Series
from ..model.spectrum import Array

LONGEST_LABEL = 100
#: Points with a scale of their own. A block's size is a multiple of 3, so that a stretch of its
#: Base64 can be decoded alone.
_BLOCK = np.dtype([("low", "<f4"), ("step", "<f4"), ("levels", "u1", 64)])
BLOCK_BYTES_PER_POINT = _BLOCK.itemsize / 64 * 4 / 3


def short(text: object, length: int = LONGEST_LABEL) -> str:
    """Cut in the middle, since names often differ only at their end."""
    text = str(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def told_apart(names: Iterable[str], length: int) -> dict[str, str]:
    """Each name cut to about this length, or as little longer as keeps them all different."""
    names = [*dict.fromkeys(names)]
    while len({short(name, length) for name in names}) < len(names):
        length *= 2
    return {name: short(name, length) for name in names}


def floats(values: ArrayLike) -> dict[str, Any]:
    with np.errstate(over="ignore"):
        return {"floats": base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}


def halves(rows: Array) -> dict[str, Any]:
    """Each row to three digits, in units of its largest value."""
    unit = np.fmax.reduce(np.abs(rows), axis=1, initial=1e-30)
    data = (rows / unit[:, None]).astype("<f2").tobytes()
    return {"halves": base64.b64encode(data).decode(), "unit": floats(unit)}


def levels(rows: ArrayLike) -> dict[str, Any]:
    """Each row in 255 steps between its own ends: enough to draw, at a quarter of the size."""
    rows = np.asarray(rows, float)
    low = np.fmin.reduce(rows, axis=1, initial=np.inf)
    step = (np.fmax.reduce(rows, axis=1, initial=-np.inf) - low) / 254
    data = _steps(rows, low[:, None], step[:, None]).tobytes()
    return {"levels": base64.b64encode(data).decode(), "low": floats(low), "step": floats(step)}


def _steps(values: NDArray[Any], low: NDArray[Any], step: NDArray[Any]) -> NDArray[np.uint8]:
    """From 0 to 254, and 255 for NaN."""
    steps = values - low
    steps /= np.where(step > 0, step, 1)
    steps += 0.5
    return np.asarray(np.fmin(steps, 255, out=steps), np.uint8)


def blocks(*traces: Array) -> list[bytes]:
    """Like `levels` for each stretch of each trace, so that low peaks are as exact as high ones."""
    ends = [0, *accumulate(-(-len(trace) // 64) for trace in traces)]
    values = np.full(64 * ends[-1], np.nan, np.float32)
    for trace, start in zip(traces, ends, strict=False):
        values[64 * start :][: len(trace)] = trace
    # With a block in each column, NumPy works along long rows, which is several times as fast.
    columns, packed = values.reshape(-1, 64).T.copy(), np.empty(ends[-1], _BLOCK)
    packed["low"] = low = np.fmin.reduce(columns)
    packed["step"] = step = (np.fmax.reduce(columns) - low) / 254
    packed["levels"] = _steps(columns, low, step).T
    return [base64.b64encode(packed[start:stop].tobytes()) for start, stop in pairwise(ends)]


def unblocked(text: str | bytes, points: int) -> Array:
    packed = np.frombuffer(base64.b64decode(text), _BLOCK)
    return _restored(packed["low"], packed["step"], packed["levels"]).ravel()[:points]


def _restored(low: Array, step: Array, steps: Any) -> Array:
    with np.errstate(invalid="ignore"):  # a row that is all NaN has infinite ends
        return np.where(steps == 255, np.nan, low[:, None] + step[:, None] * steps)


def unpacked(data: dict[str, Any]) -> Array:
    """The inverse of `floats`, `halves` and `levels`. The first two give flat arrays."""
    if "floats" in data:
        return np.frombuffer(base64.b64decode(data["floats"]), "<f4").astype(float)
    if "halves" in data:
        unit, shares = (
            unpacked(data["unit"]),
            np.frombuffer(base64.b64decode(data["halves"]), "<f2"),
        )
        return np.asarray(shares.reshape(len(unit), -1) * unit[:, None]).ravel()
    low, steps = unpacked(data["low"]), np.frombuffer(base64.b64decode(data["levels"]), np.uint8)
    steps = steps.reshape(len(low), len(steps) // max(len(low), 1))
    return _restored(low, unpacked(data["step"]), steps)


def chart_data(chart: Chart) -> dict[str, Any]:
    data: dict[str, Any] = vars(chart) | {"series": [dict(vars(series)) for series in chart.series]}
    cut = told_apart([*chart.x_ticks, *chart.y_ticks, *(one.name for one in chart.series)], 48)
    for key in ("x_ticks", "y_ticks"):
        data[key] = [cut[tick] for tick in data[key]]
    for series in data["series"]:
        arrays = (key for key in ("x", "y", "low", "high") if series[key] is not None)
        series |= {key: floats(series[key]) for key in arrays}
        series["name"] = cut[series["name"]]
        series["labels"] = [short(label) for label in series["labels"]]
        series["clusters"] = [int(cluster) for cluster in series["clusters"]]
        series["notes"] = list(series["notes"])
    if image := chart.image:
        values, label = image.values, image.label
        if image.ceiling:  # the root spends the 255 levels where the eye needs them
            values, label = np.sqrt(np.clip(values, 0, image.ceiling)), f"√{label}"
        data["image"] = {"x": floats(image.x), "values": levels(values), "label": label}
        data["image"] |= {"signed": image.signed, "rows": [*map(short, image.rows)]}
        data["image"]["columns"] = [*map(short, image.columns)]
    return data


def unpacked_chart(data: dict[str, Any]) -> Chart:
    """The inverse of `chart_data`, without what only the page uses."""

    def made(kind: Any, own: dict[str, Any]) -> Any:
        known = {key: own[key] for key in own.keys() & kind.__dataclass_fields__}
        return kind(**{k: unpacked(v) if isinstance(v, dict) else v for k, v in known.items()})

    series = [made(Series, one) for one in data["series"]]
    image = data["image"] and made(Image, data["image"])
    chart: Chart = made(Chart, data | {"series": series, "image": image})
    return chart


def section_data(section: Section) -> dict[str, Any]:
    tables = [
        {"header": [*table.header], "rows": [*map(list, table.rows)], "title": table.title}
        for table in section.tables
    ]
    return vars(section) | {
        "tables": tables,
        "charts": [*map(chart_data, section.charts)],
        "references": dict(section.references),
        "caveats": list(section.caveats),
        "warnings": [f"{short(text, 1500)}." for text in section.warnings],
    }

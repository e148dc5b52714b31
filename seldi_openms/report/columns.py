"""The columns of the page's sortable tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from .packing import short

_LONGEST_CELL, _LONGEST_LINE = 300, 50


def column(
    title: str, help: str, values: pd.Series[Any], text: Callable[[Any], str] = str
) -> dict[str, Any]:
    """`cells` are shown. `values` sort the column, and are saved as CSV."""
    known = values.astype(object).where(values.notna(), None).tolist()
    return {
        "title": title,
        "help": help,
        "cells": ["" if value is None else text(value) for value in known],
        "values": [*map(_plain, known)],
    }


def any_column(title: str, help: str, values: pd.Series[Any]) -> dict[str, Any]:
    """A column of which nothing is known but its values."""
    values = values.infer_objects()
    if values.dtype.kind in "iuf":
        return column(short(title, 40), help, values, _number)
    texts = values.astype(object).map(lambda x: short(x, _LONGEST_CELL), na_action="ignore")
    data = column(short(title, 40), help, texts)
    return data | {"wraps": any(len(cell) > _LONGEST_LINE for cell in data["cells"])}


def _number(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    # A large one may be an m/z.
    return f"{value:.1f}".removesuffix(".0") if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def _plain(value: str | float | None) -> str | float | None:
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value


def three_digits(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"

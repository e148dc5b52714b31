"""The columns of the page's sortable tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import pandas as pd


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


def _plain(value: str | float | None) -> str | float | None:
    if isinstance(value, float):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value


def three_digits(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"

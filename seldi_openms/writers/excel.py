"""One workbook with what a paper's supplement needs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.workbook import write_workbook
from ..model.columns import sheet_columns
from ..model.result import Result


def _heights(result: Result) -> pd.DataFrame:
    """The sheet's columns, with numbers as numbers, and then a column for each m/z."""
    samples: pd.DataFrame = result.samples.reset_index(drop=True)
    for name, column in sheet_columns(samples).items():
        cells: Iterable[Any] = pd.to_numeric(samples[name].replace("", np.nan), errors="coerce")
        if column.kind == "number" and np.array_equal([*cells], column.values, equal_nan=True):
            samples = samples.assign(**{name: column.values})
    mz = result.clusters["mz"]
    digits = next((n for n in range(1, 6) if mz.round(n).is_unique), 6)
    wide = result.matrix().set_axis(mz.round(digits).tolist(), axis="columns")
    return pd.concat([samples, wide.reset_index(drop=True)], axis="columns")


def write(result: Result, folder: Path) -> None:
    tables = {"heights": _heights(result), "clusters": result.clusters}
    if result.markers is not None:
        tables = {"markers": result.markers.sort_values("p", kind="stable")} | tables
    notes = [*result.measured.items(), *(("Warning", text) for text in result.warnings)]
    tables["about"] = pd.DataFrame(notes, columns=["what", "value"])
    write_workbook(tables, folder / "results.xlsx")

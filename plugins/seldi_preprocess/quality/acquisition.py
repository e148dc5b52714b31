"""What each row of qc.csv is called, and when and where it was measured."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from seldi_openms import Column, sheet_columns

#: The meta values that tell how a spectrum was acquired.
FACTS = ("date", "acquired", "plate", "array", "spot", "instrument", "shots")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)


def spectrum_names(table: pd.DataFrame) -> pd.Series:
    """For messages and for the report's links: a replicate's own name, or else its sample's."""
    return table["spectrum"].where(table["sample"].duplicated(keep=False), table["sample"])


def circumstances(measured: Mapping[str, Sequence[object]], samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each spectrum that was `measured`: its own facts, and its sample's other cells."""
    own = pd.DataFrame({name: measured[name] for name in ("sample", *FACTS) if name in measured})
    others = [heading for heading in samples if str(heading).casefold() not in own]
    cells = samples.set_index("sample")[others].reindex(own["sample"]).reset_index(drop=True)
    return pd.concat([own, cells], axis=1).astype(object).fillna("")


def batch_columns(circumstances: pd.DataFrame) -> list[Column]:
    """The columns that divide the spectra into batches, days first."""
    columns = [column for column in sheet_columns(circumstances).values() if column.is_batch]
    return [column for column in columns if len(set(batches(column)) - {""}) > 1]


def batches(column: Column) -> np.ndarray:
    """Each spectrum's batch. It is unknown if its sample's cell lists several."""
    return np.array(["" if "; " in label else label for label in column.labels], object)


def batch_name(column: Column, label: str) -> str:
    """As in `29 November 2012` or `plate W924`, in English whatever the locale is."""
    try:
        day = date.fromisoformat(label if column.kind == "date" else "")
    except ValueError:
        return f"{column.name} {label}"
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"

"""Where the commands' tables go."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias, TypeVar, cast

import pandas as pd

from seldi_openms import Result, SavedRun, SeldiError, read_document, staged_folder, write_table

FORMAT = 1

T = TypeVar("T")

Paths: TypeAlias = str | Path | Sequence[str | Path]
GivenRun: TypeAlias = str | Path | Result | SavedRun
Runs: TypeAlias = GivenRun | Sequence[GivenRun]
Sheet: TypeAlias = str | Path | pd.DataFrame
Sheets: TypeAlias = Sheet | Sequence[Sheet]
#: Tables by the names of their CSV files, without the suffix.
Tables: TypeAlias = dict[str, pd.DataFrame]


def several(given: T | Sequence[T] | None) -> list[T]:
    """One thing or many, as a list."""
    # Text, a table and an MSSpectrum can be iterated too.
    single = isinstance(given, str | pd.DataFrame) or hasattr(given, "get_peaks")
    if isinstance(given, Iterable) and not single:
        return [*given]
    return [] if given is None else [cast("T", given)]


def paths(given: Paths | None) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else [*map(Path, given or ())]


def on_disk(*given: object) -> list[Path]:
    """The files and folders among the arguments. A table or a fresh result has none."""
    items = (item for argument in given for item in several(argument))
    places = (item.folder if isinstance(item, SavedRun) else item for item in items)
    return [Path(place) for place in places if isinstance(place, str | os.PathLike)]


@contextmanager
def destination(
    out: str | Path | None, kind: str, force: bool, inputs: Sequence[Path]
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """A folder to fill and a record for KIND.json. Without `out`, both are thrown away."""
    if out is None:
        with TemporaryDirectory(prefix="seldi-openms-") as folder:
            yield Path(folder), {}
    else:
        with staged_folder(Path(out), kind, FORMAT, force=force) as staged:
            _protect(inputs, Path(out), kind)
            yield staged


def _protect(inputs: Sequence[Path], out: Path, kind: str) -> None:
    """Refuse to replace earlier results that are now an input, such as a comparison's runs."""
    manifest = out / f"{kind}.json"
    names = read_document(manifest, kind, FORMAT).get("files", []) if manifest.exists() else []
    replaced = {(out / name).resolve() for name in names}
    for path in inputs:
        if {path.resolve(), path.resolve() / "run.json"} & replaced:
            raise SeldiError(
                f"{path}: this input belongs to the results that --force would replace. "
                "Choose another folder"
            )


def stacked(parts: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables one below the other, with their keys in a new first column."""
    return pd.concat(parts, names=[column]).reset_index(column).reset_index(drop=True)


def write_tables(tables: Tables, folder: Path) -> None:
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")

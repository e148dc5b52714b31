"""What the commands are given, and where their tables go."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias, TypeVar, cast

import pandas as pd
from threadpoolctl import threadpool_limits

from seldi_openms import (
    Result,
    SavedRun,
    SeldiError,
    Workers,
    read_document,
    staged_folder,
    write_table,
)

from .options import log

FORMAT = 1

T = TypeVar("T")

Paths: TypeAlias = str | Path | Sequence[str | Path]
GivenRun: TypeAlias = str | Path | Result | SavedRun
Runs: TypeAlias = GivenRun | Sequence[GivenRun]
Sheet: TypeAlias = str | Path | pd.DataFrame
Sheets: TypeAlias = Sheet | Sequence[Sheet]
#: Tables by the names of their CSV files, without the suffix.
Tables: TypeAlias = dict[str, pd.DataFrame]
Progress: TypeAlias = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Work:
    """How the work is done. `spectra` is where a saved run's inputs are, if they have moved."""

    jobs: int = 1
    progress: Progress | None = None
    spectra: str | Path | None = None

    def __post_init__(self) -> None:
        Workers(self.jobs)  # which refuses a wrong number before any work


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
    """A folder to fill, and a record for KIND.json that gathers the `warnings`.

    Without `out`, both are thrown away. Meanwhile one thread computes, so that rounding does not
    depend on the number of cores.
    """
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        record: dict[str, Any] = {}
        if out is None:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="seldi-openms-")))
        else:
            folder, record = stack.enter_context(
                staged_folder(Path(out), kind, FORMAT, force=force)
            )
            _protect(inputs, Path(out), kind)
        warnings = record["warnings"] = []

        def kept(entry: logging.LogRecord) -> bool:
            if entry.levelno >= logging.WARNING and entry.getMessage() not in warnings:
                warnings.append(entry.getMessage())
            return True

        log.addFilter(kept)
        stack.callback(log.removeFilter, kept)
        yield folder, record


def report_name(out: str | Path, kind: str) -> str:
    """In a run folder, report.html is the run's."""
    return f"{kind}.html" if (Path(out) / "run.json").exists() else "report.html"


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


def stacked(parts: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables one below the other, with their keys in a new first column."""
    table: pd.DataFrame = pd.concat(parts, names=[column])
    return table.reset_index(column).reset_index(drop=True)


def by_run(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A table of each run, one below the other, with the runs' numbers in a new first column."""
    return stacked(dict(enumerate(parts, 1)), "run")


def write_tables(tables: Tables, folder: Path, caveat: str) -> None:
    """A `caveat` becomes the column `note` of the tables that would mislead without it."""
    for name in tables:
        if caveat and name in ("accuracy", "predictions"):
            tables[name] = tables[name].assign(note=caveat)
        write_table(tables[name], folder / f"{name}.csv")

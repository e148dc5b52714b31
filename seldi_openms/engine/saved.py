"""A run folder opened again."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from ..files.cells import unprotected
from ..files.contents import checksum
from ..files.documents import read_document
from ..model.errors import SeldiError
from ..model.result import INPUT_COLUMNS, PEAK_COLUMNS, RunTables
from ..model.spectrum import Spectrum
from ..model.study import Learned
from ..readers.dispatch import iter_file
from ..readers.sheet import read_sheet
from ..writers import run_folder
from . import history
from .intake.finding import find
from .intake.loading import Inputs, load_study
from .pipeline import replay
from .workers import Progress, Workers, one_thread


@dataclass(frozen=True, repr=False, eq=False)
class SavedRun(RunTables):
    """Made by `open_run`. The tables are the folder's CSV files; those of `samples` hold text.

    Attributes
    ----------
    groups
        The groups that were compared, reference first.
    learned
        Plain data with all that `apply_run` needs.
    inputs
        A row per input spectrum: `file`, `sha256`, `spectrum`, `sample` and `array`.
    """

    folder: Path
    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame
    groups: tuple[str, ...]
    learned: Learned
    inputs: pd.DataFrame

    def spectra(
        self, moved_to: str | Path | None = None, *, jobs: int = 1, progress: Progress | None = None
    ) -> Iterator[Spectrum]:
        """The processed spectra, made again from the input files, in the order of their names.

        `moved_to` is a folder in which to look for files that are no longer where they were.
        """
        past = history.restore(self.learned)
        identity = ["sample", "spectrum", "sha256"]
        used = self.inputs[~self.inputs.set_index(identity).index.isin(past.dropped)]
        # Spectra may share a name. These are unique, and keep the order of a sample's replicates.
        used = used.sort_values(identity).assign(name=[f"input {n:09}" for n in range(len(used))])
        rows = used[["name", "sample", "array"]].rename(columns={"name": "file"})
        # Nothing is compared, so no group is missed.
        sheet = read_sheet(rows.assign(group="all", polarity=past.polarity))
        originals = self._originals(used, None if moved_to is None else Path(moved_to))
        with one_thread():
            inputs, workers = Inputs([], originals, sheet), Workers(jobs, progress)
            result = replay(load_study(inputs, past.recipe, workers, span=past.span), past)
        again = result.matrix().reindex(self.samples["sample"]).to_numpy(float)
        saved = self.matrix().to_numpy(float)
        tiny = 1e-6 * np.abs(np.nan_to_num(saved)).max(initial=0)
        if again.shape != saved.shape or not np.allclose(again, saved, 1e-6, tiny, equal_nan=True):
            raise SeldiError(
                f"{self.folder}: its inputs no longer give its peaks.csv, which was edited or "
                "written by another version. Run the study again"
            )
        return result.spectra()

    def _originals(self, used: pd.DataFrame, moved_to: Path | None) -> Iterator[Spectrum]:
        if (used["file"] == "").any():
            raise SeldiError(
                f"{self.folder}: it was run on spectra in memory, so they cannot be read again. "
                "Save them as files, and run those"
            )
        elsewhere: dict[str, list[Path]] = {}
        for file in find([moved_to]) if moved_to else []:
            elsewhere.setdefault(file.name, []).append(file)
        for (name, sha256), rows in used.groupby(["file", "sha256"]):
            places = [*elsewhere.get(PureWindowsPath(str(name)).name, []), Path(str(name))]
            found = next((path for path in places if _is_unchanged(path, sha256)), None)
            if not found:
                state = "has changed" if os.path.lexists(places[-1]) else "is missing"
                raise SeldiError(
                    f"{name}: this input of {self.folder} {state}. Name the folder that holds "
                    "the original files with --spectra, or run the study again"
                )
            names = dict(zip(rows["spectrum"], rows["name"], strict=True))
            for spectrum in iter_file(found):
                if spectrum.name in names:
                    yield replace(spectrum, name=names[spectrum.name])


def _is_unchanged(path: Path, sha256: object) -> bool:
    try:
        return checksum(path) == sha256
    except OSError:
        return False


def open_run(folder: str | Path) -> SavedRun:
    """Read the tables of a run folder, and what the run learned."""
    folder = Path(folder)
    if not (folder / run_folder.MANIFEST).is_file():
        why = f"this is no run folder: it has no {run_folder.MANIFEST}"
        raise SeldiError(f"{folder}: {why if folder.exists() else 'no such file or folder'}")
    record = read_document(folder / run_folder.MANIFEST, "run", run_folder.FORMAT)
    learned = read_document(folder / "learned.json", "learned", run_folder.FORMAT)
    del learned["kind"], learned["format"]
    clusters = _table(folder / "clusters.csv", [], ["cluster", "mz"])
    peaks = _table(folder / "peaks.csv", ["sample"], ["cluster", *PEAK_COLUMNS])
    samples = _table(folder / "samples.csv", ["sample", "group"], [])
    # Classifiers address clusters by their place, so a sorted or shortened table would mislead.
    own = learned.get("clusters", {}).get("mz", [])
    if len(own) != len(clusters) or not np.allclose(clusters["mz"].to_numpy(float), own, 1e-5):
        raise SeldiError(f"{folder / 'clusters.csv'}: its rows were changed. Run the study again")
    cells = pd.MultiIndex.from_product([samples["sample"], clusters["cluster"]])
    held = pd.MultiIndex.from_frame(peaks[["sample", "cluster"]])
    if samples["sample"].duplicated().any() or not (held.is_unique and cells.isin(held).all()):
        raise SeldiError(
            f"{folder / 'peaks.csv'}: it must have one row for each sample of samples.csv and "
            "each cluster. Run the study again"
        )
    try:
        inputs = pd.DataFrame(record["inputs"], columns=INPUT_COLUMNS, dtype=object).fillna("")
        groups = tuple(record["groups"])
    except (KeyError, TypeError, ValueError):
        raise SeldiError(f"{folder / run_folder.MANIFEST}: it is damaged. Run again") from None
    return SavedRun(folder, clusters, peaks, samples, groups, learned, inputs)


def _table(path: Path, text: list[str], numeric: list[str]) -> pd.DataFrame:
    """A table that a run wrote. Without `numeric` columns to ask for, all of it is text."""
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(text, str) if numeric else str,
            keep_default_na=False,
            na_values=[""] if numeric else [],
        ).rename(columns=unprotected)
        table[numeric] = table[numeric].apply(pd.to_numeric)
        for column in text if numeric else [*dict.fromkeys([*text, *table])]:
            table[column] = table[column].fillna("").map(unprotected)
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}") from None
    except (KeyError, ValueError) as error:
        raise SeldiError(f"{path}: it is not as the run wrote it ({error}). Run again") from None
    return table

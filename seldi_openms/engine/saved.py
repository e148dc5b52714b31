"""A run folder opened again, and a saved run applied to new spectra."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..files.documents import read_document
from ..files.tables import unprotected
from ..model.errors import SeldiError, listed
from ..model.result import Result, as_matrix
from ..model.spectrum import Spectrum
from ..model.step import Learned
from ..model.study import Study
from ..readers import dispatch as input_files
from ..readers.sheet import read_sheet
from ..writers import run_folder
from . import history
from .intake.loading import Source, load_study
from .pipeline import PEAK_COLUMNS, replay
from .workers import Progress, Workers, one_thread

if TYPE_CHECKING:
    import pyopenms as oms

_INPUT_COLUMNS = ["file", "sha256", "spectrum", "sample", "array"]
#: The share of m/z by which a new spectrum may end short, as after another calibration.
_SLACK = 0.01


def apply_run(
    learned: Learned,
    inputs: str | Path | oms.MSExperiment | Iterable[str | Path | Spectrum] = (),
    *,
    samples: str | Path | pd.DataFrame | None = None,
    jobs: int = 1,
    skip_bad: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Process spectra with what an earlier run learned, and measure that run's clusters in them.

    `learned` is that of a `Result` or a `SavedRun`; the other arguments are as for `run`. Nothing
    is fitted, so a sample's peaks do not depend on the others. No group is tested.
    """
    import pyopenms as oms

    from ..openms.experiment import from_experiment

    if jobs < 1:
        raise SeldiError(f"jobs must be at least 1, not {jobs}")
    past = history.restore(learned)
    sheet = None if samples is None else read_sheet(samples)
    items: list[str | Path | Spectrum]
    if isinstance(inputs, oms.MSExperiment):
        items = [*from_experiment(inputs, "spectrum")]
    else:
        items = [inputs] if isinstance(inputs, str | os.PathLike) else [*inputs]
    files = [Path(item) for item in items if not isinstance(item, Spectrum)]
    spectra = [item for item in items if isinstance(item, Spectrum)]
    with one_thread():
        study, sources = load_study(
            files,
            spectra,
            sheet,
            past.recipe,
            Workers(jobs, progress),
            skip_bad=skip_bad,
            span=past.span,
        )
        clusters = learned.get("clusters", {}).get("mz", [])
        _check_ranges([source for source, _ in sources], past.span, clusters, study)
        return replay(study, past, sources)


def _check_ranges(
    sources: Sequence[Source], span: tuple[float, float], clusters: Sequence[float], study: Study
) -> None:
    """Refuse spectra that lack clusters, and name those that are otherwise shorter than the run."""

    def short_of(low: float, high: float, slack: float) -> list[Source]:
        return [s for s in sources if s.low > low * (1 + slack) or s.high < high * (1 - slack)]

    first, last = np.clip([min(clusters), max(clusters)], *span) if clusters else span
    if refused := short_of(first, last, _SLACK):
        raise SeldiError(
            "\n".join(
                f"{source.place}: it covers m/z {source.low:.0f} to {source.high:.0f}, but the "
                f"saved run measures from {first:.0f} to {last:.0f}. Acquire or export that range"
                for source in refused
            )
        )
    if short := {*short_of(first, last, 0.0), *short_of(*span, _SLACK)}:
        study.warn(
            f"{listed(sorted(source.name for source in short))}: shorter than the saved run's "
            f"m/z {span[0]:.0f} to {span[1]:.0f}, which may change the scale and the peaks"
        )


@dataclass(frozen=True, repr=False, eq=False)
class SavedRun:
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

    def __repr__(self) -> str:
        return f"<SavedRun: {len(self.samples)} samples, {len(self.clusters)} clusters>"

    def matrix(self, column: str = "height") -> pd.DataFrame:
        """A column of `peaks` with one row per sample and one column per cluster."""
        return as_matrix(self.peaks, column, self.samples["sample"], self.clusters["cluster"])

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
        sheet = read_sheet(used[["name", "sample", "array"]].rename(columns={"name": "file"}))
        originals = self._originals(used, None if moved_to is None else Path(moved_to))
        with one_thread():
            workers = Workers(jobs, progress)
            study, sources = load_study([], originals, sheet, past.recipe, workers, span=past.span)
            result = replay(study, past, sources)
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
        for file in input_files.find([moved_to]) if moved_to else []:
            elsewhere.setdefault(file.name, []).append(file)
        for (name, checksum), rows in used.groupby(["file", "sha256"]):
            places = [*elsewhere.get(PureWindowsPath(str(name)).name, []), Path(str(name))]
            found = next((path for path in places if _checksum(path) == checksum), None)
            if not found:
                state = "has changed" if os.path.lexists(places[-1]) else "is missing"
                raise SeldiError(
                    f"{name}: this input of {self.folder} {state}. Name the folder that holds "
                    "the original files with --spectra, or run the study again"
                )
            names = dict(zip(rows["spectrum"], rows["name"], strict=True))
            for spectrum in input_files.iter_file(found):
                if spectrum.name in names:
                    yield replace(spectrum, name=names[spectrum.name])


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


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
        inputs = pd.DataFrame(record["inputs"], columns=_INPUT_COLUMNS, dtype=object).fillna("")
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

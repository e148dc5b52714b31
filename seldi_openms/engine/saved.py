"""A run folder opened again."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files.cells import unprotected
from ..files.documents import read_document
from ..model.errors import NotFound, SeldiError, log, unknown
from ..model.findings import Findings
from ..model.markers import QUESTION, upgraded
from ..model.recipe import Recipe
from ..model.result import INPUT_COLUMNS, PEAK_COLUMNS, Exporter, Result, Run, seen_by
from ..model.spectrum import Spectrum
from ..model.step import TableStep
from ..model.study import Learned
from ..writers import run_folder
from . import exporter, history
from .remade import Remade
from .table_stage import tabulated
from .workers import Progress, Workers, one_thread

#: The CSV files that are none of a result's further `tables`.
_OWN_TABLES = ("clusters", "peaks", "samples", "heights")
#: The tables of `Run` that have a row for each cluster.
_TESTS = ("markers", "stats", "groups")
#: Versions 0.1.0 and 0.2.0 did not record what the table's stage gave.
_EARLIER_FINDINGS = {
    "stats": dict.fromkeys(run_folder.FINDINGS, ())
    | {"tables": (*_TESTS, "anova"), "shown": (*_TESTS, "anova"), "measured": ("Design",)}
}
#: Columns that hold text even if all of it is empty or looks like numbers.
_TEXT = (
    *("sample", "spectrum", "group", "comparison", "note", "reasons", "ion", "ion_evidence"),
    *QUESTION,
    *("candidate", "accession", "protein", "form"),
)
#: Further ones, in one table alone.
_TEXT_IN = {"sets_by_column": ("value",)}


class _Tables(dict[str, pd.DataFrame]):
    """Tables by name. Asking for one that could not be read tells why."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], faults: Mapping[str, str]) -> None:
        super().__init__(tables)
        self.faults = {name: why for name, why in faults.items() if name not in tables}

    def __missing__(self, name: str) -> pd.DataFrame:
        raise NotFound(self.faults.get(name) or unknown("table", str(name), self))


@dataclass(frozen=True, repr=False, eq=False)
class SavedRun(Run):
    """A run folder that `open_run` has read. It has the tables and the methods of a `Result`.

    The folder holds no spectra. Whatever needs them makes them again from the input files.

    Args:
        folder: The run folder.
        clusters: The table of clusters.csv.
        peaks: The table of peaks.csv. An empty `label` is NaN.
        samples: The table of samples.csv. All its columns hold text.
        groups: The groups that were compared, reference first.
        learned: What the steps learned from the study, as plain data.
        inputs: A row per input spectrum: `file`, `sha256`, `spectrum`, `sample` and `array`.
        measured: What the steps measured from the study, in words.
        warnings: The warnings of the run.
        skipped: The files that `skip_bad` went on without, and why.
        design_files: The file that an OpenMS design lists for each sample.
    """

    folder: Path
    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame
    groups: tuple[str, ...]
    learned: Learned
    inputs: pd.DataFrame
    _: KW_ONLY
    measured: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    skipped: Mapping[Path, str] = field(default_factory=dict)
    design_files: Mapping[str, str] = field(default_factory=dict)
    _read: _Tables = field(default_factory=lambda: _Tables({}, {}))
    _added: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    _description: str = ""
    _moved_to: Path | None = None
    _workers: Workers = field(default_factory=Workers)

    @cached_property
    def recipe(self) -> Recipe:
        """The steps that were run, with their parameters."""
        return replace(self._history.recipe, description=self._description)

    @cached_property
    def _history(self) -> history.History:
        return history.restore(self.learned)

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:  # type: ignore[override]
        """The folder's further tables by name, such as `markers`, `stats`, `groups` and `qc`.

        Group tests that the folder lacks, as version 0.1.0 wrote no markers.csv, are computed
        from its peaks.
        """
        if not self._repeated:
            return self._read
        derived = self._repeated.tables
        for name in sorted(set(derived) & set(self._read.faults)):
            log.warning("%s is missing or damaged, so computed anew", self.folder / f"{name}.csv")
        return _Tables({**derived, **self._read}, self._read.faults)

    @cached_property
    def findings(self) -> Mapping[str, Findings]:  # type: ignore[override]
        """What the steps added to the finished table, each by its name in the recipe."""
        return self._repeated.findings if self._repeated else self._stored_findings()

    def _stored_findings(self) -> dict[str, Findings]:
        def picked(source: Any, names: Sequence[str]) -> dict[str, Any]:
            return {name: source[name] for name in names if name in source}

        return {
            label: Findings(
                tables=picked(self._read, names["tables"]),
                clusters=picked(self.clusters, names["clusters"]),
                peaks={name: self.matrix(name) for name in picked(self.peaks, names["peaks"])},
                measured=picked(self.measured, names["measured"]),
                shown=names["shown"],
                caveats=names["caveats"],
            )
            for label, names in self._added.items()
        }

    @cached_property
    def _repeated(self) -> Result | None:
        """The table's stage done again, if the folder lacks its group tests."""
        if len(self.groups) < 2 or set(_TESTS) <= set(self._read):
            return None
        try:
            with one_thread():
                # What a step gives to the clusters is stored with them.
                return tabulated(self._stored(), lambda s: isinstance(s, TableStep) and not s.gives)
        except SeldiError as error:
            raise SeldiError(
                f"{self.folder}: it lacks group tests, which cannot be computed: {error}"
            ) from None

    @cached_property
    def _stream(self) -> Remade:  # type: ignore[override]
        place = self.folder, self.learned, self.inputs, self.matrix()
        return Remade(*place, self._moved_to, self._workers)

    @property
    def _exporter(self) -> Exporter:  # type: ignore[override]
        return exporter

    def spectra(
        self, moved_to: str | Path | None = None, *, jobs: int = 1, progress: Progress | None = None
    ) -> Iterator[Spectrum]:
        """The processed spectra, made again from the input files, in the order of their names.

        For the spectrum of one sample, call `spectrum(name)`.

        Args:
            moved_to: A folder in which to look for files that are no longer where they were.
            jobs: The number of worker processes.
            progress: Called with the name of the stage, the spectra done and the spectra in all.
        """
        stream = self._stream
        if moved_to is not None:
            if str(moved_to) in stream.owners and not Path(moved_to).exists():
                raise SeldiError(
                    f"'{moved_to}' is a sample, but spectra() takes the folder to which the input "
                    f"files have moved. For one sample, call spectrum('{moved_to}')"
                )
            stream = replace(stream, moved_to=_existing(moved_to))
        if jobs != 1 or progress:
            stream = replace(stream, workers=Workers(jobs, progress))
        return stream.spectra()

    def _stored(self) -> Result:
        samples = self.samples.copy()
        for column in {"n_spectra", "scale_factor"} & set(samples):
            with suppress(ValueError):
                samples[column] = pd.to_numeric(samples[column])
        labels = {"label": self.peaks["label"].fillna("")} if "label" in self.peaks else {}
        return Result(
            clusters=self.clusters,
            peaks=self.peaks.assign(**labels),
            samples=samples,
            groups=self.groups,
            recipe=self.recipe,
            learned=history.record(self._history),
            measured=self.measured,
            warnings=self.warnings,
            inputs=self.inputs,
            skipped=self.skipped,
            design_files=self.design_files,
            tables=self._read,
            findings=self._stored_findings(),
            _stream=self._stream,
            _exporter=exporter,
        )

    def _as_result(self, spectra: bool) -> Result:
        result = self._repeated or self._stored()
        result = replace(result, tables=self.tables, findings=self.findings, warnings=self.warnings)
        if not spectra:
            return result
        result = replace(result, inputs=self._stream.located_inputs())
        if not (self._read or self._read.faults):  # as after `apply_run`, which derives no tables
            return result
        # The report needs each table whole, and an earlier version wrote fewer columns.
        with one_thread():
            for label, step in self.recipe.steps.items():
                if isinstance(step, TableStep):
                    continue
                tables = {
                    name: result.tables[name]
                    if set(table) <= set(result.tables.get(name, ()))
                    else table
                    for name, table in step.tabulate(seen_by(result, label)).items()
                }
                found = replace(result.findings.get(label, Findings()), tables=tables)
                findings = {**result.findings, label: found} if tables else result.findings
                result = replace(result, tables={**result.tables, **tables}, findings=findings)
        return result


def as_result(run: Result | SavedRun) -> Result:
    """For code that draws a run, and so hands it to the steps."""
    return run._as_result(spectra=True)  # noqa: SLF001


def stored(run: Result | SavedRun) -> Result:
    """With the tables as they are, and nothing computed anew."""
    return run._stored() if isinstance(run, SavedRun) else run  # noqa: SLF001


def open_run(
    folder: str | Path,
    *,
    moved_to: str | Path | None = None,
    jobs: int = 1,
    progress: Progress | None = None,
) -> SavedRun:
    """Open a run folder, to use it as you would the result of `run`.

    The tables are read at once. The input files are read only when spectra are needed.

    Args:
        folder: A folder that `run` wrote.
        moved_to: A folder in which to look for input files that are no longer where they were.
        jobs: The number of worker processes that make the spectra again.
        progress: Called with the name of the stage, the spectra done and the spectra in all.
    """
    folder = Path(folder)
    workers = Workers(jobs, progress)
    if not (folder / run_folder.MANIFEST).is_file():
        why = f"this is no run folder: it has no {run_folder.MANIFEST}"
        raise SeldiError(f"{folder}: {why if folder.exists() else 'no such file or folder'}")
    record = read_document(folder / run_folder.MANIFEST, "run", run_folder.FORMAT)
    learned = read_document(folder / "learned.json", "learned", run_folder.FORMAT)
    del learned["kind"], learned["format"]
    clusters = _table(folder / "clusters.csv", [], ["cluster", "mz"])
    peaks = _table(folder / "peaks.csv", ["sample"], ["cluster", *PEAK_COLUMNS])
    samples = _table(folder / "samples.csv", ["sample", "group"], None)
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
        return SavedRun(
            *(folder, clusters, peaks, samples, tuple(record["groups"]), learned, inputs),
            measured=dict(record.get("measured", {})),
            warnings=list(record.get("warnings", [])),
            skipped={Path(row["file"]): row["reason"] for row in record.get("skipped", [])},
            design_files=dict(record.get("design_files", {})),
            _read=_further_tables(folder, record.get("files", []), record["groups"]),
            _added={
                label: {part: [*names[part]] for part in run_folder.FINDINGS}
                for label, names in record.get("findings", _EARLIER_FINDINGS).items()
            },
            _description=_description(folder / "recipe.toml"),
            _moved_to=None if moved_to is None else _existing(moved_to),
            _workers=workers,
        )
    except (AttributeError, KeyError, TypeError, ValueError):
        raise SeldiError(f"{folder / run_folder.MANIFEST}: it is damaged. Run again") from None


def _existing(moved_to: str | Path) -> Path:
    if not Path(moved_to).exists():
        raise SeldiError(f"{moved_to}: no such folder. Name the one that holds the input files")
    return Path(moved_to)


def _description(recipe: Path) -> str:
    """All else of the recipe is in learned.json, and holds without the files that it names."""
    try:
        return str(tomllib.loads(recipe.read_text("utf-8")).get("description", ""))
    except (OSError, ValueError):
        return ""


def _further_tables(folder: Path, files: Sequence[str], groups: Sequence[str]) -> _Tables:
    """Read now, since a later run may replace the files. A fault waits until it matters."""
    tables, faults = {}, {}
    for file in map(Path, files):
        if file.suffix == ".csv" and len(file.parts) == 1 and file.stem not in _OWN_TABLES:
            try:
                tables[file.stem] = _table(folder / file, [], ["cluster"] * (file.stem in _TESTS))
            except SeldiError as error:
                faults[file.stem] = str(error)
    if "markers" in tables:
        tables["markers"] = upgraded(tables["markers"], groups)
    return _Tables(tables, faults)


def _table(path: Path, text: list[str], numeric: list[str] | None) -> pd.DataFrame:
    """A table that a run wrote, which must have these columns. Without `numeric`, all is text."""
    texts = (*_TEXT, *_TEXT_IN.get(path.stem, ()))
    kinds: Any = str if numeric is None else dict.fromkeys(texts, str)
    try:
        table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""])
        table = table.rename(columns=unprotected)
        for column in numeric or []:
            table[column] = pd.to_numeric(table[column])
        for column in dict.fromkeys([*text, *map(str, table)]):
            if column in texts or numeric is None:
                table[column] = table[column].fillna("").map(unprotected)
            elif table.empty and table[column].dtype == object:  # pandas had no cell to go by
                table[column] = table[column].astype(float)
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}. Restore it, or run the study again") from None
    except (KeyError, ValueError) as error:
        raise SeldiError(f"{path}: it is not as the run wrote it ({error}). Run again") from None
    return table

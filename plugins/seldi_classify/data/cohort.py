"""The labelled samples of one or more runs: their groups, their subjects and their peak table."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from seldi_openms import (
    Array,
    Column,
    Result,
    SavedRun,
    SeldiError,
    Spectrum,
    default_groups,
    listed,
    number_subjects,
    open_run,
    pick,
    read_samples,
    sheet_columns,
    subject_columns,
)

from ..options import log
from ..output import GivenRun, Runs, Sheet, Sheets, Work, on_disk, several
from ..splits import Index, codes, membership

#: Three to train on, so that the inner folds still see two, and one to test.
FEWEST_SUBJECTS = 4
#: A later sheet's `sample`. What it calls replicates can no longer be averaged, but stays together.
REPLICATES = "sample in the sheet"


@dataclass(frozen=True)
class Source:
    """A run or a consensusXML, with its table of samples indexed by their names.

    `path` is what messages call it, and is only a name if it is `in_memory`.
    """

    path: Path
    run: SavedRun | Result
    samples: pd.DataFrame
    in_memory: bool = False

    @property
    def has_spectra(self) -> bool:
        """Whether it was made from spectra, and so knows how to process new ones."""
        return "_run" in self.run.learned

    def spectra(self, work: Work) -> Iterator[Spectrum]:
        """A saved run makes them again from its inputs."""
        if isinstance(self.run, SavedRun):
            return self.run.spectra(work.spectra, jobs=work.jobs, progress=work.progress)
        return self.run.spectra()

    @contextmanager
    def folder(self) -> Iterator[Path | None]:
        """Where its report is. A result that has not been written gets a temporary folder."""
        if isinstance(self.run, SavedRun):
            yield self.run.folder
        elif self.in_memory and self.has_spectra:
            with TemporaryDirectory(prefix="seldi-openms-") as folder:
                self.run.write(folder)
                yield Path(folder)
        else:
            yield None if self.in_memory else self.path


@dataclass(frozen=True)
class Cohort:
    """Samples in the order of their names. `y` indexes `groups`, whose first is the reference.

    `arrays` numbers the blocks that labels are permuted in, and `batches` those that are held out
    whole. `days` is the column of the days, or of whatever batches the study has instead.
    """

    samples: list[str]
    groups: tuple[str, ...]
    y: Index
    subjects: Index
    arrays: Index | None = None
    batches: Index | None = None
    days: Column | None = None

    @property
    def units(self) -> Index:
        """What the outer loop never splits."""
        return self.subjects if self.batches is None else self.batches

    def table(self) -> pd.DataFrame:
        labels = np.array(self.groups, object)[self.y]
        return pd.DataFrame({"sample": self.samples, "group": labels, "subject": self.subjects + 1})


def open_sources(given: Runs, samples: Sheets | None) -> list[Source]:
    runs: list[GivenRun] = several(given)
    sheets: list[Sheet] = several(samples)
    if not runs:
        raise SeldiError("name a run folder or a consensusXML")
    identities = {on_disk(run)[0].resolve() if on_disk(run) else id(run) for run in runs}
    if len(identities) < len(runs):
        raise SeldiError("a run is named twice")
    if len(sheets) not in (0, 1, len(runs)):
        raise SeldiError(f"{len(sheets)} sheets for {len(runs)} runs. Give one, or one for each")
    return [
        open_source(
            run,
            sheets[i % len(sheets)] if sheets else None,
            f"result {i + 1}" if len(runs) > 1 else "result",
        )
        for i, run in enumerate(runs)
    ]


def open_source(given: GivenRun, sheet: Sheet | None, name: str = "result") -> Source:
    """`name` stands in for the path of a result in memory."""
    if isinstance(sheet, pd.DataFrame) and sheet.index.name == "sample" and "sample" not in sheet:
        sheet = sheet.reset_index()
    if isinstance(given, SavedRun):
        return Source(given.folder, given, _samples(given, sheet))
    if isinstance(given, Result):
        return Source(Path(name), given, _samples(given, sheet), in_memory=True)
    if not isinstance(given, str | os.PathLike):
        raise SeldiError(
            f"a {type(given).__name__} is no run. Give a result, a run folder or a consensusXML"
        )
    path = Path(given)
    if path.is_file() and ".consensusxml" in path.name.lower():
        from seldi_openms import read_consensus  # loads pyopenms

        result = read_consensus(path, sheet)
        return Source(path, result, result.samples.set_index("sample"))
    if path.is_file():
        raise SeldiError(f"{path}: give a run folder, or a file whose name ends in .consensusXML")
    return open_source(open_run(path), sheet)


def _samples(run: SavedRun | Result, given: Sheet | None) -> pd.DataFrame:
    """The run's samples, with the groups and covariates of another sheet if one is given."""
    if given is None:
        return run.samples.set_index("sample")
    rows, sheet = read_samples(given), "sample table" if isinstance(given, pd.DataFrame) else given
    if "group" not in rows:
        raise SeldiError(f"{sheet}: it needs a column 'group', or in a design 'MSstats_Condition'")
    owners: dict[str, set[str]] = {}
    for file, spectrum, sample in run.inputs[["file", "spectrum", "sample"]].to_numpy():
        for alias in (PureWindowsPath(file).name, spectrum):
            owners.setdefault(alias, set()).add(sample)
    known, found = set(run.samples["sample"]), []
    for row in rows.to_dict("records"):
        # By its stem, a sheet of converted files describes the originals, and the reverse.
        entry = PureWindowsPath(row.get("file") or "\0")
        by_file = owners.get(entry.name) or owners.get(entry.stem, set())
        named = by_file if len(by_file) == 1 else {row.get("sample")} & known
        found.append(str(next(iter(named), "")))
    rows = rows.drop(columns="file", errors="ignore").rename(columns={"sample": REPLICATES})
    rows = rows.assign(sample=found)
    if not any(found):
        raise SeldiError(f"{sheet}: no row's `sample` or `file` is one of the run's")
    if strays := [str(line) for line in rows.index[rows["sample"] == ""]]:
        log.warning("%s: these lines name no sample of the run: %s", sheet, listed(strays))
    table = rows[rows["sample"] != ""].groupby("sample", sort=False)
    for sample, labels in table["group"]:
        if len(set(labels) - {""}) > 1:
            raise SeldiError(f"{sheet}: sample '{sample!s}' is in {listed(sorted(set(labels)))}")
    merged: pd.DataFrame = table.agg(_joined)
    # What the new sheet does not speak of, such as the subject, still holds.
    old = run.samples.set_index("sample")
    said = {str(column).casefold() for column in merged}
    return merged.join(old[[column for column in old if str(column).casefold() not in said]])


def _joined(cells: pd.Series) -> str:
    return "; ".join(sorted(set(cells) - {""}))


def peak_table(sources: Sequence[Source], samples: list[str], measure: str) -> Array:
    """The runs' clusters side by side. A peak without a value counts as 0."""
    parts = []
    for source in sources:
        values = source.run.matrix(measure).loc[samples].to_numpy(float)
        if values.size and np.isnan(values).all():
            raise SeldiError(f"{source.path}: its peaks have no {measure}. Change --measure")
        if np.isinf(values).any():
            raise SeldiError(f"{source.path}: a peak's {measure} is infinite")
        parts.append(np.nan_to_num(values))
    return np.hstack(parts)


def family_table(sources: Sequence[Source]) -> Index:
    """For each column of `peak_table`, the number of its ion family."""
    parts = [source.run.clusters for source in sources]
    own = [part.get("family", part["cluster"]).to_numpy(int) for part in parts]
    return codes(np.concatenate([part * len(own) + run for run, part in enumerate(own)]))


def error_table(sources: Sequence[Source], samples: list[str], measure: str) -> Array | None:
    """The standard error of each value of `peak_table`, if every run gives those of its heights."""
    if not all("height_se" in source.run.peaks for source in sources):
        return None
    errors = np.hstack([s.run.matrix("height_se").loc[samples].to_numpy(float) for s in sources])
    if measure == "area":  # a cluster's area is about its height times a width of its own
        heights, areas = (np.abs(peak_table(sources, samples, m)) for m in ("height", "area"))
        errors = errors * areas.sum(axis=0) / heights.sum(axis=0).clip(1e-300)
    return np.asarray(np.nan_to_num(errors, posinf=0.0))


def shared_samples(sources: Sequence[Source], names: Sequence[str] | None = None) -> list[str]:
    """Those of `names`, or of all samples, that every source has."""
    every = [set(source.samples.index) for source in sources]
    wanted = set.union(*every) if names is None else set(names)
    shared = wanted.intersection(*every)
    if not shared:
        raise SeldiError(
            f"{listed([str(source.path) for source in sources])}: no sample is in all of them. "
            "Give a sample the same name in each sheet"
        )
    if missing := sorted(wanted - shared):
        log.warning("%s: not in every run, so left out", listed(missing))
    return sorted(shared)


def labels_of(sources: Sequence[Source]) -> dict[str, str]:
    """The group of each sample that has one."""
    labels: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for source in sources:
        for sample, group in source.samples["group"].items():
            if group and labels.setdefault(str(sample), group) != group:
                raise SeldiError(
                    f"{source.path}: sample '{sample}' is in the group '{group}' here, but in "
                    f"'{labels[str(sample)]}' in another run. Correct one of the sheets"
                )
            if (other := spellings.setdefault(group.casefold().replace(" ", ""), group)) != group:
                raise SeldiError(
                    f"{source.path}: the groups '{other}' and '{group}' differ only in letter "
                    "case or spaces. Spell them alike, or clearly apart"
                )
    return labels


def gather(
    sources: Sequence[Source],
    groups: Sequence[str],
    subject: str | None,
    measure: str,
    hold_out: str | None = None,
    fewest: int = FEWEST_SUBJECTS,
) -> Cohort:
    labels = labels_of(sources)
    known = list(dict.fromkeys(labels.values()))
    if len(known) < 2:
        raise SeldiError(
            f"{sources[0].path}: classification needs two groups, and its samples have "
            f"{listed(known)}. Give a sheet with a group column, as --samples"
        )
    if not groups:  # those that the run compared, unless a new sheet has replaced them
        own = sources[0].run
        unchanged = set(own.samples["group"]) - {""} == set(known) and len(own.groups) > 1
        groups = own.groups if unchanged else default_groups(pd.DataFrame({"group": known}))
        if not unchanged and (others := [group for group in known if group not in groups]):
            log.warning("%s: not among the groups, unless --groups lists it", listed(others))
    groups = pick(groups, known, "group")
    if len(groups) < 2 or len(set(groups)) < len(groups):
        raise SeldiError(f"name different groups, as REFERENCE,CASE, not '{','.join(groups)}'")

    samples = shared_samples(sources, [name for name in labels if labels[name] in groups])
    y = np.array([groups.index(labels[name]) for name in samples])
    subjects = subjects_of(sources, samples, subject, peak_table(sources, samples, measure))
    counts = dict(zip(groups, membership(y, subjects).sum(axis=0), strict=False))
    if few := [f"'{g}' has {counts.get(g, 0)}" for g in groups if counts.get(g, 0) < fewest]:
        raise SeldiError(
            f"too few samples: each group needs {fewest} different subjects, but "
            f"{listed(few)}. Add samples, or choose other groups with --groups"
        )
    columns = [c for source in sources for c in _batch_columns(source, samples, hold_out)]
    if hold_out and not columns:
        offered = listed([*sheet_columns(sources[0].samples)])
        raise SeldiError(f"{sources[0].path}: no column '{hold_out}' to hold out. It has {offered}")
    batches = _batches(sources[0].path, columns, samples, y, subjects) if hold_out else None
    arrays = _blocks(columns, subjects) if columns else None
    return Cohort(samples, tuple(groups), y, subjects, arrays, batches, _days(sources[0], samples))


def _days(source: Source, samples: list[str]) -> Column | None:
    """Of the columns that put the samples into a few batches, the dates; or else the coarsest."""
    columns = [c for c in sheet_columns(source.samples.loc[samples]).values() if c.is_batch]
    counts = {column: column.shares().shape[1] for column in columns}
    few = [column for column, count in counts.items() if 1 < count <= len(samples) / 2]
    return min(few, key=lambda column: (column.kind != "date", counts[column]), default=None)


def _batch_columns(source: Source, samples: list[str], named: str | None) -> list[Column]:
    """The named column, or else that of the finest batches. Days count if nothing else does."""
    columns = sheet_columns(source.samples.loc[samples]).values()
    if named:
        return [column for column in columns if column.name.casefold() == named.casefold()]
    counts = {column: len(set(column.labels) - {""}) for column in columns if column.is_batch}
    # Dates that few samples share are those of their collection.
    batches = [
        c for c, n in counts.items() if n > 1 and (c.kind != "date" or 2 * n <= len(samples))
    ]
    return sorted(batches, key=lambda column: (column.kind == "date", -counts[column]))[:1]


def _blocks(columns: Sequence[Column], subjects: Index) -> Index:
    """Numbers the samples so that subjects on just the same arrays share a number."""
    places: list[set[tuple[int, str]]] = [set() for _ in range(subjects.max() + 1)]
    for number, column in enumerate(columns):
        for subject, cell in zip(subjects, column.labels, strict=True):
            places[subject] |= {(number, part) for part in cell.split("; ") if part}
    return codes([repr(sorted(place)) for place in places])[subjects]


def _batches(
    path: Path, columns: Sequence[Column], samples: list[str], y: Index, subjects: Index
) -> Index:
    name = columns[0].name
    if empty := sorted({samples[row] for c in columns for row in np.flatnonzero(~c.known)}):
        raise SeldiError(
            f"{path}: the column '{name}' is empty or unknown for {listed(empty)}. Fill it in"
        )
    cells = [pd.Series(column.labels, name=column.name) for column in columns]
    batches = number_subjects(samples, [*cells, pd.Series(subjects, name="")])
    if (fewest := membership(y, batches).sum(axis=0).min()) < FEWEST_SUBJECTS:
        raise SeldiError(
            f"{path}: to hold out by '{name}', each group needs {FEWEST_SUBJECTS} values of it "
            f"that share no subject, but one has {fewest}"
        )
    return batches


def subjects_of(
    sources: Sequence[Source], samples: list[str], asked: str | None, X: Array
) -> Index:
    """Numbers the subjects. Samples are linked by a subject column, or by being copies."""
    columns = [
        source.samples[column].loc[samples]
        for source in sources
        for column in subject_columns(source.samples, asked)
    ]
    if asked and not columns:
        offered = listed([str(column) for column in sources[0].samples])
        raise SeldiError(f"{sources[0].path}: no column '{asked}' for subjects. It has {offered}")
    columns += [s.samples[REPLICATES].loc[samples] for s in sources if REPLICATES in s.samples]
    return codes(number_subjects(samples, columns, X))

"""Reads every input once into a temporary folder, and notes the files that cannot be used."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import TypeAlias

from ... import store
from ...files.archives import Archives, archive_of
from ...files.contents import checksum
from ...files.folders import real
from ...model.acquisition import COLUMNS, UNREAD_DATE, with_facts
from ...model.errors import NotProfile, NotSpectra, PeakList, SeldiError, listed
from ...model.polarity import polarity
from ...model.spectrum import Spectrum
from ...model.version import __version__
from ...readers import dispatch
from ...readers.checks import checked
from ...readers.isotopes import refuse_resolved
from ..workers import Workers
from .finding import find, unread

FEWEST_POINTS = 64


@dataclass(frozen=True)
class Source:
    """One input spectrum: where it came from, where it is stored, and the range it covers."""

    name: str
    file: Path | None
    sha256: str
    stored: Path
    low: float
    high: float
    #: How it was acquired, as text.
    facts: Mapping[str, str] = field(default_factory=dict)
    polarity: str = ""
    #: Another name by which a sheet may know it.
    alias: str = ""
    rank: float = 0.0
    #: Known once the sheet has been matched.
    sample: str = ""

    @property
    def place(self) -> str:
        return f"{self.file} ({self.name})" if self.file else f"spectrum '{self.name}'"


#: A file's number, its path as given, and its absolute path.
_Task: TypeAlias = tuple[int, Path, Path]
#: A file's sources and its spectra of other mass ranges, or why it is refused.
_Outcome: TypeAlias = tuple[list[Source], list[str]] | SeldiError


@dataclass
class Sources:
    """The spectra read so far, within `limits` of m/z; without limits they are stored whole."""

    folder: Path
    limits: tuple[float, float] | None
    workers: Workers
    archives: Archives
    #: Whether to note each file that has been read, and to trust such notes.
    remember: bool = False
    #: Whether to refuse spectra with resolved isotopes.
    linear_only: bool = False
    good: list[Source] = field(default_factory=list)
    #: Why each refused file was refused.
    bad: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _seen: set[Path] = field(default_factory=set)
    _others: dict[Path, str] = field(default_factory=dict)

    def add_files(self, given: Sequence[Path], ignore: Path | None = None) -> None:
        paths, named = [*self._local(given)], {real(path) for path in given}
        self.bad |= {path: why for path, why in self._others.items() if real(path) in named}
        new = {name: file for name, file in find(paths, ignore).items() if name not in self._seen}
        files = [Path(self.archives.shown(file)) for file in new.values()]
        # Workers may have another working folder.
        places = (file.absolute() for file in new.values())
        tasks = [*zip(count(len(self._seen)), files, places)]
        self._seen.update(new)
        reader = _read_once if self.remember else _read
        read = partial(reader, self.folder, self.limits, self.linear_only)
        outcomes = dict(zip(files, self.workers.map(read, tasks, "reading"), strict=True))
        stems = {_stem(file) for file, outcome in outcomes.items() if isinstance(outcome, tuple)}
        passed: dict[str, list[str]] = {"they are peak lists": [], "they hold no spectra": []}
        for file, outcome in outcomes.items():
            if isinstance(outcome, tuple):
                self.good += outcome[0]
                if outcome[1]:
                    self.warnings.append(
                        f"{file}: left out, since outside the m/z range: {listed(outcome[1])}. "
                        "Change the range to include them"
                    )
                continue
            beside = isinstance(outcome, NotProfile) and _stem(file) in stems
            is_list = beside or isinstance(outcome, PeakList)
            if (is_list or isinstance(outcome, NotSpectra)) and real(file) not in named:
                self._others[file] = self.archives.shown(str(outcome))
                passed["they are peak lists" if is_list else "they hold no spectra"].append(
                    str(file)
                )
            else:
                self.bad[file] = self.archives.shown(str(outcome))
        if unknown := [*map(self.archives.shown, unread(paths, ignore))]:
            self.warnings.append(
                f"passed over, since their type is unknown: {listed(unknown)}. If they hold "
                "spectra, export those as text or mzML. An archive is read if you name it"
            )
        self.warnings += [
            f"passed over, since {why}: {listed(names)}. If one is a spectrum, name it as an "
            "input to see why"
            for why, names in passed.items()
            if names
        ]

    def _local(self, paths: Sequence[Path]) -> Iterator[Path]:
        faults: dict[Path | None, str] = {}
        for path in paths:
            try:
                if archive_of(path) not in faults:
                    yield self.archives.local(path)
            except SeldiError as error:
                faults[archive_of(path)] = str(error)
        self.bad |= {archive: why for archive, why in faults.items() if archive}

    def add_spectra(self, spectra: Iterable[Spectrum]) -> None:
        for index, spectrum in enumerate(spectra):
            spectrum = checked(with_facts(spectrum), f"spectrum '{spectrum.name or index + 1}'")
            path = self.folder / f"memory-{index}{store.SUFFIX}"
            place = f"spectrum '{spectrum.name}'"
            if self.linear_only:
                _check_linear(spectrum, self.limits, place)
            if not (source := _store(spectrum, None, "", path, self.limits)):
                raise _out_of_range(spectrum, place)
            self.good.append(source)

    def settle(self, skip_bad: bool, faults: Sequence[str] = ()) -> None:
        """Refuse all bad files at once, with other `faults`, or warn that they are skipped."""
        if faults or (self.bad and not (skip_bad and self.good)):
            hint = ["--skip-bad goes on without bad files"] * bool(self.good and not faults)
            raise SeldiError("\n".join([*self.bad.values(), *faults, *hint]))
        if not self.good:
            advice = "no spectra. Name files or folders of spectra, or a sheet that lists them"
            raise SeldiError("\n".join([*self._others.values(), advice]))
        self.warnings += [f"skipped {why}" for why in self.bad.values()]


def _stem(file: Path) -> Path:
    return file.parent / dispatch.sample_name(file)


def _read_once(
    folder: Path, limits: tuple[float, float] | None, linear_only: bool, task: _Task
) -> _Outcome:
    number, given, path = task
    note = folder / f"{number}.json"
    try:
        key = repr((__version__, given, path, path.stat().st_size, path.stat().st_mtime_ns, limits))
    except OSError:
        return _read(folder, limits, linear_only, task)
    with suppress(OSError, ValueError):
        if (known := json.loads(note.read_bytes()))["key"] == key:
            rows = known["sources"]
            found = [Source(n, given, sha, folder / file, *rest) for n, sha, file, *rest in rows]
            return found, known["outside"]
    note.unlink(missing_ok=True)
    if not isinstance(outcome := _read(folder, limits, linear_only, task), SeldiError):
        rows = [
            (s.name, s.sha256, s.stored.name, s.low, s.high, s.facts, s.polarity, s.alias, s.rank)
            for s in outcome[0]
        ]
        with suppress(OSError):  # without its note the file is just read again
            note.write_text(json.dumps({"key": key, "sources": rows, "outside": outcome[1]}))
    return outcome


def _read(
    folder: Path, limits: tuple[float, float] | None, linear_only: bool, task: _Task
) -> _Outcome:
    number, given, path = task
    sources, outside, sha256 = [], [], ""
    spectra = enumerate(dispatch.iter_file(path))
    while True:
        # Only reading is guarded: a full temporary disk is no reason to call a file bad.
        try:
            index, spectrum = next(spectra)
            if linear_only:
                _check_linear(spectrum, limits, f"{path} ({spectrum.name})")
        except StopIteration:
            break
        except SeldiError as error:
            return type(error)(str(error).replace(str(path), str(given)))
        sha256 = sha256 or checksum(path)
        stored = folder / f"{number}-{index}{store.SUFFIX}"
        if source := _store(spectrum, given, sha256, stored, limits):
            sources.append(source)
        else:
            outside.append(spectrum.name)
    return (sources, outside) if sources else _out_of_range(spectrum, given)


def _check_linear(spectrum: Spectrum, limits: tuple[float, float] | None, place: str) -> None:
    kept = spectrum.crop(*limits) if limits else spectrum
    if len(kept.mz) >= FEWEST_POINTS:
        refuse_resolved(kept, place)


def _out_of_range(spectrum: Spectrum, place: object) -> SeldiError:
    return SeldiError(
        f"{place}: fewer than {FEWEST_POINTS} points lie in the m/z range to analyse. It has "
        f"{len(spectrum.mz)} points from {spectrum.mz[0]:g} to {spectrum.mz[-1]:g}. Check "
        "--min-mz and --max-mz, and that it is a whole profile, not centroided"
    )


def _store(
    spectrum: Spectrum,
    file: Path | None,
    sha256: str,
    path: Path,
    limits: tuple[float, float] | None,
) -> Source | None:
    kept = spectrum.crop(*limits) if limits else spectrum
    if limits and len(kept.mz) < FEWEST_POINTS:
        return None
    store.save(kept, path)
    # The range reaches one point further, so that axes which differ by a fraction of a point
    # all stay whole.
    low, high = float(2 * kept.mz[0] - kept.mz[1]), float(2 * kept.mz[-1] - kept.mz[-2])
    facts = {
        name: text for name in (*COLUMNS, UNREAD_DATE) if (text := str(kept.meta.get(name, "")))
    }
    alias = str(kept.meta.get(dispatch.NUMBERED_NAME, ""))
    known = facts, polarity(kept.meta), alias, rank(spectrum)
    return Source(kept.name, file, sha256, path, low, high, *known)


def rank(spectrum: Spectrum) -> float:
    """The signal's centre of gravity, which neither the unit nor a format's rounding moves."""
    signal = spectrum.intensity - spectrum.intensity.min()
    return float((signal * spectrum.mz).sum() / (signal.sum() or 1.0))

"""Spectra wait on disk between passes, so that no process holds the whole study.

A spectrum has one file, to which each pass adds a record: three numbers, the arrays that are new,
and JSON that says where each of its arrays lies. The last whole record counts, so an interrupted
run can be resumed from these files.
"""

import json
import os
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from io import FileIO
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .model.errors import SeldiError
from .model.spectrum import Array, Notice, Spectrum

SUFFIX = ".spectrum"
#: A record's stage, and the bytes of its arrays and of its JSON.
_START = struct.Struct("<3Q")
_BUFFER = 2**16  # bytes, so that the small parts of a record take one write
#: An array's offset, type and shape.
Place: TypeAlias = list[Any]
#: By the `id` of an array: its place, and the array itself, which keeps the `id` in use.
Places: TypeAlias = dict[int, tuple[Place, NDArray[Any]]]


@dataclass(frozen=True, eq=False)
class _Traces(Mapping[str, Array]):
    """Each is read when it is asked for. Most passes need few of them, or none."""

    places: Mapping[str, Place]
    read: Callable[[Place], Array]

    def __getitem__(self, name: str) -> Array:
        return self.read(self.places[name])

    def __contains__(self, name: object) -> bool:
        return name in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


class _Arrays:
    """Those of one file, each read once. They are read-only, lest a change be lost."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[tuple[Any, ...], NDArray[Any]] = {}
        self.places: Places = {}

    def read(self, place: Place, file: FileIO | None = None) -> NDArray[Any]:
        offset, kind, shape = place
        if (key := (offset, kind, *shape)) not in self._known:
            array = np.empty(shape, kind)
            with nullcontext(file) if file else FileIO(self._path) as source:
                source.seek(offset)
                if source.readinto(array.data) != array.nbytes:
                    raise _cut(self._path)
            array.setflags(write=False)
            self._known[key], self.places[id(array)] = array, (place, array)
        return self._known[key]


class Stored:
    """A file's `spectrum` and the `stage` that it has reached. Its traces need the file to stay."""

    def __init__(self, path: Path) -> None:
        self._path, self._end, self._arrays = path, 0, _Arrays(path)
        with FileIO(path) as file:
            self._size, length = file.seek(0, os.SEEK_END), 0
            while self._end + _START.size <= self._size:
                file.seek(self._end)
                stage, *sizes = _START.unpack(file.read(_START.size))
                if (end := self._end + _START.size + sum(sizes)) > self._size or not sizes[1]:
                    break
                self.stage, self._end, length = stage, end, sizes[1]
            if not length:
                raise _cut(path)
            file.seek(self._end - length)
            header, read = json.loads(file.read(length)), self._arrays.read
            self.spectrum = Spectrum(
                header["name"],
                read(header["mz"], file),
                read(header["intensity"], file) if header["intensity"] else np.empty(0),
                header["meta"],
                _Traces(header["traces"], read),
                header["scale"],
                {name: read(place, file) for name, place in header["calls"].items()},
                tuple(Notice(*parts) for parts in header["warnings"]),
            )
        if not header["intensity"]:
            self.spectrum = self.spectrum.with_intensity(self.spectrum.corrected("smoothed"))
            self.spectrum.intensity.setflags(write=False)

    def add(self, spectrum: Spectrum, stage: int) -> None:
        """At the end as it was read, so that work which Dask repeats rewrites the same bytes."""
        with _writing(self._path), self._path.open("r+b", _BUFFER) as file:
            if self._size > self._end:
                file.truncate(self._end)
            file.seek(self._end)
            file.writelines(_record(spectrum, stage, self._end, self._arrays.places))


def save(spectrum: Spectrum, path: Path, stage: int = 0) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}-new")
    with _writing(path):
        with draft.open("wb", _BUFFER) as file:
            file.writelines(_record(replace(spectrum, traces={**spectrum.traces}), stage, 0, {}))
        draft.replace(path)


def load(path: Path) -> Spectrum:
    """With all its traces, which may be changed and may outlive the file."""
    spectrum = Stored(path).spectrum
    traces = dict(spectrum.traces)
    for array in (spectrum.mz, spectrum.intensity, *traces.values(), *spectrum.calls.values()):
        array.setflags(write=True)
    return replace(spectrum, traces=traces)


def _record(spectrum: Spectrum, stage: int, start: int, known: Places) -> list[Any]:
    """The parts to write from the offset `start` on, without the arrays that are `known`."""
    places, new, size = dict(known), [], 0

    def place(array: NDArray[Any]) -> Place:
        nonlocal size
        if id(array) not in places:
            if part := _part_of(array, known):
                return part
            places[id(array)] = [start + _START.size + size, array.dtype.str, array.shape], array
            new.append(np.ascontiguousarray(array))
            size += array.nbytes
        return places[id(array)][0]

    traces = spectrum.traces
    header = {
        "name": spectrum.name,
        "meta": dict(spectrum.meta),
        "scale": spectrum.scale,
        "warnings": [getattr(warning, "parts", [warning]) for warning in spectrum.warnings],
        "mz": place(spectrum.mz),
        "intensity": None if _follows(spectrum) else place(spectrum.intensity),
        "traces": traces.places
        if isinstance(traces, _Traces)
        else {name: place(array) for name, array in traces.items()},
        "calls": {name: place(array) for name, array in spectrum.calls.items()},
    }
    text = json.dumps(header, default=lambda number: number.item()).encode()
    return [_START.pack(stage, size, len(text)), *new, text]


def _follows(spectrum: Spectrum) -> bool:
    """Whether the working trace can be made from the others, which is quicker than storing it."""
    kept = "smoothed" in spectrum.traces and "baseline" in spectrum.traces
    return kept and np.array_equal(spectrum.intensity, spectrum.corrected("smoothed"))


def _part_of(array: NDArray[Any], known: Places) -> Place | None:
    """The place of a stretch of a stored trace, such as cropping leaves."""
    if id(array.base) not in known or array.ndim != 1 or not array.flags.c_contiguous:
        return None
    (offset, kind, _), whole = known[id(array.base)]
    start = offset + array.ctypes.data - whole.ctypes.data
    return [start, kind, array.shape] if array.dtype == whole.dtype else None


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeldiError(
            f"{path.parent}: the temporary folder cannot be written ({error.strerror or error}). "
            "Free some space, or name another folder with --work or in the variable TMPDIR"
        ) from None


def _cut(path: Path) -> SeldiError:
    return SeldiError(f"{path}: this temporary file was cut during the run")

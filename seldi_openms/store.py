"""Spectra wait on disk between passes, so that no process holds the whole study."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .model.errors import SeldiError
from .model.spectrum import Array, Spectrum

_BUFFER = 2**16  # bytes, so that a header and its calls take one write
#: An array's file, offset, type and shape. With no file, the offset counts from the header's end.
Place: TypeAlias = tuple[str, int, str, tuple[int, ...]]
#: By the `id` of an array: its place, and the array itself, which keeps the `id` in use.
Places: TypeAlias = dict[int, tuple[Place, NDArray[Any]]]


@dataclass(frozen=True, eq=False)
class _Traces(Mapping[str, Array]):
    """Each is read when it is asked for. Most passes need few of them, or none."""

    places: Mapping[str, Place]
    read: Callable[[Place], list[Array]]

    def __getitem__(self, name: str) -> Array:
        return self.read(self.places[name])[0]

    def __contains__(self, name: object) -> bool:
        return name in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


def save(spectrum: Spectrum, path: Path, known: Places | None = None) -> None:
    """Write a JSON line, then the bytes of each array that no `known` file beside it holds."""
    places: Places = dict(known or {})
    new: list[NDArray[Any]] = []

    def place(array: NDArray[Any]) -> Place:
        if known and (part := _part_of(array, known)):
            return part
        if id(array) not in places:
            offset = sum(earlier.nbytes for earlier in new)
            places[id(array)] = ("", offset, array.dtype.str, array.shape), array
            new.append(array)
        return places[id(array)][0]

    traces = spectrum.traces
    header = {
        "name": spectrum.name,
        "meta": dict(spectrum.meta),
        "scale": spectrum.scale,
        "warnings": spectrum.warnings,
        "mz": place(spectrum.mz),
        "intensity": place(spectrum.intensity),
        "traces": traces.places
        if known and isinstance(traces, _Traces)
        else {name: place(array) for name, array in traces.items()},
        "calls": {name: place(array) for name, array in spectrum.calls.items()},
    }
    draft = f"{path}.{os.getpid()}-new"
    try:
        # Whole or not at all, since an interrupted run may be resumed from these files.
        with open(draft, "wb", _BUFFER) as file:  # noqa: PTH123
            file.write(json.dumps(header, default=lambda number: number.item()).encode() + b"\n")
            for array in new:
                file.write(_bytes(np.ascontiguousarray(array)))
        os.replace(draft, path)  # noqa: PTH105
    except OSError as error:
        raise SeldiError(
            f"{path.parent}: the temporary folder cannot be written ({error.strerror or error}). "
            "Free some space, or name another folder with --work or in the variable TMPDIR"
        ) from None


def _part_of(array: NDArray[Any], known: Places) -> Place | None:
    """The place of a stretch of a stored trace, such as cropping leaves."""
    if id(array.base) not in known or array.ndim != 1 or not array.flags.c_contiguous:
        return None
    (name, offset, kind, _), whole = known[id(array.base)]
    start = offset + array.ctypes.data - whole.ctypes.data
    return (name, start, kind, array.shape) if array.dtype == whole.dtype else None


def _bytes(array: NDArray[Any]) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def load(path: Path, places: Places | None = None) -> Spectrum:
    """With `places`, which is filled in for `save`, the spectrum is for one pass only.

    Its traces then need the files to stay, and its arrays are read-only, lest a change be lost.
    """
    with path.open("rb") as file:
        header = json.loads(file.readline())
        start = file.tell()
    folder, own = str(path.parent), path.name

    def place(name: str, offset: int, kind: str, shape: list[int]) -> Place:
        return name or own, offset if name else start + offset, kind, tuple(shape)

    known: dict[Place, NDArray[Any]] = {}

    def read(*wanted: Place) -> list[NDArray[Any]]:
        """With each file opened once."""
        for name, run in groupby(sorted(set(wanted) - set(known)), itemgetter(0)):
            with open(f"{folder}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                for at in run:
                    array = known[at] = np.empty(at[3], at[2])
                    file.seek(at[1])
                    if file.readinto(_bytes(array)) != array.nbytes:
                        raise SeldiError(f"{path}: this temporary file was cut during the run")
                    if places is not None:
                        places[id(array)] = at, array
                        array.flags.writeable = False
        return [known[at] for at in wanted]

    traces = _Traces({name: place(*at) for name, at in header["traces"].items()}, read)
    wanted = header["mz"], header["intensity"], *header["calls"].values()
    mz, intensity, *calls = read(*(place(*at) for at in wanted))
    return Spectrum(
        header["name"],
        mz,
        intensity,
        header["meta"],
        dict(traces) if places is None else traces,
        header["scale"],
        dict(zip(header["calls"], calls, strict=True)),
        tuple(header["warnings"]),
    )

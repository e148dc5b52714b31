"""The study as a step sees it: a stream of spectra, a sample table and what is known so far."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import log
from .spectrum import Array, Spectrum

T = TypeVar("T")
R = TypeVar("R")
Learned: TypeAlias = Mapping[str, Any]
Task: TypeAlias = Callable[[], object]


class Mapper(Protocol):
    def map(self, function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]: ...
    def _aside(self, tasks: Sequence[Task], worth: bool) -> AbstractContextManager[None]: ...


class Processed(Protocol):
    """A run's processed spectra, in the order of their `owners`."""

    @property
    def workers(self) -> Mapper: ...
    @property
    def owners(self) -> list[str]: ...
    def map(
        self, function: Callable[[Spectrum], T], indices: Sequence[int] = ..., label: str = ...
    ) -> Iterator[T]: ...
    def spectra(self) -> Iterator[Spectrum]: ...
    def replicates(self) -> Iterator[tuple[str, Spectrum]]: ...


class SpectrumStream(Processed, Protocol):
    """What a study needs of the engine, which keeps the spectra."""

    @property
    def ranks(self) -> list[float]: ...
    def drop(self, indices: Iterable[int]) -> None: ...


class Verdicts(Protocol):
    def of_peaks(self, sample: str, mz: Array) -> tuple[NDArray[np.object_], int]: ...


@dataclass
class Notes:
    """What a run tells its user: on stderr as it goes, and again in its result."""

    measured: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def report(self, what: str, value: str) -> None:
        self.measured[what] = value
        log.info("%s: %s", what, value, extra={"measured": what})

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        log.warning("%s", message)


class Study:
    """What `Step.fit` receives.

    Attributes:
        samples: One row per sample: `sample`, `group` (empty if unknown) and the sheet's
            covariates.
        groups: The groups that are compared, reference first.
        learned: What earlier steps have learned. It starts with `polarity`, if the spectra state
            one.
        limits: The lowest and highest m/z that the user asked for; `None` where they left it open.
    """

    def __init__(
        self,
        stream: SpectrumStream,
        samples: pd.DataFrame,
        limits: tuple[float | None, float | None],
        notes: Notes | None = None,
        labels: Verdicts | None = None,
    ) -> None:
        self._stream, self._notes, self._labels = stream, notes or Notes(), labels
        self.samples = samples
        self.limits = limits
        self.groups: tuple[str, ...] = ()
        self.learned: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self.owners)

    def map(
        self, function: Callable[[Spectrum], T], *, limit: int | None = None, group: str = ""
    ) -> Iterator[T]:
        """Stream a function's value for each spectrum, in the order of their names.

        Args:
            function: Takes one spectrum, perhaps in another process.
            limit: Take at most so many spectra, evenly spread.
            group: Take only the spectra of this group.
        """
        return self._stream.map(function, self._spread(range(len(self)), limit, group))

    def survey(
        self, function: Callable[[Spectrum], T], *, limit: int | None = None, group: str = ""
    ) -> Iterator[T]:
        """As `map`, but the spectra are chosen and ordered by their content, whatever their names.

        Args:
            function: Takes one spectrum, perhaps in another process.
            limit: Take at most so many spectra, evenly spread.
            group: Take only the spectra of this group.
        """
        order = np.argsort(self._stream.ranks, kind="stable").tolist()
        return self._stream.map(function, self._spread(order, limit, group))

    def _spread(self, order: Iterable[int], limit: int | None, group: str) -> list[int]:
        members, owners = set(self.samples["sample"][self.samples["group"] == group]), self.owners
        indices = [i for i in order if not group or owners[i] in members]
        if limit is None or len(indices) <= limit:
            return indices
        return [indices[i] for i in np.linspace(0, len(indices) - 1, limit).astype(int)]

    @property
    def owners(self) -> list[str]:
        """The sample of each spectrum, in the order of `map`."""
        return self._stream.owners

    @property
    def workers(self) -> Mapper:
        """The run's `Workers`, over which a step can spread work that is not per spectrum."""
        return self._stream.workers

    def drop(self, indices: Iterable[int]) -> None:
        """Leave out spectra, and the samples that then have none.

        Args:
            indices: The places of the spectra in the order of `map`, from 0.
        """
        self._stream.drop(indices)
        self.samples = self.samples[self.samples["sample"].isin(self.owners)].reset_index(drop=True)

    def axis(self, limit: int | None = None) -> Array:
        """One spectrum's m/z values, within the range that all spectra share.

        Args:
            limit: Look at only so many spectra. The others may then end a little sooner.
        """
        ends = np.array([*self.survey(lambda spectrum: spectrum.mz[[0, -1]], limit=limit)])
        (mz,) = self.survey(lambda spectrum: spectrum.mz, limit=1)
        return np.asarray(mz[(mz >= ends[:, 0].max()) & (mz <= ends[:, 1].min())])

    def confirmed(self) -> NDArray[np.bool_]:
        """For each cluster, whether the user's labels confirm one of its peaks."""
        return np.asarray((self.labels() == "confirmed").any(axis=0))

    def labels(self) -> NDArray[np.object_]:
        """The user's label of each peak, or empty text, as (spectra, clusters)."""
        shape = len(self), len(self.learned["clusters"]["mz"])
        if not self._labels:
            return np.broadcast_to(np.array("", object), shape)
        places = self.map(lambda spectrum: (spectrum.name, spectrum.calls["mz"]))
        gone, of_peaks = self.learned.get("dropped_peaks", {}), self._labels.of_peaks
        rows = [of_peaks(name, np.append(mz, gone.get(name, [])))[0] for name, mz in places]
        return np.reshape([row[: shape[1]] for row in rows], shape)

    def report(self, what: str, value: str) -> None:
        """Tell the user a value that was measured from the study.

        Args:
            what: The name of the quantity.
            value: Its value in words, with the unit.
        """
        self._notes.report(what, value)

    def warn(self, message: str) -> None:
        """Warn the user, on the terminal and in the result.

        Args:
            message: What is wrong, and what to do about it.
        """
        self._notes.warn(message)

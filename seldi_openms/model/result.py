"""What a run found. It is data: what takes an engine, it asks of the objects that it is handed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
import pandas as pd

from .spectrum import Spectrum
from .study import Learned, Mapper, SpectrumStream

if TYPE_CHECKING:
    import pyopenms as oms

    from .recipe import Recipe

T = TypeVar("T")

PEAK_COLUMNS = ("mz", "height", "area", "probability", "present")
INPUT_COLUMNS = ("file", "sha256", "spectrum", "sample", "array")


class Exporter(Protocol):
    """Gives a result its other forms."""

    def feature_maps(self, result: Result) -> dict[str, oms.FeatureMap]: ...
    def consensus_map(self, result: Result) -> oms.ConsensusMap: ...
    def write(self, result: Result, out: Path, force: bool, export: Sequence[str]) -> None: ...


class RunTables:
    """What a fresh run and a reopened one have in common."""

    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame

    def __repr__(self) -> str:
        sizes = f"{len(self.samples)} samples, {len(self.clusters)} clusters"
        return f"<{type(self).__name__}: {sizes}>"

    def matrix(self, column: str = "height") -> pd.DataFrame:
        """A column of `peaks` with one row per sample and one column per cluster."""
        peaks, samples, clusters = self.peaks, self.samples["sample"], self.clusters["cluster"]
        shape = len(samples), len(clusters)
        # A run's own table is in this order already, and pivoting a large one is slow.
        if len(peaks) == shape[0] * shape[1] and all(
            (np.asarray(peaks[name].array).reshape(shape) == np.asarray(labels)).all()
            for name, labels in (("cluster", clusters), ("sample", np.asarray(samples)[:, None]))
        ):
            values = peaks[column].to_numpy().reshape(shape)
            return pd.DataFrame(values, pd.Index(samples), pd.Index(clusters), copy=True)
        wide = peaks.pivot(index="sample", columns="cluster", values=column)
        return wide.reindex(index=samples, columns=clusters)


@dataclass(frozen=True, repr=False, eq=False)
class Result(RunTables):
    """Made by `run`. The tables have the columns of the run folder's CSV files.

    Attributes
    ----------
    groups
        The groups that are compared, reference first.
    measured
        What the steps measured from the study, in words. `learned` has the numbers.
    inputs
        A row per input spectrum: `file`, `sha256`, `spectrum`, `sample` and `array`.
    skipped
        The files that `skip_bad` went on without, and why.
    tables
        Further tables by name, such as `markers`, `stats` and `groups`.
    design_files
        The file that an OpenMS design lists for each sample. The maps are named after them.
    """

    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame
    groups: tuple[str, ...]
    recipe: Recipe
    learned: Learned
    measured: Mapping[str, str]
    warnings: Sequence[str]
    inputs: pd.DataFrame
    skipped: Mapping[Path, str]
    _stream: SpectrumStream
    _exporter: Exporter
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    design_files: Mapping[str, str] = field(default_factory=dict)

    @property
    def markers(self) -> pd.DataFrame | None:
        """Which clusters differ and by how much, if there were groups to compare."""
        return self.tables.get("markers")

    @property
    def stats(self) -> pd.DataFrame | None:
        """The plain group tests, if there were groups to compare."""
        return self.tables.get("stats")

    @property
    def workers(self) -> Mapper:
        """The run's `Workers`, over which a writer can spread its own work."""
        return self._stream.workers

    def spectra(self) -> Iterator[Spectrum]:
        """The processed spectra with all their traces, one at a time, in the order of names."""
        return self._stream.spectra()

    def map(self, function: Callable[[Spectrum], T], *, label: str = "") -> Iterator[T]:
        """`function` of each of the `spectra`, by the run's workers. Progress shows `label`."""
        return self._stream.map(function, label=label)

    def replicates(self) -> Iterator[tuple[str, Spectrum]]:
        """Each technical replicate with its sample, taken through the recipe on its own.

        Samples with a single spectrum are left out.
        """
        return self._stream.replicates()

    def feature_maps(self) -> dict[str, oms.FeatureMap]:
        """The present peaks of each sample."""
        return self._exporter.feature_maps(self)

    def consensus_map(self) -> oms.ConsensusMap:
        """The clusters, each with the samples in which it is present."""
        return self._exporter.consensus_map(self)

    def write(self, out: str | Path, *, force: bool = False, export: Sequence[str] = ()) -> None:
        """Write the run folder. `force` replaces the files of an earlier run there.

        `export` names outputs that are written only on request, such as `processed`.
        """
        self._exporter.write(self, Path(out), force, export)

"""What a run found."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd
    import pyopenms as oms

    from ..engine.intake.loading import Source
    from .recipe import Recipe
    from .spectrum import Spectrum
    from .step import Learned
    from .study import Study

T = TypeVar("T")


def as_matrix(
    peaks: pd.DataFrame, column: str, samples: pd.Series[Any], clusters: pd.Series[Any]
) -> pd.DataFrame:
    import numpy as np
    import pandas as pd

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
class Result:
    """Made by `run`. The tables have the columns of the run folder's CSV files.

    Attributes
    ----------
    groups
        The groups that are compared, reference first.
    measured
        What the steps measured from the study, in words. `learned` has the numbers.
    tables
        Further tables by name, such as `stats` and `groups`.
    """

    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame
    groups: tuple[str, ...]
    recipe: Recipe
    learned: Learned
    measured: Mapping[str, str]
    warnings: Sequence[str]
    _study: Study
    _sources: Sequence[tuple[Source, str]]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result: {len(self.samples)} samples, {len(self.clusters)} clusters>"

    @property
    def stats(self) -> pd.DataFrame | None:
        """The group tests, if there were groups to compare."""
        return self.tables.get("stats")

    def matrix(self, column: str = "height") -> pd.DataFrame:
        """A column of `peaks` with one row per sample and one column per cluster."""
        return as_matrix(self.peaks, column, self.samples["sample"], self.clusters["cluster"])

    def spectra(self) -> Iterator[Spectrum]:
        """The processed spectra with all their traces, one at a time, in the order of names."""
        from .. import store

        for entry in self._study._stream.entries:
            yield replace(store.load(entry.path), name=entry.name)

    def map(self, function: Callable[[Spectrum], T]) -> Iterator[T]:
        """`function` of each of the `spectra`, computed by the run's workers."""
        return self._study.map(function)

    def replicates(self) -> Iterator[tuple[str, Spectrum]]:
        """Each technical replicate with its sample, taken through the recipe on its own.

        Samples with a single spectrum are left out.
        """
        return self._study._replicates(lambda spectrum: spectrum)

    def feature_maps(self) -> dict[str, oms.FeatureMap]:
        """The present peaks of each sample."""
        from ..openms.feature_maps import feature_maps

        return dict(feature_maps(self))

    def consensus_map(self) -> oms.ConsensusMap:
        """The clusters, each with the samples in which it is present."""
        from ..openms.feature_maps import consensus_map

        return consensus_map(self)

    def write(self, out: str | Path, *, force: bool = False, export: Sequence[str] = ()) -> None:
        """Write the run folder. `force` replaces the files of an earlier run there.

        `export` names outputs that are written only on request, such as `processed`.
        """
        from ..writers.run_folder import write

        write(self, Path(out), force, export)

"""What a run found. It is data: what takes an engine, it asks of the objects that it is handed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from .display import summary_html
from .errors import NotFound, SeldiError, unknown
from .findings import Findings
from .learned import Lessons
from .spectrum import Spectrum
from .study import Learned, Mapper, Processed

if TYPE_CHECKING:
    import pyopenms as oms
    from matplotlib.axes import Axes

    from .recipe import Recipe

T = TypeVar("T")
#: The lowest and the highest m/z to show; `None` leaves an end open.
Limits: TypeAlias = tuple[float | None, float | None]

PEAK_COLUMNS = ("mz", "height", "area", "probability", "present")
INPUT_COLUMNS = ("file", "sha256", "spectrum", "sample", "array")
#: How far a typed m/z may lie from its cluster's, as a share of it.
_NEAR = 0.005


class Exporter(Protocol):
    """Gives a result its other forms."""

    def feature_maps(self, result: Result) -> dict[str, oms.FeatureMap]: ...
    def consensus_map(self, result: Result) -> oms.ConsensusMap: ...
    def write(self, result: Result, out: Path, force: bool, export: Sequence[str]) -> None: ...
    def sample(self, run: Run, name: str, raw: bool, limits: Limits, ax: Axes | None) -> Axes: ...
    def means(self, run: Run, cluster: int | None, limits: Limits, ax: Axes | None) -> Axes: ...
    def heights(self, run: Run, cluster: int, table: str, over: str, ax: Axes | None) -> Axes: ...
    def volcano(self, run: Run, group: str | None, limits: Limits, ax: Axes | None) -> Axes: ...
    def gel(self, run: Run, limits: Limits, ax: Axes | None) -> Axes: ...


class Run:
    """What a fresh result and a reopened run have in common."""

    clusters: pd.DataFrame
    peaks: pd.DataFrame
    samples: pd.DataFrame
    groups: tuple[str, ...]
    learned: Learned
    warnings: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    findings: Mapping[str, Findings]
    _stream: Processed
    _exporter: Exporter

    def _as_result(self, spectra: bool) -> Result:
        """What a writer takes. `spectra` tells whether it will read them."""
        raise NotImplementedError

    def __repr__(self) -> str:
        sizes = f"{len(self.samples)} samples, {len(self.clusters)} clusters"
        return f"<{type(self).__name__}: {sizes}>"

    def _repr_html_(self) -> str:
        try:
            markers, warnings, caveats = self.markers, self.warnings, self.caveats
        except SeldiError as error:
            markers, warnings, caveats = None, [str(error), *self.warnings], []
        recipe = self.learned.get("_run", {}).get("recipe", "")
        return summary_html(
            self.samples, self.clusters, self.groups, recipe, markers, warnings, caveats
        )

    @property
    def markers(self) -> pd.DataFrame | None:
        """Which clusters differ and by how much, if there were groups to compare."""
        return self.tables.get("markers")

    @property
    def stats(self) -> pd.DataFrame | None:
        """The plain group tests, if there were groups to compare."""
        return self.tables.get("stats")

    @property
    def caveats(self) -> list[str]:
        """The warnings that put every result in doubt, as that group and date are confounded."""
        return [caveat for found in self.findings.values() for caveat in found.caveats]

    @property
    def workers(self) -> Mapper:
        """The run's `Workers`, over which a writer can spread its own work."""
        return self._stream.workers

    def matrix(
        self, column: str = "height", *, columns: Literal["cluster", "mz"] = "cluster"
    ) -> pd.DataFrame:
        """A table with one row for each sample and one column for each cluster.

        Args:
            column: The column of `peaks` that fills it, such as `height`, `area` or `present`.
            columns: What heads the columns: the number of each `cluster`, or its `mz`.
        """
        if columns not in ("cluster", "mz"):
            raise SeldiError(f"columns must be 'cluster' or 'mz', not '{columns}'")
        if column not in self.peaks:
            raise NotFound(unknown("column of peaks", str(column), self.peaks.columns))
        table = _pivoted(self.peaks, column, self.samples["sample"], self.clusters["cluster"])
        return table.set_axis(pd.Index(self.clusters[columns]), axis="columns")

    def spectrum(self, name: str) -> Spectrum:
        """One sample's processed spectrum, with all its traces.

        Args:
            name: The sample's name, as in the table `samples`.

        Raises:
            SeldiError: If the run has no such sample.
        """
        if not (owners := self._stream.owners):
            raise SeldiError("this result holds peaks but no spectra. Run the study's spectra")
        if name not in owners:
            raise NotFound(unknown("sample", str(name), owners))
        # A copy, since the arrays of a pass are read-only.
        (spectrum,) = self._stream.map(lambda own: own, [owners.index(name)], "spectrum")
        return deepcopy(spectrum)

    def spectra(self) -> Iterator[Spectrum]:
        """The processed spectra with all their traces, one at a time, in the order of names."""
        return self._stream.spectra()

    def map(self, function: Callable[[Spectrum], T], *, label: str = "") -> Iterator[T]:
        """Compute something from each of the `spectra`, in the run's workers.

        Args:
            function: Takes one processed spectrum.
            label: The name under which the progress is shown.
        """
        return self._stream.map(function, label=label)

    def replicates(self) -> Iterator[tuple[str, Spectrum]]:
        """Each technical replicate with its sample, taken through the recipe on its own.

        Samples with a single spectrum are left out.
        """
        return self._stream.replicates()

    def plot(
        self,
        name: str | None = None,
        *,
        ax: Axes | None = None,
        min_mz: float | None = None,
        max_mz: float | None = None,
        raw: bool = False,
    ) -> Axes:
        """Draw one sample's spectrum with its calls, and return the Matplotlib axes.

        Args:
            name: The sample. Without it, the mean spectrum of each group is drawn.
            ax: The axes to draw in. By default a new figure is made.
            min_mz: The lowest m/z to show.
            max_mz: The highest m/z to show.
            raw: Draw the sample's intensities as the instrument gave them, with the baseline.
        """
        if name is not None:
            return self._exporter.sample(self, name, raw, (min_mz, max_mz), ax)
        if raw:
            raise SeldiError("raw=True draws one sample. Give its name")
        return self._exporter.means(self, None, (min_mz, max_mz), ax)

    def plot_cluster(
        self,
        cluster: int | None = None,
        *,
        mz: float | None = None,
        kind: Literal["spectra", "heights"] = "spectra",
        table: str = "",
        over: str = "",
        ax: Axes | None = None,
        min_mz: float | None = None,
        max_mz: float | None = None,
    ) -> Axes:
        """Draw one cluster in each group, and return the Matplotlib axes.

        Args:
            cluster: The cluster's number, as in the table `clusters`.
            mz: Instead of the number, an m/z within 0.5% of the cluster's.
            kind: `spectra` draws each group's mean spectrum, with a band of one standard
                deviation. `heights` draws a dot for each sample.
            table: Take the dots from this table instead, such as `corrected_heights`.
            over: Draw the dots over this column of the sheet, with a line for each subject.
            ax: The axes to draw in. By default a new figure is made.
            min_mz: The lowest m/z of the spectra; by default a few peak widths below the cluster.
            max_mz: The highest m/z of the spectra; by default a few peak widths above it.
        """
        number = _chosen_cluster(self.clusters, cluster, mz)
        if kind == "heights" or table or over:
            return self._exporter.heights(self, number, table, over, ax)
        if kind != "spectra":
            raise SeldiError(f"kind must be 'spectra' or 'heights', not '{kind}'")
        return self._exporter.means(self, number, (min_mz, max_mz), ax)

    def plot_volcano(
        self,
        group: str | None = None,
        *,
        ax: Axes | None = None,
        min_mz: float | None = None,
        max_mz: float | None = None,
    ) -> Axes:
        """Draw each cluster's fold change against its p-value, and return the Matplotlib axes.

        Args:
            group: The group to compare with the reference, or any `comparison` of the markers.
                It is needed if there are several.
            ax: The axes to draw in. By default a new figure is made.
            min_mz: The lowest m/z of the clusters to show.
            max_mz: The highest m/z of the clusters to show.
        """
        return self._exporter.volcano(self, group, (min_mz, max_mz), ax)

    def plot_gel(
        self, *, ax: Axes | None = None, min_mz: float | None = None, max_mz: float | None = None
    ) -> Axes:
        """Draw the spectra as the lanes of a gel, group after group, and return the axes.

        Args:
            ax: The Matplotlib axes to draw in. By default a new figure is made.
            min_mz: The lowest m/z to show.
            max_mz: The highest m/z to show.
        """
        return self._exporter.gel(self, (min_mz, max_mz), ax)

    def feature_maps(self) -> dict[str, oms.FeatureMap]:
        """The present peaks of each sample."""
        return self._exporter.feature_maps(self._as_result(spectra=False))

    def consensus_map(self) -> oms.ConsensusMap:
        """The clusters, each with the samples in which it is present."""
        return self._exporter.consensus_map(self._as_result(spectra=False))

    def write(self, out: str | Path, *, force: bool = False, export: Sequence[str] = ()) -> None:
        """Write the run folder, with its report.

        Args:
            out: The folder. It is made if it does not exist.
            force: Replace the files of an earlier run there.
            export: Outputs that are written only on request, such as `["processed"]`.
        """
        self._exporter.write(self._as_result(spectra=True), Path(out), force, export)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Run):
    """What `run` found. The tables have the columns of the run folder's CSV files.

    Attributes:
        clusters: A row for each peak cluster, with its number and its m/z.
        peaks: A row for each sample and cluster, with the height, the area and the call.
        samples: A row for each sample, with its group and the sheet's other columns.
        groups: The groups that are compared, reference first.
        recipe: The steps that were run, with their parameters.
        learned: What the steps learned from the study, as plain data.
        measured: What the steps measured from the study, in words.
        warnings: The warnings of the run.
        inputs: A row per input spectrum: `file`, `sha256`, `spectrum`, `sample` and `array`.
        skipped: The files that `skip_bad` went on without, and why.
        tables: Further tables by name, such as `markers`, `stats`, `groups` and `qc`.
        design_files: The file that an OpenMS design lists for each sample. The maps are named
            after them.
        findings: What the steps added to the finished table, each by its name in the recipe.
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
    _stream: Processed
    _exporter: Exporter
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    design_files: Mapping[str, str] = field(default_factory=dict)
    findings: Mapping[str, Findings] = field(default_factory=dict)

    def _as_result(self, spectra: bool) -> Result:
        return self


def seen_by(result: Result, label: str) -> Result:
    """The result to hand to one of its steps, whose own values no other step's then hide."""
    lessons = Lessons.restored(result.learned, result.recipe.steps)
    return replace(result, learned=lessons.seen_by(label))


def _pivoted(
    peaks: pd.DataFrame, column: str, samples: pd.Series[str], clusters: pd.Series[int]
) -> pd.DataFrame:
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


def _chosen_cluster(clusters: pd.DataFrame, number: int | None, mz: float | None) -> int:
    if (number is None) == (mz is None):
        raise SeldiError("give either the number of a cluster, or its m/z as mz=")
    if clusters.empty:
        raise NotFound("the run has no cluster")
    if mz is None:
        if number is None or number not in set(clusters["cluster"]):
            raise NotFound(
                f"no cluster {number!r}: they are numbered from 1 to {len(clusters)}. "
                "To choose one by its m/z, give mz="
            )
        return int(number)
    nearest = clusters.iloc[int(np.argmin(np.abs(clusters["mz"].to_numpy() - mz)))]
    if not abs(nearest["mz"] - mz) <= _NEAR * mz:
        raise NotFound(
            f"no cluster lies within {_NEAR:.1%} of m/z {mz:g}. The nearest is cluster "
            f"{nearest['cluster']:.0f}, at m/z {nearest['mz']:.1f}"
        )
    return int(nearest["cluster"])

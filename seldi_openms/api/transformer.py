"""Peak finding as a scikit-learn transformer."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from loky import cpu_count
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..engine import history
from ..engine.intake.finding import find
from ..engine.intake.loading import Inputs, load_study
from ..engine.pipeline import process
from ..engine.workers import Workers, one_thread
from ..files.archives import Archives, archive_of
from ..files.cells import tidy
from ..model.errors import SeldiError
from ..model.recipe import DEFAULT, Recipe
from ..model.result import Result
from ..model.spectrum import Array, Spectrum
from ..openms.bindings import EXPERIMENT, SPECTRUM
from ..openms.experiment import from_native
from ..openms.pickling import allow_pickling
from ..readers.dispatch import iter_file, sample_name
from ..readers.sheet import read_sheet
from .analysis import applied, chosen_recipe

_MEASURES = ("height", "area", "present", "probability")

# Otherwise a pipeline's cache takes all folds for one, and so fits on its test spectra.
allow_pickling()


class PeakTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Finds peak clusters in training spectra, and measures those clusters in any spectra.

    `fit` learns everything that a run learns, such as the noise, the alignment, the scaling and
    the clusters. `transform` learns nothing, so a row's values do not depend on the other rows.

    `X` has one entry for each sample: the path of a file with one spectrum, an `MSSpectrum` or a
    `Spectrum`. An entry may also be a list of those, which are averaged as technical replicates.

    Args:
        recipe: The name of a recipe, its file, or a `Recipe`.
        settings: Changes to the recipe, as in `{"mas.threshold": 16}`.
        measure: What is given of each peak: `height`, `area`, `present` or `probability`. A peak
            that the recipe leaves without a value counts as 0.
        min_mz: The lowest m/z to analyse.
        max_mz: The highest m/z to analyse.
        n_jobs: The number of worker processes. `None` is one, and -1 is one for each core.

    Attributes:
        clusters_: The table of the clusters, with a row for each feature.
        learned_: What was learned, as plain data that `apply_run` takes too.
    """

    def __init__(
        self,
        recipe: str | Path | Recipe = DEFAULT,
        *,
        settings: Mapping[str, object] | None = None,
        measure: str = "height",
        min_mz: float | None = None,
        max_mz: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.recipe = recipe
        self.settings = settings
        self.measure = measure
        self.min_mz = min_mz
        self.max_mz = max_mz
        self.n_jobs = n_jobs

    def fit(self, X: Iterable[Any], y: object = None) -> Self:
        """Learn the processing and the clusters from these spectra.

        Args:
            X: The training samples, as paths or spectra.
            y: Ignored. The classes play no part in finding peaks.
        """
        self._fit(_rows(X))
        return self

    def transform(self, X: Iterable[Any]) -> Array:
        """Measure the clusters: a row for each entry of `X`, and a column for each cluster.

        Args:
            X: The samples, as paths or spectra.
        """
        check_is_fitted(self)
        return self._transform(_rows(X))

    def fit_transform(self, X: Iterable[Any], y: object = None) -> Array:
        """The same as `fit` and then `transform`, but the spectra are processed only once.

        Args:
            X: The training samples, as paths or spectra.
            y: Ignored. The classes play no part in finding peaks.
        """
        rows = _rows(X)
        result = self._fit(rows)
        # A step may leave spectra out of the fit, but every entry needs its row.
        dropped = history.restore(self.learned_).dropped
        return self._transform(rows) if dropped else self._values(result, rows)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """The name of each column, such as `mz_4947.2`.

        Args:
            input_features: Ignored. The input has no columns.
        """
        check_is_fitted(self)
        names = pd.Series([f"mz_{mz:.1f}" for mz in self.clusters_["mz"]])
        twins = names.groupby(names).cumcount()
        return np.array(
            [f"{a}_{n + 1}" if n else a for a, n in zip(names, twins, strict=True)], object
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _fit(self, rows: dict[str, list[Path | Spectrum]]) -> Result:
        if self.measure not in _MEASURES:
            raise SeldiError(f"measure must be one of {', '.join(_MEASURES)}, not '{self.measure}'")
        recipe = chosen_recipe(self.recipe, self.settings, self.min_mz, self.max_mz)
        with one_thread():
            result = process(load_study(_inputs(rows), recipe, self._workers()), recipe)
        if result.clusters.empty:
            raise SeldiError(
                f"the recipe '{recipe.name}' found no peak cluster in the training spectra, so "
                "there is no feature. Check the m/z range, or choose milder settings"
            )
        if result.peaks[self.measure].isna().all():
            raise SeldiError(
                f"the recipe '{recipe.name}' gives no {self.measure}. Change `measure`"
            )
        self.learned_, self.clusters_ = result.learned, result.clusters
        return result

    def _transform(self, rows: dict[str, list[Path | Spectrum]]) -> Array:
        return self._values(applied(self.learned_, _inputs(rows), self._workers()), rows)

    def _values(self, result: Result, rows: Iterable[str]) -> Array:
        return np.asarray(result.matrix(self.measure).loc[[*rows]].fillna(0), float)

    def _workers(self) -> Workers:
        jobs = self.n_jobs or 1
        return Workers(jobs if jobs > 0 else max(cpu_count() + 1 + jobs, 1))


def _rows(X: Any) -> dict[str, list[Path | Spectrum]]:
    """The replicates of each entry, by a name that no other entry has."""
    if isinstance(X, EXPERIMENT):
        X = X.getSpectra()
    if isinstance(X, str | SPECTRUM) or not isinstance(X, Iterable):
        raise SeldiError("X must be a list with a path or a spectrum for each sample")
    if isinstance(X, pd.DataFrame):
        if X.shape[1] != 1:
            raise SeldiError(f"X has {X.shape[1]} columns. Give only the column with the files")
        X = X.iloc[:, 0]
    rows = {}
    for number, entry in enumerate(X, 1):
        several = isinstance(entry, list | tuple | np.ndarray | pd.Series) and len(entry)
        replicates = [
            _replicate(one, f"X, row {number}") for one in (entry if several else [entry])
        ]
        replicates.sort(key=_name)
        rows[f"{_name(replicates[0])} (row {number})"] = replicates
    if not rows:
        raise SeldiError("X is empty. Give a path or a spectrum for each sample")
    return rows


def _replicate(item: object, place: str) -> Path | Spectrum:
    if isinstance(item, SPECTRUM):
        return from_native(item, place)
    if isinstance(item, Spectrum):
        return item
    if not isinstance(item, str | os.PathLike):
        raise SeldiError(
            f"{place}: a {type(item).__name__} is neither a path nor a spectrum. "
            "Make arrays into `Spectrum(name, mz, intensity)`"
        )
    if not (os.path.lexists(item) or archive_of(Path(item))):
        raise SeldiError(f"{place}: {item}: no such file")
    return Path(item)


def _name(item: Path | Spectrum) -> str:
    return tidy(sample_name(item) if isinstance(item, Path) else item.name) or "spectrum"


def _inputs(rows: dict[str, list[Path | Spectrum]]) -> Inputs:
    """Files are read here, one by one, since a resample may hold the same file twice."""
    named = {
        name + f" {number:03}" * (len(replicates) > 1): (name, item)
        for name, replicates in rows.items()
        for number, item in enumerate(replicates, 1)
    }
    samples = [sample for sample, _ in named.values()]
    sheet = read_sheet(pd.DataFrame({"file": [*named], "sample": samples, "group": "all"}))

    def spectra() -> Iterator[Spectrum]:
        with Archives() as archives:
            yield from (replace(_read(i, archives), name=name) for name, (_, i) in named.items())

    return Inputs([], spectra(), sheet)


def _read(item: Path | Spectrum, archives: Archives) -> Spectrum:
    if isinstance(item, Spectrum):
        return item
    files = find([archives.local(item)]).values()
    found = [*islice((spectrum for file in files for spectrum in iter_file(file)), 2)]
    if len(found) != 1:
        raise SeldiError(
            f"{item}: it holds {'several spectra' if found else 'no spectrum'}, but each path in X "
            "must hold one. `seldi_openms.read(path).getSpectra()` gives those of a file as a list"
        )
    return found[0]

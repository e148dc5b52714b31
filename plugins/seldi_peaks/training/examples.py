"""Candidates with their features and the right answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from seldi_openms import Array, Learned, Recipe, SeldiError, Spectrum

from ..validate import Validate, feature_names


@dataclass(frozen=True)
class Examples:
    """`sources` names each one's spectrum or study, which a split keeps together.

    `names` are those of the features, if they have any.
    """

    features: Array
    labels: Array
    sources: NDArray[np.str_]
    names: Sequence[str] = ()

    @classmethod
    def of(
        cls, features: Array, labels: NDArray[np.bool_], source: str, names: Sequence[str] = ()
    ) -> "Examples":
        return cls(features, labels.astype(float), np.full(len(labels), source), names)

    @classmethod
    def of_peaks(
        cls, spectrum: Spectrum, learned: Learned, asked: NDArray[np.bool_], true: NDArray[np.bool_]
    ) -> "Examples":
        """The validator is only ever asked about candidates, so no others are taken."""
        asked, names = asked & spectrum.calls["present"], feature_names(learned).get("peaks", ())
        return cls.of(spectrum.calls["_features"][asked], true[asked], spectrum.name, names)

    def __len__(self) -> int:
        return len(self.labels)

    def at_most(self, count: int, rng: np.random.Generator) -> "Examples":
        kept = np.sort(rng.permutation(len(self))[:count])
        return Examples(self.features[kept], self.labels[kept], self.sources[kept], self.names)


def joined(parts: Iterable[Examples]) -> Examples:
    filled = [part for part in parts if len(part)]
    if not filled:
        return Examples.of(np.empty((0, 0)), np.empty(0, bool), "")
    features, labels, sources = (
        np.concatenate([getattr(part, name) for part in filled])
        for name in ("features", "labels", "sources")
    )
    return Examples(features, labels, sources, filled[0].names)


def up_to_validator(recipe: Recipe) -> tuple[Recipe, Validate]:
    """The steps that make the candidates and their features, and the validator after them."""
    labels = list(recipe.steps)
    for index, step in enumerate(recipe.steps.values()):
        if isinstance(step, Validate):
            before = {k: recipe.steps[k] for k in labels[:index] if recipe.steps[k].name != "qc"}
            return replace(recipe, steps=before), step
    raise SeldiError(
        f"the recipe '{recipe.name}' has no step 'validate', so nothing can be trained"
    )


def true_peak_of(
    spectrum: Spectrum, true: Array, fwhm: Array, own_fwhm: Array | None = None
) -> NDArray[np.intp]:
    """For each candidate, the true peak within half a FWHM, or -1. Each true peak serves once.

    With the candidates' `own_fwhm`, a band and the narrow peak on its top each get their own.
    """
    found = spectrum.calls["mz"][:, None]
    own = fwhm if own_fwhm is None else own_fwhm[:, None]
    off = np.abs(found - true) / np.maximum(fwhm, own)
    unlike = np.abs(np.log(own / fwhm))
    possible = (off < 0.5) & (unlike < np.log(3))
    candidates, peaks = linear_sum_assignment(np.where(possible, off + unlike, 100))
    index = np.full(len(found), -1)
    index[candidates] = np.where(possible[candidates, peaks], peaks, -1)
    return index


def real_clusters(proteins: NDArray[np.intp]) -> NDArray[np.bool_]:
    """From each spectrum's (row) protein at each cluster, or -1. A protein has one real cluster."""
    real = np.zeros(proteins.shape[1], bool)
    for protein in np.unique(proteins[proteins >= 0]):
        real[(proteins == protein).sum(axis=0).argmax()] = True
    return real

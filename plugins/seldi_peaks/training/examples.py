"""Candidates with their features and the right answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Recipe, SeldiError, Spectrum
from seldi_openms.simulate import match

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

    A candidate is real too if its `own_fwhm` holds true peaks that no other one stands for.
    """
    found, index = spectrum.calls["mz"], np.full(len(spectrum.calls["mz"]), -1)
    if len(true):
        # On an axis counted in widths, one tolerance serves all masses.
        order = np.argsort(true)
        width = np.interp(spectrum.mz, true[order], fwhm[order])
        axis = np.cumsum(np.gradient(spectrum.mz) / width)
        near = np.abs(found[:, None] - true) < (0 if own_fwhm is None else own_fwhm[:, None] / 2)
        found, true = (np.interp(mz, spectrum.mz, axis) for mz in (found, true))
        candidates, peaks = match(found, true, "0.5Da")
        index[candidates] = peaks
        # A broad peak may be fitted in parts. If chance picked the true one, none would look sure.
        areas = spectrum.calls.get("area", np.zeros(len(found)))
        for candidate, peak in zip(candidates, peaks, strict=True):
            parts = np.flatnonzero((np.abs(found - true[peak]) <= 0.5) & (index < 0))
            if len(parts) and areas[largest := parts[areas[parts].argmax()]] > areas[candidate]:
                index[candidate], index[largest] = -1, peak
        near[:, peaks] = False
        for candidate in np.flatnonzero(near.any(axis=1) & (index < 0)):
            if near[candidate].any():
                index[candidate] = near[candidate].argmax()
                near[:, index[candidate]] = False
    return index


def real_clusters(proteins: NDArray[np.intp]) -> NDArray[np.bool_]:
    """From each spectrum's (row) protein at each cluster, or -1. A protein has one real cluster."""
    real = np.zeros(proteins.shape[1], bool)
    for protein in np.unique(proteins[proteins >= 0]):
        real[(proteins == protein).sum(axis=0).argmax()] = True
    return real

"""Whether a new sample is like any that a classifier was trained on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from seldi_openms import Array

from ..splits import Index

#: Fewer peaks make no pattern.
_FEWEST_PEAKS = 8
#: The chance that a sample of a known kind falls below the limit, were likeness normal.
_FALSE_ALARMS = 0.01
#: In Fisher's z. However alike the training samples are, another day may cost this much.
_LEAST_MARGIN = 0.6
_USUAL = 0.8


def _units(roots: Array) -> Array:
    centred = roots - roots.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-300))


def _roots(X: Array) -> Array:
    """So that neither the tallest peaks nor those of mere noise decide."""
    return _units(np.sqrt(X.clip(0)))


@dataclass(frozen=True)
class Likeness:
    """Each class's mean `patterns` and `usual` peaks, both as (classes, peaks), and two limits."""

    patterns: Array
    usual: Array
    least_correlation: float
    least_share: float

    @classmethod
    def fit(cls, X: Array, present: Array, y: Index, units: Index) -> Likeness:
        """The limits come from each sample's likeness to the others, outside its own unit."""
        rows, classes = _roots(X), np.eye(y.max() + 1)[y]
        sums, z = classes.T @ rows, np.empty(len(y))
        for unit in np.unique(units):
            own = units == unit
            others = sums - classes[own].T @ rows[own]
            whole = (classes[~own].sum(axis=0) == 0)[:, None]  # the unit holds all of that class
            z[own] = (rows[own] @ _units(np.where(whole, sums, others)).T).max(axis=1)
        z = np.arctanh(z.clip(-0.999, 0.999))
        spread = stats.median_abs_deviation(z, scale="normal") * np.sqrt(1 + 1 / len(z))
        margin = max(stats.t.isf(_FALSE_ALARMS, len(z) - 1) * spread, _LEAST_MARGIN)
        least = float(np.tanh(np.median(z) - margin)) if X.shape[1] >= _FEWEST_PEAKS else -1.0
        usual = (classes.T @ present >= _USUAL * classes.sum(axis=0)[:, None]) * 1.0
        found = cls(_units(sums), usual, least, 0.0)
        return cls(found.patterns, usual, least, float(np.median(found._shares(present))) / 2)

    def _shares(self, present: Array) -> Array:
        counts = self.usual.sum(axis=1)
        return np.asarray(
            np.where(counts > 0, present @ self.usual.T / counts.clip(1), 0).max(axis=1)
        )

    def reasons(self, X: Array, present: Array) -> list[str]:
        """For each row, why it is unlike all classes; or empty text."""
        correlations = (_roots(X) @ self.patterns.T).max(axis=1)
        return [
            f"it has only {share:.0%} of a group's usual peaks"
            if share < self.least_share
            else f"its pattern of peaks correlates with no group's by more than {r:.2f}, and the "
            f"limit is {self.least_correlation:.2f}"
            if r < self.least_correlation
            else ""
            for share, r in zip(self._shares(present), correlations, strict=True)
        ]

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Likeness:
        patterns, usual = (np.array(data[name], float) for name in ("patterns", "usual"))
        return cls(patterns, usual, float(data["least_correlation"]), float(data["least_share"]))

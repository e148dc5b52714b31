"""Scores found peaks against true ones. Each may be matched once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from ..model.parameters import Tolerance


@dataclass(frozen=True)
class Score:
    """Counts, which add up over spectra or studies, and the rates that follow from them.

    Args:
        hits: The found peaks that match a true one.
        found: The peaks that were found.
        true: The peaks that are truly there.
    """

    hits: int = 0
    found: int = 0
    true: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.hits + other.hits, self.found + other.found, self.true + other.true)

    @property
    def sensitivity(self) -> float:
        return self.hits / self.true if self.true else float("nan")

    @property
    def fdr(self) -> float:
        return 1 - self.hits / self.found if self.found else 0.0

    @property
    def f1(self) -> float:
        return 2 * self.hits / (self.found + self.true) if self.found + self.true else float("nan")


def match(
    found: ArrayLike, true: ArrayLike, tolerance: str = "0.3%"
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices into `found` and `true` of as many pairs as possible, and the closest such.

    Args:
        found: The m/z of the peaks that were found.
        true: The m/z of the true peaks.
        tolerance: How far apart a pair may lie, with its unit.
    """
    found, true = np.asarray(found, float), np.asarray(true, float)
    distance = np.abs(found[:, None] - true) / Tolerance(tolerance).at(true)
    near = np.flatnonzero((distance <= 1).any(axis=1))
    cost = np.where(distance[near] <= 1, distance[near], len(true) + 1.0)
    rows, columns = linear_sum_assignment(cost)
    paired = cost[rows, columns] <= 1
    return near[rows[paired]], columns[paired]


def score(found: ArrayLike, true: ArrayLike, tolerance: str = "0.3%") -> Score:
    """Count the found peaks that match a true one. Each may be matched once.

    Args:
        found: The m/z of the peaks that were found.
        true: The m/z of the true peaks.
        tolerance: How far apart a pair may lie, with its unit.
    """
    return Score(len(match(found, true, tolerance)[0]), np.size(found), np.size(true))

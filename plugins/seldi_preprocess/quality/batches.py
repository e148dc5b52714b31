"""Finds the days, plates or instruments in which the suspect spectra gather."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Column

from .acquisition import batch_name, batches

#: How often chance alone may single out a batch of a study.
_ALPHA = 0.01
#: The suspect share of an odd batch is at least so large.
_SUSPECT_SHARE = 0.25


class OddBatch(NamedTuple):
    """`p` is the chance of so many suspects among its `rows`."""

    name: str
    rows: NDArray[np.bool_]
    p: float


def odd_batches(spectra: pd.DataFrame, columns: Sequence[Column]) -> list[OddBatch]:
    """The clearest first. Each is then set aside, so that it is not found again as its plates.

    `spectra` has `sample` and `suspect`.
    """
    left, found = np.ones(len(spectra), bool), list[OddBatch]()
    while True:
        candidates = [each for column in columns for each in _tested(spectra, column, left)]
        best = min(candidates, key=lambda batch: batch.p, default=None)
        # Columns often say the same, as an array and its plate do.
        if not best or best.p * len({batch.rows.tobytes() for batch in candidates}) >= _ALPHA:
            return found
        found.append(best)
        left &= ~best.rows


def _tested(spectra: pd.DataFrame, column: Column, left: NDArray[np.bool_]) -> Iterator[OddBatch]:
    """By Fisher's exact test. A sample's replicates count once, as they may share its fault."""
    labels = np.where(left, batches(column), "")
    units = spectra.assign(batch=labels)[labels != ""].groupby(["batch", "sample"])["suspect"].any()
    for label, own in units.groupby(level="batch"):
        p = scipy.stats.hypergeom.sf(own.sum() - 1, len(units), units.sum(), len(own))
        chance = float(p) if own.mean() >= _SUSPECT_SHARE else 1.0
        yield OddBatch(batch_name(column, str(label)), labels == label, chance)

"""Pooled controls that were measured with the samples, and so show what the day did to a peak."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seldi_openms import Array, pool_group, sheet_columns

from .cohort import Cohort, Source, peak_table

_FEWEST_POOLS = 3


@dataclass(frozen=True)
class Pools:
    """The `column` of the batches, and the pools' usual `level` of each peak, as a logarithm.

    `floor` is added first, so that a peak of mere noise changes nothing.
    """

    column: str
    level: Array
    floor: Array

    @classmethod
    def of(cls, sources: Sequence[Source], cohort: Cohort, measure: str) -> Pools | None:
        """If the study has enough of them, in more than one batch."""
        names = pool_names(sources[0])
        if len(sources) > 1 or not cohort.days or len(names) < _FEWEST_POOLS:
            return None
        batches = _batches(sources[0], cohort.days.name)[names]
        if pool_group(sources[0].samples) in cohort.groups or batches.nunique() < 2:
            return None
        pools = peak_table(sources, names, measure).clip(0)
        floor = np.abs(peak_table(sources, cohort.samples, measure)).mean(axis=0) / 4 + 1e-300
        level = pd.DataFrame(np.log(pools + floor)).groupby(batches.to_numpy()).mean().mean()
        return cls(cohort.days.name, level.to_numpy(), floor)

    def factors(self, source: Source, samples: list[str], measure: str) -> Array:
        """(samples, peaks): what to divide by. It is 1 in a batch without a pool."""
        names, batches = pool_names(source), _batches(source, self.column)
        logs = np.log(peak_table([source], names, measure).clip(0) + self.floor) - self.level
        effects = pd.DataFrame(logs).groupby(batches[names].to_numpy()).mean()
        return np.asarray(np.exp(effects.reindex(batches[samples]).fillna(0).to_numpy()))


def pool_names(source: Source) -> list[str]:
    pool = pool_group(source.samples)
    return [*source.samples.index[source.samples["group"] == pool]] if pool else []


def _batches(source: Source, name: str) -> pd.Series:
    """Without such a column, all samples are of one batch."""
    column = sheet_columns(source.samples).get(name)
    return pd.Series(column.labels if column else "", source.samples.index)

"""What a step adds to a finished run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from .study import Learned


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """What `Step.analyse` returns. The report shows its tables and columns by itself.

    Args:
        tables: Tables by name. Each is written as NAME.csv.
        clusters: Columns to add to clusters.csv, each with a value for each cluster.
        peaks: Columns to add to peaks.csv, each as a matrix of (samples, clusters).
        shown: The tables that the report need not list, as the step's charts show them or as they
            are too large to read.
        learned: Plain data for later steps, and for this one's charts and Methods text.
        measured: Values for the user, in words, by the names of their quantities.
        warnings: What is wrong, and what to do about it.
        caveats: Warnings that put every result in doubt. They are shown before any.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    clusters: Mapping[str, ArrayLike] = field(default_factory=dict)
    peaks: Mapping[str, ArrayLike] = field(default_factory=dict)
    shown: Collection[str] = ()
    learned: Learned = field(default_factory=dict)
    measured: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    caveats: Sequence[str] = ()

"""Which samples come from one subject. The statistics and the classifiers share this rule."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .columns import entries
from .errors import listed, log
from .spectrum import Array

_NAMES = ("subject", "patient", "donor", "msstats_bioreplicate")


def subject_columns(samples: pd.DataFrame, named: str | None = None) -> list[str]:
    """The columns of a table that name subjects.

    Args:
        samples: The table of samples.
        named: The column that the user named. Without it, those with the usual names are taken.
    """
    wanted = (named.casefold(),) if named else _NAMES
    return [str(column) for column in samples if str(column).casefold() in wanted]


def number_subjects(
    samples: Sequence[str], columns: Sequence[pd.Series], peaks: Array | None = None
) -> NDArray[np.intp]:
    """Each sample's subject, numbered from 0 in the order of their first samples.

    Args:
        samples: The names of the samples.
        columns: Columns of the sheet. Samples that share a value in one of them are one subject.
        peaks: Heights, as (samples, clusters). Samples whose rows are copies are one subject.
    """
    from scipy.sparse import coo_array, csgraph

    first_with: dict[tuple[str, str | bytes], int] = {}
    links = [(row, row) for row in range(len(samples))]
    for column in columns:
        for row, cell in enumerate(column):
            for name in map(str.casefold, entries(cell)):
                links.append((row, first_with.setdefault((str(column.name), name), row)))
    copies = []
    for row, values in enumerate(() if peaks is None else peaks):
        # With only a few peaks, equal rows can be chance.
        if np.count_nonzero(values) > 2:
            original = first_with.setdefault(("", values.tobytes()), row)
            links.append((row, original))
            copies += [f"{samples[row]} = {samples[original]}"] * (original != row)
    if copies:
        log.warning("%s: identical peaks, so treated as one subject", listed(copies))
    rows, partners = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(rows)), (rows, partners)), shape=(len(samples),) * 2)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.intp)

"""Which peaks the best wavelet coefficients stand for, after Alexandrov et al. 2009, Table 3."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..output import Tables
from .cohort import Source

#: A peak's width as a share of its m/z, where the recipe measures none.
_USUAL_WIDTH = 0.003
#: In widths of the peak.
_WIDEST_CELL = 4
_COLUMNS = ["run", "cluster", "mz", "difference", "rank", "level", "p", "selected"]


def covered_peaks(sources: Sequence[Source], tables: Tables) -> pd.DataFrame:
    """Each cluster with its best coefficient, so that the N best cover it if `rank` is at most N.

    A coefficient belongs to the cluster nearest to its centre, if that is within the cluster's
    width. A coarse one belongs to none, since it spans many peaks that have no part in it.
    """
    ranked = tables["coefficients"].dropna(subset="p").sort_values("p", kind="stable")
    ranked = ranked.assign(rank=np.arange(1, len(ranked) + 1))
    parts = []
    for number, source in enumerate(sources, 1):
        peaks = source.run.clusters.reindex(columns=["cluster", "mz", "fwhm"]).sort_values("mz")
        if peaks.empty:
            continue
        mz = peaks["mz"].to_numpy(float)
        width = peaks["fwhm"].fillna(_USUAL_WIDTH * peaks["mz"]).to_numpy(float)
        own = ranked[ranked["run"] == number]
        nearest = np.searchsorted((mz[1:] + mz[:-1]) / 2, own["mz"].to_numpy())
        own = own.assign(cluster=peaks["cluster"].to_numpy()[nearest])
        near = np.abs(own["mz"] - mz[nearest]) <= width[nearest]
        fine = own["mz_high"] - own["mz_low"] <= _WIDEST_CELL * width[nearest]
        best = own[near & fine].drop_duplicates("cluster")
        patterns = tables["patterns"][tables["patterns"]["run"] == number]
        groups = patterns.groupby("group", sort=False)
        means = np.array([np.interp(mz, rows["mz"], rows["mean"]) for _, rows in groups])
        difference = means[1] - means[0] if len(means) == 2 else np.ptp(means, axis=0)
        peaks = peaks.assign(run=number, difference=difference)
        parts.append(peaks.merge(best.drop(columns=["run", "mz"]), "left", "cluster"))
    table = pd.concat(parts)[_COLUMNS] if parts else pd.DataFrame(columns=_COLUMNS)
    table = table.astype({"rank": "Int64", "level": "Int64", "selected": "Int64"})
    return table.fillna({"selected": 0}).sort_values("rank", kind="stable", ignore_index=True)

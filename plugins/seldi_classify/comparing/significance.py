"""Which peaks differ between the groups in each pipeline, and their counterparts in the others."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import stats

from seldi_openms.numerics import adjust_p

from ..data.cohort import Cohort, Source, peak_table
from ..estimators.model import Scaling
from ..estimators.rules import f_statistics
from ..output import Tables, stacked
from .agreement import correlations

_TOP = 10


def significance(sources: Mapping[str, Source], cohort: Cohort, measure: str) -> Tables:
    """The tables `p_values` and `top_markers`, after Wegdam et al. 2009, Figure 4 and Table 4.

    Student's t test, or a one-way ANOVA, on each subject's mean log2 intensity in a group. Values
    under half a cluster's least positive one are raised to that.
    """
    values = {
        name: peak_table([source], cohort.samples, measure)
        for name, source in sources.items()
        if len(source.run.clusters)
    }
    tests = {}
    for name, X in values.items():
        logs = Scaling.fit(X, "log")[0].transformed(X)
        means = pd.DataFrame(logs).groupby([cohort.y, cohort.subjects]).mean()
        y, k = means.index.get_level_values(0).to_numpy(), len(cohort.groups)
        f = f_statistics(Scaling.fit(means.to_numpy(), "none")[1], y)
        p = stats.f.sf(f, k - 1, len(y) - k)
        clusters = sources[name].run.clusters[["cluster", "mz"]].reset_index(drop=True)
        tests[name] = clusters.assign(p=p, p_adjusted=adjust_p(p, "bh"))
        change = means[y == 1].mean() - means[y == 0].mean()
        tests[name]["log2_fold_change"] = change if k == 2 else np.nan
    rows = []
    for name, other in permutations(values, 2):
        for index in tests[name].nsmallest(_TOP, "p").index:
            r = correlations(values[name][:, [index]], values[other])
            row = {"pipeline": name, **tests[name].loc[index].to_dict(), "other": other}
            if not np.isnan(r).all():
                row |= tests[other].iloc[np.nanargmax(r)].add_prefix("other_").to_dict()
                row["correlation"] = np.nanmax(r)
            rows.append(row)
    own = ["cluster", "mz", "p", "p_adjusted", "log2_fold_change"]
    columns = ["pipeline", *own, "other", *(f"other_{name}" for name in own), "correlation"]
    top = pd.DataFrame(rows, columns=columns).astype({"cluster": "Int64", "other_cluster": "Int64"})
    return {"p_values": stacked(tests, "pipeline"), "top_markers": top}

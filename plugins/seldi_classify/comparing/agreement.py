"""How far the peak tables of different pipelines agree, and how much each one's peaks vary."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from seldi_openms import Array, Tolerance

from ..data.cohort import Source
from ..splits import Index


def match(first: Array, second: Array, tolerance: Tolerance) -> tuple[Index, Index]:
    """One-to-one pairs that differ by less than the tolerance at the larger m/z, nearest first."""
    order = np.argsort(second)
    reach = 2 * tolerance.at(first)
    starts, ends = (np.searchsorted(second[order], first + side) for side in (-reach, reach))
    candidates = sorted(
        (abs(first[i] - second[j]), i, j)
        for i in range(len(first))
        for j in order[starts[i] : ends[i]]
    )
    partners: dict[int, int] = {}
    taken = set()
    for gap, i, j in candidates:
        if gap < tolerance.at(max(first[i], second[j])) and i not in partners and j not in taken:
            partners[i] = j
            taken.add(j)
    left = sorted(partners)
    return np.array(left, int), np.array([partners[i] for i in left], int)


def _match_on_chips(a: pd.DataFrame, b: pd.DataFrame, tolerance: Tolerance) -> Index:
    """Two joined pipelines are matched chip by chip."""
    both = "chip" in a and "chip" in b
    chips = [table["chip"].to_numpy() if both else np.zeros(len(table)) for table in (a, b)]
    found = [np.zeros((2, 0), int)]
    for chip in np.unique(chips[0]):
        left, right = (np.flatnonzero(own == chip) for own in chips)
        i, j = match(a["mz"].to_numpy()[left], b["mz"].to_numpy()[right], tolerance)
        found.append(np.array([left[i], right[j]]))
    return np.hstack(found)


def correlations(a: Array, b: Array) -> Array:
    """Pearson's r between like columns; NaN where one is constant.

    `a` and `b` are (samples, clusters), each in any unit, and the result is (clusters,).
    """
    varies = (np.ptp(a, axis=0) > 0) & (np.ptp(b, axis=0) > 0)
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    lengths = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
    return np.asarray((a * b).sum(axis=0) / np.where(varies, lengths, np.nan))


def overlap(
    sources: Mapping[str, Source], samples: list[str], measure: str, tolerance: Tolerance
) -> dict[str, pd.DataFrame]:
    """The tables `overlap` and `matches`, for each pair of pipelines."""
    runs = {name: source.run for name, source in sources.items()}
    values = {name: run.matrix(measure).loc[samples].to_numpy() for name, run in runs.items()}
    summaries, matches = [], []
    for first, second in combinations(runs, 2):
        a, b = runs[first].clusters, runs[second].clusters
        i, j = _match_on_chips(a, b, tolerance)
        pair = {"first": first, "second": second}
        sides = {
            f"{column}_{side}": table[column].to_numpy()[index]
            for side, table, index in (("first", a, i), ("second", b, j))
            for column in ("cluster", "mz")
        }
        r = pd.Series(correlations(values[first][:, i], values[second][:, j]))
        matches.append(pd.DataFrame(pair | sides | {"correlation": r}))
        summaries.append(
            pair
            | {
                "clusters_first": len(a),
                "clusters_second": len(b),
                "matched": len(i),
                "overlap": len(i) / (min(len(a), len(b)) or np.nan),
                "median_correlation": r.dropna().median(),
            }
        )
    return {"overlap": pd.DataFrame(summaries), "matches": pd.concat(matches, ignore_index=True)}


def variation(source: Source, samples: list[str], measure: str) -> pd.DataFrame:
    """Each cluster's CV over all samples, where `group` is empty, and within each group."""
    values = source.run.matrix(measure).loc[samples]
    labels = source.samples["group"].loc[samples]
    parts = {"": values} | {group: values[labels == group] for group in labels.unique() if group}
    clusters = source.run.clusters[["cluster", "mz"]]
    return pd.concat(
        clusters.assign(
            group=group, cv=(part.std() / part.mean().where(lambda m: m > 0)).to_numpy()
        )
        for group, part in parts.items()
    )


def cv_tests(cv: Mapping[str, pd.DataFrame], matches: pd.DataFrame) -> pd.DataFrame:
    """Whether two pipelines' CVs differ: all by Mann and Whitney's test, the shared by Wilcoxon's.

    Clusters count as independent, which they are only roughly.
    """
    overall = {
        k: own[own["group"] == ""].set_index("cluster")["cv"].dropna() for k, own in cv.items()
    }
    rows = []
    for first, second in combinations([name for name in overall if len(overall[name])], 2):
        a, b = overall[first], overall[second]
        pairs = matches[(matches["first"] == first) & (matches["second"] == second)]
        gaps = (pairs["cluster_first"].map(a) - pairs["cluster_second"].map(b)).dropna()
        matched = stats.wilcoxon(gaps).pvalue if gaps.any() else np.nan
        rows.append(
            (first, second, a.median(), b.median(), stats.mannwhitneyu(a, b).pvalue, matched)
        )
    medians = "median_cv_first", "median_cv_second"
    return pd.DataFrame(rows, columns=["first", "second", *medians, "p", "p_matched"])

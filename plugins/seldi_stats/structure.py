"""Structure without the groups: the samples' tree, and its cut into sets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, Column, SeldiError, associations
from seldi_openms.numerics import standardised_heights

Index = NDArray[np.intp]

#: The tree is of at most so many samples. Any other joins the set with the nearest mean.
MOST_SAMPLES, FEWEST_SAMPLES = 500, 4
_MOST_SETS, _ROUNDS, _SHARE = 8, 50, 0.8
_MOST_LABELS = 30
#: Among many peaks of noise, even true sets have low silhouettes.
_WEAK, _UNSTABLE = 0.1, 0.75


@dataclass(frozen=True)
class Tree:
    """`values` is (all samples, clusters). The tree has the `rows`, joined by `links`."""

    values: Array
    rows: Index
    links: Array

    @classmethod
    def of(cls, heights: Array) -> "Tree":
        """Ward's method. The samples enter by their content, so their order changes nothing."""
        values = standardised_heights(heights)
        order = np.argsort(values.sum(axis=1), kind="stable")
        rows = order[np.linspace(0, len(order) - 1, min(len(order), MOST_SAMPLES)).astype(int)]
        return cls(values, rows, ward(values[rows]))


def ward(values: Array) -> Array:
    return np.asarray(scipy.cluster.hierarchy.linkage(values, "ward"))


def _cut(links: Array, count: int) -> Index:
    return np.asarray(scipy.cluster.hierarchy.fcluster(links, count, "maxclust") - 1, np.intp)


def silhouettes(distances: Array, sets: Index) -> Array:
    """Rousseeuw 1987 (J Comput Appl Math 20: 53): near 1 deep in a set, and 0 between two."""
    member = sets[:, None] == np.unique(sets)
    sizes, sums = member.sum(axis=0), distances @ member
    others = member @ sizes - 1
    own = sums[member] / others.clip(1)
    nearest = np.where(member, np.inf, sums / sizes).min(axis=1)
    spread = np.maximum(own, nearest)
    known = (others > 0) & (spread > 0) & np.isfinite(spread)
    return np.asarray(np.divide(nearest - own, spread, out=np.zeros(len(own)), where=known))


def stabilities(distances: Array, sets: Index) -> Array:
    """For each set, its mean Jaccard likeness to the nearest set among 80% of the samples.

    After Hennig 2007 (Comput Stat Data Anal 52: 258).
    """
    rng, count, found = np.random.default_rng(0), sets.max() + 1, []
    for _ in range(_ROUNDS):
        rows = np.sort(rng.permutation(len(sets))[: max(round(_SHARE * len(sets)), 2)])
        part = scipy.spatial.distance.squareform(distances[np.ix_(rows, rows)], checks=False)
        shared = np.zeros((count, count))
        np.add.at(shared, (sets[rows], _cut(ward(part), count)), 1)
        sizes = shared.sum(axis=1)
        either = (sizes[:, None] + shared.sum(axis=0) - shared).clip(1)
        found.append(np.where(sizes > 0, (shared / either).max(axis=1), np.nan))
    return np.asarray(np.nanmean(found, axis=0))


def cut(tree: Tree, names: pd.Series, count: int) -> pd.DataFrame:
    """The table `sets`. With a `count` of 0, the cut with the highest mean silhouette is taken."""
    own = tree.values[tree.rows]
    if count == 1 or count >= len(own):
        raise SeldiError(f"stats.sets must be 0, or from 2 to {len(own) - 1}, not {count}")
    distances = scipy.spatial.distance.squareform(scipy.spatial.distance.pdist(own))
    counts = [count] if count else range(2, min(_MOST_SETS, len(own) // 2) + 1)
    cuts = (_cut(tree.links, k) for k in counts)
    sets = max(cuts, key=lambda sets: silhouettes(distances, sets).mean())
    means = pd.DataFrame(own).groupby(sets).mean().to_numpy()
    every = scipy.spatial.distance.cdist(tree.values, means).argmin(axis=1)
    widths = np.full(len(every), np.nan)
    every[tree.rows], widths[tree.rows] = sets, silhouettes(distances, sets)
    stable = stabilities(distances, sets)[every]
    columns = {"set": every + 1, "silhouette": widths, "stability": stable}
    return pd.DataFrame({"sample": names.to_numpy(), **columns})


def similarity(tree: Tree, names: pd.Series) -> pd.DataFrame:
    """The correlation of each two samples' standardised heights, in the order of the tree."""
    rows = tree.rows[scipy.cluster.hierarchy.leaves_list(tree.links)]
    centred = tree.values[rows] - tree.values[rows].mean(axis=1, keepdims=True)
    units = centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-12)
    table = pd.DataFrame((units @ units.T).round(4), columns=names.to_numpy()[rows])
    table.insert(0, "sample", table.columns, allow_duplicates=True)
    return table


def against_columns(
    sets: pd.DataFrame, samples: pd.DataFrame, columns: Mapping[str, Column], subject: str
) -> pd.DataFrame:
    """The table `sets_by_column`: each label's samples in each set, or the median of a number."""
    names = [f"set_{number}" for number in sorted(set(sets["set"]))]
    own = "set_" + sets["set"].astype(str).to_numpy(object)
    # The sets take the groups' place, and those become one more column, under a free heading.
    group = samples["group"].map(lambda name: name and f"in {name}")
    table = samples.assign(**{" group": group, "group": own})
    found = associations(table, names, subject)
    parts = []
    for name, column in columns.items():
        test = found.get(" group" if name == "group" else name)
        if not test:
            continue
        labels = pd.Series(column.labels)[column.known]
        if labels.nunique() <= _MOST_LABELS and (column.kind != "number" or labels.nunique() < 8):
            part = pd.crosstab(labels, own[column.known]).reindex(columns=names, fill_value=0)
            part = part.iloc[
                pd.Series(column.values).groupby(labels).first().to_numpy().argsort(stable=True)
            ]
        elif column.kind == "number":
            part = pd.Series(column.values).groupby(own).median().to_frame("median").T
        else:
            part = pd.DataFrame(np.nan, pd.Index([f"{labels.nunique()} values"]), names)
        part = part.astype(float).rename_axis(index="value", columns=None).reset_index()
        parts.append(part.assign(column=name, strength=test.strength, p=test.p))
    headings = ["column", "value", *names, "strength", "p"]
    return (
        pd.concat(parts, ignore_index=True)[headings] if parts else pd.DataFrame(columns=headings)
    )


def in_words(sets: pd.DataFrame) -> str:
    sizes, width, least = (
        sets["set"].value_counts(),
        sets["silhouette"].mean(),
        sets["stability"].min(),
    )
    doubt = ", so the division is doubtful" if width < _WEAK or least < _UNSTABLE else ""
    return (
        f"{len(sizes)}, of {', '.join(map(str, sizes.sort_index()))} samples; their mean "
        f"silhouette is {width:.2f} and their least stability {least:.2f}{doubt}"
    )

"""Which form each cluster is, once the masses are calibrated, and the q-value of that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Array

from .calibration import DECOYS, Clusters, error_density

Index = NDArray[np.intp]

#: In SDs: how far a form may lie from a cluster.
_REACH = 4
#: A protein that is seen makes its other forms so many times likelier, up to a limit. It shows
#: its doubly charged ion with that chance too.
_KINSHIP, _LIKELY = 5, 0.5
_DECOYS = DECOYS[::3]


@dataclass(frozen=True)
class Ions:
    """The list's ions, by their rising `place`. `form` is a row of the list.

    One whose protein is seen elsewhere has that cluster as its `anchor`, with that `support`.
    """

    place: Array
    chance: Array
    form: Index
    charge: Index
    protein: Index
    anchor: Index
    support: Array


def scored(
    clusters: Clusters, sd: Array, ions: Ions, together: Array, shift: float = 0.0
) -> pd.DataFrame:
    """A row for each `cluster` and `ion` near it, with the `probability` that they are one.

    `together` is (clusters, clusters): how much likelier their heights make it that they are of one
    protein. `of_protein` sums the probabilities of a protein's forms, since one name covers them.
    """
    low, high = (
        np.searchsorted(ions.place, clusters.place - shift + k * sd) for k in (-_REACH, _REACH)
    )
    cluster = np.repeat(np.arange(len(low)), high - low)
    ion = np.arange(len(cluster)) + np.repeat(high - np.cumsum(high - low), high - low)
    ratio = error_density(clusters.place[cluster] - shift - ions.place[ion], sd[cluster])
    ratio *= (
        np.where(ions.charge[ion] == 1, clusters.weight[cluster], 1) / clusters.density[cluster]
    )
    ratio *= 1 + ions.support[ion] * (together[ions.anchor[ion], cluster] - 1)
    # An ion is one summit at most, and a cluster one ion.
    here = pd.factorize(ion * len(low) + clusters.summit[cluster])[0]
    chance = ions.chance[ion]
    elsewhere = (np.bincount(ion, ratio)[ion] - np.bincount(here, ratio)[here]).clip(0)
    odds = chance * ratio / (1 - chance + chance * elsewhere)
    table = pd.DataFrame({"cluster": cluster, "ion": ion, "protein": ions.protein[ion]})
    table["probability"] = odds / (1 + np.bincount(cluster, odds)[cluster])
    return table.assign(
        of_protein=table.groupby(["cluster", "protein"])["probability"].transform("sum")
    )


def with_kin(ions: Ions, first: pd.DataFrame) -> Ions:
    """Raises the chance of each ion by the best match of another: of its protein, or for a second
    charge of its own form."""
    chance, anchor, support = ions.chance.copy(), ions.anchor.copy(), ions.support.copy()
    sure = first[(first["probability"] > 0.1) & (ions.charge[first["ion"]] == 1)]
    for protein, rows in sure.sort_values("probability").groupby("protein"):
        kin = np.flatnonzero(ions.protein == protein)
        for cluster, ion, probability in zip(
            rows["cluster"], rows["ion"], rows["probability"], strict=True
        ):
            single = (ions.charge[kin] == 1) & (np.abs(ions.place[kin] - ions.place[ion]) > 5e-4)
            own = kin[single | ((ions.charge[kin] == 2) & (ions.form[kin] == ions.form[ion]))]
            raised = np.where(ions.charge[own] == 1, _KINSHIP * ions.chance[own], 1).clip(
                max=_LIKELY
            )
            chance[own] = ions.chance[own] + probability * (raised - ions.chance[own]).clip(0)
            anchor[own], support[own] = cluster, probability
    return Ions(ions.place, chance, ions.form, ions.charge, ions.protein, anchor, support)


def going_together(values: Array) -> Array:
    """From (samples, clusters), standardised: a likelihood ratio for each two clusters.

    It goes by the rank of their correlation among all of the first one's, and has a mean of 1.
    """
    correlations = values.T @ values
    ranks = (scipy.stats.rankdata(correlations, axis=1) - 0.5) / len(correlations)
    return np.asarray(0.4 + 0.6 * 6 * ranks**5)


def q_values(clusters: Clusters, sd: Array, ions: Ions, together: Array) -> pd.DataFrame:
    """`scored`, with the share of wrong names among all that are at least as sure.

    That is the decoys' mean count over the list's, or what the probabilities say if that is more.
    """

    def best(table: pd.DataFrame) -> Array:
        return np.sort(table.groupby("cluster")["of_protein"].max().to_numpy())

    table = scored(clusters, sd, ions, together)
    targets = best(table)
    decoys = np.sort(
        np.concatenate([best(scored(clusters, sd, ions, together, s)) for s in _DECOYS])
    )
    count = np.arange(len(targets), 0, -1)
    false = (1 + len(decoys) - decoys.searchsorted(targets)) / len(_DECOYS)
    by_model = np.cumsum(1 - targets[::-1])[::-1]
    q = np.minimum.accumulate(np.maximum(false, by_model) / count).clip(max=1)
    own = q[targets.searchsorted(table["of_protein"]).clip(max=len(q) - 1)]
    # Many sure names must not carry along one that is likelier wrong than right.
    return table.assign(
        q_value=np.where(table["of_protein"] > 0.5, own, np.maximum(own, 1 - table["of_protein"]))
    )

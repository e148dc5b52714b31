"""Which clusters are ions of one protein.

Each possible link between a singly charged parent and another cluster gets the odds that it is real
rather than chance, as in probabilistic record linkage (Fellegi and Sunter 1969, JASA 64: 1183). The
evidence is the mass error, the ratio of the two heights and their correlation. Made-up ions that no
protein forms are sought in the same way, and tell how many links are chance.
"""

import heapq
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from seldi_openms import Array

PROTON = 1.007276
#: By the sign of the charge.
PARENTS = {1: "[M+H]+", -1: "[M-H]-"}
#: With fewer samples, a correlation says too little.
FEWEST_SAMPLES = 6
_NEAR = 250.0  # Da
_BESIDE = 8  # clusters
_FEWEST_PAIRS = 30
#: Shares of m/z. A calibration errs more the further apart two ions are: by a slope for each
#: doubling of m/z that the whole study shares, and by some scatter.
_SLOPES, _SLOPE_SD, _SCATTERS = np.linspace(-0.003, 0.003, 25), 0.001, (1e-4, 3e-4, 6e-4)
#: The SD of a cluster's position, in FWHMs.
_PRECISIONS = (0.03, 0.06, 0.12)
#: The share of clusters that have a given ion, and how many clusters that guess is worth.
_SHARE, _SHARE_WEIGHT = 0.1, 10
#: Only about one cluster in so many is a parent, so one known ion makes the next more likely.
_ONE_IN = 3
#: An adduct is off by at most this share of what it adds, and by these Da or this share of its m/z.
_OF_ADDED, _MOST_DA, _OF_MZ = 0.15, 5.0, 3e-4
#: Each set of decoys has the multimers and charges, and the adducts, changed by these factors.
_DECOYS = np.column_stack([np.delete(np.linspace(0.9, 1.1, 11), 5), np.linspace(1.45, 0.55, 10)])


class Ion(NamedTuple):
    """`ratio` is its typical height over the parent's. It is only sought beside what it `needs`."""

    name: str
    molecules: float
    added: float
    charge: int
    ratio: float
    needs: str = ""

    def mz(self, mass: Array) -> Array:
        return (self.molecules * mass + self.added) / abs(self.charge)


class Link(NamedTuple):
    """`q_value` is the share of chance links among all that are at least as sure."""

    parent: int
    ion: Ion
    log_odds: float
    q_value: float = 0.0


def ion_types(matrix: float, sign: int = 1) -> list[Ion]:
    """Those that are sought, for a matrix that adds so many Da; 0 if it adds none.

    With the `sign` -1 they lose protons instead of gaining them. A metal takes one's place.
    """
    s, proton = "+" if sign > 0 else "-", sign * PROTON
    exchanged, lost = ("", 0) if sign > 0 else ("-2H", 2 * PROTON)
    double, dimer, adduct = f"[M{s}2H]2{s}", f"[2M{s}H]{s}", f"[M+matrix{s}H]{s}"
    ions = [
        Ion(double, 1, 2 * proton, 2 * sign, 0.4),
        Ion(f"[M{s}3H]3{s}", 1, 3 * proton, 3 * sign, 0.15, double),
        Ion(dimer, 2, proton, sign, 0.08),
        Ion(f"[3M{s}H]{s}", 3, proton, sign, 0.02, dimer),
        Ion(f"[M+Na{exchanged}]{s}", 1, 22.989218 - lost, sign, 0.25),
        Ion(f"[M+K{exchanged}]{s}", 1, 38.963158 - lost, sign, 0.2),
    ]
    with_matrix = [
        Ion(adduct, 1, matrix + proton, sign, 0.2),
        Ion(f"[M+2matrix{s}H]{s}", 1, 2 * matrix + proton, sign, 0.08, adduct),
        Ion(f"[M+matrix{s}2H]2{s}", 1, matrix + 2 * proton, 2 * sign, 0.1, double),
    ]
    return ions + with_matrix * bool(matrix)


def decoy(ions: list[Ion], stretch: float, added: float) -> list[Ion]:
    return [
        ion._replace(molecules=ion.molecules * stretch)
        if abs(ion.charge) > 1 or ion.molecules > 1
        else ion._replace(added=ion.added * added)
        for ion in ions
    ]


def families(
    mz: Array, fwhm: Array, heights: Array, values: Array, ions: list[Ion]
) -> dict[int, Link]:
    """For each cluster that is likely to be an ion of another, its link.

    `mz`, `fwhm` and the typical `heights` are (clusters,). `values` is (samples, clusters), on a
    logarithmic scale.
    """
    sets = [ions, *(decoy(ions, *factors) for factors in _DECOYS)]
    links = pd.concat([_candidates(mz, fwhm, own).assign(decoy=n) for n, own in enumerate(sets)])
    if not (links["decoy"] == 0).any():
        return {}
    evidence = _height_ratio(links, heights, ions) * _correlation(links, mz, values)
    links = links.assign(odds=_odds(links, evidence, len(mz), len(ions)))
    found, *made_up = (_joined(links[links["decoy"] == n], ions) for n in range(len(sets)))
    order = sorted(found, key=lambda child: -found[child].log_odds)
    scores = np.array([found[child].log_odds for child in order])
    chance = np.sort([link.log_odds for own in made_up for link in own.values()])
    false = (len(chance) - chance.searchsorted(scores)) / len(made_up)
    # Among few clusters no decoy may link, which proves little. The odds then say more.
    false = np.maximum(false, np.cumsum(special.expit(-scores)))
    q = np.minimum.accumulate((false / np.arange(1, len(order) + 1))[::-1])[::-1].clip(max=1)
    return {child: found[child]._replace(q_value=own) for child, own in zip(order, q, strict=True)}


def _joined(links: pd.DataFrame, ions: list[Ion]) -> dict[int, Link]:
    found: dict[int, Link] = {}
    offers: dict[int, list[tuple[int, Ion, float]]] = {}
    likely = links[links["odds"] > 1 / _ONE_IN].sort_values("odds", ascending=False, kind="stable")
    for parent, child, kind, odds in likely[["parent", "child", "ion", "odds"]].to_numpy():
        offers.setdefault(int(parent), []).append((int(child), ions[int(kind)], np.log(odds)))

    # The best supported family goes first. One that has lost members to it queues again.
    taken: set[int] = set()
    queue = sorted((-_members(parent, own, taken)[0], parent) for parent, own in offers.items())
    while queue:
        promised, parent = heapq.heappop(queue)
        support, members = _members(parent, offers[parent], taken)
        if parent in taken or not members:
            continue
        if support < -promised:
            heapq.heappush(queue, (-support, parent))
            continue
        taken |= {parent, *members}
        found |= members
    return found


def _members(
    parent: int, offers: list[tuple[int, Ion, float]], taken: set[int]
) -> tuple[float, dict[int, Link]]:
    """The summed log odds of a parent's free ions, and those: a cluster for each at most."""
    support, members = 0.0, dict[int, Link]()
    for child, ion, log_odds in sorted(offers, key=lambda offer: bool(offer[1].needs)):
        names = {"", *(member.ion.name for member in members.values())}
        free = child not in taken | {*members} and ion.name not in names and ion.needs in names
        if free and (gain := log_odds + np.log(_ONE_IN) * bool(members)) > 0:
            support, members[child] = support + gain, Link(parent, ion, gain)
    return support, members


def _candidates(mz: Array, fwhm: Array, ions: list[Ion]) -> pd.DataFrame:
    """A row for each cluster that lies about where an ion of another would."""
    ordered, parts = np.sort(mz), []
    for kind, ion in enumerate(ions):
        expected = ion.mz(mz - np.sign(ion.charge) * PROTON)
        doublings = np.log2(abs(ion.charge) / ion.molecules)
        reach = fwhm / mz * expected + _SLOPES[-1] * abs(doublings) * expected
        if ion.molecules == abs(ion.charge):  # an adduct, so near that the calibration cancels
            limit = np.maximum(_MOST_DA, _OF_MZ * expected).clip(max=_OF_ADDED * abs(ion.added))
            reach = np.minimum(reach, limit)
        parent, child = np.nonzero(np.abs(mz - expected[:, None]) < reach[:, None])
        parent, child = parent[parent != child], child[parent != child]
        around = np.maximum(_NEAR, 0.05 * mz[child])
        count = np.diff(np.searchsorted(ordered, mz[child] + [[-1], [1]] * around), axis=0)[0]
        columns = {
            "parent": parent,
            "child": child,
            "ion": kind,
            "doublings": doublings,
            "error": mz[child] / expected[parent] - 1,
            "width": np.hypot(fwhm[child] / mz[child], fwhm[parent] / mz[parent]),
            "density": count / (2 * around) * mz[child],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _normal(off: Array, sd: Array | float) -> Array:
    return np.asarray(np.exp(-((off / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)))


def student(off: Array, df: int, scale: Array | float) -> Array:
    total = scale * np.sqrt(df) * special.beta(0.5, df / 2)
    return np.asarray((1 + (off / scale) ** 2 / df) ** (-(df + 1) / 2) / total)


def _height_ratio(links: pd.DataFrame, heights: Array, ions: list[Ion]) -> Array:
    """The likelihood ratio of the child's height over the parent's. Adducts are the lower peak."""
    logs = np.log(np.maximum(heights, 1e-6 * heights.max(initial=1e-300)))
    ratios = logs[links["child"]] - logs[links["parent"]]
    typical = np.log([ion.ratio for ion in ions])[links["ion"]]
    spread = np.where(links["doublings"] > 0, 1.3, 0.9)
    chance = student(ratios, 5, max(np.sqrt(2) * logs.std(), 1))
    return np.asarray(_normal(ratios - typical, spread) / chance)


def _correlation(links: pd.DataFrame, mz: Array, values: Array) -> Array:
    """The likelihood ratio of Fisher's z, or 0 where it speaks against a link.

    Chance is what the study's other pairs show. Neighbours share a baseline and flanks, so a link
    between neighbours is held against other neighbours, and any link against the parent's
    correlations with the clusters beside the child.
    """
    if len(values) < FEWEST_SAMPLES:
        return np.ones(len(links))
    centred = values - values.mean(axis=0)
    units = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)
    z = np.arctanh((units.T @ units).clip(-0.99, 0.99))
    pairs, error = (
        (links["parent"].to_numpy(), links["child"].to_numpy()),
        (len(values) - 3) ** -0.5,
    )
    others = ~np.eye(len(mz), dtype=bool)
    real = tuple(side[links["decoy"] == 0] for side in pairs)
    others[real] = others[real[::-1]] = False
    near, chance = np.abs(mz - mz[:, None]) < _NEAR, np.empty(len(links))
    once = np.triu(others)
    for kind in (True, False):
        null = z[once & (near == kind)]
        null = null if len(null) >= _FEWEST_PAIRS else z[once]
        centre, scale = 0.0, error
        if len(null) >= _FEWEST_PAIRS:
            centre = np.median(null)
            scale = np.median(np.abs(null - centre)) / special.ndtri(0.75)
        own = near[pairs] == kind
        chance[own] = student(z[pairs][own] - centre, 8, max(scale, error))
    # Some stretches rise and fall as a whole, as the matrix's clusters do.
    if len(mz) > 3 * _BESIDE:
        nearest = np.argsort(np.abs(mz - mz[:, None]), kind="stable")[pairs[1], 1 : 3 * _BESIDE]
        usable = np.argsort(~others[pairs[0][:, None], nearest], kind="stable")[:, :_BESIDE]
        beside = z[pairs[0][:, None], np.take_along_axis(nearest, usable, 1)]
        local = _normal(z[pairs][:, None] - beside, max(error, 0.15)).mean(axis=1)
        chance = (chance + local) / 2
    # A higher correlation is never less of a sign.
    ratio = _normal(z[pairs].clip(max=1) - 1, np.hypot(0.5, error)) / chance
    return np.asarray(np.where((ratio > 1) & (z[pairs] > error), ratio, 0))


def _odds(links: pd.DataFrame, evidence: Array, clusters: int, kinds: int) -> Array:
    """Posterior odds, at the mass accuracy and the shares of ions that fit the study best.

    The shares are fitted by EM, so that in a study without some ion a chance match counts little.
    """
    table = np.vstack([links[["error", "width", "doublings"]].T, evidence / links["density"]])
    ion, real = links["ion"].to_numpy(), links["decoy"].to_numpy() == 0
    own, slots = table[:, real], (ion * clusters + links["parent"].to_numpy())[real]

    def ratios(table: Array, slope: float, scatter: float, precision: float) -> Array:
        error, width, doublings, evidence = table
        sd = np.hypot(precision * width, scatter * doublings)
        # Student's t, since a neighbour pulls some peaks aside.
        return np.asarray(student(error - slope * doublings, 4, sd) * evidence)

    def fitted(accuracy: tuple[float, float, float]) -> tuple[float, Array]:
        totals = np.bincount(slots, ratios(own, *accuracy), kinds * clusters).reshape(kinds, -1)
        shares = np.full((kinds, 1), _SHARE)
        for _ in range(5):
            found = shares * totals / (1 - shares + shares * totals)
            shares = found.sum(axis=1, keepdims=True) + _SHARE * _SHARE_WEIGHT
            shares /= clusters + _SHARE_WEIGHT
        fit = np.log(1 - shares + shares * totals).sum() - (accuracy[0] / _SLOPE_SD) ** 2 / 2
        return fit, shares[:, 0]

    best = max(product(_SLOPES, _SCATTERS, _PRECISIONS), key=lambda accuracy: fitted(accuracy)[0])
    shares = fitted(best)[1]
    return np.asarray(ratios(table, *best) * (shares / (1 - shares))[ion])

"""The table `markers`: which clusters differ under the study's design, and by how much."""

from math import comb

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Array
from seldi_openms.numerics import adjust_p

from .. import glog
from ..design.design import Design
from ..mixed import Model
from .moderation import moderated
from .permutation import share_beyond

OVERALL = "overall"
_NUMBERS = ("log2_fold_change", "low", "high", "p", "p_adjusted", "statistic", "df")
#: In standard deviations, how far a cluster's sandwich variance must exceed the model's.
_UNEQUAL = 2.5
#: With so many subjects in each group, the F distribution holds for skewed heights too.
_LARGE_GROUP = 30


def markers(
    clusters: pd.DataFrame,
    heights: Array,
    present: NDArray[np.bool_],
    design: Design,
    method: str = "bh",
    transformed: bool = False,
) -> pd.DataFrame:
    """A row for each cluster and comparison. The matrices are (the design's samples, clusters).

    A height that was not measured is 0. Heights that are `transformed` are tested as they are.
    """
    limits = np.zeros(len(clusters)) if transformed else glog.detection_limits(heights, present)
    values, wild = glog.without_wild(heights if transformed else glog.glog2(heights, limits))
    model = design.model.fitted_to(values)
    patchy = glog.all_or_nothing(heights, present)
    shares = {group: present[design.labels == group].mean(axis=0) for group in design.compared}
    described = {f"prevalence_{group}": shares.get(group, np.nan) for group in design.groups}
    described["family"] = clusters["family" if "family" in clusters else "cluster"].to_numpy()
    tamed = [
        f"the wild height of {design.samples[row]} was set aside" * int(row >= 0) for row in wild
    ]

    parts = []
    for case in [None] * (len(design.groups) > 2) + [*design.groups[1:]]:
        numbers = {name: np.full(len(clusters), np.nan) for name in _NUMBERS}
        notes = np.full(len(clusters), design.obstacle(case), object)
        if not design.obstacle(case):
            sd, numbers["df"] = _errors(model, design.contrasts(case), values, patchy)
            numbers |= _tested(model, design.contrasts(case), values, sd, numbers["df"])
            if not case and design.exchangeable:
                partial = np.any([(share > 0) & (share < 1) for share in shares.values()], axis=0)
                doubtful = partial & (numbers["p"] < 0.05)
                least = _by_permutation(values[:, doubtful], design)
                numbers["p"][doubtful] = np.maximum(numbers["p"][doubtful], least)
            if case and not transformed:
                means, covariance = model.estimate(design.means(case), values)
                quantile = np.asarray(scipy.stats.t.isf(0.025, numbers["df"]))
                ratio = glog.log2_ratio(means, covariance, sd, quantile, limits)
                numbers |= dict(zip(_NUMBERS, ratio, strict=False))
                numbers["log2_fold_change"][np.isnan(sd)] = np.nan
                for end, group in (("high", design.groups[0]), ("low", case)):
                    numbers[end][np.isnan(sd)] = np.nan
                    notes[np.isinf(numbers[end])] = f"the height in {group} may be zero"
                notes[np.isinf(ratio[1]) & np.isinf(ratio[2])] = "both heights may be zero"
            notes[:] = "transformed heights have no ratio" if transformed else notes
            notes[np.isnan(sd)] = "not tested: the heights do not vary"
        table = clusters[["cluster", "mz"]].assign(
            comparison=f"{case} vs {design.groups[0]}" if case else OVERALL,
            **{name: numbers[name] for name in _NUMBERS[:5]},
            **described,
            **{name: numbers[name] for name in _NUMBERS[5:]},
            note=["; ".join(filter(None, pair)) for pair in zip(notes, tamed, strict=True)],
        )
        parts.append(table)
    table = pd.concat(parts).assign(p_adjusted=_adjusted([part["p"] for part in parts], method))
    return table.sort_values("cluster", kind="stable", ignore_index=True)


def _by_permutation(values: Array, design: Design) -> Array:
    """Among small groups, the few who have a peak meet by chance more often than F expects."""
    # In the order of their names, so that the order of the sheet changes nothing.
    order = np.argsort(design.samples)
    subjects = pd.factorize(design.subjects[order])[0]
    groups = pd.factorize(pd.Series(design.labels[order]).groupby(subjects).first())[0]
    smallest = np.bincount(groups).min()
    # Among very few subjects, no shuffle is rare enough to show a real marker either.
    if smallest >= _LARGE_GROUP or comb(len(groups), smallest) < 1000 * (groups.max() + 1):
        return np.zeros(values.shape[1])
    return share_beyond(pd.DataFrame(values[order]).groupby(subjects).mean().to_numpy(), groups)


def _adjusted(p: list[pd.Series], method: str) -> Array:
    """The first comparison over its clusters. Any others together, and none below the first."""
    first = adjust_p(p[0].to_numpy(float), method)
    others = adjust_p(np.array(p[1:], float).ravel(), method)
    return np.concatenate([first, np.maximum(others, np.tile(np.nan_to_num(first), len(p) - 1))])


def _tested(
    model: Model, contrasts: Array, values: Array, sd: Array, df: Array
) -> dict[str, Array]:
    """The moderated t of one contrast or F of several, and its p."""
    estimates, covariance = model.estimate(contrasts, values)
    f = (estimates * np.linalg.solve(covariance, estimates)).sum(axis=0) / len(contrasts) / sd**2
    statistic = np.sign(estimates[0]) * np.sqrt(f) if len(contrasts) == 1 else f
    return {"statistic": statistic, "p": scipy.stats.f.sf(f, len(contrasts), df)}


def _errors(
    model: Model, contrasts: Array, values: Array, patchy: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Each cluster's moderated SD and its degrees of freedom; NaN if its heights do not vary.

    The model's variance has the more degrees of freedom, but takes all groups to vary alike. The
    sandwich replaces it where they do not, in one cluster or across the study. The variance of a
    `patchy` cluster reflects who has the peak, of which the other clusters say nothing.
    """
    pooled, robust = model.variance(contrasts, values), model.sandwich(contrasts, values)
    varies = pooled.values > 1e-20 * (values**2).mean(axis=0)
    alike = varies & ~patchy

    def shrunk(variances: Array, df: float) -> Array:
        both = np.where(varies, [variances, np.full(len(varies), df)], np.nan)
        both[:, alike] = moderated(variances[alike], df)
        return both

    chosen = shrunk(pooled.values, pooled.df)
    if 1 <= robust.df < 0.99 * pooled.df:
        # With equal variances their ratio has nearly a beta distribution, of this SD.
        spread = np.sqrt(2 * (pooled.df - robust.df) / (robust.df * (pooled.df + 2)))
        z = (robust.values / np.where(varies, pooled.values, np.nan) - 1) / spread
        throughout = alike.any() and scipy.stats.chi2.sf((z[alike] ** 2).sum(), alike.sum()) < 0.001
        other = shrunk(np.maximum(robust.values, 1e-3 * pooled.values), robust.df)
        # A group may lack a peak by chance, and its small variance is then no sign of precision.
        # With random effects, the ratio's SD is too rough to trust a smaller variance on.
        smaller = throughout & alike & (not model.random)
        taken = np.where(other[0] > chosen[0], throughout | (z > _UNEQUAL), smaller)
        chosen = np.where(taken, other, chosen)
    return np.sqrt(chosen[0]), chosen[1]

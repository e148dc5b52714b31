"""The table `markers`: which clusters differ under the study's design, and by how much."""

from collections.abc import Mapping
from math import comb

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from seldi_openms import Array
from seldi_openms.numerics import adjust_p

from .. import glog
from ..design.design import Design
from ..design.questions import Comparison
from ..design.wording import cannot_be_told_apart
from ..mixed import Model
from ..moderation import moderated
from .auc import auc
from .centring import Centres, parts, shifts
from .permutation import share_beyond

_NUMBERS = ("log2_fold_change", "low", "high", "p", "p_adjusted", "statistic", "df")
_AUC = ("auc", "auc_low", "auc_high")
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
    centres: Centres | None = None,
) -> pd.DataFrame:
    """A row for each cluster and comparison. The matrices are (the design's samples, clusters).

    A height that was not measured is 0. Heights that are `transformed` are tested as they are.
    """
    centres, measured = centres or {}, heights
    heights = heights / 2 ** shifts(design, centres)[:, None]
    values, outliers, limits = glog.logarithmic(heights, present, transformed)
    model = design.model.fitted_to(values)
    patchy = glog.all_or_nothing(heights, present)
    shares = {group: present[design.labels == group].mean(axis=0) for group in design.compared}
    described = {f"prevalence_{group}": shares.get(group, np.nan) for group in design.groups}
    described["family"] = clusters["family" if "family" in clusters else "cluster"].to_numpy()
    set_aside = [
        f"the wild height of {design.samples[row]} was set aside" if row >= 0 else ""
        for row in outliers
    ]

    tables = {}
    for one in design.question.comparisons:
        numbers = {name: np.full(len(clusters), np.nan) for name in (*_NUMBERS, *_AUC)}
        notes, doubts = np.full(len(clusters), design.reason_untested(one), object), []
        if not design.reason_untested(one):
            contrasts, shared = design.contrasts(one), parts(design, centres, one)
            sd, df = _errors(model, contrasts, values, patchy)
            sd = np.hypot(sd, _centring_sd(model, contrasts, shared, centres))
            numbers |= _tested(model, contrasts, values, sd, df, one.joint)
            if one.joint and design.exchangeable:
                partial = np.any([(share > 0) & (share < 1) for share in shares.values()], axis=0)
                doubtful = partial & (numbers["p"] < 0.05)
                least = _by_permutation(values[:, doubtful], design)
                numbers["p"][doubtful] = np.maximum(numbers["p"][doubtful], least)
            if transformed:
                notes[:] = "transformed heights have no ratio"
            elif not one.joint:
                ratios = _ratios(*model.estimate(design.means(one), values), sd, df, limits)
                numbers |= dict(zip(_NUMBERS, ratios / design.span(one), strict=False))
                notes = _open_ends(ratios[1], ratios[2], one)
            if one.sides:
                own, subjects = measured[~design.pooled], design.subjects[~design.pooled]
                sides = (pd.DataFrame(own[s]).groupby(subjects[s]).mean() for s in one.sides)
                numbers |= dict(zip(_AUC, auc(*map(np.asarray, sides)), strict=True))
            notes[np.isnan(sd)] = "not tested: the heights do not vary"
            doubts.append(cannot_be_told_apart(design, one))
            if not one.joint and shared[0] ** 2 @ [not c.clear for c in centres.values()]:
                doubts.append("the change is only relative")
        tables[one] = clusters[["cluster", "mz"]].assign(
            comparison=one.words,
            **{name: numbers[name] for name in _NUMBERS[:5]},
            **described,
            **{name: numbers[name] for name in _NUMBERS[5:]},
            note=[
                "; ".join(filter(None, (*doubts, *own)))
                for own in zip(notes, set_aside, strict=True)
            ],
            **{name: getattr(one, name) for name in ("term", "level", "reference", "within")},
            **{name: numbers[name] for name in _AUC},
        )
    adjusted = _adjusted({one: own["p"].to_numpy(float) for one, own in tables.items()}, method)
    table = pd.concat(own.assign(p_adjusted=adjusted[one]) for one, own in tables.items())
    return table.sort_values("cluster", kind="stable", ignore_index=True)


def _centring_sd(model: Model, contrasts: Array, shared: Array, centres: Centres) -> float:
    """The centres' uncertainty, as a residual SD that would give the estimates as much."""
    squares = shared**2 @ [centre.error**2 for centre in centres.values()]
    return float(np.sqrt(np.mean(squares / np.diag(model.covariance(contrasts)))))


def _ratios(means: Array, covariance: Array, sd: Array, df: Array, limits: Array) -> Array:
    """(3, clusters): the log2 fold change and the ends of its interval."""
    quantile = np.asarray(scipy.stats.t.isf(0.025, df))
    ratios = np.where(
        np.isnan(sd), np.nan, glog.log2_ratio(means, covariance, sd, quantile, limits)
    )
    ratios[0, np.isinf(ratios[1:]).all(axis=0)] = np.nan  # any ratio would do
    return ratios


def _open_ends(low: Array, high: Array, one: Comparison) -> NDArray[np.object_]:
    conditions = [np.isinf(low) & np.isinf(high), np.isinf(low), np.isinf(high)]
    sides = (one.level, one.reference) if one.sides else ("some samples",) * 2
    notes = ["both heights", *(f"the height in {side}" for side in sides)]
    return np.select(conditions, [f"{note} may be zero" for note in notes], "").astype(object)


def _by_permutation(values: Array, design: Design) -> Array:
    """Among small groups, the few who have a peak meet by chance more often than F expects."""
    # In the order of their names, so that the order of the sheet changes nothing.
    order = np.argsort(design.samples)
    order, values = order[~design.pooled[order]], values - design.technical_effects(values)
    subjects = pd.factorize(design.subjects[order])[0]
    groups = pd.factorize(pd.Series(design.labels[order]).groupby(subjects).first())[0]
    smallest = np.bincount(groups).min()
    # Among very few subjects, no shuffle is rare enough to show a real marker either.
    if smallest >= _LARGE_GROUP or comb(len(groups), smallest) < 1000 * (groups.max() + 1):
        return np.zeros(values.shape[1])
    return share_beyond(pd.DataFrame(values[order]).groupby(subjects).mean().to_numpy(), groups)


def _adjusted(p: Mapping[Comparison, Array], method: str) -> dict[Comparison, Array]:
    """The comparisons of a term together, apart from those that follow on an overall test.

    None lies below its overall test. One without such a test lies no lower than it would alone,
    or the markers of one day would carry false ones of another along.
    """
    adjusted: dict[Comparison, Array] = {}
    for term, follows in sorted({(one.term, bool(one.parent)) for one in p}):
        family = [one for one in p if (one.term, bool(one.parent)) == (term, follows)]
        together = adjust_p(np.concatenate([p[one] for one in family]), method)
        for one, own in zip(family, np.split(together, len(family)), strict=True):
            least = adjusted[one.parent] if one.parent else adjust_p(p[one], method)
            adjusted[one] = np.maximum(own, np.nan_to_num(least))
    return adjusted


def _tested(
    model: Model, contrasts: Array, values: Array, sd: Array, df: Array, joint: bool
) -> dict[str, Array]:
    """The moderated t of a change or F of a joint test, and its p."""
    f = model.mean_square(contrasts, values) / sd**2
    signs = np.sign(model.estimate(contrasts, values)[0][0])
    statistic = f if joint else signs * np.sqrt(f)
    p = np.asarray(scipy.stats.f.sf(f, len(contrasts), df))
    return {"statistic": statistic, "df": df, "p": p}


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

"""Which batches and which drift are adjusted for."""

import numpy as np
import scipy
from scipy import linalg

from seldi_openms import Array, Column
from seldi_openms.numerics import adjust_p

from ..mixed import Model
from ..moderation import moderated
from .design import Design
from .terms import Term, curve, has_repeats

#: The p below which a batch or a straight drift matters, and a bend in that drift.
_MATTERS, _BENDS = 0.05, 0.01
#: A drift shows more in a difference of groups that were measured in turn than within them. So
#: there, a faint sign of it is enough.
_SUSPECTED = 0.25
_HIGHEST_DEGREE = 3


def with_batches(design: Design, values: Array) -> Design:
    """With the batches that the user named, or else with the technical columns that matter.

    `values` is (the design's samples, clusters), on a logarithmic scale.
    """
    named = design.batches
    technical = (column for column in design.columns.values() if column.technical)
    columns = [column for column in technical if named is None or column.name in named]
    # Arrays first, then from coarse to fine, so that each is asked only what it adds.
    columns.sort(key=lambda c: (c.name != "array", len(set(c.labels)), c.name))
    for column in columns:
        if column.is_batch and has_repeats(column):
            design = _with_labels(design, column, values, forced=bool(named))
    for column in columns:
        if column.kind != "label":
            design = _with_drift(design, column, values, forced=bool(named))
    return design


def _goes_with_group(design: Design, column: Column) -> bool:
    """Or with whatever else is asked about."""
    if not design.plain and _goes_with_question(design, column):
        return True
    return column.name in design.associations and design.associations[column.name].notable


def _goes_with_question(design: Design, column: Column) -> bool:
    """Whether the column foretells what the samples count in a change."""
    if any(column.name in names for names in design.inseparable.values()):
        return True
    changes = [design.weights(one) for one in design.tested if not one.joint]
    if not changes or column.name in design.question.columns or len(set(column.labels)) < 2:
        return False
    matrix = column.shares() if column.is_batch else curve(column, 1)
    weights, mean = np.transpose(changes), Model(np.ones((len(matrix), 1)), [])
    return any(effect_p(mean, matrix, own[:, None]) * len(changes) < _BENDS for own in weights.T)


def _with_labels(design: Design, column: Column, values: Array, forced: bool) -> Design:
    """As fixed effects if the groups can be compared within batches, and else as random ones."""
    shares, name = column.shares(), column.name
    as_line = any(term.column == name and term.matrix.shape[1] == 1 for term in design.terms)
    if design.adjusts_for(name) and not as_line:
        return design
    always = forced or name == "array" or (_goes_with_group(design, column) and not as_line)
    if not (always or effect_p(design.model, shares, values) < _MATTERS):
        return design
    fixed = Term(name, shares, f"the {name}", technical=True)
    random = fixed._replace(words=f"the {name} (a random effect)", random=True)
    return design.with_term(fixed) or design.with_term(random) or design


def _with_drift(design: Design, column: Column, values: Array, forced: bool) -> Design:
    """A line in time, or a curve of the highest degree whose last term matters."""
    times = len(np.unique(column.values[np.isfinite(column.values)]))
    # A line through three days or fewer would pass the days' own effects off as a drift.
    degrees = range(min(_HIGHEST_DEGREE, times - 3), 0, -1)
    first = 1.0 if forced else _SUSPECTED if _goes_with_group(design, column) else _MATTERS
    for degree in degrees:
        matrix = curve(column, degree)
        lower = Model(np.hstack([design.model.fixed, matrix[:, :-1]]), design.model.random)
        if effect_p(lower, matrix[:, -1:], values) < (first if degree == 1 else _BENDS):
            along = f"with the {column.name}" if column.is_batch else "along the run order"
            words = f"a {'steady' if degree == 1 else 'curved'} drift {along}"
            if more := design.with_term(Term(column.name, matrix, words, technical=True)):
                return more
    return design


def effect_p(model: Model, added: Array, values: Array) -> float:
    """The p of "these (samples, coefficients) move no cluster", or NaN if that cannot be told.

    Each cluster gets a moderated F test. Simes's rule finds a few that move much, and Brown's
    (1975, Biometrics 31: 987) many that move a little, allowing for their correlation.
    """
    known = linalg.orth(model.fixed)
    left, singular, _ = linalg.svd(added - known @ (known.T @ added), full_matrices=False)
    new = left[:, singular > 1e-6 * np.abs(added).max(initial=0)]
    values = values[:, np.ptp(values, axis=0) > 0]
    if not new.size or not values.size:
        return np.nan
    full = Model(np.hstack([model.fixed, new]), model.random).fitted_to(values)
    contrasts = np.eye(full.fixed.shape[1])[model.fixed.shape[1] :]
    variance = full.variance(contrasts, values)
    varies = variance.values > 1e-20 * (values**2).mean(axis=0)
    if variance.df < 1 or not varies.any():
        return np.nan
    variances, df = moderated(variance.values[varies], variance.df)
    f = full.mean_square(contrasts, values[:, varies]) / variances
    p = np.maximum(scipy.stats.f.sf(f, len(contrasts), df), 1e-300)

    alike = full.redundancy(values[:, varies])
    many = scipy.stats.chi2.sf(-2 * np.log(p).sum() / alike, 2 * len(p) / alike)
    return float(min(2 * many, 2 * adjust_p(p, "bh").min(), 0.999))

"""The study's design: its question, subjects and pools, and the terms that are adjusted for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from seldi_openms import (
    Array,
    Column,
    SeldiError,
    associations,
    number_subjects,
    pool_group,
    sheet_columns,
    subject_columns,
)

from ..mixed import Model, Sparse, incidence
from . import formulas
from .questions import Asked, Comparison, Question, of_groups, of_trend
from .terms import Term, covariate, group_column

#: A term is not added if it would leave a comparison fewer degrees of freedom.
_LEAST_DF = 1.5
_GROUPS = Asked()


class Design:
    """The model of the samples that are compared.

    Args:
        sheet: The table of all samples.
        groups: The groups to compare, reference first. Without any, all samples are taken.
        covariates: For each column to adjust for, whether by a line; `None` to go by its cells.
        subject: The column of subjects, if it has none of the usual names.
        heights: (all samples, clusters), by which to know samples that are copies of each other.
        batches: The columns to adjust for as batches; `None` to choose them from the heights.
        pool: A group of pooled controls. They inform the technical terms, and are not compared.
        asked: The question, if it is another than how the groups differ from the reference.

    Attributes:
        rows: Which rows of the sheet the model takes. The other arrays are for those.
        samples, labels, subjects, pooled: Their names, groups and subjects, and which are pools.
        compared: Those of `groups` that have any of these samples.
        visits: How many samples each subject has in each group.
        lacking: For each column that is needed, the samples that were left out for lack of it.
    """

    def __init__(
        self,
        sheet: pd.DataFrame,
        groups: Sequence[str],
        covariates: Mapping[str, bool | None],
        subject: str = "",
        heights: Array | None = None,
        batches: Sequence[str] | None = None,
        pool: str = "",
        asked: Asked = _GROUPS,
    ) -> None:
        self.groups, self.asked, self.batches = tuple(groups), asked, batches
        of_subjects, columns = subject_columns(sheet, subject), sheet_columns(sheet, batches or ())
        every = {"group": group_column(sheet["group"].to_numpy(object))} | columns
        in_model = formulas.variables(asked.model, every).values() if asked.model else ()
        named = [name for name in (*in_model, asked.by, asked.trend) if name]
        covariates = {c: k for c, k in covariates.items() if c not in (*of_subjects, *named)}
        taken = groups or {*sheet["group"]} - {pool or pool_group(sheet) or None}
        in_groups, needed = sheet["group"].isin(taken).to_numpy(), [*named, *covariates]
        self.lacking = {c: [*sheet["sample"][in_groups & ~every[c].known]] for c in needed}
        used = np.logical_and.reduce([in_groups, *(every[c].known for c in needed)])
        if not used.any():
            raise SeldiError(
                f"stats.{'covariates' if covariates else 'model'}: no sample of the groups has a "
                f"value for {in_words(needed)}. Fill in the sample sheet"
            )
        self.rows = used | ((sheet["group"] == pool).to_numpy() & ~in_groups & bool(pool))
        table, self.pooled = sheet[self.rows], ~used[self.rows]
        self.samples, self.labels = list(table["sample"]), table["group"].to_numpy(object)
        self.compared = [group for group in groups if group in self.labels]
        self.columns = {
            c: own.take(self.rows) for c, own in columns.items() if c not in of_subjects
        }
        self.question = self._question({c: own.take(used) for c, own in every.items()}, of_subjects)
        of_group = any(one.term == "group" for one in self.question.comparisons)
        self.associations = associations(
            sheet[used], groups if of_group else (), subject, batches or ()
        )
        self.subjects = np.full(len(table), -1)
        self.subjects[~self.pooled] = subjects = number_subjects(
            [*sheet["sample"][used]],
            [sheet[column][used] for column in of_subjects],
            None if heights is None else heights[used],
        )
        self.visits = pd.crosstab(subjects, self.labels[~self.pooled]).to_numpy()
        self.terms = [covariate(self.columns[c], self.samples, k) for c, k in covariates.items()]
        self.model = self._model()

    def _question(self, columns: Mapping[str, Column], of_subjects: Sequence[str]) -> Question:
        asked, labels = self.asked, columns["group"].labels
        samples = [*np.array(self.samples, object)[~self.pooled]]
        by = columns[asked.by] if asked.by else None
        if asked.model:
            untested = [*of_subjects, *(name for name, own in columns.items() if own.is_batch)]
            given = columns, self.groups, samples, asked.all_pairs, untested
            return formulas.of_formula(asked.model, asked.contrasts, *given)
        if asked.trend:
            return of_trend(columns[asked.trend], samples, labels, by, self.groups)
        return of_groups(labels, self.groups, by, asked.all_pairs)

    @property
    def plain(self) -> bool:
        """Whether the groups are compared as wholes, and nothing else is asked."""
        return not self.question.columns

    @property
    def repeated(self) -> bool:
        """Whether any subject has several samples."""
        return bool(len(self.visits) < self.visits.sum())

    @cached_property
    def repeats(self) -> int:
        """How many samples repeat an earlier one of their subject in the same condition."""
        return len(self.question.cells) - len(np.unique(self._cells[~self.pooled]))

    @property
    def exchangeable(self) -> bool:
        """Whether the subjects could trade groups: none is paired, and no covariate counts."""
        unpaired = np.count_nonzero(self.visits) == len(self.visits)
        return self.plain and bool(unpaired) and all(term.technical for term in self.terms)

    def of_all(self, values: Array) -> Array:
        """From a row for each compared sample to one for each of the model's, with 0 for pools."""
        spread = np.zeros((len(self.pooled), *values.shape[1:]), values.dtype)
        spread[~self.pooled] = values
        return spread

    def _model(self) -> Model:
        fixed = [self.of_all(self.question.matrix), *(t.matrix for t in self.terms if not t.random)]
        pools = [self.pooled[:, None]] if self.pooled.any() else []
        batches = [sparse.csr_array(term.matrix) for term in self.terms if term.random]
        return Model(np.hstack([*fixed, *pools]), [*self._biological(), *batches])

    @property
    def _cells(self) -> Array:
        cells = self.of_all(self.question.cells.astype(float))
        return np.asarray(self.subjects * (cells.max() + 1) + cells)

    def _biological(self) -> list[Sparse]:
        """The subject; its level in each condition, if both paired and repeated; and the sample.

        Pools share in none of these, and so weigh as much more as they vary less.
        """
        subjects, samples = len(self.visits), self.visits.sum()
        wanted = subjects < samples, subjects < samples - self.repeats < samples, self.pooled.any()
        levels = zip((self.subjects, self._cells, np.arange(len(self.pooled))), wanted, strict=True)
        own = sparse.diags_array(1.0 - self.pooled, format="csr")
        return [own @ incidence(codes) for codes, needed in levels if needed]

    def with_term(self, term: Term) -> Design | None:
        """With one more term, or `None` if a comparison could then no longer be made."""
        more = copy(self)
        more.terms = [*self.terms, term]
        more.model = more._model()
        holds = all(more.model.df(more.contrasts(one)) >= _LEAST_DF for one in self.tested)
        return more if holds else None

    @property
    def tested(self) -> list[Comparison]:
        return [one for one in self.question.comparisons if not self.reason_untested(one)]

    def adjusts_for(self, name: str) -> bool:
        """Whether a column is a term, or a batch within whose labels a term's lie."""
        if any(term.column == name for term in self.terms):
            return True
        if not self.columns[name].is_batch:
            return name in self.question.columns
        labels = self.columns[name].shares()
        of_labels = [term.matrix for term in self.terms if term.matrix.min() >= 0]
        if name in self.question.columns:
            of_labels.append(self.of_all(self.question.matrix))
        return labels.shape[1] > 1 and any(
            np.allclose(own @ np.linalg.lstsq(own, labels)[0], labels) for own in of_labels
        )

    def technical_effects(self, values: Array) -> Array:
        """What the batches and the drift add to (samples, clusters), with a mean of zero."""
        coefficients = self.model.fitted_to(values).coefficients(values)
        fixed = [term for term in self.terms if not term.random]
        marks = [np.full(term.matrix.shape[1], term.technical) for term in fixed]
        places = self.question.matrix.shape[1] + np.flatnonzero(np.concatenate([*marks, []]))
        matrix = self.model.fixed[:, places]
        return np.asarray((matrix - matrix[~self.pooled].mean(axis=0)) @ coefficients[places])

    def contrasts(self, comparison: Comparison) -> Array:
        """(contrasts, all the model's coefficients)."""
        own = comparison.contrasts
        return np.pad(own, ((0, 0), (0, self.model.fixed.shape[1] - own.shape[1])))

    @cached_property
    def _unmixing(self) -> Array:
        return np.asarray(np.linalg.pinv(self.question.matrix, 1e-8), float)

    def weights(self, comparison: Comparison) -> Array:
        """What each sample counts in a change that is adjusted for nothing else. They add to 0."""
        weights = self.of_all(comparison.contrasts[0] @ self._unmixing)
        return np.asarray(weights * (np.abs(weights) > 1e-9 * np.abs(weights).max()))

    def means(self, comparison: Comparison) -> Array:
        """(2, coefficients): the two sides of a change, at the mean covariates of their samples.

        They lie `span` times the contrast apart.
        """
        weights, count = self.weights(comparison), self.question.matrix.shape[1]
        means = np.tile(self.model.fixed[weights != 0].mean(axis=0), (2, 1))
        sides = np.array([-weights, weights]).clip(0) * self.span(comparison)
        means[:, :count] = sides @ self.model.fixed[:, :count]
        return means

    def span(self, comparison: Comparison) -> float:
        """1 for two groups. For a slope, how far the low numbers lie from the high ones."""
        return float(np.round(2 / np.abs(self.weights(comparison)).sum(), 12))

    def reason_untested(self, comparison: Comparison) -> str:
        """Why a comparison cannot be made, or nothing if it can."""
        own, term = comparison.contrasts, comparison.term
        if not len(own) or not np.allclose(
            own @ self._unmixing @ self.question.matrix, own, atol=1e-7
        ):
            if self.plain:
                return "not tested: a group has no sample with all the covariates"
            return "not tested: the samples that it needs are lacking, or other terms stand for it"
        if not self.model.estimable(self.contrasts(comparison)):
            others = [term.column for term in self.terms]
            return f"not tested: the {term} cannot be told apart from {in_words(others)}"
        if self.model.df(self.contrasts(comparison)) < 0.5:
            return "not tested: there are too few subjects to tell how much they vary"
        return ""

    @cached_property
    def inseparable(self) -> dict[Comparison, list[str]]:
        """For each comparison, the batches that it cannot be told apart from."""
        found: dict[Comparison, list[str]] = {one: [] for one in self.question.comparisons}
        batches = (own.take(~self.pooled) for own in self.columns.values() if own.is_batch)
        for column in sorted(batches, key=lambda column: column.kind):
            for one in self._apart(column):
                found[one].append(column.name)
        return found

    def _apart(self, batch: Column) -> list[Comparison]:
        comparisons = self.question.comparisons
        if self.plain:  # by the rule that the classifiers use too
            apart = self.associations[batch.name].apart if batch.name in self.associations else ()
            pairs = ((one, {one.level, one.reference}) for one in comparisons)
            return [one for one, own in pairs if apart and (one.joint or own & {*apart})]
        shares = batch.shares()
        sizes = np.count_nonzero(shares, axis=0)
        if batch.name in self.question.columns or 2 * sizes[sizes > 1].sum() <= len(shares):
            return []
        model = Model(np.hstack([self.question.matrix, shares]), [])
        padding = (0, 0), (0, shares.shape[1])
        return [one for one in self.tested if not model.estimable(np.pad(one.contrasts, padding))]


def in_words(names: Sequence[str] | Mapping[str, object]) -> str:
    *others, last = [*names] or [""]
    return f"{', '.join(others)} and {last}" if others else last

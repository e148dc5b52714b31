"""The study's design: its groups, subjects, pooled controls and the terms that are adjusted for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
import pandas as pd
from scipy import sparse

from seldi_openms import (
    Array,
    SeldiError,
    associations,
    number_subjects,
    sheet_columns,
    subject_columns,
)

from ..mixed import Model, Sparse, incidence
from .terms import Term, covariate

#: A term is not added if it would leave a comparison fewer degrees of freedom.
_LEAST_DF = 1.5


class Design:
    """The model of the samples that are compared.

    Args:
        sheet: The table of all samples.
        groups: The groups to compare, reference first.
        covariates: For each column to adjust for, whether by a line; `None` to go by its cells.
        subject: The column of subjects, if it has none of the usual names.
        heights: (all samples, clusters), by which to know samples that are copies of each other.
        batches: The columns to adjust for as batches; `None` to choose them from the heights.
        pool: A group of pooled controls. They inform the technical terms, and are not compared.

    Attributes:
        rows: Which rows of the sheet the model takes. The other arrays are for those.
        samples, labels, subjects, pooled: Their names, groups and subjects, and which are pools.
        compared: Those of `groups` that have any of these samples.
        visits: How many samples each subject has in each group.
        lacking: For each covariate, the samples that were left out for lack of it.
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
    ) -> None:
        self.groups, of_subjects = tuple(groups), subject_columns(sheet, subject)
        covariates = {c: kind for c, kind in covariates.items() if c not in of_subjects}
        self.batches, columns = batches, sheet_columns(sheet, batches or ())
        in_groups = sheet["group"].isin(groups).to_numpy()
        self.lacking = {c: [*sheet["sample"][in_groups & ~columns[c].known]] for c in covariates}
        used = np.logical_and.reduce([in_groups, *(columns[c].known for c in covariates)])
        if not used.any():
            raise SeldiError(
                "stats.covariates: no sample of the groups has a value for "
                f"{in_words(covariates)}. Fill in the sample sheet"
            )
        self.rows = used | ((sheet["group"] == pool).to_numpy() & ~in_groups & bool(pool))
        table, self.pooled = sheet[self.rows], ~used[self.rows]
        self.samples, self.labels = list(table["sample"]), table["group"].to_numpy(object)
        self.compared = [group for group in groups if group in self.labels]
        self.columns = {
            c: own.take(self.rows) for c, own in columns.items() if c not in of_subjects
        }
        self.associations = associations(sheet[used], groups, subject, batches or ())
        self.subjects = np.full(len(table), -1)
        self.subjects[~self.pooled] = subjects = number_subjects(
            [*sheet["sample"][used]],
            [sheet[column][used] for column in of_subjects],
            None if heights is None else heights[used],
        )
        self.visits = pd.crosstab(subjects, self.labels[~self.pooled]).to_numpy()
        self.terms = [covariate(self.columns[c], self.samples, k) for c, k in covariates.items()]
        self.model = self._model()

    @property
    def repeated(self) -> bool:
        """Whether any subject has several samples."""
        return bool(len(self.visits) < self.visits.sum())

    @property
    def exchangeable(self) -> bool:
        """Whether the subjects could trade groups: none is paired, and no covariate counts."""
        unpaired = np.count_nonzero(self.visits) == len(self.visits)
        return bool(unpaired) and all(term.technical for term in self.terms)

    def _model(self) -> Model:
        fixed = [self._indicators(), *(term.matrix for term in self.terms if not term.random)]
        pools = [self.pooled[:, None]] if self.pooled.any() else []
        batches = [sparse.csr_array(term.matrix) for term in self.terms if term.random]
        return Model(np.hstack([*fixed, *pools]), [*self._biological(), *batches])

    def _indicators(self) -> Array:
        return np.asarray(self.labels[:, None] == np.array(self.groups, object), float)

    def _biological(self) -> list[Sparse]:
        """The subject; its level in each group, if both paired and repeated; and the sample.

        Pools share in none of these, and so weigh as much more as they vary less.
        """
        cells = self.subjects * len(self.groups) + self._indicators().argmax(axis=1)
        counts = len(self.visits), np.count_nonzero(self.visits), self.visits.sum()
        wanted = counts[0] < counts[2], counts[0] < counts[1] < counts[2], self.pooled.any()
        levels = zip((self.subjects, cells, np.arange(len(cells))), wanted, strict=True)
        own = sparse.diags_array(1.0 - self.pooled, format="csr")
        return [own @ incidence(codes) for codes, needed in levels if needed]

    def with_term(self, term: Term) -> Design | None:
        """With one more term, or `None` if a comparison could then no longer be made."""
        more = copy(self)
        more.terms = [*self.terms, term]
        more.model = more._model()
        testable = (case for case in self.groups[1:] if not self.reason_untested(case))
        holds = all(more.model.df(more.contrasts(case)) >= _LEAST_DF for case in testable)
        return more if holds else None

    def adjusts_for(self, name: str) -> bool:
        """Whether a column is a term, or a batch within whose labels a term's lie."""
        if any(term.column == name for term in self.terms):
            return True
        labels = self.columns[name].shares()
        of_labels = (term.matrix for term in self.terms if term.matrix.min() >= 0)
        return (
            self.columns[name].is_batch
            and labels.shape[1] > 1
            and any(np.allclose(own @ np.linalg.lstsq(own, labels)[0], labels) for own in of_labels)
        )

    def technical_effects(self, values: Array) -> Array:
        """What the batches and the drift add to (samples, clusters), with a mean of zero."""
        coefficients = self.model.fitted_to(values).coefficients(values)
        fixed = [term for term in self.terms if not term.random]
        marks = [np.full(term.matrix.shape[1], term.technical) for term in fixed]
        places = len(self.groups) + np.flatnonzero(np.concatenate([*marks, []]))
        matrix = self.model.fixed[:, places]
        return np.asarray((matrix - matrix[~self.pooled].mean(axis=0)) @ coefficients[places])

    def contrasts(self, case: str | None) -> Array:
        """(contrasts, coefficients): `case` less the reference, or for `None` every group."""
        unit = np.eye(len(self.groups), self.model.fixed.shape[1])
        first, *others = (self.groups[0], case) if case else self.compared
        return np.asarray(unit[[*map(self.groups.index, others)]] - unit[self.groups.index(first)])

    def means(self, case: str) -> Array:
        """(2, coefficients): the reference and `case`, at the mean covariates of their samples."""
        pair, count = [self.groups[0], case], len(self.groups)
        means = np.tile(self.model.fixed[np.isin(self.labels, pair)].mean(axis=0), (2, 1))
        means[:, :count] = np.eye(count)[[0, self.groups.index(case)]]
        return means

    def reason_untested(self, case: str | None) -> str:
        """Why a comparison cannot be made, or nothing if it can."""
        if len(self.compared) < 2 or (case and not {case, self.groups[0]} <= {*self.compared}):
            return "not tested: a group has no sample with all the covariates"
        if not self.model.estimable(self.contrasts(case)):
            return f"not tested: the group cannot be told apart from {in_words(self.lacking)}"
        if self.model.df(self.contrasts(case)) < 0.5:
            return "not tested: there are too few subjects to tell how much they vary"
        return ""

    def inseparable_from(self, case: str | None) -> list[str]:
        """The batches that the group shares with the reference in no way; for `None`, any group."""
        days_first = sorted(self.associations.values(), key=lambda found: found.column.kind)
        return [
            found.column.name
            for found in days_first
            if found.column.is_batch and (case in found.apart if case else found.apart)
        ]


def in_words(names: Sequence[str] | Mapping[str, object]) -> str:
    *others, last = [*names] or [""]
    return f"{', '.join(others)} and {last}" if others else last

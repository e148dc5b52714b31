"""The study's design, as its sample sheet gives it: groups, subjects, covariates and arrays."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from seldi_openms import (
    Array,
    SeldiError,
    associations,
    listed,
    number_subjects,
    sheet_columns,
    subject_columns,
)

from ..mixed import Model, Sparse, incidence
from .terms import named, standardised

#: Arrays are not adjusted for if that would leave a comparison fewer degrees of freedom.
_LEAST_DF = 1.5


class Design:
    """The model of the samples that are compared, and what there is to say about it.

    Parameters
    ----------
    covariates
        For each column to adjust for, whether it holds numbers; `None` to tell from its cells.
    subject
        The column of subjects, if it has none of the usual names.
    heights
        (all samples, clusters), by which to know samples that are copies of each other.

    Attributes
    ----------
    rows, samples, labels, subjects
        Which rows of the sheet the model takes, and their names, groups and subjects.
    compared
        Those of `groups` that have any of these samples.
    exchangeable
        Whether the subjects could trade groups: none is paired, and nothing is adjusted for.
    repeated
        Whether any subject has several samples.
    """

    def __init__(
        self,
        sheet: pd.DataFrame,
        groups: Sequence[str],
        covariates: Mapping[str, bool | None],
        subject: str = "",
        heights: Array | None = None,
    ) -> None:
        self.groups = tuple(groups)
        self._subject_columns = subject_columns(sheet, subject)
        covariates = {c: kind for c, kind in covariates.items() if c not in self._subject_columns}
        columns = sheet_columns(sheet)
        in_groups = sheet["group"].isin(groups)
        self._lacking = {c: sheet["sample"][in_groups & ~columns[c].known] for c in covariates}
        lacking = [sample for samples in self._lacking.values() for sample in samples]
        self.rows = (in_groups & ~sheet["sample"].isin(lacking)).to_numpy()
        if not self.rows.any():
            raise SeldiError(
                f"stats.covariates: no sample of the groups has a value for {_and([*covariates])}. "
                "Fill in the sample sheet"
            )
        self._sheet = table = sheet[self.rows]
        self.samples, self.labels = list(table["sample"]), table["group"].to_numpy(object)
        self.compared = [group for group in groups if group in self.labels]
        self.subjects = number_subjects(
            self.samples,
            [table[column] for column in self._subject_columns],
            None if heights is None else heights[self.rows],
        )
        self._visits = pd.crosstab(self.subjects, self.labels).to_numpy()
        self.repeated = len(self._visits) < len(self.samples)
        self._numeric = {
            c: columns[c].kind != "label" if kind is None else kind
            for c, kind in covariates.items()
        }
        terms = [
            standardised(columns[c].take(self.rows), self.samples, "covariates")
            if numeric
            else columns[c].take(self.rows).shares()
            for c, numeric in self._numeric.items()
        ]
        self._arrays = ""
        self.model = Model(np.hstack([self._indicators(), *terms]), self._random())
        if (array := named(columns, "array")) and array not in covariates:
            self._add_arrays(columns[array].take(self.rows).shares())
        paired = np.count_nonzero(self._visits) > len(self._visits)
        self.exchangeable = not (paired or terms or self._arrays)

    def _indicators(self) -> Array:
        return np.asarray(self.labels[:, None] == np.array(self.groups, object), float)

    def _random(self) -> list[Sparse]:
        """The subject; and its level in each group, if it is both paired and repeated."""
        cells = self.subjects * len(self.groups) + self._indicators().argmax(axis=1)
        counts = len(self._visits), np.count_nonzero(self._visits), len(self.samples)
        wanted = counts[0] < counts[2], counts[0] < counts[1] < counts[2]
        return [incidence(c) for c, w in zip((self.subjects, cells), wanted, strict=True) if w]

    def _add_arrays(self, arrays: Array) -> None:
        """As fixed effects if groups can be compared within arrays, and else as random ones."""
        if arrays.shape[1] < 2 or np.count_nonzero(arrays, axis=0).max() < 2:
            return
        fixed, random = self.model.fixed, self.model.random
        testable = [self.contrasts(case) for case in self.groups[1:] if not self.obstacle(case)]
        for kind, terms in (
            ("fixed", (np.hstack([fixed, arrays]), random)),
            ("random", (fixed, [*random, sparse.csr_array(arrays)])),
        ):
            model = Model(*terms)
            added = ((0, 0), (0, model.fixed.shape[1] - fixed.shape[1]))
            if all(model.df(np.pad(contrast, added)) >= _LEAST_DF for contrast in testable):
                self.model, self._arrays = model, kind
                return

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

    def obstacle(self, case: str | None) -> str:
        """Why a comparison cannot be made, or nothing if it can."""
        if len(self.compared) < 2 or (case and not {case, self.groups[0]} <= {*self.compared}):
            return "not tested: a group has no sample with all the covariates"
        if not self.model.estimable(self.contrasts(case)):
            return f"not tested: the group cannot be told apart from {_and([*self._numeric])}"
        if self.model.df(self.contrasts(case)) < 0.5:
            return "not tested: there are too few subjects to tell how much they vary"
        return ""

    def sentence(self) -> str:
        groups_of = np.count_nonzero(self._visits, axis=1)
        paired, repeats = int((groups_of > 1).sum()), self._visits.max(initial=0) > 1
        units = f"{len(self.samples)} independent samples"
        if self.repeated:
            how = "nested in the groups"
            if paired:
                some = f"{paired} of them " * (paired < len(groups_of))
                how = f"{some}paired across the groups" + " and sampled repeatedly" * int(repeats)
            units = f"{len(self.samples)} samples of {len(self._visits)} subjects, {how}"
        terms = [
            f"{name} ({'a number' if numeric else 'labels'})"
            for name, numeric in self._numeric.items()
        ]
        terms += {"fixed": ["the array"], "random": ["the array (a random effect)"]}.get(
            self._arrays, []
        )
        verb = "is" if len(self.groups) == 2 else "are each"
        return (
            f"{listed(self.groups[1:])} {verb} compared with the reference {self.groups[0]}, in "
            + units
            + (f", adjusted for {_and(terms)}" if terms else "")
        )

    def warnings(self) -> Iterator[str]:
        for column, samples in self._lacking.items():
            if len(samples):
                yield (
                    f"{listed([*samples])}: no {column}, so left out of markers.csv. Fill in the "
                    "sheet to include them"
                )
        obstacles: dict[str, list[str]] = {}
        for case in self.groups[1:]:
            obstacles.setdefault(self.obstacle(case), []).append(case)
        for obstacle, cases in obstacles.items():
            if obstacle:
                yield f"{listed(cases)} against {self.groups[0]} in markers.csv is {obstacle}"
        if self._visits.max(initial=0) > 1:
            yield (
                "the tests in stats.csv and anova.csv count every sample as a subject of its own, "
                "so their p-values are not valid here. Use markers.csv"
            )
        elif self.repeated:
            yield "the tests in stats.csv ignore that samples are paired. Use markers.csv"
        yield from self._confounders()

    def _confounders(self) -> Iterator[str]:
        subject = next(iter(self._subject_columns), "")
        for column, found in associations(self._sheet, self.groups, subject).items():
            if not found.notable:
                continue
            if column == "array":
                yield f"group and array are {'' if found.apart else 'partly '}confounded"
                continue
            if column in self._numeric:
                yield (
                    f"{column} goes with the group, and the tests in stats.csv are not adjusted "
                    "for it. Use markers.csv"
                )
            else:
                yield (
                    f"{column} goes with the group and is not adjusted for, so a marker may "
                    f"reflect {column} instead. Unless it follows from the group, add it to "
                    "--covariates"
                )


def _and(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))

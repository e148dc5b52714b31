"""The tables `groups`, `stats` and `anova`, from a table of peaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seldi_openms import Array, Result, sheet_columns
from seldi_openms.numerics import adjust_p

from ..design.terms import standardised
from ..logarithm import AMOUNTS, half_minima
from . import anova, significance
from .significance import Groups, Test


@dataclass(frozen=True)
class Measures:
    """Matrices with a row per sample and a column per cluster. NaN is left out of every test.

    `logs` holds the log2 of the amounts if the recipe made them. Tests then take those.
    """

    clusters: pd.DataFrame
    labels: Sequence[str]
    present: Array
    amounts: Mapping[str, Array]
    logs: Mapping[str, Array]

    @property
    def tested(self) -> Mapping[str, Array]:
        return self.logs or self.amounts

    def split(self, matrix: Array, groups: Sequence[str]) -> Groups:
        """For each group, its values with a row per cluster."""
        return [matrix[np.asarray(self.labels) == group].T for group in groups]


def plain_tables(
    result: Result, column: str, absent: str, method: str, by_test: bool, continuous: bool
) -> dict[str, pd.DataFrame]:
    """The two-way ANOVA takes the `column`, if there is one. The rest is as in the step `stats`."""
    measures, tables = _measures(result, absent), {}
    if result.groups:
        tables["groups"] = describe(measures, result.groups)
    if len(result.groups) > 1:
        table = compare(measures, result.groups)
        if "transform" in result.learned:
            table.loc[table["measure"] != "prevalence", "log2_fold_change"] = np.nan
        tables["stats"] = adjusted(table, method, ["measure", "test"] if by_test else [])
    if column and (terms := _two_way(result, measures, column, continuous)) is not None:
        tables["anova"] = adjusted(terms, method, ["term", "measure"] if by_test else ["term"])
    return tables


def _measures(result: Result, absent: str) -> Measures:
    present = result.matrix("present").to_numpy(float)
    amounts, logs = {}, {}
    for name in AMOUNTS:
        values = result.matrix(name).to_numpy(float)
        if values.size and np.isnan(values).all():
            continue
        amounts[name] = with_absent(values, present, absent)
        if f"log2_{name}" in result.peaks:
            # Zero has no logarithm, so it too becomes half the least positive value.
            zero = np.log2(half_minima(values))
            values = result.matrix(f"log2_{name}").to_numpy(float)
            logs[name] = with_absent(values, present, absent, zero)
    return Measures(result.clusters, list(result.samples["group"]), present, amounts, logs)


def _two_way(
    result: Result, measures: Measures, column: str, continuous: bool
) -> pd.DataFrame | None:
    samples = result.samples
    typed = sheet_columns(samples)[column]
    used = samples["group"].isin(result.groups or [""]) & typed.known
    samples, typed = samples[used], typed.take(used.to_numpy())
    if samples[column].nunique() < 2 or not measures.tested:
        return None
    group = anova.indicators(list(samples["group"]))
    if continuous:
        covariate = standardised(typed, list(samples["sample"]), "continuous")
    else:
        covariate = anova.indicators(list(samples[column]))
    parts = []
    for measure, matrix in measures.tested.items():
        table = anova.two_way(matrix[used.to_numpy()], group, covariate)
        terms = dict(zip(("group", column, f"group:{column}"), table, strict=True))
        parts += [
            result.clusters[["cluster", "mz"]].assign(
                measure=measure, term=term, **dict(zip(anova.COLUMNS, rows, strict=True))
            )
            for term, rows in terms.items()
            if term == column or len(result.groups) > 1
        ]
    return pd.concat(parts).sort_values("cluster", kind="stable", ignore_index=True)


def with_absent(amounts: Array, present: Array, absent: str, zero: Array | float = 0.0) -> Array:
    """The amounts with those of absent peaks as `measured`, as `zero`, or as NaN for `omit`."""
    if absent == "measured":
        return amounts
    return np.where(present == 1, amounts, zero if absent == "zero" else np.nan)


def _means(groups: Groups) -> Array:
    """A row per cluster and a column per group."""
    return np.column_stack([pd.DataFrame(group).mean(axis=1) for group in groups])


def describe(measures: Measures, groups: Sequence[str]) -> pd.DataFrame:
    """Prevalence, mean and standard error for each cluster and group."""
    table = measures.clusters[["cluster", "mz"]].merge(pd.Series(groups, name="group"), how="cross")
    presence = measures.split(measures.present, groups)
    table["n"] = np.tile([group.shape[1] for group in presence], len(measures.clusters))
    table["n_present"] = np.column_stack([g.sum(axis=1) for g in presence]).ravel().astype(int)
    table["prevalence"] = table["n_present"] / table["n"]
    logs = {f"log2_{name}": matrix for name, matrix in measures.logs.items()}
    for name, matrix in {**measures.amounts, **logs}.items():
        values = measures.split(matrix, groups)
        table[f"{name}_mean"] = _means(values).ravel()
        table[f"{name}_sem"] = np.ravel([pd.DataFrame(g).sem(axis=1) for g in values], "F")
    return table


def compare(measures: Measures, groups: Sequence[str]) -> pd.DataFrame:
    """Every test of every cluster, with `p_adjusted` still to be filled in."""
    on_amounts, on_presence = significance.tests_for(len(groups))
    plan: list[tuple[str, Array, Sequence[Test]]] = [
        *((name, matrix, on_amounts) for name, matrix in measures.tested.items()),
        ("prevalence", measures.present, [on_presence]),
    ]
    parts = []
    for measure, matrix, tests in plan:
        values = measures.split(matrix, groups)
        change = _log2_fold_change(_means(values), measure in measures.logs)
        parts += [
            measures.clusters[["cluster", "mz"]].assign(
                measure=measure,
                test=test.__name__,
                **test(values)._asdict(),
                p_adjusted=np.nan,
                log2_fold_change=change,
            )
            for test in tests
        ]
    return pd.concat(parts).sort_values("cluster", kind="stable", ignore_index=True)


def adjusted(table: pd.DataFrame, method: str, apart: Sequence[str]) -> pd.DataFrame:
    """Fill in `p_adjusted`, over all rows that agree in the columns `apart`."""
    p = table["p"].to_numpy(float, copy=True)
    for rows in table.groupby(list(apart)).indices.values() if apart else [np.arange(len(p))]:
        p[rows] = adjust_p(p[rows], method)
    return table.assign(p_adjusted=p)


def _log2_fold_change(means: Array, logged: bool) -> Array:
    """Case over reference, if there are two groups and both means have a logarithm."""
    if means.shape[1] != 2:
        return np.full(len(means), np.nan)
    logs = means if logged else np.log2(np.where(means > 0, means, np.nan))
    return np.asarray(logs[:, 1] - logs[:, 0])

"""The step that compares groups."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from seldi_openms import Array, Findings, Result, SeldiError, TableStep, parameter, sheet_columns

from .design.design import Design
from .design.terms import named, standardised
from .linear_model.markers import markers
from .logarithm import AMOUNTS, half_minima
from .plain_tests import anova
from .plain_tests.tables import Measures, adjusted, compare, describe, with_absent

_SMALL_GROUP = 3
_TESTS = (
    "Heights and areas were compared between the groups by two-sided Welch, Mann-Whitney and "
    "Kolmogorov-Smirnov tests, and prevalence by Fisher's exact test with mid-p.",
    "Heights and areas were compared between the groups by ANOVA and Kruskal-Wallis tests, and "
    "prevalence by the chi-square test.",
)
_ABSENT = {"measured": "entered as measured", "omit": "were left out", "zero": "entered as zero"}
_MODEL = (
    "Markers were sought with a linear model of each cluster's heights{scale}, with "
    "empirical-Bayes moderated variances (Smyth 2004): {design}.{subjects} A single outlying "
    "height (Grubbs's test, p < 0.001) was replaced by the cluster's median, and a sandwich "
    "variance was used where the groups varied unequally.{ratios} P-values were adjusted over the "
    "clusters by the {method} method."
)
_ADJUSTMENTS = {"bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli", "bonferroni": "Bonferroni"}


class Statistics(TableStep):
    """Find the markers under the study's design, and describe and test each cluster by group.

    `markers.csv` has a moderated linear model of the heights, which follows the sheet's subjects,
    arrays and covariates. `stats.csv` has plain tests of height, area and prevalence, which take
    the samples as independent. `anova.csv` has a two-way ANOVA with the array or one covariate.
    """

    name = "stats"
    needs = ("heights",)
    references: ClassVar[Mapping[str, str]] = {
        "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
        "differential expression in microarray experiments. Statistical Applications in Genetics "
        "and Molecular Biology 3: Article 3.",
    }

    absent: str = parameter(
        "measured",
        "How the height and area of an absent peak enter groups.csv, stats.csv and anova.csv.",
        choices=("measured", "omit", "zero"),
    )
    adjust: str = parameter(
        "bh",
        "Benjamini-Hochberg, Benjamini-Yekutieli or Bonferroni.",
        choices=("bh", "by", "bonferroni"),
    )
    family: str = parameter(
        "all",
        "In stats.csv, adjust over all tests of all clusters, or over each test apart.",
        choices=("all", "test"),
    )
    covariate: str = parameter(
        "", "A column of the sample sheet for the two-way ANOVA. Empty: the array, if it is known."
    )
    continuous: bool = parameter(False, "The covariate is a number, such as age, not a label.")
    covariates: str = parameter(
        "", "Columns of the sample sheet that markers.csv is adjusted for, as in age,sex."
    )
    subject: str = parameter(
        "",
        "The column of the subjects. Empty: subject, patient, donor or MSstats_BioReplicate.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.continuous and not self.covariate:
            raise SeldiError("stats.continuous needs stats.covariate")

    def analyse(self, result: Result) -> Findings:
        design = self._design(result.samples, result.groups)
        tables = self._tables(result)
        return Findings(
            tables=tables,
            shown=[*tables],
            measured={"Design": design.sentence()} if design else {},
            warnings=[*self._warnings(result), *(design.warnings() if design else ())],
        )

    def _warnings(self, result: Result) -> Iterator[str]:
        compared = result.samples
        if result.groups:
            compared = compared[compared["group"].isin(result.groups)]
        sizes = compared["group"].value_counts().drop("", errors="ignore").sort_index()
        for group, size in sizes[sizes < _SMALL_GROUP].items() if len(sizes) > 1 else ():
            yield (
                f"group '{group}' has only {size} sample{'s' if size > 1 else ''}, so tests that "
                "involve it say little, and some are left empty. Add samples, or leave it out "
                "with --groups"
            )
        if name := self._column(compared):
            lacking = (~sheet_columns(compared)[name].known).sum()
            if 0 < lacking < len(compared):
                yield (
                    f"{lacking} of {len(compared)} samples have no {name}, "
                    "so are left out of anova.csv. Fill in the sheet to include them"
                )

    def _column(self, samples: pd.DataFrame) -> str:
        if self.covariate:
            return named(sheet_columns(samples), self.covariate, "covariate")
        return named(sheet_columns(samples), "array")

    def _design(
        self, samples: pd.DataFrame, groups: Sequence[str], heights: Array | None = None
    ) -> Design | None:
        names = filter(None, map(str.strip, self.covariates.split(",")))
        kinds: dict[str, bool | None] = {
            named(sheet_columns(samples), name, "covariates"): None for name in names
        }
        if self.covariate:
            kinds.setdefault(self._column(samples), self.continuous)
        subject = self.subject and named(sheet_columns(samples), self.subject, "subject")
        return Design(samples, groups, kinds, subject, heights) if len(groups) > 1 else None

    def _markers(self, result: Result) -> dict[str, pd.DataFrame]:
        heights = np.nan_to_num(result.matrix("height").to_numpy(float))
        if not (design := self._design(result.samples, result.groups, heights)):
            return {}
        present = result.matrix("present").to_numpy(bool)[design.rows]
        options = self.adjust, "transform" in result.learned
        return {
            "markers": markers(result.clusters, heights[design.rows], present, design, *options)
        }

    def _measures(self, result: Result) -> Measures:
        present = result.matrix("present").to_numpy(float)
        amounts, logs = {}, {}
        for name in AMOUNTS:
            values = result.matrix(name).to_numpy(float)
            if values.size and np.isnan(values).all():
                continue
            amounts[name] = with_absent(values, present, self.absent)
            if f"log2_{name}" in result.peaks:
                # Zero has no logarithm, so it too becomes half the least positive value.
                zero = np.log2(half_minima(values))
                values = result.matrix(f"log2_{name}").to_numpy(float)
                logs[name] = with_absent(values, present, self.absent, zero)
        return Measures(result.clusters, list(result.samples["group"]), present, amounts, logs)

    def _tables(self, result: Result) -> Mapping[str, pd.DataFrame]:
        measures, tables = self._measures(result), self._markers(result)
        if result.groups:
            tables["groups"] = describe(measures, result.groups)
        if len(result.groups) > 1:
            table = compare(measures, result.groups)
            if "transform" in result.learned:
                table.loc[table["measure"] != "prevalence", "log2_fold_change"] = np.nan
            apart = ["measure", "test"] if self.family == "test" else []
            tables["stats"] = adjusted(table, self.adjust, apart)
        if (terms := self._two_way(result, measures)) is not None:
            apart = ["term", "measure"] if self.family == "test" else ["term"]
            tables["anova"] = adjusted(terms, self.adjust, apart)
        return tables

    def _two_way(self, result: Result, measures: Measures) -> pd.DataFrame | None:
        if not (column := self._column(result.samples)):
            return None
        samples = result.samples
        typed = sheet_columns(samples)[column]
        used = samples["group"].isin(result.groups or [""]) & typed.known
        samples, typed = samples[used], typed.take(used.to_numpy())
        if samples[column].nunique() < 2 or not measures.tested:
            return None
        group = anova.indicators(list(samples["group"]))
        if self.continuous:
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

    def methods_text(self, result: Result) -> str:
        if not {"stats", "anova"} & set(result.tables):
            return ""
        tests = _TESTS[len(result.groups) > 2] if "stats" in result.tables else ""
        column = self._column(result.samples)
        anova = f" The effect of {column} was tested by ANOVA." * ("anova" in result.tables)
        family = "all tests together" if self.family == "all" else "the clusters of each test"
        return (
            f"{self._model_text(result)}{tests}{anova} Absent peaks {_ABSENT[self.absent]}. These "
            f"p-values were adjusted by the {_ADJUSTMENTS[self.adjust]} method over {family}."
        )

    def _model_text(self, result: Result) -> str:
        if not (design := self._design(result.samples, result.groups)):
            return ""
        plain = "transform" not in result.learned
        text = _MODEL.format(
            scale=" on a generalised log2 scale" * plain,
            design=design.sentence(),
            subjects=" Subjects were random effects." * design.repeated,
            ratios=" Fold changes are given with 95% confidence intervals." * plain,
            method=_ADJUSTMENTS[self.adjust],
        )
        overall = (
            " A group counted as different only if the F test over all groups was significant."
        )
        return (
            text + overall * (len(result.groups) > 2) + " Supplementary tests ignored the design. "
        )

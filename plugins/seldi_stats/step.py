"""The step that compares groups."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from seldi_openms import (
    Array,
    Findings,
    Learned,
    Result,
    SeldiError,
    TableStep,
    doubtful_subjects,
    inseparable,
    parameter,
    pick,
    pool_group,
    sheet_columns,
)
from seldi_openms.report import Chart

from . import variation
from .design import wording
from .design.design import Design
from .design.terms import named
from .linear_model.analysis import analysis
from .linear_model.methods import PAPERS, methods
from .plain_tests.tables import plain_tables

_SMALL_GROUP = 3
_TESTS = (
    "Heights and areas were compared between the groups by two-sided Welch, Mann-Whitney and "
    "Kolmogorov-Smirnov tests, and prevalence by Fisher's exact test with mid-p.",
    "Heights and areas were compared between the groups by ANOVA and Kruskal-Wallis tests, and "
    "prevalence by the chi-square test.",
)
_ABSENT = {"measured": "entered as measured", "omit": "were left out", "zero": "entered as zero"}
_ADJUSTMENTS = {"bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli", "bonferroni": "Bonferroni"}


class Statistics(TableStep):
    """Find the markers under the study's design, and describe and test each cluster by group.

    `markers.csv` has a moderated linear model of the heights, which follows the sheet's subjects
    and covariates, and the batches of measurement. `variation.csv` tells how much each column of
    the sheet matters. `stats.csv` has plain tests of height, area and prevalence, which take the
    samples as independent. `anova.csv` has a two-way ANOVA with the array or one covariate.
    """

    name = "stats"
    needs = ("heights",)
    heading = "Variation"
    references = PAPERS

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
        "The column of the subjects. Empty: one headed subject, patient ID, animal or the like.",
    )
    batch: str = parameter(
        "auto",
        "Columns that name batches of measurement, as in date,plate. `auto` adjusts for those "
        "that matter, and `none` for none.",
    )
    pool: str = parameter(
        "", "The group of pooled controls, which show the drift. Empty: one named pool or QC."
    )
    centre: bool = parameter(True, "Measure each change against the peaks that did not change.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.continuous and not self.covariate:
            raise SeldiError("stats.continuous needs stats.covariate")

    def analyse(self, result: Result) -> Findings:
        heights = np.nan_to_num(result.matrix("height").to_numpy(float))
        present, transformed = (
            result.matrix("present").to_numpy(bool),
            "transform" in result.learned,
        )
        options = self.absent, self.adjust, self.family == "test", self.continuous
        tables = plain_tables(result, self._column(result.samples), *options)
        if len(result.groups) < 2:
            spread = variation.of_sheet(result.samples, heights, present, transformed)
            return Findings(
                tables=tables | spread,
                shown=[*tables],
                warnings=[*self._warnings(result, "anova" in tables)],
            )

        design_with = partial(self._design, result.samples, result.groups, heights)
        pool = self._pool(result.samples)
        found = analysis(design_with, heights, present, pool, self.centre, transformed)
        design, markers = found.design, found.markers(result.clusters, self.adjust)
        if caveat := inseparable(design.associations, result.groups):
            tables["stats"]["note"] = wording.cannot_be_told_apart(design, None)
        tables = {"markers": markers, **tables}
        if (corrected := found.corrected()) is not None:
            wide = pd.DataFrame(corrected, columns=result.clusters["cluster"].astype(str).tolist())
            tables["corrected_heights"] = (
                result.samples[["sample"]].reset_index(drop=True).join(wide)
            )
        centres = {group: centre._asdict() for group, centre in found.centres.items()}
        compared = design.rows & result.samples["group"].isin(result.groups).to_numpy()
        asked = doubtful_subjects(result.samples[compared], heights[compared], self.subject)
        caveats = [caveat, "" if transformed else wording.of_negative_heights(heights[compared])]
        spread = variation.of_analysis(found, result.samples)
        return Findings(
            tables=tables | spread,
            # The group's row alone is not worth a part of the report.
            shown=[*tables, *spread] if len(spread["variation"]) == 1 else [*tables],
            learned={"markers": {"centres": centres}, "subject": self.subject},
            measured={"Design": wording.sentence(design) + found.centring()},
            warnings=[
                *self._warnings(result, "anova" in tables),
                *wording.warnings(design, asked),
                *found.warnings(markers),
            ],
            caveats=[*filter(None, caveats)],
        )

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {"markers": {"centres": {}}, "subject": self.subject}

    def charts(self, result: Result) -> Sequence[Chart]:
        return variation.charts(result.tables["variation"]) if "variation" in result.tables else []

    def _warnings(self, result: Result, has_anova: bool) -> Iterator[str]:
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
            if 0 < lacking < len(compared) and has_anova:
                yield (
                    f"{lacking} of {len(compared)} samples have no {name}, "
                    "so are left out of anova.csv. Fill in the sheet to include them"
                )

    def _column(self, samples: pd.DataFrame) -> str:
        if self.covariate:
            return named(sheet_columns(samples), self.covariate, "covariate")
        return named(sheet_columns(samples), "array")

    @staticmethod
    def _named(samples: pd.DataFrame, given: str, parameter: str) -> list[str]:
        try:
            return pick(given, sheet_columns(samples), "column")
        except SeldiError as error:
            raise SeldiError(f"stats.{parameter}: {error}") from None

    def _pool(self, samples: pd.DataFrame) -> str:
        if self.pool and self.pool not in set(samples["group"]):
            raise SeldiError(f"stats.pool: the sample sheet has no group '{self.pool}'")
        return self.pool or pool_group(samples)

    def _design(
        self,
        samples: pd.DataFrame,
        groups: Sequence[str],
        heights: Array | None = None,
        pool: str = "",
    ) -> Design:
        kinds = dict[str, bool | None].fromkeys(self._named(samples, self.covariates, "covariates"))
        if self.covariate:
            kinds.setdefault(self._column(samples), self.continuous)
        subject = self.subject and named(sheet_columns(samples), self.subject, "subject")
        rules: Mapping[str, list[str] | None] = {"auto": None, "": None, "none": []}
        rule = self.batch.casefold()
        batches = rules[rule] if rule in rules else self._named(samples, self.batch, "batch")
        return Design(samples, groups, kinds, subject, heights, batches, pool)

    def methods_text(self, result: Result) -> str:
        if not {"stats", "anova"} & set(result.tables):
            return ""
        method, sentences = _ADJUSTMENTS[self.adjust], []
        if "stats" in result.tables:
            repeated = self._design(result.samples, result.groups).repeated
            sentences += [
                methods(result, repeated, method),
                "Supplementary tests ignored the design.",
            ]
            sentences.append(_TESTS[len(result.groups) > 2])
        if "anova" in result.tables:
            sentences.append(f"The effect of {self._column(result.samples)} was tested by ANOVA.")
        family = "all tests together" if self.family == "all" else "the clusters of each test"
        return (
            f"{' '.join(sentences)} Absent peaks {_ABSENT[self.absent]}. These p-values were "
            f"adjusted by the {method} method over {family}."
        )

"""The step that compares groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from seldi_openms import (
    Array,
    Column,
    Findings,
    Learned,
    Result,
    SeldiError,
    TableStep,
    doubtful_subjects,
    parameter,
    pick,
    pool_group,
    sheet_columns,
)
from seldi_openms.report import Chart

from . import heat_map, structure, variation
from .design import wording
from .design.design import Design
from .design.questions import Asked
from .design.terms import group_column, named
from .linear_model.analysis import analysis
from .linear_model.methods import PAPERS, methods
from .plain_tests.tables import plain_tables

_SMALL_GROUP, _USUAL_BARS = 3, 4
_SETS = "Samples and peaks were clustered by Ward's method on standardised log-like heights."
_TESTS = (
    "Heights and areas were compared between the groups by two-sided Welch, Mann-Whitney and "
    "Kolmogorov-Smirnov tests, and prevalence by Fisher's exact test with mid-p.",
    "Heights and areas were compared between the groups by ANOVA and Kruskal-Wallis tests, and "
    "prevalence by the chi-square test.",
)
_ABSENT = {"measured": "entered as measured", "omit": "were left out", "zero": "entered as zero"}
_ADJUSTMENTS = {"bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli", "bonferroni": "Bonferroni"}


def _all_columns(samples: pd.DataFrame) -> dict[str, Column]:
    return {"group": group_column(samples["group"].to_numpy(object))} | sheet_columns(samples)


def _of_sets(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    return {"Sets of alike samples": structure.in_words(tables["sets"])} if "sets" in tables else {}


class Statistics(TableStep):
    """Find the markers under the study's design, and describe and test each cluster by group.

    `markers.csv` has a moderated linear model of the heights, which follows the sheet's subjects
    and covariates, and the batches of measurement. `variation.csv` tells how much each column of
    the sheet matters. `stats.csv` has plain tests of height, area and prevalence, which take the
    samples as independent. `anova.csv` has a two-way ANOVA with the array or one covariate.
    `sets.csv` divides the samples by their heights alone.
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
    pairs: str = parameter(
        "reference",
        "Compare each group with the reference, or all pairs.",
        choices=("reference", "all"),
    )
    by: str = parameter("", "A column: ask within each of its levels, and whether those differ.")
    trend: str = parameter(
        "", "A column of numbers or dates: test the slope on it, not the groups."
    )
    model: str = parameter("", "Any other question, as a formula such as 'group * day + age'.")
    contrast: str = parameter(
        "", "What to test in that model, as in '(a + b) / 2 - c'. Separate several with ';'."
    )
    sets: int = parameter(
        0, "How many sets to cut the samples' tree into. 0: the clearest number.", minimum=0
    )
    bars: str = parameter(
        "",
        "Columns to show beside the heat map. Empty: the group, and those that go with the sets.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.continuous and not self.covariate:
            raise SeldiError("stats.continuous needs stats.covariate")
        if (self.model or self.contrast) and (self.by or self.trend):
            raise SeldiError(
                "stats.model and stats.contrast replace stats.by and stats.trend. Give one"
            )

    def analyse(self, result: Result) -> Findings:
        heights = np.nan_to_num(result.matrix("height").to_numpy(float))
        present, transformed = (
            result.matrix("present").to_numpy(bool),
            "transform" in result.learned,
        )
        options = self.absent, self.adjust, self.family == "test", self.continuous
        tables = plain_tables(result, self._column(result.samples), *options)
        tables |= self._structure(result.samples, heights)
        if len(result.groups) < 2 and not (self.trend or self.model):
            if self.by or self.contrast:
                raise SeldiError("stats.by and stats.contrast need two groups in the sample sheet")
            spread = variation.of_sheet(result.samples, heights, present, transformed)
            return Findings(
                tables=tables | spread,
                shown=[name for name in tables if name != "sets_by_column"],
                measured=_of_sets(tables),
                warnings=[*self._warnings(result, "anova" in tables)],
            )

        design_with = partial(self._design, result.samples, result.groups, heights)
        pool = self._pool(result.samples)
        found = analysis(design_with, heights, present, pool, self.centre, transformed)
        design, markers = found.design, found.markers(result.clusters, self.adjust)
        apart = sorted(
            (a.column for a in design.associations.values() if a.apart), key=lambda c: c.kind
        )
        if batches := [column.name for column in apart if column.is_batch]:
            tables["stats"]["note"] = f"group and {batches[0]} cannot be told apart"
        tables = {"markers": markers, **tables}
        if (corrected := found.corrected()) is not None:
            wide = pd.DataFrame(corrected, columns=result.clusters["cluster"].astype(str).tolist())
            tables["corrected_heights"] = (
                result.samples[["sample"]].reset_index(drop=True).join(wide)
            )
        centres = {one.words: centre._asdict() for one, centre in found.centres.items()}
        over = next((name for name in design.question.columns if name != "group"), "")
        compared = np.flatnonzero(design.rows)[~design.pooled]
        asked = doubtful_subjects(result.samples.iloc[compared], heights[compared], self.subject)
        negative = "" if transformed else wording.of_negative_heights(heights[compared])
        spread = variation.of_analysis(found, result.samples)
        shown = [name for name in tables if name != "sets_by_column"]
        return Findings(
            tables=tables | spread,
            # The group's row alone is not worth a table in the report.
            shown=[*shown, *spread] if len(spread["variation"]) == 1 else shown,
            learned={"markers": {"centres": centres, "over": over}, "subject": self.subject},
            measured={"Design": wording.sentence(design) + found.centring()} | _of_sets(tables),
            warnings=[
                *self._warnings(result, "anova" in tables),
                *wording.warnings(design, asked),
                *found.warnings(markers),
            ],
            caveats=[*filter(None, (wording.of_inseparable(design), negative))],
        )

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        return {"markers": {"centres": {}}, "subject": self.subject}

    def charts(self, result: Result) -> Sequence[Chart]:
        tables, charts = result.tables, []
        if "sets" in tables:
            tree = structure.Tree.of(result.matrix().to_numpy(float))
            names, mz = result.samples["sample"], result.clusters["mz"].to_numpy()
            chart = heat_map.heat_map(tree, names, mz, self._bars(result), result.groups)
            sets = f" Sets of alike samples: {structure.in_words(tables['sets'])}."
            charts.append(replace(chart, caption=chart.caption + sets))
            charts.append(heat_map.similarity(tables["similarity"]))
        return [*(variation.charts(tables["variation"]) if "variation" in tables else ()), *charts]

    def _structure(self, samples: pd.DataFrame, heights: Array) -> dict[str, pd.DataFrame]:
        columns = _all_columns(samples)
        self._named(columns, "bars")
        if len(heights) < structure.FEWEST_SAMPLES or np.count_nonzero(np.ptp(heights, axis=0)) < 2:
            return {}
        tree = structure.Tree.of(heights)
        sets = structure.cut(tree, samples["sample"], self.sets)
        return {
            "sets": sets,
            "sets_by_column": structure.against_columns(sets, samples, columns, self.subject),
            "similarity": structure.similarity(tree, samples["sample"]),
        }

    def _bars(self, result: Result) -> dict[str, Column]:
        columns, tests = _all_columns(result.samples), result.tables["sets_by_column"]
        closest = tests.sort_values("p", kind="stable")["column"].astype(str)
        over = result.learned.get("markers", {}).get("over", "")
        usual = [*dict.fromkeys(name for name in ("group", over, *closest) if name in columns)]
        sets = group_column(result.tables["sets"]["set"].astype(str).to_numpy(object))
        chosen = self._named(columns, "bars") or usual[:_USUAL_BARS]
        return {"set": sets} | {name: columns[name] for name in chosen}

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

    def _named(self, columns: Mapping[str, Column], parameter: str) -> list[str]:
        try:
            return pick(getattr(self, parameter), columns, "column")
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
        columns = sheet_columns(samples)
        kinds = dict[str, bool | None].fromkeys(self._named(columns, "covariates"))
        if self.covariate:
            kinds.setdefault(self._column(samples), self.continuous)
        subject = self.subject and named(columns, self.subject, "subject")
        rules: Mapping[str, list[str] | None] = {"auto": None, "": None, "none": []}
        rule = self.batch.casefold()
        batches = rules[rule] if rule in rules else self._named(columns, "batch")
        within = _all_columns(samples) if self.trend else columns
        asked = Asked(
            all_pairs=self.pairs == "all",
            by=self.by and named(within, self.by, "by"),
            trend=self.trend and named(columns, self.trend, "trend"),
            model=self.model or ("0 + group" if self.contrast else ""),
            contrasts=self.contrast,
        )
        return Design(samples, groups, kinds, subject, heights, batches, pool, asked)

    def methods_text(self, result: Result) -> str:
        parts = [self._plain_methods(result), _SETS if "sets" in result.tables else ""]
        if result.markers is not None:
            design = self._design(result.samples, result.groups)
            parts.insert(0, methods(result, design, _ADJUSTMENTS[self.adjust]))
        return " ".join(filter(None, parts))

    def _plain_methods(self, result: Result) -> str:
        if not {"stats", "anova"} & set(result.tables):
            return ""
        method, sentences = _ADJUSTMENTS[self.adjust], []
        if "stats" in result.tables:
            sentences += ["Supplementary tests ignored the design.", _TESTS[len(result.groups) > 2]]
        if "anova" in result.tables:
            sentences.append(f"The effect of {self._column(result.samples)} was tested by ANOVA.")
        family = "all tests together" if self.family == "all" else "the clusters of each test"
        return (
            f"{' '.join(sentences)} Absent peaks {_ABSENT[self.absent]}. These p-values were "
            f"adjusted by the {method} method over {family}."
        )

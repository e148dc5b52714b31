"""From an MSExperiment to OpenMS maps, and from a ConsensusMap to statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyopenms as oms

from ..api import analysis
from ..engine.consensus import read_consensus
from ..engine.table_stage import tabulated
from ..model import registry
from ..model.errors import SeldiError
from ..model.parameters import Parameter
from ..model.recipe import DEFAULT, Recipe
from ..model.result import Result
from ..model.step import Step
from ..readers.recipe import load_recipe
from .param import ParamHandler, put

_LIMITS = (
    Parameter("min_mz", float, True, None, "The lowest m/z to analyse.", minimum=0),
    Parameter("max_mz", float, True, None, "The highest m/z to analyse.", minimum=0),
)


def _only_tabulates(step: Step) -> bool:
    """True of the statistics, which come after the peaks and change none."""
    return "heights" in step.needs and type(step).apply is Step.apply and not step.gives


def run_in_order(inputs: analysis.Given, recipe: Recipe, **options: Any) -> Result:
    """`run`, ordered as in OpenMS, where the n-th output belongs to the n-th input."""
    result = analysis.run(inputs, recipe=recipe, **options)
    table = result.samples.set_index("sample")
    order = dict.fromkeys(sample for sample in result.inputs["sample"] if sample in table.index)
    return replace(result, samples=table.loc[list(order)].reset_index())


class PeakFinder(ParamHandler):
    """Find, validate and measure the peaks of a study.

    Args:
        recipe: The recipe to follow, by its name or its file.
    """

    def __init__(self, recipe: str | Path | Recipe = DEFAULT) -> None:
        recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
        steps = {label: step for label, step in recipe.steps.items() if not _only_tabulates(step)}
        super().__init__(replace(recipe, steps=steps))

    def run(
        self,
        experiment: oms.MSExperiment,
        samples: str | Path | pd.DataFrame | None = None,
        *,
        jobs: int = 1,
    ) -> tuple[list[oms.FeatureMap], oms.ConsensusMap]:
        """A feature map for each sample, in the order of the consensus map's columns.

        Without a sheet that names groups and replicates, that is the order of the spectra.

        Args:
            experiment: The study's spectra.
            samples: A sample sheet, as a file or as a DataFrame.
            jobs: The number of worker processes.
        """
        result = run_in_order(experiment, self.recipe, samples=samples, jobs=jobs)
        return list(result.feature_maps().values()), result.consensus_map()

    def _param(self, recipe: Recipe) -> oms.Param:
        param = super()._param(recipe)
        for limit in _LIMITS:
            put(param, limit.name, limit, getattr(recipe, limit.name))
        return param

    def _changed(self, values: Mapping[str, Any]) -> Recipe:
        limits = {key.name: key.parse(values[key.name]) for key in _LIMITS if key.name in values}
        return replace(super()._changed(values), **limits)


class ClusterStats(ParamHandler):
    """Test each consensus feature for differences between groups of columns."""

    def __init__(self) -> None:
        step = registry.steps()["stats"]()
        super().__init__(on_map("stats", step), step.name)

    def run(
        self,
        consensus: oms.ConsensusMap | str | Path,
        samples: str | Path | pd.DataFrame | None = None,
        groups: Sequence[str] = (),
    ) -> dict[str, pd.DataFrame]:
        """A run folder's tables `markers`, `stats` and `groups`.

        Args:
            consensus: A `ConsensusMap` or a consensusXML file.
            samples: A sample sheet, as a file or as a DataFrame. It gives the columns their groups,
                unless their headers have the meta value `group`.
            groups: The groups to compare, reference first. By default all.
        """
        result = read_consensus(consensus, samples, groups)
        (_, step) = self.recipe.steps.values()
        if len(result.groups) < 2 and not (vars(step)["trend"] or vars(step)["model"]):
            raise SeldiError(
                "the map's columns are in fewer than two groups. Give a sample sheet or an "
                "experimental design that has a group for each"
            )
        return dict(tabulated(replace(result, recipe=self.recipe)).tables)


def on_map(name: str, *steps: Step) -> Recipe:
    return Recipe(name, {"map": _FromMap()} | {step.name: step for step in steps})


class _FromMap(Step):
    """Stands for whatever made the map, so that the recipe's order is sound."""

    name = "map"
    gives = ("clusters", "calls", "heights")

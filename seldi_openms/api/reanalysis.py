"""`reanalyse`: the table's stage of a finished run, once more."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..engine.intake.matching import compared_groups
from ..engine.relabelling import relabelled
from ..engine.saved import SavedRun, open_run, stored
from ..engine.table_stage import tabulated, without_findings
from ..engine.workers import one_thread
from ..model.errors import SeldiError, listed
from ..model.recipe import with_changes
from ..model.result import Result
from ..model.step import TableStep
from ..model.study import Notes
from ..readers.sheet import Sheet, read_sheet
from .analysis import names, with_columns


def reanalyse(
    run: Result | SavedRun | str | Path,
    *,
    samples: str | Path | pd.DataFrame | None = None,
    groups: Sequence[str] = (),
    covariates: Sequence[str] = (),
    batch: str | Sequence[str] = (),
    settings: Mapping[str, object] | None = None,
) -> Result:
    """Repeat a run's ion families and statistics, with another sheet or question.

    No spectrum is read. The warnings of the result are those of this analysis alone.

    Args:
        run: A result, a reopened run, or a run folder.
        samples: Another sample sheet, as a file or as a DataFrame. It names each sample by its
            file or by its name in the run. What the files say of their acquisition stays.
        groups: The groups to compare, reference first. By default the run's, or all of a new sheet.
        covariates: Columns that the markers are adjusted for. By default the run's.
        batch: The columns that name batches of measurement, or `"none"`. By default the run's.
        settings: Changes to the steps of the table's stage, as in `{"stats.adjust": "by"}`.
    """
    run = open_run(run) if isinstance(run, str | Path) else run
    result = without_findings(stored(run))
    recipe = with_changes(result.recipe, settings or {})
    for label in (address.partition(".")[0] for address in settings or {}):
        if not isinstance(recipe.steps[label], TableStep):
            raise SeldiError(f"step '{label}' works on the spectra. To change it, run them again")

    table, notes = result.samples, Notes()
    if samples is not None:
        table = relabelled(table, result.inputs, read_sheet(samples))
        if 0 < len(blank := table["sample"][table["group"] == ""]) < len(table):
            notes.warn(f"{listed([*blank])}: in no group, so left out of the group tests")
    if names(groups) or samples is not None:
        result = replace(result, groups=compared_groups(table, names(groups)))
    sheet = Sheet(table, Path(samples) if isinstance(samples, str | Path) else None)
    recipe = with_columns(recipe, sheet, covariates=covariates, batch=batch)
    result = replace(
        result, samples=table, recipe=recipe, warnings=[*result.caveats, *notes.warnings]
    )
    with one_thread():
        return tabulated(result, lambda step: isinstance(step, TableStep))

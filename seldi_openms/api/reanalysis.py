"""`reanalyse`: the table's stage of a finished run, once more."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from ..engine.intake.matching import compared_groups
from ..engine.relabelling import relabelled
from ..engine.saved import SavedRun, open_run, stored
from ..engine.table_stage import tabulated, without_findings
from ..engine.workers import one_thread
from ..files.folders import real
from ..model import registry
from ..model.errors import SeldiError, listed
from ..model.recipe import with_changes
from ..model.result import Result
from ..model.step import TableStep
from ..model.study import Notes
from ..readers.sheet import Sheet, read_sheet
from ..report import again
from ..writers import run_folder
from .analysis import names, with_columns, with_question, with_step_for


def reanalyse(
    run: Result | SavedRun | str | Path,
    out: str | Path | None = None,
    *,
    samples: str | Path | pd.DataFrame | None = None,
    groups: Sequence[str] = (),
    covariates: Sequence[str] = (),
    batch: str | Sequence[str] = (),
    pairs: str = "",
    by: str = "",
    trend: str = "",
    model: str = "",
    contrast: str | Sequence[str] = (),
    proteins: str | Path = "",
    settings: Mapping[str, object] | None = None,
    force: bool = False,
    export: Sequence[str] = (),
) -> Result:
    """Repeat a run's statistics with another sheet or question, as `seldi-openms markers` does.

    No spectrum is read. The warnings of the result are those of this analysis alone.

    Args:
        run: A result, a reopened run, or a run folder.
        out: A folder to write the tables and a report into, if any. It opens as a run.
        samples: Another sample sheet, as a file or as a DataFrame. It names each sample by its
            file or by its name in the run. What the files say of their acquisition stays.
        groups: The groups to compare, reference first. By default the run's, or all of a new sheet.
        covariates: Columns that the markers are adjusted for. By default the run's.
        batch: The columns that name batches of measurement, or `"none"`. By default the run's.
        pairs: `"all"` compares every pair of groups, and not only each with the reference.
        by: A column within whose levels to ask, and also whether the levels differ in that.
        trend: A column of numbers or dates, on which to test the slope. It needs no groups.
        model: Any other question, as a formula such as `"group * day + age"`.
        contrast: What to test in that model, such as `"(a + b) / 2 - c"`; one, or a list.
        proteins: Suggest names for the clusters from `"plasma"`, a FASTA file, a download from
            UniProt, or a table of names and masses.
        settings: Changes to the steps of the table's stage, as in `{"stats.adjust": "by"}`.
        force: Replace earlier results in `out`.
        export: Outputs to write as well, such as `["excel"]`.
    """
    run = open_run(run) if isinstance(run, str | Path) else run
    if out is not None:
        _check_free(Path(out), force, run, samples, export)
    result = without_findings(stored(run))
    recipe = with_changes(with_step_for(result.recipe, "proteins", proteins), settings or {})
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
    recipe = with_question(recipe, sheet, pairs, by, trend, model, contrast)
    result = replace(
        result, samples=table, recipe=recipe, warnings=[*result.caveats, *notes.warnings]
    )
    with one_thread():
        result = tabulated(result, lambda step: isinstance(step, TableStep))
        if out is not None:
            _write(result, Path(out), force, export, run)
    return result


def _check_free(
    out: Path, force: bool, run: Result | SavedRun, samples: object, export: Sequence[str]
) -> None:
    registry.chosen_writers(export)
    if isinstance(run, SavedRun) and real(out) == real(run.folder):
        raise SeldiError(
            f"{out}: this is the run itself, which stays as it is. Choose another folder"
        )
    run_folder.check_free(out, force, [Path(samples)] if isinstance(samples, str | Path) else [])


def _write(
    result: Result, out: Path, force: bool, export: Sequence[str], run: Result | SavedRun
) -> None:
    """A run in memory has its spectra at hand. A saved one has them in its report."""
    if not isinstance(run, SavedRun):
        result.write(out, force=force, export=export)
        return
    report = partial(again.write, source=run.folder)
    run_folder.write_table_stage(result, out, force, export, report)

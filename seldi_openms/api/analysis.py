"""`run` and `apply_run`: from inputs to a result."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyopenms as oms

from ..engine import history
from ..engine.intake.loading import Inputs, load_study
from ..engine.intake.ranges import check_coverage
from ..engine.pipeline import process, replay
from ..engine.resume import WorkFolder, identity
from ..engine.saved import SavedRun
from ..engine.workers import Progress, Workers, one_thread
from ..files.cells import tidy
from ..model import registry
from ..model.columns import ACQUISITION
from ..model.errors import SeldiError, pick
from ..model.parameters import declared
from ..model.recipe import DEFAULT, Recipe, named_files, with_changes
from ..model.result import Result, Run
from ..model.spectrum import Spectrum
from ..model.step import TableStep
from ..model.study import Learned
from ..openms.bindings import EXPERIMENT, SPECTRUM
from ..openms.experiment import from_native
from ..readers.labels import Labels
from ..readers.recipe import load_recipe
from ..readers.sheet import Sheet, read_sheet
from ..writers import run_folder

Input: TypeAlias = str | Path | Spectrum | oms.MSSpectrum | oms.MSExperiment
Given: TypeAlias = Input | Iterable[Input]


def run(
    inputs: Given = (),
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
    recipe: str | Path | Recipe = DEFAULT,
    settings: Mapping[str, object] | None = None,
    labels: str | Path | None = None,
    min_mz: float | None = None,
    max_mz: float | None = None,
    jobs: int = 1,
    work: str | Path | None = None,
    force: bool = False,
    skip_bad: bool = False,
    export: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Find, validate, measure and compare the peaks of a study, as `seldi-openms run` does.

    Args:
        inputs: Files and folders, `MSSpectrum` or `Spectrum` objects, or an `MSExperiment`; one, or
            a list. It may be left out if `samples` lists the files.
        out: The run folder to write, if any.
        samples: A sample sheet, as a file or as a DataFrame. It refers to a spectrum in memory by
            its name.
        groups: The reference group and the case group. By default all groups are compared.
        covariates: Columns of the sheet that the markers are adjusted for, such as `["age",
            "sex"]`.
        batch: The columns that name batches of measurement, which are adjusted for; or `"none"`.
            By default they are chosen from the sheet and the files.
        pairs: `"all"` compares every pair of groups, and not only each with the reference.
        by: A column within whose levels to ask, and also whether the levels differ in that.
        trend: A column of numbers or dates, on which to test the slope. It needs no groups.
        model: Any other question, as a formula such as `"group * day + age"`.
        contrast: What to test in that model, such as `"(a + b) / 2 - c"`; one, or a list.
        proteins: Suggest names for the clusters from `"plasma"`, a FASTA file, a download from
            UniProt, or a table of names and masses.
        recipe: The name of a recipe, its file, or a `Recipe`.
        settings: Changes to the recipe, as in `{"mas.threshold": 16}`.
        labels: A table of verdicts, as the review page saves it, that overrule the calls.
        min_mz: The lowest m/z to analyse.
        max_mz: The highest m/z to analyse.
        jobs: The number of worker processes.
        work: A folder for the spectra to wait in. An interrupted run goes on from what it left
            there.
        force: Replace an earlier run in `out`.
        skip_bad: Go on without the files that cannot be used, and record them.
        export: Outputs to write as well, such as `["processed"]`.
        progress: Called with the name of the stage, the items done and the items in all.

    Raises:
        SeldiError: If an input or a setting cannot be used. The message says which and why.
    """
    workers = Workers(jobs, progress)
    registry.chosen_writers(export)
    named = [Path(path) for path in (recipe, samples, labels) if isinstance(path, str | Path)]
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    recipe = chosen_recipe(with_step_for(recipe, "proteins", proteins), settings, min_mz, max_mz)
    groups = names(groups)
    given = replace(_inputs(inputs, samples), labels=None if labels is None else Labels(labels))
    recipe = with_columns(recipe, given.sheet, covariates=covariates, batch=batch)
    recipe = with_question(recipe, given.sheet, pairs, by, trend, model, contrast)
    for step in (step for step in recipe.steps.values() if isinstance(step, TableStep)):
        step.check()
    if out is not None:
        run_folder.check_free(Path(out), force, [*named, *named_files(recipe), *given.files])

    with one_thread(), nullcontext() if work is None else WorkFolder(Path(work)) as kept:
        load = partial(load_study, given, recipe, workers, skip_bad=skip_bad, work=kept)
        if kept and given.spectra:  # which have no checksum to be known again by
            kept.clear()
        loaded = load()
        while kept and not kept.resume(loaded, identity(loaded, recipe, groups)):
            kept.clear()
            loaded = load()
        result = process(loaded, recipe, groups, kept)
        if out is not None:
            result.write(out, force=force, export=export)
        if kept:
            kept.retire(loaded.stream)
    return result


def apply_run(
    learned: Result | SavedRun | Learned,
    inputs: Given = (),
    *,
    samples: str | Path | pd.DataFrame | None = None,
    jobs: int = 1,
    skip_bad: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Process spectra with what an earlier run learned, and measure that run's clusters in them.

    Nothing is fitted, so a sample's peaks do not depend on the others. No group is tested.

    Args:
        learned: The earlier run: a `Result`, a `SavedRun`, or the `learned` of either.
        inputs: The new files, folders or spectra, as for `run`.
        samples: A sample sheet, as a file or as a DataFrame.
        jobs: The number of worker processes.
        skip_bad: Go on without the files that cannot be used.
        progress: Called with the name of the stage, the items done and the items in all.
    """
    learned = learned.learned if isinstance(learned, Run) else learned
    if not isinstance(learned, Mapping):
        raise SeldiError(
            f"apply_run starts from a result, not from a {type(learned).__name__}. "
            "Open a run folder with open_run first"
        )
    return applied(learned, _inputs(inputs, samples), Workers(jobs, progress), skip_bad)


def applied(learned: Learned, given: Inputs, workers: Workers, skip_bad: bool = False) -> Result:
    past = history.restore(learned)
    with one_thread():
        loaded = load_study(given, past.recipe, workers, skip_bad=skip_bad, span=past.span)
        clusters = learned.get("clusters", {}).get("mz", [])
        check_coverage(loaded.sources, past.span, clusters, loaded.study)
        return replay(loaded, past)


def chosen_recipe(
    recipe: str | Path | Recipe,
    settings: Mapping[str, object] | None,
    min_mz: float | None,
    max_mz: float | None,
) -> Recipe:
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    return replace(
        recipe.with_settings(settings or {}),
        min_mz=recipe.min_mz if min_mz is None else min_mz,
        max_mz=recipe.max_mz if max_mz is None else max_mz,
    )


def names(given: Sequence[str]) -> list[str]:
    return [*filter(None, map(tidy, given.split(",") if isinstance(given, str) else given))]


def with_columns(recipe: Recipe, sheet: Sheet | None, **given: Sequence[str]) -> Recipe:
    """The recipe with them in each table step that has such a parameter.

    A wrong name is refused before any work.
    """
    headings = [*ACQUISITION, *map(str, sheet.rows if sheet else ())]
    known = {h.casefold(): h for h in headings if h not in ("file", "sample", "group")}.values()
    for parameter, columns in given.items():
        if not (columns := names(columns)):
            continue
        try:
            if [name.casefold() for name in columns] not in (["none"], ["auto"]):
                columns = pick(
                    columns,
                    known,
                    {"by": "column", "trend": "column"}.get(parameter, parameter.rstrip("s")),
                )
        except SeldiError as error:
            if sheet:
                raise SeldiError(f"{sheet.place()}: {error}") from None
            raise SeldiError(
                f"'{columns[0]}' is a column of a sample sheet. Give one with --samples"
            ) from None
        recipe = _with_values(recipe, {parameter: ",".join(columns)})
    return recipe


def with_question(
    recipe: Recipe,
    sheet: Sheet | None,
    pairs: str,
    by: str,
    trend: str,
    model: str,
    contrast: str | Sequence[str],
) -> Recipe:
    """A new question replaces the whole of the recipe's own."""
    contrast = contrast if isinstance(contrast, str) else "; ".join(contrast)
    asked = {"by": by, "trend": trend, "model": model, "contrast": contrast}
    if not (pairs or any(asked.values())):
        return recipe
    recipe = _with_values(recipe, asked | {"pairs": pairs or "reference"})
    return with_columns(recipe, sheet, by=[] if by.casefold() == "group" else [by], trend=[trend])


def with_step_for(recipe: Recipe, parameter: str, value: str | Path) -> Recipe:
    """With the value in a table step that takes it. If the recipe has none, one is added."""
    if not value:
        return recipe
    kinds = (kind for kind in registry.steps().values() if issubclass(kind, TableStep))
    takers = [kind for kind in kinds if parameter in declared(kind)]
    if takers and not any(type(step) in takers for step in recipe.steps.values()):
        recipe = replace(recipe, steps={**recipe.steps, takers[0].name: takers[0]()})
    return _with_values(recipe, {parameter: str(value)})


def _with_values(recipe: Recipe, values: Mapping[str, str]) -> Recipe:
    takers = [
        label
        for label, step in recipe.steps.items()
        if isinstance(step, TableStep) and values.keys() <= declared(type(step)).keys()
    ]
    if not takers:
        option = next(key for key, value in values.items() if value)
        raise SeldiError(f"recipe '{recipe.name}' has no statistics to take --{option}")
    return with_changes(recipe, {f"{each}.{k}": v for each in takers for k, v in values.items()})


def _inputs(given: Given, samples: str | Path | pd.DataFrame | None) -> Inputs:
    sheet = None if samples is None else read_sheet(samples, any_headings=True)
    files, spectra = [], []
    for item in _items(given):
        if isinstance(item, Spectrum):
            spectra.append(item)
        elif isinstance(item, SPECTRUM):
            number = len(spectra) + 1
            spectra.append(from_native(item, f"spectrum {number}", f"spectrum_{number}"))
        elif isinstance(item, str | os.PathLike):
            files.append(Path(item))
        else:
            raise SeldiError(
                f"an input is a path, an MSExperiment, an MSSpectrum or a Spectrum, not a "
                f"{type(item).__name__}. Make arrays into `Spectrum(name, mz, intensity)`"
            )
    return Inputs(files, spectra, sheet)


def _items(given: Given) -> Iterator[object]:
    if isinstance(given, pd.DataFrame):
        raise SeldiError("a table is no input. Give a sample sheet as `samples=`")
    # Text and the OpenMS objects can be iterated too.
    single = isinstance(given, str | SPECTRUM | EXPERIMENT)
    for item in given if isinstance(given, Iterable) and not single else [given]:
        yield from item.getSpectra() if isinstance(item, EXPERIMENT) else [item]

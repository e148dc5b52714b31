"""The Python functions behind the commands."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pyopenms as oms

from .. import store
from ..engine.intake.loading import load_study
from ..engine.intake.matching import refuse_twins
from ..engine.intake.sources import Intake
from ..engine.pipeline import process
from ..engine.resume import WorkFolder, identity
from ..engine.scheduler import temporary_folder
from ..engine.workers import Progress, Workers, one_thread
from ..files.cells import tidy
from ..model import registry
from ..model.errors import SeldiError
from ..model.recipe import DEFAULT, Recipe, load_recipe
from ..model.spectrum import Spectrum
from ..openms import experiment
from ..openms.processing import record
from ..readers import mzml
from ..readers.dispatch import real
from ..readers.labels import Labels
from ..readers.sheet import read_sheet
from ..writers import run_folder

if TYPE_CHECKING:
    import pandas as pd

    from ..model.result import Result

log = logging.getLogger("seldi_openms")

Paths: TypeAlias = str | Path | Iterable[str | Path]


def _paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]


@contextmanager
def _stored(paths: Paths, skip_bad: bool, ignore: Path | None = None) -> Iterator[list[Path]]:
    """Where each spectrum of the files waits, once all have been read and checked."""
    with temporary_folder() as folder:
        intake = Intake(Path(folder), None, Workers())
        intake.add_files(_paths(paths), ignore)
        intake.settle(skip_bad)
        refuse_twins([(source.name, source.file) for source in intake.sources])
        for warning in intake.warnings:
            log.warning("%s", warning)
        yield [source.stored for source in intake.sources]


def _load(path: Path) -> Spectrum:
    spectrum = store.load(path)
    for warning in spectrum.warnings:
        log.warning("%s: %s", spectrum.name, warning)
    return spectrum


def read(paths: Paths, *, skip_bad: bool = False) -> oms.MSExperiment:
    """Read files and folders into one experiment. Each spectrum has the meta value `sample`."""
    with _stored(paths, skip_bad) as stored:
        return experiment.to_experiment(map(_load, stored))


def convert(paths: Paths, out: str | Path, *, force: bool = False, skip_bad: bool = False) -> int:
    """Write the spectra of files and folders to one mzML file. Returns how many there are."""
    paths, out = _paths(paths), Path(out)
    if not out.name.lower().endswith((".mzml", ".mzml.gz")):
        raise SeldiError(f"{out}: the output's name must end in .mzML or .mzML.gz")
    if real(out) in map(real, paths) or (out.exists() and _is_input(out, paths)):
        raise SeldiError(f"{out}: the output is also an input. Choose another name")
    if out.exists() and not force:
        raise SeldiError(f"{out}: exists already. Choose another name, or replace it with --force")
    with _stored(paths, skip_bad, ignore=out) as stored:
        history = [record("conversion_mzml")]
        natives = (experiment.to_native(_load(p), i, history) for i, p in enumerate(stored))
        mzml.write_each(natives, len(stored), out)
    return len(stored)


def _is_input(file: Path, paths: Sequence[Path]) -> bool:
    """Whether the file lies in an input folder, and is not just an earlier conversion of it."""
    return any(real(file).is_relative_to(real(path)) for path in paths) and not mzml.is_ours(file)


def run(
    inputs: Paths | oms.MSExperiment | Iterable[Spectrum] = (),
    out: str | Path | None = None,
    *,
    samples: str | Path | pd.DataFrame | None = None,
    groups: Sequence[str] = (),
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

    Parameters
    ----------
    inputs
        Files and folders, an `MSExperiment`, or spectra. Optional if `samples` lists the files.
    out
        The run folder to write, if any. `force` replaces an earlier run there.
    samples
        A sample sheet, as a file or as a table.
    groups
        The reference group and the case group. By default all groups are compared.
    settings
        Changes to the recipe, as in `{"mas.threshold": 16}`.
    labels
        A table of verdicts, as the review page saves it, that overrule the calls.
    work
        A folder for the spectra to wait in. An interrupted run goes on from what it left there.
    skip_bad
        Go on without the files that cannot be used, and record them.
    export
        Outputs to write as well, such as `processed`.
    progress
        Called with the name of the stage, the spectra done and the spectra in all.
    """
    if jobs < 1:
        raise SeldiError(f"jobs must be at least 1, not {jobs}")
    registry.chosen_writers(export)
    named = [Path(path) for path in (recipe, samples, labels) if isinstance(path, str | Path)]
    recipe = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    recipe = replace(
        recipe.with_settings(settings or {}),
        min_mz=recipe.min_mz if min_mz is None else min_mz,
        max_mz=recipe.max_mz if max_mz is None else max_mz,
    )
    groups = [*filter(None, map(tidy, groups.split(",") if isinstance(groups, str) else groups))]
    sheet = None if samples is None else read_sheet(samples)
    verdicts = None if labels is None else Labels(labels)

    items: list[str | Path | Spectrum]
    if isinstance(inputs, oms.MSExperiment):
        items = [*experiment.from_experiment(inputs, "spectrum")]
    else:
        items = [inputs] if isinstance(inputs, str | Path) else [*inputs]
    files = [Path(item) for item in items if not isinstance(item, Spectrum)]
    spectra = [item for item in items if isinstance(item, Spectrum)]

    if out is not None:
        values = (value for step in recipe.steps.values() for value in vars(step).values())
        named += [value for value in values if isinstance(value, Path)]
        run_folder.check_free(Path(out), force, [*named, *files])

    with one_thread(), nullcontext() if work is None else WorkFolder(Path(work)) as kept:
        workers = Workers(jobs, progress)
        load = partial(load_study, files, spectra, sheet, recipe, workers, skip_bad=skip_bad)
        if kept and spectra:  # which have no checksum to be known again by
            kept.clear()
        study, sources = load(work=kept)
        while kept and not kept.resume(study, identity(study, recipe, sources, groups, verdicts)):
            study, sources = load(work=kept)
        result = process(study, recipe, sources, groups, verdicts)
        if out is not None:
            result.write(out, force=force, export=export)
        if kept:
            kept.retire(study)
    return result

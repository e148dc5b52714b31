"""The last stage of a run. It needs the tables and the sheet alone, so it can be repeated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn, cast

import numpy as np
import pandas as pd

from ..files.documents import plain
from ..model.errors import SeldiError, log
from ..model.findings import Findings
from ..model.learned import Lessons
from ..model.result import Result, seen_by
from ..model.step import Step, TableStep
from ..model.study import Mapper, Notes, Processed


class _NoSpectra:
    """Holds a step to what it will have when the stage is repeated."""

    def __init__(self, workers: Mapper) -> None:
        self.workers = workers

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise SeldiError("a TableStep gets no spectra. A step that needs them is a plain Step")


def tabulated(result: Result, only: Callable[[Step], bool] = lambda _: True) -> Result:
    """With the steps' tables, in the recipe's order, so that each sees the earlier ones'."""
    for label, step in result.recipe.steps.items():
        if only(step):
            result = _with_findings(result, label, findings_of(label, result))
    return result


def without_findings(result: Result) -> Result:
    """As it was before the table's stage, so that nothing stale outlives a new one."""

    steps = result.recipe.steps
    kept = {k: f for k, f in result.findings.items() if not isinstance(steps.get(k), TableStep)}

    def added(part: str) -> list[str]:
        stale = (found for label, found in result.findings.items() if label not in kept)
        return [name for found in stale for name in getattr(found, part)]

    return replace(
        result,
        clusters=result.clusters.drop(columns=added("clusters")),
        peaks=result.peaks.drop(columns=added("peaks")),
        tables={k: table for k, table in result.tables.items() if k not in added("tables")},
        measured={k: value for k, value in result.measured.items() if k not in added("measured")},
        findings=kept,
    )


def findings_of(label: str, result: Result) -> Findings:
    step, own = result.recipe.steps[label], seen_by(result, label)
    if isinstance(step, TableStep):
        own = replace(own, _stream=cast("Processed", _NoSpectra(result.workers)))
    found = step.analyse(own)
    shapes = {"clusters": (len(own.clusters),), "peaks": (len(own.samples), len(own.clusters))}
    for table, shape in shapes.items():
        for name, values in getattr(found, table).items():
            if np.shape(values) != shape:
                raise SeldiError(
                    f"step '{step.name}' gave the column '{name}' of {table}.csv the shape "
                    f"{np.shape(values)}, and not {shape}"
                )
    return found


def _with_findings(result: Result, label: str, found: Findings) -> Result:
    if not any(vars(found).values()):
        return result
    notes = Notes(dict(result.measured), list(result.warnings))
    for caveat in found.caveats:
        log.warning("%s", caveat)
    for what, value in found.measured.items():
        notes.report(what, value)
    for warning in found.warnings:
        notes.warn(warning)
    added = {name: np.asarray(values).tolist() for name, values in found.clusters.items()}
    saved = {name: [None if pd.isna(v) else v for v in own] for name, own in added.items()}  # JSON
    lessons = Lessons.restored(result.learned, result.recipe.steps)
    lessons = lessons.with_step(label, result.recipe.steps[label], plain(found.learned))
    return replace(
        result,
        clusters=result.clusters.assign(**added),
        peaks=result.peaks.assign(**_by_row(result, found)),
        tables={**result.tables, **found.tables},
        measured=notes.measured,
        warnings=[*found.caveats, *notes.warnings],
        findings={**result.findings, label: found},
        learned=lessons.with_columns(saved).record(),
    )


def _by_row(result: Result, found: Findings) -> dict[str, Any]:
    """The matrices as columns of `peaks`, whatever the order of its rows."""
    if not found.peaks:
        return {}
    rows = pd.Index(result.samples["sample"]).get_indexer(pd.Index(result.peaks["sample"]))
    columns = pd.Index(result.clusters["cluster"]).get_indexer(pd.Index(result.peaks["cluster"]))
    return {name: np.asarray(matrix)[rows, columns] for name, matrix in found.peaks.items()}

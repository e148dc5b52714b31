"""Takes a study through a recipe: fitting each step, or with what an earlier run learned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..files.documents import plain
from ..model.errors import SeldiError, listed, unknown
from ..model.recipe import Recipe
from ..model.result import Result
from ..model.spectrum import Spectrum
from ..model.step import Learned, Step
from ..model.study import Study
from ..readers.labels import Labels, overrule
from . import history, replicates
from .intake.loading import Source
from .resume import WorkFolder

PEAK_COLUMNS = ("mz", "height", "area", "probability", "present")


def process(
    study: Study,
    recipe: Recipe,
    sources: Sequence[tuple[Source, str]],
    groups: Sequence[str],
    labels: Labels | None = None,
) -> Result:
    if labels:
        labels.check_samples(list(study.samples["sample"]))
    study._labels = labels
    study.groups = _compared(study.samples, groups)
    work = folder if isinstance(folder := study._stream.folder, WorkFolder) else None
    lessons: dict[str, Learned] = dict(work.lessons) if work else {}

    def fit(label: str) -> Learned:
        if label not in lessons:
            lessons[label] = plain(recipe.steps[label].fit(study))
            if work:
                work.save(study, lessons)
        study.groups = _compared(study.samples, groups)  # the step may have dropped samples
        return lessons[label]

    _queue(study, recipe, fit)
    span = max(source.low for source, _ in sources), min(source.high for source, _ in sources)
    past = history.History(recipe, span, lessons, _dropped(study, sources))
    study.learned = study.learned | history.record(past)
    result = _collect(study, recipe, sources)
    if labels:
        result = _overruled(result, labels)
    for step in recipe.steps.values():
        result = replace(result, tables={**result.tables, **step.tabulate(result)})
    return result


def _overruled(result: Result, labels: Labels) -> Result:
    peaks, unused = overrule(result.peaks, result.clusters["mz"].to_numpy(), labels)
    if unused:
        result._study.warn(
            f"{labels.path}: {unused} of {len(labels.table)} labels have no measured peak within "
            "0.3%, and are not used. Check that they are from a run with these settings"
        )
    changed = f"{peaks['overruled'].sum()} calls overruled by {len(labels.table)} labels"
    result._study.report("Labels", f"{changed} in {labels.path.name}")
    prevalence = peaks.groupby("cluster")["present"].mean().to_numpy()
    return replace(result, peaks=peaks, clusters=result.clusters.assign(prevalence=prevalence))


def replay(study: Study, past: history.History, sources: Sequence[tuple[Source, str]]) -> Result:
    """Fit nothing and derive no tables, so that no sample's result depends on another sample."""
    _queue(study, past.recipe, past.lessons.__getitem__)
    study.learned = study.learned | history.record(past)
    return _collect(study, past.recipe, sources)


def _queue(study: Study, recipe: Recipe, lesson: Callable[[str], Learned]) -> None:
    """Queue each step with what is known once its own lesson is added."""
    stream = study._stream
    if not any(isinstance(step, replicates.AverageReplicates) for step in recipe.steps.values()):
        stream.label = "replicates"
        replicates.merge(stream)
    for label, step in recipe.steps.items():
        stream.label = label
        if isinstance(step, replicates.AverageReplicates):
            replicates.merge(stream)
        study.learned = {**study.learned, **lesson(label)}
        if type(step).apply is not Step.apply:
            stream.transforms.append(partial(_apply, step, study.learned))
    stream.label = "collecting"


def _dropped(study: Study, sources: Sequence[tuple[Source, str]]) -> list[tuple[str, str, str]]:
    """The inputs that a step left out. A stored spectrum keeps its file's stem at every stage."""
    kept = {entry.path.stem for entry in (*study._stream.entries, *study._stream.averaged)}
    return sorted((sample, s.name, s.sha256) for s, sample in sources if s.stored.stem not in kept)


def _apply(step: Step, learned: Learned, spectrum: Spectrum) -> Spectrum:
    done = step.apply(spectrum, learned)
    if any(len(trace) != len(done.mz) for trace in (done.intensity, *done.traces.values())):
        raise SeldiError(f"step '{step.name}' left the traces of {done.name} with unequal lengths")
    if done.intensity is not spectrum.intensity and not np.isfinite(done.intensity).all():
        raise SeldiError(f"step '{step.name}' made NaN or infinite values in {done.name}")
    return done


def _compared(samples: pd.DataFrame, asked: Sequence[str]) -> tuple[str, ...]:
    """The groups to compare, reference first: those asked for, or all in the sheet's order."""
    known = [group for group in samples["group"].unique() if group]
    if not asked:
        return tuple(known)
    if not known:
        raise SeldiError("groups can only be compared with a sample sheet that has a group column")
    for group in asked:
        if group not in known:
            raise SeldiError(unknown("group", group, known))
    if len(asked) < 2 or len(set(asked)) < len(asked):
        raise SeldiError(f"name different groups, as REFERENCE,CASE, not '{','.join(asked)}'")
    return tuple(asked)


def _outcome(spectrum: Spectrum) -> Spectrum:
    """The spectrum without its traces."""
    calls = {name: column for name, column in spectrum.calls.items() if not name.startswith("_")}
    return replace(spectrum, mz=np.empty(0), intensity=np.empty(0), traces={}, calls=calls)


def _collect(study: Study, recipe: Recipe, sources: Sequence[tuple[Source, str]]) -> Result:
    by_name = {outcome.name: outcome for outcome in study.map(_outcome)}
    outcomes = [by_name[name] for name in study.samples["sample"]]
    warned: dict[str, list[str]] = {}
    for outcome in outcomes:
        for message in outcome.warnings:
            warned.setdefault(message, []).append(outcome.name)
    for message, names in warned.items():
        study.warn(f"{listed(names)}: {message}")

    clusters, peaks = _tables(study.learned.get("clusters", {"mz": []}), outcomes)
    if clusters.empty and "clusters" in study.learned:
        study.warn("no peak cluster was found. Check the m/z range and look at the mean spectrum")
    counts = Counter(entry.sample for entry in study._stream.averaged)
    samples = study.samples.assign(
        n_spectra=[counts[name] or 1 for name in study.samples["sample"]],
        scale_factor=[outcome.scale for outcome in outcomes],
    )
    return Result(
        clusters=clusters,
        peaks=peaks,
        samples=samples,
        groups=study.groups,
        recipe=recipe,
        learned=study.learned,
        measured=study._measured,
        warnings=study._warnings,
        _study=study,
        _sources=sources,
    )


def _tables(found: dict[str, Any], outcomes: list[Spectrum]) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = len(found["mz"])
    numbers = np.arange(1, count + 1)
    names = np.array([outcome.name for outcome in outcomes], object)
    peaks = pd.DataFrame(
        {
            "sample": np.repeat(names, count),
            "cluster": np.tile(numbers, len(names)),
        }
    )
    for name in dict.fromkeys((*PEAK_COLUMNS, *outcomes[0].calls)):
        missing = np.zeros(count, bool) if name == "present" else np.full(count, np.nan)
        column = np.concatenate([outcome.calls.get(name, missing) for outcome in outcomes])
        peaks[name] = column.astype(int) if column.dtype == bool else column
    leading = {
        "cluster": numbers,
        "mz": np.asarray(found["mz"], float),
        "score": np.asarray(found.get("score", np.full(count, np.nan)), float),
        "prevalence": peaks["present"].to_numpy().reshape(len(names), count).mean(axis=0),
    }
    extra = {k: v for k, v in found.items() if k not in leading and not k.startswith("_")}
    return pd.DataFrame(leading | extra), peaks

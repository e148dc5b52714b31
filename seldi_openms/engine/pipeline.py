"""Takes a study through a recipe: fitting each step, or with what an earlier run learned."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..files.documents import plain
from ..model.columns import missing_groups
from ..model.errors import SeldiError, listed
from ..model.learned import CLUSTERS, Lessons
from ..model.polarity import polarity, stated
from ..model.recipe import Recipe
from ..model.result import Result
from ..model.spectrum import Spectrum
from ..model.step import Step, TableStep
from ..model.study import Learned
from . import history, replicates
from .collecting import collect, overrule
from .intake.loading import Loaded
from .intake.matching import compared_groups
from .intake.polarities import check_polarity
from .resume import WorkFolder
from .table_stage import findings_of, tabulated


def process(
    loaded: Loaded, recipe: Recipe, groups: Sequence[str] = (), work: WorkFolder | None = None
) -> Result:
    """Fit and apply each step. `work` keeps what is fitted, and may hold some of it already."""
    study, labels, sources = loaded.study, loaded.labels, loaded.sources
    if labels:
        labels.check_samples(list(study.samples["sample"]))
    study.groups = compared_groups(study.samples, groups)
    unknown = study.samples[study.samples["group"].isin(missing_groups(study.samples))]
    if len(unknown) and not groups:
        study.warn(
            f"{listed([*unknown['sample']])}: the group is '{unknown['group'].iloc[0]}', so left "
            "out of the group tests. If that is a group's name, list it in --groups"
        )
    fitted: dict[str, Learned] = dict(work.fitted) if work else {}

    def fit(label: str, earlier: Lessons) -> Lessons:
        step = recipe.steps[label]
        if label not in fitted:
            study.learned = earlier.with_step(label, step, {}).seen_by(label)
            fitted[label] = plain({**step.fit(study), **_early_columns(loaded, recipe, label)})
            if work:
                work.save(loaded, fitted)
        study.groups = compared_groups(study.samples, groups)  # the step may have dropped samples
        return earlier.with_step(label, step, fitted[label])

    lessons = _queue(loaded, recipe, fit)
    span = max(source.low for source in sources), min(source.high for source in sources)
    study.learned = history.record(history.History(recipe, span, lessons, _dropped(loaded)))
    # A step that judges the spectra words their warnings itself, as it knows their causes.
    judged = any("verdicts" in step.gives for step in recipe.steps.values())
    result = collect(loaded, recipe, warn=not judged)
    return tabulated(overrule(result, labels, study) if labels else result)


def replay(loaded: Loaded, past: history.History) -> Result:
    """Fit nothing and derive no tables, so that no sample's result depends on another sample."""
    check_polarity(loaded.sources, past.polarity)
    loaded.study.learned |= stated(past.polarity)

    def recall(label: str, earlier: Lessons) -> Lessons:
        return replace(earlier, of={**earlier.of, label: past.lessons.of[label]})

    lessons = _queue(loaded, past.recipe, recall, past.by_content)
    loaded.study.learned = history.record(replace(past, lessons=lessons))
    return collect(loaded, past.recipe)


def _queue(
    loaded: Loaded, recipe: Recipe, fit: Callable[[str, Lessons], Lessons], by_content: bool = True
) -> Lessons:
    """Queue each step with what is known once it has been fitted."""
    stream, lessons = loaded.stream, Lessons(loaded.study.learned, {})
    if shared := polarity(lessons.given):  # which the sheet may have overruled
        stream.transforms.append(partial(Spectrum.with_meta, polarity=shared))
    if not any(isinstance(step, replicates.AverageReplicates) for step in recipe.steps.values()):
        stream.label = "replicates"
        replicates.merge(stream, by_content)
    for label, step in recipe.steps.items():
        stream.label = label
        if isinstance(step, replicates.AverageReplicates):
            replicates.merge(stream, by_content)
        lessons = fit(label, lessons)
        if type(step).apply is not Step.apply:
            stream.transforms.append(partial(_apply, step, lessons.seen_by(label)))
    stream.label = "collecting"
    return lessons


def _early_columns(loaded: Loaded, recipe: Recipe, label: str) -> Learned:
    """The clusters with a table step's columns, if a step that works on spectra follows it."""
    step, *later = [*recipe.steps.values()][[*recipe.steps].index(label) :]
    if not (isinstance(step, TableStep) and step.gives):
        return {}
    if all(isinstance(other, TableStep) for other in later):
        return {}
    known = len(loaded.notes.warnings)
    found = findings_of(label, collect(loaded, recipe))
    del loaded.notes.warnings[known:]  # which are collected again at the end
    return {CLUSTERS: {**loaded.study.learned[CLUSTERS], **found.clusters}}


def _dropped(loaded: Loaded) -> list[tuple[str, str, str]]:
    """The inputs that a step left out."""
    kept = {entry.path for entry in (*loaded.stream.entries, *loaded.stream.averaged)}
    return sorted((s.sample, s.name, s.sha256) for s in loaded.sources if s.stored not in kept)


def _apply(step: Step, learned: Learned, spectrum: Spectrum) -> Spectrum:
    done = step.apply(spectrum, learned)
    # Traces that the step left alone need not be read from disk.
    alone = done.traces is spectrum.traces and len(done.mz) == len(spectrum.mz)
    traces = [done.intensity] if alone else [done.intensity, *done.traces.values()]
    if any(len(trace) != len(done.mz) for trace in traces):
        raise SeldiError(f"step '{step.name}' left the traces of {done.name} with unequal lengths")
    if done.intensity is not spectrum.intensity and not np.isfinite(done.intensity).all():
        raise SeldiError(f"step '{step.name}' made NaN or infinite values in {done.name}")
    return done

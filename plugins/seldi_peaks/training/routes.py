"""The three ways to train, from the command's arguments to a model."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from seldi_openms import Labels, Recipe, Workers, load_recipe, run

from ..model import Model
from .examples import Examples, joined, up_to_validator
from .fitting import adapted, new_model
from .labels import labelled_examples
from .simulated import draw_examples
from .spiking import spiked_examples

_SPIKING_ROUNDS = 4


@contextmanager
def _quiet() -> Iterator[None]:
    """What is measured from made-up spectra is of no use to anyone."""
    log = logging.getLogger("seldi_openms")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _drawn(recipe: Recipe, number: int) -> dict[str, Examples]:
    with _quiet():
        return draw_examples(recipe, number)


def from_simulations(
    recipe: Recipe, studies: int, seed: int, jobs: int, progress: Callable[[str, int, int], None]
) -> Model:
    steps, _ = up_to_validator(recipe)
    numbers = range(seed * studies, (seed + 1) * studies)
    drawn = [*Workers(jobs, progress).map(partial(_drawn, steps), numbers, "simulating")]
    drawn = [found for found in drawn if found]
    examples = {name: joined(found[name] for found in drawn) for name in drawn[0]}
    progress("training", 0, 1)
    with threadpool_limits(1):
        kind = "scaled" if "clusters" in examples else "paper"
        model = new_model(kind, examples, np.random.default_rng(seed))
    return _noted(model, f"{studies} simulated studies, seed {seed}")


def from_labels(recipe: Recipe, path: Path, seed: int, **study: Any) -> Model:
    steps, validator = up_to_validator(recipe)
    labels = Labels(path)
    result = run(recipe=steps, **study)
    start = validator.model_for(result.learned["features"])
    model = adapted(start, labelled_examples(result, labels), np.random.default_rng(seed))
    return _noted(model, f"the labels in {path.name}")


def from_spikes(recipe: Recipe, seed: int, **study: Any) -> Model:
    steps, validator = up_to_validator(recipe)
    kind = "scaled" if "describe" in {step.name for step in steps.steps.values()} else "paper"
    start, rng = validator.model_for(kind), np.random.default_rng(seed)
    measuring = steps if kind == "scaled" else up_to_validator(load_recipe("auto"))[0]
    survey = run(recipe=replace(measuring, min_mz=steps.min_mz, max_mz=steps.max_mz), **study)
    # The survey's spectra are calibrated already.
    again = replace(steps, steps={k: s for k, s in steps.steps.items() if s.name != "calibrate"})
    with _quiet():
        rounds = [
            spiked_examples(survey, again, rng, study["jobs"]) for _ in range(_SPIKING_ROUNDS)
        ]
    model = adapted(start, joined(part for parts in rounds for part in parts), rng)
    return _noted(model, "peaks added to the user's spectra")


def _noted(model: Model, source: str) -> Model:
    return replace(model, training={"source": source, **model.training})

"""Every built-in step keeps the contract, and the check finds each way of breaking it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from seldi_openms import Step, load_recipe, parameter
from seldi_openms.model import registry
from seldi_openms.testing import check_step


def steps_before(name):
    """Those of the first built-in recipe that has the step. None lets the check choose."""
    for recipe in map(load_recipe, registry.recipes()):
        steps = list(recipe.steps.values())
        for index, step in enumerate(steps):
            if step.name == name and step.needs:
                return steps[:index]
    return None


@pytest.mark.parametrize("name", registry.steps())
def test_built_in_step(name):
    check_step(registry.steps()[name], steps_before(name))


def in_place(self, spectrum, learned):
    spectrum.intensity[0] += 1
    return spectrum


def into_learned(self, spectrum, learned):
    learned["seen"] = True
    return spectrum


def with_noise(self, spectrum, learned):
    return spectrum.with_intensity(np.random.default_rng().normal(spectrum.intensity))


def backwards(self, spectrum, learned):
    return replace(spectrum, mz=spectrum.mz[::-1])


def without_traces(self, spectrum, learned):
    return replace(spectrum, mz=spectrum.mz[1:], intensity=spectrum.intensity[1:])


def by_range(self, spectrum, learned):
    with np.errstate(all="ignore"):
        return spectrum.with_intensity(spectrum.intensity / spectrum.intensity.std())


def from_first(self, spectrum, learned):
    return spectrum.with_intensity(spectrum.intensity - spectrum.intensity[0])


COUNTER = itertools.count()


class Faulty(Step):
    name = "faulty"


class Doubling(Faulty):
    width: int = parameter(3, "Changed each time that it is set.")

    def __post_init__(self):
        object.__setattr__(self, "width", 2 * self.width)


@pytest.mark.parametrize(
    ("member", "value", "message"),
    [
        ("apply", in_place, "leaves its input untouched"),
        ("apply", into_learned, "leaves its input untouched"),
        ("apply", with_noise, "is deterministic"),
        ("fit", lambda self, study: {"n": next(COUNTER)}, "is deterministic"),
        ("fit", lambda self, study: {"n": object()}, "runs on a simulated study"),
        ("apply", backwards, "axis is not sorted"),
        ("apply", without_traces, "'raw' does not have the length"),
        ("apply", by_range, "survives a flat spectrum"),
        ("apply", from_first, "survives an empty spectrum"),
        ("action", "polishing", "valid `action`"),
    ],
)
def test_faults_are_named(monkeypatch, member, value, message):
    check_step(Faulty)
    monkeypatch.setattr(Faulty, member, value)
    with pytest.raises(AssertionError, match=message):
        check_step(Faulty)


def test_parameters_that_do_not_round_trip():
    with pytest.raises(AssertionError, match="through an INI file"):
        check_step(Doubling)

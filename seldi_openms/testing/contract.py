"""Runs a step on a small simulated study, and checks what the host relies on."""

import copy
import pickle
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyopenms as oms
from numpy.testing import assert_equal

from ..algorithms.param import ParamHandler
from ..engine.intake.unchanged import load_spectra
from ..engine.pipeline import process
from ..engine.workers import Workers, one_thread
from ..files.documents import plain
from ..model.errors import SeldiError
from ..model.order import with_needs
from ..model.recipe import Recipe
from ..model.spectrum import Spectrum
from ..model.step import Step
from ..model.study import Learned
from ..openms.processing import step_record
from ..openms.xml_files import load, store
from ..simulate import Settings, simulate


def check_step(step: Step | type[Step], before: Sequence[Step] | None = None) -> None:
    """Raise AssertionError, naming the rule, unless the step keeps the contract.

    - `apply` leaves its arguments unchanged.
    - `fit` gives plain data. Both repeat their result, also on a copy sent to a worker.
    - The m/z axis rises, and all traces are finite and have its length.
    - A flat spectrum among good ones is survived. An empty spectrum, or a study of flat ones,
      gives a result or a SeldiError.
    - The parameters come back from an INI file as they were.

    Args:
        step: The step, or its class to check it with its defaults.
        before: The steps that prepare its input. By default, those that give what it needs.
    """
    step = step() if isinstance(step, type) else step
    before = [*with_needs(step).values()][:-1] if before is None else before
    earlier = {f"{n}_{other.name}": other for n, other in enumerate(before)}
    with _rule(step, "has a valid `action`"):
        step_record(step)
    with _rule(step, "keeps its parameters through an INI file"):
        _check_ini({**earlier, "checked": step})

    with one_thread():
        with _rule(step, "runs on a simulated study"):
            spectra, learned = _fitted(step, earlier, _study())
            _check_result(step.apply(copy.deepcopy(spectra[0]), copy.deepcopy(learned)))
        with _rule(step, "leaves its input untouched"):
            spectrum, lent = copy.deepcopy(spectra[0]), copy.deepcopy(learned)
            done = step.apply(spectrum, lent)
            assert_equal(vars(spectrum), vars(spectra[0]))
            assert_equal(lent, learned)
        with _rule(step, "is deterministic"):
            sent = pickle.loads(pickle.dumps(step))
            assert_equal(_fitted(sent, earlier, _study())[1], learned)
            step.apply(spectra[1], learned)
            for twin in (step, sent):
                assert_equal(vars(twin.apply(spectra[0], learned)), vars(done))
        with _rule(step, "survives a flat spectrum"):
            # An earlier step may have removed those of the study.
            zeros = spectra[0].with_intensity(np.zeros(len(spectra[0].mz)))
            for flat in (zeros, *spectra[-2:]):
                _check_result(step.apply(flat, learned))
        with _rule(step, "survives an empty spectrum"), suppress(SeldiError):
            _check_result(step.apply(spectra[0].crop(0, 0), learned))
        with _rule(step, "survives a study of flat spectra"), suppress(SeldiError):
            spectra, learned = _fitted(step, earlier, _study()[-2:])
            _check_result(step.apply(spectra[0], learned))


@contextmanager
def _rule(step: Step, rule: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error).strip() if isinstance(error, AssertionError) else repr(error)
        raise AssertionError(
            f"step '{step.name}' breaks the rule that it {rule}: {cause}"
        ) from error


@cache
def _study() -> list[Spectrum]:
    """Four spectra in two groups, then a constant one and one of zeros."""
    settings = Settings(samples=4, proteins=12, height=40, common=0.8, min_mz=4000, max_mz=8000)
    spectra = [
        spectrum.with_meta(group=("control", "case")[index % 2])
        for index, spectrum in enumerate(simulate(settings, seed=0).spectra)
    ]
    mz = spectra[0].mz
    return [*spectra, *(Spectrum(f"flat_{y}", mz, np.full(len(mz), y)) for y in (500.0, 0.0))]


def _fitted(
    step: Step, earlier: Mapping[str, Step], spectra: Sequence[Spectrum]
) -> tuple[list[Spectrum], Learned]:
    """The spectra and the knowledge that the step's `apply` would get."""
    loaded = load_spectra(spectra, Workers())
    result = process(loaded, Recipe("earlier", earlier))
    return list(result.spectra()), {**result.learned, **plain(step.fit(loaded.study))}


def _check_result(spectrum: Spectrum) -> None:
    if not isinstance(spectrum, Spectrum):
        raise AssertionError(f"apply returned a {type(spectrum).__name__}, not a Spectrum")
    if not (np.diff(spectrum.mz) > 0).all():
        raise AssertionError("its m/z axis is not sorted")
    for name, trace in {
        "mz": spectrum.mz,
        "intensity": spectrum.intensity,
        **spectrum.traces,
    }.items():
        if np.shape(trace) != np.shape(spectrum.mz):
            raise AssertionError(f"the trace '{name}' does not have the length of the axis")
        if not np.isfinite(trace).all():
            raise AssertionError(f"the trace '{name}' has NaN or infinite values")


def _check_ini(steps: Mapping[str, Step]) -> None:
    handler = ParamHandler(Recipe("checked", steps))
    loaded = oms.Param()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "step.ini"
        store(oms.ParamXMLFile(), handler.getParameters(), path)
        load(oms.ParamXMLFile(), path, loaded)
    assert_equal(sorted(loaded.keys()), sorted(handler.getDefaults().keys()))
    handler.setParameters(loaded)
    assert_equal(vars(handler.recipe.steps["checked"]), vars(steps["checked"]))

"""A filter class for each step that works on spectra."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pyopenms as oms
from numpy.typing import NDArray

from ..engine.intake.unchanged import load_spectra
from ..engine.pipeline import process
from ..engine.workers import Progress, Workers, one_thread
from ..model import registry
from ..model.errors import SeldiError, log
from ..model.order import with_needs
from ..model.recipe import Recipe
from ..model.spectrum import Spectrum
from ..model.step import Step
from ..openms import bindings
from ..openms.experiment import from_native, set_meta
from ..openms.processing import step_record
from ..readers.checks import checked
from .param import ParamHandler

_ARRAY_KINDS = ("Float", "Integer", "String")


class SpectrumFilter(ParamHandler):
    """Changes profile spectra in place, as OpenMS's filters do, and adds DataProcessing records.

    What the step needs from other steps is done first; their parameters are in sections.
    """

    step: ClassVar[type[Step]]

    def __init__(self) -> None:
        super().__init__(Recipe(self.step.name, with_needs(self.step())), self.step.name)

    def filter(self, spectrum: oms.MSSpectrum) -> None:
        """Whatever the step learns, it learns from this spectrum alone.

        Args:
            spectrum: The spectrum, which is changed in place.
        """
        self._filter([spectrum], Workers())

    def filterExperiment(
        self, experiment: oms.MSExperiment, *, jobs: int = 1, progress: Progress | None = None
    ) -> None:
        """The step learns from all the spectra, and then changes each.

        Args:
            experiment: The spectra, which are changed in place.
            jobs: The number of worker processes.
            progress: Called with the name of the stage, the items done and the items in all.
        """
        if bindings.OLD:  # which gives only copies
            self._filter(copies := experiment.getSpectra(), Workers(jobs, progress))
            experiment.setSpectra(copies)
        else:
            views = [experiment.spectrum_view(index) for index in range(experiment.size())]
            self._filter(views, Workers(jobs, progress))
        experiment.updateRanges()

    def _filter(self, natives: Sequence[oms.MSSpectrum], workers: Workers) -> None:
        numbered = [(n, native) for n, native in enumerate(natives, 1) if native.size() > 1]
        if not numbered:
            return
        with one_thread():
            result = process(load_spectra(self._spectra(numbered), workers), self.recipe)
        records = [step_record(step) for step in self.recipe.steps.values()]
        done = {name: index for index, name in enumerate(result.samples["sample"])}
        if len(done) < len(numbered):
            raise SeldiError(f"{self.getName()}: a filter cannot remove spectra. Use a recipe")
        for spectrum in result.spectra():
            _update(numbered[done[spectrum.name]][1], spectrum, records)

    def _spectra(self, numbered: Sequence[tuple[int, oms.MSSpectrum]]) -> Iterator[Spectrum]:
        for number, native in numbered:
            place = f"spectrum {number}"
            if not native.isSorted():
                raise SeldiError(f"{place}: its points are not sorted. Call sortByPosition()")
            spectrum = checked(from_native(native, place, place), place)
            # Smoothers count in points. Others count in shares of the mass, which must be positive.
            if self.step.action != "smoothing":
                spectrum = checked(spectrum.crop(np.finfo(float).tiny, np.inf), place)
            yield spectrum


def _update(native: oms.MSSpectrum, done: Spectrum, records: list[oms.DataProcessing]) -> None:
    before = native.get_peaks()[0]
    if len(done.mz) != len(before):
        _resize(native, np.rint(np.interp(done.mz, before, np.arange(len(before)))).astype(int))
    native.set_peaks((np.array(done.mz), done.intensity.astype(np.float32)))
    set_meta(native, done.meta)
    native.setDataProcessing([*native.getDataProcessing(), *records])
    native.updateRanges()


def _resize(native: oms.MSSpectrum, nearest: NDArray[np.intp]) -> None:
    """Give each data array, such as a raw trace, its values at these points."""
    arrays = {kind: getattr(native, f"get{kind}DataArrays")() for kind in _ARRAY_KINDS}
    size = native.size()
    for kind in arrays:  # pyopenms refuses a new length while they are attached
        getattr(native, f"set{kind}DataArrays")([])
    native.set_peaks((np.zeros(len(nearest)), np.zeros(len(nearest), np.float32)))
    for kind, of_kind in arrays.items():
        for array in of_kind:
            if array.size() == size and kind == "String":
                texts = [array[index] for index in nearest.tolist()]
                array.clear()
                for text in texts:
                    array.push_back(text)
            elif array.size() == size:
                array.set_data(np.asarray(array.get_data())[nearest])
        getattr(native, f"set{kind}DataArrays")(of_kind)


def _works_on_spectra(step: type[Step]) -> bool:
    """Native filters have their classes in pyopenms, and steps on clusters are in PeakFinder."""
    if step.apply is Step.apply or step.name.startswith("openms:"):
        return False
    try:
        chain = with_needs(step()).values()
    except Exception as error:  # a plugin's step must not take the other classes with it
        log.warning("step '%s' has no filter class, since its defaults fail: %s", step.name, error)
        return False
    return not any("clusters" in link.gives for link in chain)


@cache
def filter_classes() -> dict[str, type[SpectrumFilter]]:
    classes: dict[str, type[SpectrumFilter]] = {}
    for step in filter(_works_on_spectra, registry.steps().values()):
        name = "".join(word.capitalize() for word in re.split(r"[\W_]+", step.name)) + "Filter"
        body: dict[str, Any] = {"step": step, "__doc__": step.__doc__, "__module__": __package__}
        classes.setdefault(name, type(name, (SpectrumFilter,), body))
    return classes

"""Lets OpenMS's spectra be pickled, which scikit-learn needs for its cache and for its workers."""

import copyreg
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyopenms as oms

from .bindings import EXPERIMENT, SPECTRUM, decoded
from .xml_files import load, store


def _spectra(content: bytes, names: list[tuple[str, str]]) -> oms.MSExperiment:
    file, experiment = oms.MzMLFile(), oms.MSExperiment()
    options = file.getOptions()
    options.setSortSpectraByMZ(False)
    file.setOptions(options)
    with TemporaryDirectory(prefix="seldi-openms-") as folder:
        (path := Path(folder) / "spectra.mzML").write_bytes(content)
        load(file, path, experiment)
    spectra = experiment.getSpectra()
    for spectrum, (name, native_id) in zip(spectra, names, strict=True):
        spectrum.setName(name)
        spectrum.setNativeID(native_id)
    experiment.setSpectra(spectra)
    return experiment


def _spectrum(content: bytes, names: list[tuple[str, str]]) -> oms.MSSpectrum:
    return _spectra(content, names).getSpectrum(0)


def _reduce_experiment(experiment: oms.MSExperiment) -> tuple[Any, ...]:
    """As mzML, which keeps all but a spectrum's name and an id of another form."""
    names = [(decoded(s.getName()), decoded(s.getNativeID())) for s in experiment.getSpectra()]
    with TemporaryDirectory(prefix="seldi-openms-") as folder:
        store(oms.MzMLFile(), experiment, path := Path(folder) / "spectra.mzML")
        return _spectra, (path.read_bytes(), names)


def _reduce_spectrum(spectrum: oms.MSSpectrum) -> tuple[Any, ...]:
    experiment = oms.MSExperiment()
    experiment.addSpectrum(spectrum)
    return _spectrum, _reduce_experiment(experiment)[1]


def allow_pickling() -> None:
    for kind in {SPECTRUM, oms.MSSpectrum}:
        copyreg.pickle(kind, _reduce_spectrum)
    for kind in {EXPERIMENT, oms.MSExperiment}:
        copyreg.pickle(kind, _reduce_experiment)

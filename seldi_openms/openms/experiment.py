"""Between our float64 spectra and OpenMS's MSSpectrum and MSExperiment."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyopenms as oms

from ..model import polarity
from ..model.spectrum import MetaValue, Spectrum, check_level, despite_centroid_mark
from .bindings import meta_keys
from .processing import record

#: The meta value with a spectrum's name. Neither `setName` nor native ids survive in mzML.
NAME = "sample"

_TYPES = oms.SpectrumSettings.SpectrumType
_POLARITIES = {
    polarity.POSITIVE: oms.IonSource.Polarity.POSITIVE,
    polarity.NEGATIVE: oms.IonSource.Polarity.NEGATIVE,
}


def to_native(
    spectrum: Spectrum, index: int, records: Sequence[oms.DataProcessing]
) -> oms.MSSpectrum:
    native = oms.MSSpectrum()
    native.set_peaks((np.array(spectrum.mz), spectrum.intensity.astype(np.float32)))
    native.setMSLevel(1)
    native.setRT(0.0)
    native.setType(_TYPES.CENTROID if spectrum.centroided else _TYPES.PROFILE)
    native.setNativeID(f"spectrum={index}")
    native.setName(spectrum.name)
    set_meta(native, {**spectrum.meta, NAME: spectrum.name})
    native.setDataProcessing(list(records))
    return native


def set_meta(native: oms.MSSpectrum, meta: Mapping[str, MetaValue]) -> None:
    """Polarity has a field of its own, which mzML writes as the standard's term."""
    for key, value in meta.items():
        if key == polarity.KEY and (known := polarity.polarity(meta)):
            settings = native.getInstrumentSettings()
            settings.setPolarity(_POLARITIES[known])
            native.setInstrumentSettings(settings)
        elif native.getMetaValue(key) != value:
            native.setMetaValue(key, value)


def to_experiment(spectra: Iterable[Spectrum]) -> oms.MSExperiment:
    experiment = oms.MSExperiment()
    for index, spectrum in enumerate(spectra):
        experiment.addSpectrum(to_native(spectrum, index, [record("conversion_mzml")]))
    experiment.updateRanges()
    return experiment


def from_native(native: oms.MSSpectrum, place: str, unnamed: str = "") -> Spectrum:
    """A profile with its meta values. It is called `unnamed` if it has no name of its own."""
    check_level(str(native.getMSLevel()), place)
    meta: dict[str, MetaValue] = {
        key: value
        for key in meta_keys(native)
        if isinstance(value := native.getMetaValue(key), str | int | float)
    }
    own = native.getInstrumentSettings().getPolarity()
    meta |= polarity.stated(next((name for name, kind in _POLARITIES.items() if kind == own), ""))
    name = str(meta.pop(NAME, native.getName())) or unnamed
    mz, intensity = native.get_peaks()
    spectrum = Spectrum(name, np.array(mz, float), np.array(intensity, float), meta)
    marked = native.getType() == _TYPES.CENTROID
    return despite_centroid_mark(spectrum, place) if marked else spectrum

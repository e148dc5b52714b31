"""A result for other programs: spectra as mzML, and heights as one wide table."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyopenms as oms

from ..files.tables import write_table
from ..model.polarity import polarity, stated
from ..model.result import Result
from ..model.spectrum import Array, Spectrum, processed
from ..openms.experiment import to_native
from ..openms.feature_maps import present_peaks, run_records
from ..openms.xml_files import stream_mzml


def write_heights(result: Result, folder: Path) -> None:
    wide = result.matrix("height").rename(columns=str)
    write_table(wide.reset_index(), folder / "heights.csv")


def _with_arrays(native: oms.MSSpectrum, columns: Mapping[str, Array]) -> oms.MSSpectrum:
    arrays = []
    for name, values in columns.items():
        array = oms.FloatDataArray()
        array.setName(name)
        array.set_data(values.astype(np.float32))
        arrays.append(array)
    native.setFloatDataArrays(arrays)
    return native


def write_processed(result: Result, folder: Path) -> None:
    records = run_records(result)
    spectra = (
        _with_arrays(
            to_native(s.with_intensity(processed(s)), i, records), {"raw": s.traces["raw"]}
        )
        for i, s in enumerate(result.spectra())
    )
    stream_mzml(spectra, len(result.samples), folder / "processed.mzML")


def _centroids(result: Result) -> Iterator[oms.MSSpectrum]:
    records = run_records(result)
    for index, (sample, group, peaks) in enumerate(present_peaks(result)):
        order = np.argsort(peaks["mz"], kind="stable")
        meta = {"spectrum_type": "centroid"} | ({"group": group} if group else {})
        meta |= stated(polarity(result.learned))
        spectrum = Spectrum(sample, peaks["mz"][order], peaks["height"][order], meta)
        columns = {name: peaks[name][order] for name in ("cluster", "area", "probability")}
        yield _with_arrays(to_native(spectrum, index, records), columns if len(order) else {})


def write_centroided(result: Result, folder: Path) -> None:
    stream_mzml(_centroids(result), len(result.samples), folder / "centroided.mzML")

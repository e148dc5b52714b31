"""Other tools' calls: for each spectrum, an array of m/z values."""

import subprocess
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyopenms as oms

from seldi_openms import Array, Spectrum

Calls = Sequence[Array]
#: The F1 of the calls in the first so many spectra.
Judge = Callable[[Calls], float]

#: As in MALDIquant's introduction, without and with its filter on the peaks' frequency.
USUAL = {"transform": "sqrt", "smoother": "SavitzkyGolay", "smoothing": 10, "snip": 100}
USUAL |= {"noise": "MAD", "window": 20, "snr": 2, "frequency": 0, "binning": 0.002}
GRID = {
    "transform": ["none", "sqrt"],
    "smoother": ["SavitzkyGolay", "MovingAverage"],
    "smoothing": [3, 6, 12, 24],
    "snip": [30, 100],
    "noise": ["MAD", "SuperSmoother"],
    "window": [5, 10, 20],
    "snr": [1, 1.5, 2, 2.5, 3, 4, 5, 7],
}
_SCREENED_ON, _FINALISTS = 8, 6


def _run_r(script: str, spectra: Sequence[Spectrum], folder: Path) -> None:
    for index, spectrum in enumerate(spectra):
        np.array([spectrum.mz, spectrum.intensity]).tofile(folder / f"{index:05}.bin")
    command = ["Rscript", Path(__file__).with_name(script), folder]
    subprocess.run(command, check=True, capture_output=True)


def maldiquant_heights(spectra: Sequence[Spectrum]) -> pd.DataFrame:
    """By its usual pipeline: a row per spectrum, and a column per m/z."""
    with TemporaryDirectory() as folder:
        _run_r("heights.R", spectra, Path(folder))
        heights = pd.read_csv(Path(folder) / "heights.csv")
    return heights.rename(columns=float).set_axis([spectrum.name for spectrum in spectra])


def maldiquant(spectra: Sequence[Spectrum], settings: Sequence[dict]) -> list[Calls]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(settings).to_csv(folder / "settings.csv", index_label="setting")
        _run_r("maldiquant.R", spectra, folder)
        setting, spectrum, mz = np.fromfile(folder / "peaks.out").reshape(-1, 3).T
    key = setting * len(spectra) + spectrum
    order = np.argsort(key, kind="stable")
    parts = np.split(mz[order], np.searchsorted(key[order], range(1, len(settings) * len(spectra))))
    return [parts[i : i + len(spectra)] for i in range(0, len(parts), len(spectra))]


def maldiquant_tuned(spectra: Sequence[Spectrum], judge: Judge) -> tuple[Calls, dict]:
    """Tuned on the answers.

    The whole grid is scored on the first spectra. Its best settings are then tried on all, with
    nearby thresholds and with MALDIquant's binning and frequency filter.
    """
    grid = [USUAL | dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
    scores = [judge(calls) for calls in maldiquant(spectra[:_SCREENED_ON], grid)]
    filters = [(0, 0.002), *product((0.1, 0.25), (0.002, 0.004))]
    finals = [
        grid[i] | {"snr": grid[i]["snr"] * factor, "frequency": frequency, "binning": binning}
        for i in np.argsort(scores)[-_FINALISTS:]
        for factor in (0.7, 0.85, 1, 1.15)
        for frequency, binning in filters
    ]
    return max(zip(maldiquant(spectra, finals), finals, strict=True), key=lambda f: judge(f[0]))


def _configured(tool, **values):
    parameters = tool.getDefaults()
    for key, value in values.items():
        parameters.setValue(key, value)
    tool.setParameters(parameters)
    return tool


def _picked(spectrum: Spectrum, frame: int) -> tuple[Array, Array]:
    """Savitzky-Golay, top-hat and PeakPickerHiRes: m/z, and height over the trace's MAD."""
    native = oms.MSSpectrum()
    native.set_peaks((spectrum.mz, spectrum.intensity - spectrum.intensity.min()))
    _configured(oms.SavitzkyGolayFilter(), frame_length=frame, polynomial_order=2).filter(native)
    tophat = {"struc_elem_length": 8.0 * frame + 1, "struc_elem_unit": "DataPoints"}
    _configured(oms.MorphologicalFilter(), **tophat).filter(native)
    picked = oms.MSSpectrum()
    _configured(oms.PeakPickerHiRes(), signal_to_noise=0.0).pick(native, picked)
    mz, height = picked.get_peaks()
    return mz, height / np.median(native.get_peaks()[1])


def pyopenms_tuned(spectra: Sequence[Spectrum], judge: Judge) -> Calls:
    """The picker at its best smoothing and threshold. With its defaults it calls every maximum."""
    trials = []
    for frame in (11, 21, 41, 81):
        picked = [_picked(spectrum, frame) for spectrum in spectra]
        trials += [[mz[snr > least] for mz, snr in picked] for least in (2, 2.5, 3, 4, 5, 7, 10)]
    return max(trials, key=judge)

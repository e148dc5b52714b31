"""The studies that are timed, each as a folder of CSV files."""

import gzip
import tarfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import seldi_openms as seldi
from seldi_openms import Tolerance
from seldi_openms.simulate import Settings, simulate

#: Like a MALDI study of plasma: about 20,000 points and 550 clusters.
CROWDED = Settings(
    samples=250,
    proteins=600,
    min_mz=2000,
    max_mz=15000,
    tick=1.9,
    fwhm=Tolerance("0.11%"),
    broadening=0.3,
    min_gap=0.9,
    common=0.7,
    tail=1.0,
    background=2,
    drift=Tolerance("0.03%"),
)


def sparser(factor: float) -> Settings:
    """`CROWDED` with so many times fewer peaks, which are as much wider, on as few points."""
    fwhm = Tolerance(f"{0.11 * factor:g}%")
    return replace(CROWDED, proteins=round(600 / factor), tick=1.9 * factor, fwhm=fwhm)


def crowded(folder: Path) -> Path:
    simulate(CROWDED, seed=4000).write(folder)
    return folder / "spectra"


def bruker_species(data: Path, folder: Path) -> Path:
    folder.mkdir()
    with TemporaryDirectory() as fids, tarfile.open(data / "bruker_species/spectra.tar.gz") as tar:
        tar.extractall(fids, filter="data")
        for index, spectrum in enumerate(seldi.read(fids)):
            points = np.transpose(spectrum.get_peaks())
            path = folder / f"s{index:02}.csv"
            np.savetxt(path, points, "%.4f,%d", header="mz,intensity", comments="")
    return folder


def naf_copies(data: Path, folder: Path, count: int) -> Path:
    files = sorted((data / "naf_qc").glob("*.csv.gz"))
    texts = [gzip.decompress(file.read_bytes()) for file in files]
    folder.mkdir()
    for index in range(count):
        (folder / f"s{index:05}.csv").write_bytes(texts[index % len(texts)])
    return folder

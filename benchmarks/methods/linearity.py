"""Linearity of heights on one donor's 13 plasma spectra, beside MALDIquant.

SELDI_TEST_DATA=... python benchmarks/methods/linearity.py [RECIPE...]
"""

import logging
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seldi_openms
from seldi_openms import Spectrum

MIN_MZ = 1500
TOLERANCE = 0.003
#: Added heights, in SDs of the noise at their place.
LEVELS = np.array([8, 16, 32, 64, 128])
#: Places without a peak of the study's own.
SITES = np.array([3600, 4100, 5400, 7300, 10300])
FWHM = 0.004


def donor():
    folder = Path(os.environ["SELDI_TEST_DATA"]) / "breast_plasma"
    sheet = pd.read_csv(folder / "samples.csv").query("group == 'single_healthy_donor'")
    columns = [pd.read_csv(folder / file).to_numpy().T for file in sheet["file"]]
    pairs = zip(sheet["sample"], columns, strict=True)
    return [Spectrum(name, *values).crop(MIN_MZ, np.inf) for name, values in pairs]


def ours(spectra, recipe):
    """Heights with a row per spectrum and a column per cluster's m/z."""
    result = seldi_openms.run(spectra, recipe=recipe, settings=keep_all(recipe))
    heights = result.matrix().loc[[spectrum.name for spectrum in spectra]]
    return heights.set_axis(result.clusters["mz"], axis=1)


def keep_all(recipe):
    return {"qc.remove": False} if "qc" in seldi_openms.load_recipe(recipe).steps else {}


def maldiquant(spectra):
    """Its table of heights, and its processed traces."""
    mz = spectra[0].mz
    with TemporaryDirectory() as name:
        folder = Path(name)
        traces = {s.name: np.interp(mz, s.mz, s.intensity) for s in spectra}
        pd.DataFrame({"mz": mz} | traces).to_csv(folder / "spectra.csv", index=False)
        script = Path(__file__).with_name("maldiquant.R")
        subprocess.run(["Rscript", script, folder], check=True, capture_output=True)
        heights, traces = (pd.read_csv(folder / f"{n}.csv") for n in ("heights", "traces"))
    return heights.rename(columns=float), traces.set_axis(mz)


def maxima(traces, masses):
    """The highest point of MALDIquant's traces near each mass."""
    return pd.DataFrame({m: traces[np.abs(traces.index / m - 1) < TOLERANCE].max() for m in masses})


def spiked(spectra):
    """Copies of each spectrum in which every site goes through all levels, in its own order."""
    copies, levels = [], []
    for spectrum in spectra:
        mz, noise = spectrum.mz, []
        for site in SITES:
            near = spectrum.intensity[np.abs(mz / site - 1) < 0.015]
            x = np.arange(len(near))
            noise.append(np.std(near - np.polyval(np.polyfit(x, near, 2), x)))
        shapes = noise * np.exp(-4 * np.log(2) * ((mz[:, None] / SITES - 1) / FWHM) ** 2)
        for turn in range(len(LEVELS)):
            levels.append(np.roll(LEVELS, turn))
            intensity = spectrum.intensity + shapes @ levels[-1]
            copies.append(replace(spectrum, name=f"{spectrum.name}_{turn}", intensity=intensity))
    return copies, np.array(levels)


def linearity(heights, levels):
    """Over the series of each site in each spectrum: log height against log amount."""
    nearest = np.abs(heights.columns.to_numpy()[:, None] / SITES - 1).argmin(axis=0)
    found = np.abs(heights.columns[nearest] / SITES - 1) <= TOLERANCE
    print(f"  added peaks: {found.sum()} of {len(SITES)} found")
    if not found.any():
        return

    def series(matrix):
        by_spectrum = matrix[:, found].reshape(-1, len(LEVELS), found.sum())
        return by_spectrum.transpose(0, 2, 1).reshape(-1, len(LEVELS))

    pairs = list(zip(series(levels), series(heights.to_numpy()[:, nearest]), strict=True))
    slopes = [np.polyfit(np.log(x), np.log(np.maximum(y, 1e-300)), 1)[0] for x, y in pairs]
    fits = [np.corrcoef(x, y)[0, 1] ** 2 for x, y in pairs]
    low, middle, high = np.quantile(slopes, [0.1, 0.5, 0.9])
    print(
        f"  their log-log slope {middle:.3f} (10% to 90%: {low:.3f} to {high:.3f}); "
        f"median R² of a straight line {np.median(fits):.4f}"
    )


def main():
    logging.disable(logging.WARNING)
    spectra = donor()
    copies, levels = spiked(spectra)
    print("MALDIquant")
    heights, traces = maldiquant(spectra)
    floor = np.median(maxima(traces, SITES)) / np.median(heights)
    print(f"  where there is no peak: {floor:.0%} of its median peak's height")
    linearity(maxima(maldiquant(copies)[1], SITES), levels)
    for recipe in sys.argv[1:] or ["auto"]:
        print(recipe)
        linearity(ours(copies, recipe), levels)


if __name__ == "__main__":
    main()

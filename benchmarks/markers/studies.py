"""Studies that could fool a marker list, from simulated spectra and from real ones."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import seldi_openms
from seldi_openms.simulate import Settings, schedule, simulate

BASE = Settings(samples=32, proteins=80, common=0.75)


@dataclass(frozen=True)
class Study:
    """`change` gives the true log2 fold change at each m/z, or NaN where that is not defined."""

    spectra: list
    sheet: pd.DataFrame
    change: Callable


def simulated(settings, seed):
    study = simulate(settings, seed=seed)
    mz, fwhm, fold = study.proteins[["mz", "fwhm", "fold_change"]].to_numpy().T

    def change(at):
        off = np.abs(at[:, None] - mz) / fwhm
        return np.where(off.min(axis=1) < 1, np.log2(fold)[off.argmin(axis=1)], 0)

    return Study(study.spectra, study.samples.drop(columns="gain"), change)


@cache
def _plasma():
    """The healthy spectra, and the m/z values that cut them into stretches between clear peaks."""
    folder = Path(os.environ["SELDI_TEST_DATA"], "breast_plasma")
    sheet = pd.read_csv(folder / "samples.csv").query("group == 'healthy'")
    spectra = [next(iter(seldi_openms.read(folder / file))) for file in sheet["file"]]
    result = seldi_openms.run(spectra)
    plain = [
        replace(s, intensity=s.traces["raw"], traces={}, calls={}, scale=1.0, warnings=(), meta={})
        for s in result.spectra()
    ]
    floors = [s.traces["baseline"] for s in result.spectra()]
    mz, fwhm = result.clusters[["mz", "fwhm"]].to_numpy().T
    wide = np.diff(mz) > 1.5 * (fwhm[1:] + fwhm[:-1])
    return plain, floors, ((mz[1:] + mz[:-1]) / 2)[wide], mz


def real(settings, seed):
    """Healthy plasmas split at random, and then changed as the settings say.

    Real peaks overlap, so a whole stretch between two gaps rises together, above its baseline.
    `markers` over `proteins` is the share of the clusters that rise.
    """
    spectra, floors, cuts, clusters = _plasma()
    rng, count = np.random.default_rng(seed), settings.samples
    chosen, is_case = rng.permutation(len(spectra))[:count], np.arange(count) % 2 == 1
    sizes = np.bincount(cuts.searchsorted(clusters))
    order, change = rng.permutation(len(sizes)), np.zeros(len(sizes))
    wanted = settings.markers / settings.proteins * len(clusters)
    rising = order[sizes[order].cumsum() - sizes[order] / 2 < wanted]
    change[rising] = np.log2(settings.fold_change)
    if not settings.one_way:
        change[rising[::2]] *= -1
    axis = spectra[0].mz
    middles = np.bincount(cuts.searchsorted(clusters), clusters) / sizes
    conditions = schedule.conditions(rng, settings, is_case, middles, axis)
    made = []
    for index, case, condition in zip(chosen, is_case, conditions, strict=True):
        spectrum, floor = spectra[index], floors[index]
        factors = (2 ** (change * case) * condition.response)[cuts.searchsorted(spectrum.mz)]
        signal = (spectrum.intensity - floor) * ndimage.gaussian_filter1d(factors, 2)
        error = (
            0
            if condition.mass_error is None
            else np.interp(spectrum.mz, axis, condition.mass_error)
        )
        intensity = condition.gain * (floor + signal)
        made.append(
            replace(
                spectrum, mz=spectrum.mz * (1 + error), intensity=intensity, meta=condition.meta
            )
        )
    names = [spectrum.name for spectrum in made]
    sheet = pd.DataFrame({"file": names, "group": np.where(is_case, "case", "control")})
    return Study(made, sheet, lambda at: change[cuts.searchsorted(at)])

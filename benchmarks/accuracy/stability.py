"""Whether `auto` finds the summits that recur, and keeps its clusters when little changes.

SELDI_TEST_DATA=DIR python benchmarks/accuracy/stability.py [STUDY]...
"""

import argparse
import logging
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from datasets import SPECIMENS, specimens, spectra_of
from run import markdown
from scipy import ndimage, signal

import seldi_openms as seldi

STUDIES = ("imac_duplicates", "breast_plasma", "fiedler2009subset", "bruker_species", "naf_qc")
_POINTS_PER_FWHM, _LEAST_T = 8, 6


def run(name, spectra, samples, **options):
    sheet = pd.DataFrame({"file": [s.name for s in spectra], "sample": samples, "group": name})
    return seldi.run(spectra, samples=sheet, **options)


def summits(result):
    """The m/z of maxima that both halves of the samples show, and whose curvature has t over 6.

    Of the run it takes only the aligned raw spectra, their scaling and the peak width.
    """
    width = result.learned["width"]
    axis = [width["mz"][0]]
    while axis[-1] < width["mz"][-1]:
        axis.append(axis[-1] + np.interp(axis[-1], width["mz"], width["fwhm"]) / _POINTS_PER_FWHM)
    sums = (
        (s.mz, np.cumsum(s.traces["raw"] * np.gradient(s.mz)) * s.scale) for s in result.spectra()
    )
    rows = np.array([np.diff(np.interp(axis, *pair)) / np.diff(axis) for pair in sums])
    smooth = ndimage.gaussian_filter1d(rows, 0.25 * _POINTS_PER_FWHM)
    bend = -ndimage.gaussian_filter1d(rows, 0.4 * _POINTS_PER_FWHM, order=2)
    t = bend.mean(axis=0) / bend.std(axis=0, ddof=1).clip(1e-300) * np.sqrt(len(rows))
    tops = signal.find_peaks(smooth.mean(axis=0), distance=_POINTS_PER_FWHM // 2)[0]
    tops = tops[(t[tops] > _LEAST_T) & (tops > 24) & (tops < len(t) - 24)]
    for half in (smooth[::2], smooth[1::2]):
        own = signal.find_peaks(half.mean(axis=0))[0]
        tops = tops[np.abs(tops[:, None] - own).min(axis=1) <= _POINTS_PER_FWHM / 4]
    return np.array(axis)[tops]


def share_with_cluster(mz, result):
    clusters = result.clusters
    off = np.abs(np.asarray(mz)[:, None] - clusters["mz"].to_numpy()) / clusters["fwhm"].to_numpy()
    return (off.min(axis=1) < 0.5).mean()


def scores(data, name):
    spectra = spectra_of(data, name)
    names = pd.Index([spectrum.name for spectrum in spectra])
    samples = specimens(name, names) if name in SPECIMENS else names
    result = run(name, spectra, samples)
    mz, rng = result.clusters["mz"], np.random.default_rng(0)
    renamed = [
        replace(s, name=f"x{n}") for s, n in zip(spectra, rng.permutation(len(names)), strict=True)
    ]
    others = samples.map(
        dict(zip(samples.unique(), map(str, rng.permutation(samples.nunique())), strict=True))
    )
    kept = samples != rng.choice(samples)
    start = 1.2 * result.learned["width"]["mz"][0]
    recurring = summits(result)
    return {
        "study": name,
        "clusters": len(mz),
        "recurring summits": len(recurring),
        "without a cluster": 1 - share_with_cluster(recurring, result),
        "stay under other names": share_with_cluster(mz, run(name, renamed, others)),
        "with one sample fewer": share_with_cluster(
            mz, run(name, [s for s, k in zip(spectra, kept, strict=True) if k], samples[kept])
        ),
        "with a higher --min-mz": share_with_cluster(
            mz[mz > 1.05 * start], run(name, spectra, samples, min_mz=start)
        ),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=STUDIES)
    logging.disable(logging.WARNING)
    data = Path(os.environ["SELDI_TEST_DATA"])
    print(markdown(scores(data, name) for name in parser.parse_args().studies))

"""How `auto` does on real spectra, as Markdown tables, and a picture of each data set's calls.

    SELDI_TEST_DATA=DIR python benchmarks/accuracy/real.py [--only PART]... [--pictures FOLDER]

It needs Rscript with MALDIquant, and Matplotlib for the pictures.
"""

import argparse
import logging
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from datasets import PATHS, SPECIMENS, specimens, spectra_of
from run import Rows, markdown

import seldi_openms as seldi
from seldi_openms import Array, Result, Spectrum
from seldi_openms.simulate import match

#: Data set, lowest and highest m/z, and the number of clusters that the eye sees there.
SIGHTS = [
    *(
        ("protein_standard", 0.995 * mz, 1.005 * mz, 1)
        for mz in (7034, 12230, 16951, 29023, 46671, 66433)
    ),
    ("protein_standard", 70000, 200000, 0),
    ("serum_with_ringing", 1400, 1600, 0),
    ("serum_with_ringing", 3930, 3990, 1),
    ("serum_with_ringing", 4180, 4240, 1),
    *(("ciphergen_csv", mz - 90, mz + 90, 1) for mz in (13310, 13870, 14660, 15230, 15880)),
    ("ciphergen_xml", 15095, 15185, 1),
    *(("breast_plasma", mz - 4, mz + 4, 1) for mz in (1701, 3066.5, 3919)),
    ("imac_duplicates", 8130, 8144, 1),
]
_STUDIES = ("naf_qc", "breast_plasma", "imac_duplicates", "bruker_species", "fiedler2009subset")


@cache
def result_of(data: Path, name: str) -> Result:
    return seldi.run(spectra_of(data, name))


def sights(args: argparse.Namespace) -> Rows:
    """Places where anyone can count the peaks"""
    for name, low, high, seen in SIGHTS:
        mz = result_of(args.data, name).clusters["mz"]
        found = mz[mz.between(low, high)]
        yield {
            "spectra": name,
            "m/z": f"{low:.0f} to {high:.0f}",
            "peaks": seen,
            "clusters": ", ".join(f"{value:.0f}" for value in found),
            "right": "yes" if len(found) == seen else "NO",
        }


def intraclass(heights: pd.DataFrame, specimen: pd.Index) -> Array:
    """ICC(1) of each column's ranks (Shrout and Fleiss 1979)."""
    ranks = heights.rank()
    means, rows, groups = ranks.groupby(specimen).transform("mean"), len(ranks), specimen.nunique()
    between = ((means - ranks.mean()) ** 2).sum() / (groups - 1)
    within = ((ranks - means) ** 2).sum() / (rows - groups)
    return ((between - within) / (between + (rows / groups - 1) * within)).to_numpy()


def repeatability(args: argparse.Namespace) -> Rows:
    """Median intraclass correlation of ranks between replicates, on the peaks that both have"""
    for name in SPECIMENS:
        result = result_of(args.data, name)
        # MALDIquant stops at a flat spectrum.
        spectra = [s for s in spectra_of(args.data, name) if np.ptp(s.intensity)]
        theirs = peers.maldiquant_heights(spectra)
        ours, specimen = result.matrix().loc[theirs.index], specimens(name, theirs.index)
        i, j = match(result.clusters["mz"], theirs.columns.to_numpy(float))
        own, peer = intraclass(ours.iloc[:, i], specimen), intraclass(theirs.iloc[:, j], specimen)
        yield {
            "spectra": name,
            "peaks": len(i),
            "`auto`": np.median(own),
            "MALDIquant": np.median(peer),
            "mean difference": np.mean(own - peer),
        }


def mixtures(args: argparse.Namespace) -> Rows:
    """Two species of `bruker_species`, added in 24 shares from 0 to 1, with random gains"""
    rng, spectra = np.random.default_rng(args.seed), spectra_of(args.data, "bruker_species")
    for pair in ((1, 3), (2, 3), (2, 4)):
        first, second = ([s for s in spectra if s.name.startswith(f"species{k}")] for k in pair)
        shares, mixed = np.linspace(0, 1, len(first)), []
        gains = rng.lognormal(0, 0.5, len(shares))
        for index, (a, b, share) in enumerate(zip(first, second, shares, strict=True)):
            parts = (a.intensity, np.interp(a.mz, b.mz, b.intensity))
            blend = [share, 1 - share] @ np.array([part / part.mean() for part in parts])
            mixed.append(Spectrum(f"mix{index:02}", a.mz, blend * gains[index]))
        result = seldi.run(mixed)
        heights = result.matrix().to_numpy()
        ideal = heights.T / (result.samples["scale_factor"].to_numpy() * gains)
        r = np.corrcoef(shares, heights.T)[0, 1:]
        ends = np.sort(heights[[0, -1]], axis=0)
        yield {
            "species": f"{pair[0]} and {pair[1]}",
            "r of the best peak": np.abs(r).max(),
            "r if the gains were known": np.abs(np.corrcoef(shares, ideal)[0, 1:]).max(),
            "its height where its species is absent": np.divide(*ends[:, np.abs(r).argmax()]),
        }


def stability(args: argparse.Namespace) -> Rows:
    """The share of clusters that a change leaves within 0.05%"""
    for name in _STUDIES:
        spectra, mz = spectra_of(args.data, name), result_of(args.data, name).clusters["mz"]
        single = [
            replace(s, intensity=np.float32(0.37 * s.intensity) + np.zeros(1)) for s in spectra
        ]
        changes = {
            "`--min-mz 3000`, above 3,300": (mz[mz > 3300], spectra, 3000),
            "rescaled, single precision": (mz, single, None),
            "m/z to 4 decimals": (mz, [replace(s, mz=s.mz.round(4)) for s in spectra], None),
        }
        yield {"spectra": name, "clusters": len(mz)} | {
            what: len(match(before, seldi.run(given, min_mz=low).clusters["mz"], "0.05%")[0])
            / len(before)
            for what, (before, given, low) in changes.items()
        }


def draw(result: Result, path: Path) -> None:
    """The mean spectrum and baseline, with a cross of each cluster's mean height and width."""
    from matplotlib.figure import Figure

    spectra, clusters = list(result.spectra()), result.clusters
    mz, heights = spectra[0].mz, result.matrix().mean().to_numpy()
    raw, baseline = (
        np.mean([s.scale * np.interp(mz, s.mz, s.traces[name]) for s in spectra], axis=0)
        for name in ("raw", "baseline")
    )
    figure, edges = Figure((18, 14), layout="tight"), np.geomspace(mz[0], mz[-1], 7)
    for axes, low, high in zip(figure.subplots(6), edges, edges[1:], strict=False):
        part, shown = (mz > low) & (mz < high), clusters["mz"].between(low, high).to_numpy()
        axes.plot(mz[part], raw[part], "k", mz[part], baseline[part], "g", linewidth=0.6)
        centre, half = clusters["mz"][shown], heights[shown] / 2
        middle = np.interp(centre, mz, baseline) + half
        axes.errorbar(centre, middle, abs(half), clusters["fwhm"][shown] / 2, "r ", linewidth=0.7)
        axes.set_xlim(low, high)
    figure.savefig(path, dpi=90)


def main() -> None:
    parts = {part.__name__: part for part in (sights, repeatability, mixtures, stability)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=4000)
    parser.add_argument("--only", action="append", choices=parts)
    parser.add_argument("--pictures", type=Path, metavar="FOLDER")
    parser.add_argument("--data", type=Path, default=os.environ.get("SELDI_TEST_DATA"))
    args = parser.parse_args()
    if args.data is None:
        parser.error("set SELDI_TEST_DATA to the folder of real spectra")
    logging.getLogger("seldi_openms").setLevel(logging.ERROR)
    for name in args.only or parts:
        print(f"\n## {parts[name].__doc__}\n\n{markdown(parts[name](args))}", flush=True)
    if args.pictures:
        args.pictures.mkdir(parents=True, exist_ok=True)
        for name in PATHS:
            draw(result_of(args.data, name), args.pictures / f"{name}.png")


if __name__ == "__main__":
    main()

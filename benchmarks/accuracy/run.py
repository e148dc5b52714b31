"""Scores the recipes, MALDIquant and pyopenms against known truth, and prints Markdown tables.

    SELDI_TEST_DATA=DIR python benchmarks/accuracy/run.py [--seed N] [--only PART]...

It needs Rscript with MALDIquant. Peaks are matched one to one, within 0.3%.
"""

import argparse
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from datasets import spectra_of
from peers import Calls
from spike_in import spike

import seldi_openms as seldi
from seldi_openms import Array, Result, Spectrum
from seldi_openms.model import registry
from seldi_openms.simulate import INSTRUMENTS, Score, match, score, simulate

Rows = Iterator[dict[str, object]]
#: The folder, which of its spectra, and the range and FWHM of the added peaks.
REAL = {
    "naf_qc": (slice(24, 48), 3000, 20000, 0.003),
    "breast_plasma": (slice(1, None, 4), 2000, 15000, 0.003),
    "bruker_species": (slice(1, None, 3), 2500, 18000, 0.0013),
    "imac_duplicates": (slice(None), 2000, 15000, 0.002),
    "fiedler2009subset": (slice(None), 1500, 9500, 0.0018),
}
_FAULTS = {"spikes": 10, "ringing": 100, "padding": 0.05, "dropout": 0.01, "margin": 0.5}
_SHAPES = {"wide": 0.1, "widest": 10, "adducts": 0.15, "wings": 0.3, "background": 2}
TROUBLES = {
    "none": {},
    "spikes, ringing, padding, dropouts": _FAULTS,
    "broad peaks, tails, humps": _SHAPES,
    "all of these": _FAULTS | _SHAPES,
}


def calls_of(result: Result, spectra: Sequence[Spectrum]) -> Calls:
    """A spectrum that the recipe removed has no calls."""
    present = result.peaks[result.peaks["present"] == 1]
    return [present["mz"][present["sample"] == s.name].to_numpy() for s in spectra]


def total(calls: Calls, truth: Calls) -> Score:
    return sum((score(found, true) for found, true in zip(calls, truth, strict=False)), Score())


def rates(counts: Score) -> dict[str, object]:
    return {"sensitivity": counts.sensitivity, "FDR": counts.fdr, "F1": counts.f1}


def peer_rows(spectra: Sequence[Spectrum], count: Callable[[Calls], Score]) -> Rows:
    def judge(calls: Calls) -> float:
        return count(calls).f1

    usual = peers.maldiquant(spectra, [peers.USUAL, peers.USUAL | {"frequency": 0.25}])
    yield {"method": "MALDIquant, usual"} | rates(count(max(usual, key=judge)))
    yield {"method": "MALDIquant, tuned"} | rates(count(peers.maldiquant_tuned(spectra, judge)[0]))
    yield {"method": "pyopenms, tuned"} | rates(count(peers.pyopenms_tuned(spectra, judge)))


def simulated(args: argparse.Namespace) -> Rows:
    """Calls in single spectra, and clusters: 40 spectra and 100 proteins"""
    for index, (name, settings) in enumerate(INSTRUMENTS.items()):
        study = simulate(settings, seed=args.seed + index)
        by_sample = study.peaks.groupby("sample")["observed_mz"]
        truth = [by_sample.get_group(s.name).to_numpy() for s in study.spectra]
        for recipe in args.recipes:
            result = seldi.run(study.spectra, recipe=recipe)
            clusters = score(result.clusters["mz"], study.peaks["mz"].unique())
            yield (
                {"instrument": name, "method": f"`{recipe}`"}
                | rates(total(calls_of(result, study.spectra), truth))
                | {"cluster sensitivity": clusters.sensitivity, "cluster FDR": clusters.fdr}
            )
        if args.peers:
            for row in peer_rows(study.spectra, lambda calls, truth=truth: total(calls, truth)):
                yield {"instrument": name} | row


def calibration(args: argparse.Namespace) -> Rows:
    """The validator of `auto` on all candidates of 9 simulated studies, before the FDR cut"""
    auto = seldi.load_recipe("auto")
    names = list(auto.steps)
    uncut = replace(auto, steps={name: auto.steps[name] for name in names[: names.index("fdr")]})
    parts = []
    for index, settings in enumerate([*INSTRUMENTS.values()] * 3):
        study = simulate(settings, seed=args.seed + 10 + index)
        for name, peaks in seldi.run(study.spectra, recipe=uncut).peaks.groupby("sample"):
            truth = study.peaks["observed_mz"][study.peaks["sample"] == name]
            # A true peak goes to the nearest candidate, whatever the validator says of it.
            true = np.isin(range(len(peaks)), match(peaks["mz"], truth)[0])
            parts.append(peaks.assign(true=true))
    peaks = pd.concat(parts)
    bins = pd.cut(peaks["probability"], [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1], include_lowest=True)
    for label, part in [*peaks.groupby(bins, observed=True), ("all", peaks)]:
        yield {
            "probability": label if label == "all" else f"up to {label.right:g}",
            "candidates": len(part),
            "mean probability": part["probability"].mean(),
            "share true": part["true"].mean(),
            "accuracy": (part["present"] == part["true"]).mean(),
        }


def blank(args: argparse.Namespace) -> Rows:
    """Clusters in baseline and noise alone, in 3 studies each"""
    for name, settings in INSTRUMENTS.items():
        row: dict[str, object] = {"instrument": name}
        for samples in (1, 40):
            empty = replace(settings, proteins=0, samples=samples)
            studies = (simulate(empty, seed=args.seed + 20 + i) for i in range(3))
            counts = (str(len(seldi.run(study.spectra).clusters)) for study in studies)
            row[f"{samples} spectra" if samples > 1 else "1 spectrum"] = ", ".join(counts)
        yield row


def _at(places: Array, calls: Calls) -> Calls:
    return [mz[(np.abs(mz[:, None] / places - 1) <= 0.003).any(axis=1)] for mz in calls]


def spiked(args: argparse.Namespace) -> Rows:
    """Peaks of 3 to 30 noise SDs added to real spectra, scored at their places"""
    for name, (which, low, high, fwhm) in REAL.items():
        spectra = [s.crop(0.8 * low, np.inf) for s in spectra_of(args.data, name)[which]]
        study = spike(spectra, low, high, fwhm, args.seed)
        truth = [study.places[row > 0] for row in study.heights]

        def count(calls: Calls, places: Array = study.places, truth: Calls = truth) -> Score:
            return total(_at(places, calls), truth)

        for recipe in args.recipes[:2]:
            result = seldi.run(study.spectra, recipe=recipe)
            scales = result.samples.set_index("sample")["scale_factor"]
            errors = []
            for spectrum, heights, snr in zip(study.spectra, study.heights, study.snr, strict=True):
                own = result.peaks.query("sample == @spectrum.name and present == 1")
                found, added = match(own["mz"], study.places[snr > 10])
                measured = own["height"].to_numpy()[found] / scales[spectrum.name]
                errors += list(np.abs(measured / heights[snr > 10][added] - 1))
            yield (
                {"spectra": name, "method": f"`{recipe}`"}
                | rates(count(calls_of(result, study.spectra)))
                | {"median height error": np.median(errors)}
            )
        if args.peers:
            yield from ({"spectra": name} | row for row in peer_rows(study.spectra, count))


def crowded(args: argparse.Namespace) -> Rows:
    """Such peaks on flanks and on faint bumps, matched within half their width: F1"""
    for name, (which, low, high, fwhm) in REAL.items():
        spectra = [s.crop(0.8 * low, np.inf) for s in spectra_of(args.data, name)[which]]
        row: dict[str, object] = {"spectra": name}
        for where in ("flanks", "bumps"):
            study = spike(spectra, low, high, fwhm, args.seed, where)
            result, counts = seldi.run(study.spectra), Score()
            # The bump itself is rightly a cluster.
            narrow = result.clusters["cluster"][
                result.clusters["fwhm"] < 3 * fwhm * result.clusters["mz"]
            ]
            result = replace(result, peaks=result.peaks[result.peaks["cluster"].isin(narrow)])
            for mz, heights in zip(calls_of(result, study.spectra), study.heights, strict=True):
                there = (np.abs(mz[:, None] / study.places - 1) < fwhm / 2).any(axis=1)
                counts += score(mz[there], study.places[heights > 0], f"{50 * fwhm}%")
            row[where] = counts.f1
        yield row


def spiked_single(args: argparse.Namespace) -> Rows:
    """The same added peaks, with each of 8 real spectra run on its own"""
    for name, (which, low, high, fwhm) in REAL.items():
        spectra = [s.crop(0.8 * low, np.inf) for s in spectra_of(args.data, name)[which]]
        study = spike(spectra, low, high, fwhm, args.seed)
        truth = [study.places[row > 0] for row in study.heights[:8]]
        calls = [seldi.run([s]).clusters["mz"].to_numpy() for s in study.spectra[:8]]
        yield {"spectra": name} | rates(total(_at(study.places, calls), truth))


def single(args: argparse.Namespace) -> Rows:
    """Clusters in 8 single spectra each"""
    for name, changes in TROUBLES.items():
        counts = Score()
        for index, settings in enumerate(([*INSTRUMENTS.values()] * 3)[:8]):
            settings = replace(settings, samples=1, **changes)
            study = simulate(settings, seed=args.seed + 30 + index)
            found = seldi.run(study.spectra).clusters["mz"]
            counts += score(found, study.peaks["observed_mz"])
        yield {"troubles": name} | rates(counts)


def morris(args: argparse.Namespace) -> Rows:
    """The single spectrum of Morris et al., matched within 1%"""
    folder = args.data / "morris_simulated"
    truth = pd.read_csv(folder / "true_peaks.txt", sep=r"\s+").iloc[:, 0]
    for recipe in args.recipes[:2]:
        clusters = seldi.run(folder / "spectrum.txt", recipe=recipe).clusters
        yield {"method": f"`{recipe}`"} | rates(score(clusters["mz"], truth, "1%"))


def markdown(rows: Rows) -> str:
    table = pd.DataFrame(rows).map(lambda v: f"{v:.3f}" if isinstance(v, float) else str(v))
    lines = [table.columns, ["---"] * table.shape[1], *table.replace("nan", "").to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (simulated, calibration, blank, spiked, crowded, spiked_single, single, morris)
    }
    first = ["auto", "libseldi"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=4000)
    parser.add_argument("--only", action="append", choices=parts)
    parser.add_argument(
        "--recipes", nargs="+", default=[*dict.fromkeys([*first, *registry.recipes()])]
    )
    parser.add_argument("--peers", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--data", type=Path, default=os.environ.get("SELDI_TEST_DATA"))
    args = parser.parse_args()
    chosen = args.only or list(parts)
    if args.data is None and {"spiked", "crowded", "spiked_single", "morris"} & set(chosen):
        parser.error("set SELDI_TEST_DATA to the folder of real spectra")
    logging.getLogger("seldi_openms").setLevel(logging.ERROR)
    for name in chosen:
        print(f"\n## {parts[name].__doc__}\n\n{markdown(parts[name](args))}", flush=True)


if __name__ == "__main__":
    main()

"""The figures of docs/batches.md: markers in studies that were measured over days.

python benchmarks/markers/batches.py [offsets] [rising] [days] [drift] [warnings]

The peer needs Debian's r-bioc-limma, and the real spectra SELDI_TEST_DATA.
"""

import argparse
import logging
import subprocess
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from studies import BASE, real, simulated

import seldi_openms
from seldi_openms.simulate import Settings, schedule
from seldi_stats.logarithm import half_minima

UNCORRECTED = {"stats.centre": False, "stats.batch": "none"}
#: As in two studies of mouse plasma, where a day moves a peak as much as the samples differ.
DAYS = replace(
    BASE, markers=8, days=4, day_effect=0.5, day_gain=0.4, day_noise=0.2, calibration=0.15
)
DRIFT = replace(BASE, markers=8, days=1, order_effect=1.0)


def counts(table, change):
    """True and false markers. One that points the wrong way is false."""
    found = (table["p_adjusted"] < 0.05).to_numpy()
    right = np.sign(table["log2_fold_change"].to_numpy()) == np.sign(change)
    return (found & right).sum(), (found & ~right).sum()


def limma(result):
    """On our heights in log2. It is told the days, which it could not read from the files."""
    used = result.samples["group"].isin(result.groups).to_numpy()
    sheet, heights = result.samples[used], result.matrix().to_numpy()[used]
    terms = sheet[["group"]]
    if (
        "date" in sheet
        and (sheet.groupby("date")["group"].nunique() > 1).any()
        and sheet["date"].nunique() > 1
    ):
        terms = terms.assign(array=sheet["date"])
    with TemporaryDirectory() as folder:
        terms.to_csv(f"{folder}/0.sheet", index=False)
        logs = np.log2(np.where(heights > 0, heights, half_minima(heights)))
        np.savetxt(f"{folder}/0.log2", logs, "%.8g", ",")
        subprocess.run(["Rscript", Path(__file__).with_name("limma.R"), folder], check=True)
        return pd.read_csv(f"{folder}/0.log2.out")


def measured(make, settings, seed):
    logging.disable(logging.WARNING)
    study = make(settings, seed)
    result = seldi_openms.run(study.spectra, samples=study.sheet)
    change = study.change(result.clusters["mz"].to_numpy())
    tables = {
        "ours": result.markers,
        "uncorrected": seldi_openms.reanalyse(result, settings=UNCORRECTED).markers,
        "limma": limma(result),
    }
    row = {"clusters": len(change), "named": bool(result.caveats)}
    row["warned"] = any("confounded" in text or "in turn" in text for text in result.warnings)
    for name, table in tables.items():
        true, false = counts(table, change)
        row |= {f"{name} true": true, f"{name} false": false}
        row[f"{name} FDR"] = false / max(true + false, 1)
    return row


def offsets():
    two_days = replace(BASE, samples=24, days=2, confounding=1)
    yield "no offset", two_days
    for size, curve in ((0.2, 0), (0.5, 0), (0.7, 1), (1.5, 0), (1.5, 1.4)):
        name = f"{size}%, {'curved' if curve else 'straight'}"
        yield name, replace(two_days, calibration=size, calibration_curve=curve)


def rising():
    for share in (0.1, 0.25, 0.4):
        yield f"{share:.0%} rise", replace(BASE, markers=int(share * BASE.proteins), one_way=True)


def days():
    yield "4 days, randomised", DAYS
    for name, confounding in (("partly", 0.35), ("mostly", 0.7), ("wholly", 1)):
        yield f"4 days, {name} confounded", replace(DAYS, confounding=confounding)
    for share in (0.1, 0.25, 0.4):
        settings = replace(DAYS, confounding=0.35, markers=int(share * BASE.proteins), one_way=True)
        yield f"partly confounded, {share:.0%} rise", settings


def drift():
    yield "drift, randomised", DRIFT
    yield "drift, controls first", replace(DRIFT, confounding=1)
    yield "the same with 8 pools", replace(DRIFT, confounding=1, pools=8)


def warnings(seeds):
    """On the sheet alone, so that thousands of randomised studies can be tried."""
    for samples, count, plates in ((12, 2, 1), (24, 3, 2), (40, 4, 2), (120, 13, 1)):
        settings, warned = Settings(samples=samples, days=count, plates=plates), []
        for seed in range(seeds.start, seeds.start + 500):
            rng, case = np.random.default_rng(seed), np.arange(samples) % 2 == 1
            measured = schedule.conditions(rng, settings, case, np.ones(1), np.geomspace(1, 9, 99))
            sheet = pd.DataFrame([own.meta for own in measured]).assign(
                group=np.where(case, "b", "a"),
                age=rng.normal(60, 9, samples).round(),
                sex=rng.choice(["F", "M"], samples),
            )
            warned.append(any(a.notable for a in seldi_openms.associations(sheet, "ab").values()))
        print(f"{samples} samples on {count} days: a warning in {np.mean(warned):.1%}", flush=True)


def report(part, sources, seeds, pool):
    for name, settings in part():
        for make in sources:
            if make is real and settings.pools:
                continue
            table = pd.DataFrame(pool.map(partial(measured, make, settings), seeds))
            mean = table.mean()
            cells = [
                f"{by} {mean[f'{by} true']:.1f} true, {mean[f'{by} false']:.2f} false, "
                f"FDR {mean[f'{by} FDR']:.3f}±{table[f'{by} FDR'].sem():.3f}"
                for by in ("ours", "uncorrected", "limma")
            ]
            print(
                f"{name:30} {make.__name__:9} {mean['clusters']:.0f} clusters, named "
                f"{mean['named']:.0%}, warned {mean['warned']:.0%} | {' | '.join(cells)}",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (offsets, rising, days, drift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts, "warnings"])
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--only", choices=("simulated", "real"))
    options = parser.parse_args()
    sources = [make for make in (simulated, real) if options.only in (None, make.__name__)]
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor(2) as pool:
        for name in options.parts:
            warnings(seeds) if name == "warnings" else report(parts[name], sources, seeds, pool)

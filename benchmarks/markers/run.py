"""The figures of docs/markers.md.

python benchmarks/markers/run.py [tables] [spectra] [shuffles] [ions] [decoys]

The peer needs Debian's r-bioc-limma and r-cran-statmod, and real studies SELDI_TEST_DATA.
"""

import argparse
import logging
import os
import subprocess
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seldi_openms
from seldi_annotate.ions.links import decoy, families, ion_types
from seldi_openms.simulate.designs import DESIGNS, draw, with_ions
from seldi_stats import glog
from seldi_stats.design.design import Design
from seldi_stats.linear_model.analysis import analysis
from seldi_stats.logarithm import half_minima

TABLES, STUDIES, SHUFFLES = 300, 5, 1000


def marker_table(sheet, heights, present, covariates=(), groups=None):
    design = Design(sheet, groups or sheet["group"].unique(), dict.fromkeys(covariates))
    clusters = pd.DataFrame({"cluster": range(heights.shape[1]), "mz": 0.0})
    return analysis(lambda pool: design, heights, present).markers(clusters)


def scores(first, last, change):
    """`first` has the test that decides, and `last` the interval of the last group."""
    found, real = first["p_adjusted"].to_numpy() < 0.05, change != 0
    covered = (last["low"].to_numpy() <= change) & (change <= last["high"].to_numpy())
    return {
        "fdr": (found & ~real).sum() / max(found.sum(), 1),
        "power": found[real].mean() if real.any() else np.nan,
        "p": first["p"].to_numpy(),
        "real": real,
        "cover": covered.mean(),
        "cover_markers": covered[real].mean() if real.any() else np.nan,
    }


def fair_power(p, real):
    """The power at the threshold that makes 5% of all tables' discoveries false."""
    hits = real[np.argsort(p)].cumsum()
    allowed = hits >= 0.95 * np.arange(1, len(p) + 1)
    return hits[allowed].max(initial=0) / real.sum() if real.any() else np.nan


def tables(seed):
    """Beside limma on log2 heights with half-minimum imputation, and on our own scale."""
    print("design: FDR, power [at a true 5%], coverage (of markers) | limma on log2 | on glog")
    for number, design in enumerate(DESIGNS):
        rng, rows, changes = np.random.default_rng([seed, number]), [], []
        with TemporaryDirectory() as folder:
            for index in range(TABLES):
                truth = draw(design, rng)
                heights, present = truth.measured(rng)
                changes.append(truth.peaks["log2_fold_change"].to_numpy())
                ours = marker_table(truth.sheet, heights, present, truth.covariates).groupby(
                    "cluster"
                )
                rows.append({"by": "ours"} | scores(ours.nth(0), ours.nth(-1), changes[-1]))
                truth.sheet.to_csv(f"{folder}/{index}.sheet", index=False)
                logs = np.log2(np.where(heights > 0, heights, half_minima(heights)))
                glogs = glog.glog2(heights, glog.detection_limits(heights, present))
                for scale, values in (("log2", logs), ("glog", glogs)):
                    np.savetxt(f"{folder}/{index}.{scale}", values, "%.8g", ",")
            subprocess.run(["Rscript", Path(__file__).with_name("limma.R"), folder], check=True)
            for index, change in enumerate(changes):
                for scale in ("log2", "glog"):
                    peer = pd.read_csv(f"{folder}/{index}.{scale}.out")
                    rows.append({"by": scale} | scores(peer, peer, change))
        cells = [
            f"{by['fdr'].mean():.3f}±{by['fdr'].sem():.3f} {by['power'].mean():.3f} "
            f"[{fair_power(np.hstack([*by['p']]), np.hstack([*by['real']])):.3f}] "
            f"{by['cover'].mean():.1%} ({by['cover_markers'].mean():.1%})"
            for _, by in pd.DataFrame(rows).groupby("by", sort=False)
        ]
        print(f"{design:18}", " | ".join(cells), flush=True)


def from_spectra(truth, rng):
    """The result of the default recipe, and for each cluster its true peak or -1."""
    sheet, spectra = truth.sheet, truth.spectra(rng)
    result = seldi_openms.run(spectra, samples=sheet, covariates=truth.covariates)
    apart = np.abs(result.clusters["mz"].to_numpy()[:, None] / truth.peaks["mz"].to_numpy() - 1)
    return result, np.where(apart.min(axis=1) < 0.002, apart.argmin(axis=1), -1)


def spectra(seed):
    print("design: true and false markers in each study, from spectra")
    for number, design in enumerate(DESIGNS[:8]):
        rng, cells = np.random.default_rng([seed, number]), []
        for _ in range(STUDIES):
            truth = draw(design, rng, fold_change=3)
            result, peak = from_spectra(truth, rng)
            found = peak[result.markers.groupby("cluster").nth(0)["p_adjusted"] < 0.05]
            real = np.isin(found, np.flatnonzero(truth.peaks["log2_fold_change"]))
            cells.append(f"{len(set(found[real]))}, {(~real).sum()}")
        print(f"{design:18}", " | ".join(cells), flush=True)


def shuffles(seed):
    data, rng = Path(os.environ["SELDI_TEST_DATA"]), np.random.default_rng(seed)

    def spots(name):
        """Each spectrum as a sample, of the subject that the sheet calls its sample."""
        sheet = pd.read_csv(data / name / "samples.csv", dtype=str)
        sheet = sheet[~sheet["file"].str.contains("iso63_b2_t3")]  # which is flat
        sheet = sheet.assign(file=[str(data / name / file) for file in sheet["file"]])
        return sheet.rename(columns={"sample": "subject"})

    for name, sheet, groups in (
        ("breast_plasma", data / "breast_plasma/samples.csv", ["healthy", "HER2_positive"]),
        ("imac_duplicates", data / "imac_duplicates/samples.csv", []),
        ("imac_duplicates, spots as samples", spots("imac_duplicates"), []),
        ("isolates", data / "isolates/samples.csv", []),
        ("isolates, spots as samples", spots("isolates"), []),
    ):
        result = seldi_openms.run(samples=sheet, groups=groups)
        used = result.samples["group"].isin(result.groups).to_numpy()
        samples = result.samples[used]
        heights = result.matrix("height").to_numpy(float)[used]
        present = result.matrix("present").to_numpy(bool)[used]
        subjects = samples["subject" if "subject" in samples else "sample"]
        labels, alarms = samples.groupby(subjects)["group"].first(), []
        for _ in range(count := SHUFFLES if len(result.groups) == 2 else 2 * SHUFFLES // 5):
            shuffled = subjects.map(pd.Series(rng.permutation(labels), labels.index))
            table = marker_table(
                samples.assign(group=shuffled), heights, present, (), result.groups
            )
            alarms.append((table["p_adjusted"] < 0.05).any())
        real = result.markers.query("p_adjusted < 0.05")
        print(
            f"{name}: a marker in {np.mean(alarms):.1%} of {count} shuffles; with true labels "
            f"{real['cluster'].nunique()} clusters in {real['family'].nunique()} families",
            flush=True,
        )


def ions(seed):
    """Related: an ion whose parent was also found. Unrelated: in another protein's family."""
    for design, related in (("batches", True), ("small", True), ("batches", False)):
        rng, counts = np.random.default_rng([seed, related]), np.zeros(5, int)
        for _ in range(2 * STUDIES):
            truth = with_ions(draw(design, rng), rng)
            if not related:
                own = (truth.peaks["ion"] == "[M+H]+").to_numpy()
                truth = replace(truth, peaks=truth.peaks[own], heights=truth.heights[:, own])
            result, peak = from_spectra(truth, rng)
            found = result.clusters.assign(
                protein=np.where(
                    peak < 0, -result.clusters["cluster"], truth.peaks["protein"].iloc[peak]
                ),
                true_ion=np.where(peak < 0, "", truth.peaks["ion"].iloc[peak]),
            ).set_index("cluster")
            parents = found[found["true_ion"] == "[M+H]+"].groupby("protein")["family"].first()
            others = found[(found["true_ion"] != "[M+H]+") & found["protein"].isin(parents.index)]
            joined = others["family"] == others["protein"].map(parents)
            strangers = found["protein"] != found["family"].map(found["protein"])
            named = others["ion"].str.split(" or ").str[0] == others["true_ion"]
            counts += [len(others), joined.sum(), named.sum(), len(found), strangers.sum()]
        print(
            f"{len(truth.sheet)} samples: of {counts[0]} related ions {counts[1]} joined and "
            f"{counts[2]} rightly named; of {counts[3]} clusters {counts[4]} wrongly joined",
            flush=True,
        )
    sheep = Path(os.environ["SELDI_TEST_DATA"]) / "high_mass" / "sheep_blood.csv.gz"
    clusters = seldi_openms.run(sheep).clusters.query("ion != ''")
    print(clusters.sort_values("family")[["mz", "ion", "neutral_mass", "ion_evidence"]].round())


def decoys(_):
    """Links on real studies, beside those to made-up ions that no protein forms."""
    real = ion_types(206.06)
    # Other decoys than those from which the q-values come.
    made_up = [decoy(real, *factors) for factors in ((1.045, 1.37), (0.95, 0.62), (1.07, 1.5))]
    for name in ("breast_plasma", "imac_duplicates", "isolates"):
        result = seldi_openms.run(samples=Path(os.environ["SELDI_TEST_DATA"], name, "samples.csv"))
        mz, fwhm = result.clusters[["mz", "fwhm"]].to_numpy().T
        heights, present = result.matrix().to_numpy(), result.matrix("present").to_numpy(bool)
        values = glog.glog2(heights, glog.detection_limits(heights, present))
        found = (families(mz, fwhm, heights.mean(axis=0), values, own) for own in (real, *made_up))
        links = [sum(link.q_value <= 0.1 for link in own.values()) for own in found]
        print(f"{name}: {len(mz)} clusters, {links[0]} links; made up {np.mean(links[1:]):.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, spectra, shuffles, ions, decoys)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in options.parts:
        parts[name](options.seed)

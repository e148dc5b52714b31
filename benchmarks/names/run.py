"""The figures of docs/proteins.md.

SELDI_TEST_DATA=DIR python benchmarks/names/run.py [real] [simulated] [speed]
"""

import argparse
import logging
import os
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seldi_openms
from seldi_annotate.names.forms import read_forms
from seldi_annotate.names.step import annotations

DATA = Path(os.environ["SELDI_TEST_DATA"])
LISTS = {
    "plasma": "plasma",
    "E. coli": str(DATA / "uniprot" / "ecoli_k12.fasta.gz"),
    "human secreted": str(DATA / "uniprot" / "human_secreted.fasta.gz"),
}
STUDIES = (
    "ecoli",
    "breast_plasma/spectra",
    "imac_duplicates/spectra",
    "high_mass/serum_with_ringing.csv.gz",
    "ciphergen_xml",
    "naf_qc",
    "isolates/spectra",
)


def named(clusters, heights, forms, level=0.1):
    return annotations(clusters, heights, forms)[0].query("rank == 1 and q_value <= @level")


def real():
    forms, rng = (
        {name: read_forms(source) for name, source in LISTS.items()},
        np.random.default_rng(0),
    )
    for study in STUDIES:
        result = seldi_openms.run(DATA / study)
        clusters, heights = result.clusters, result.matrix().to_numpy()
        counts = {name: len(named(clusters, heights, own)) for name, own in forms.items()}
        own = forms["E. coli" if study == "ecoli" else "plasma"]
        off = [
            len(named(clusters.assign(mz=clusters["mz"] * f), heights, own)) for f in (0.999, 1.001)
        ]
        moved = (clusters["mz"] * rng.uniform(0.97, 1.03, len(clusters)) for _ in range(20))
        shuffled = sum(len(named(clusters.assign(mz=mz), heights, own)) > 0 for mz in moved)
        print(f"{study}: {counts}; 0.1% off {off}; shuffled with any name: {shuffled} of 20")
        print("  ", "; ".join(named(clusters, heights, own)["protein"].unique()), flush=True)


def study(forms, rng):
    """The list's forms by a chance that differs from the stated one, among as many strangers."""
    forms = forms[forms["mass"].between(2000, 20_000)]
    chance = forms["chance"] * rng.lognormal(-0.5, 1, len(forms))
    seen = forms[rng.random(len(forms)) < chance]
    strangers = np.exp(rng.uniform(np.log(2000), np.log(20_000), rng.integers(50, 250)))
    mz = np.append(seen["mass"] + 1.007, strangers)
    width, bend = rng.uniform(0.001, 0.004), np.log(mz / 6000)
    error = rng.normal(0, 8e-4) + rng.normal(0, 3e-4) * bend + rng.normal(0, 1e-4) * bend**2
    mz *= 1 + error + 0.06 * width * rng.standard_t(4, len(mz))
    clusters = pd.DataFrame({"cluster": range(len(mz)), "mz": mz, "fwhm": width * mz})
    heights = rng.lognormal(np.arange(len(mz)) < len(seen), 1) * rng.lognormal(
        0, 0.4, (20, len(mz))
    )
    return clusters, heights, np.append(seen["protein"], [""] * len(strangers))


def simulated():
    rng = np.random.default_rng(0)
    for name in ("plasma", "E. coli"):
        forms, rows = read_forms(LISTS[name]), []
        for _ in range(100):
            clusters, heights, truth = study(forms, rng)
            found = named(clusters, heights, forms)
            wrong = found["protein"].to_numpy() != truth[found["cluster"]]
            row = {
                f"wrong at {q}": wrong[found["q_value"] <= q].sum()
                / max((found["q_value"] <= q).sum(), 1)
                for q in (0.02, 0.05, 0.1)
            }
            rows.append(row | {"named of the true": (~wrong).sum() / (truth != "").sum()})
        print(
            name, pd.DataFrame(rows).agg(["mean", "sem"]).round(3).to_string(), sep="\n", flush=True
        )


def speed():
    rng, letters = np.random.default_rng(0), np.array([*"ACDEFGHIKLMNPQRSTVWY"])
    mz = np.geomspace(1000, 50_000, 500) * rng.uniform(0.998, 1.002, 500)
    clusters = pd.DataFrame({"cluster": range(500), "mz": mz, "fwhm": 0.002 * mz})
    with TemporaryDirectory() as folder:
        path = Path(folder, "many.fasta")
        chains = ("".join(rng.choice(letters, int(n))) for n in rng.lognormal(5.9, 0.75, 20_000))
        path.write_text("".join(f">P{n} protein {n}\nM{own}\n" for n, own in enumerate(chains)))
        start = time.perf_counter()
        annotations(clusters, rng.lognormal(0, 1, (100, 500)), read_forms(str(path)))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"20,000 proteins, 500 clusters: {time.perf_counter() - start:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["speed", "simulated", "real"])
    logging.disable(logging.WARNING)
    for part in parser.parse_args().parts:
        {"real": real, "simulated": simulated, "speed": speed}[part]()

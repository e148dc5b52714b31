"""How classifiers carry over to other days, and whether they know a sample of another kind.

SELDI_TEST_DATA=DIR python benchmarks/classify/other_days.py [days] [pools] [unlike]
"""

import argparse
import logging
import os
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seldi_openms
from seldi_classify import classify, predict
from seldi_classify.data.cohort import gather, open_sources
from seldi_classify.options import Options
from seldi_classify.output import Work
from seldi_classify.validation.inputs import Inputs
from seldi_openms.simulate import Settings

sys.path.insert(0, str(Path(__file__).parents[1] / "accuracy"))
sys.path.insert(0, str(Path(__file__).parents[1] / "markers"))
from datasets import spectra_of
from studies import real, simulated

DAYS = Settings(
    samples=60, proteins=80, common=0.75, markers=10, days=6, confounding=0.5, day_effect=1
)
QUICK = {"methods": "dlda", "repeats": 1, "permutations": 0, "curve_points": 0}


def accuracies(result, method, removed=True):
    """On random splits, and on days that were not seen."""
    sources = open_sources(result, None)
    cohort = gather(sources, ["control", "case"], None, "height")
    evaluation = Inputs(sources, cohort, Options(repeats=24), [method], Work()).evaluation(method)
    if not removed:
        evaluation = replace(evaluation, validator=replace(evaluation.validator, batches=None))
    return evaluation.summary(evaluation.held_out())["accuracy"], evaluation.unseen()[
        "unseen_accuracy"
    ]


def show(rows):
    table = pd.DataFrame(rows, columns=["method", "way", "splits", "unseen"])
    print(table.groupby(["method", "way"], sort=False).agg(["mean", "sem"]).round(3), flush=True)


def days(studies):
    """Healthy plasmas of breast_plasma, with markers and days simulated on them."""
    rows = []
    for seed in range(studies):
        study = real(DAYS, seed)
        result = seldi_openms.run(study.spectra, samples=study.sheet)
        for method in ("svm", "dlda", "pcda"):
            rows.append((method, "days left in", *accuracies(result, method, removed=False)))
            rows.append((method, "days taken out", *accuracies(result, method)))
    show(rows)


def pools(studies):
    rows = []
    for seed in range(studies):
        study = simulated(replace(DAYS, pools=12), seed)
        result = seldi_openms.run(study.spectra, samples=study.sheet)
        hidden = replace(result, samples=result.samples.replace({"group": {"pool": "other"}}))
        rows.append(("svm", "pools not used", *accuracies(hidden, "svm")))
        rows.append(("svm", "pools used", *accuracies(result, "svm")))
    show(rows)


def unlike(studies):
    """Each classifier learns from a part of a study, and is given the rest and other kinds."""
    data, rng = Path(os.environ["SELDI_TEST_DATA"]), np.random.default_rng(0)
    names = ("breast_plasma", "imac_duplicates", "bruker_species", "isolates", "naf_qc")
    kinds = {name: spectra_of(data, name) for name in names}
    species = kinds.pop("bruker_species")
    kinds |= {"species 1 and 2": species[:48], "species 3 and 4": species[48:]}
    for name in ("breast_plasma", "imac_duplicates", "species 1 and 2", "isolates", "other days"):
        if name == "other days":
            spectra = real(replace(DAYS, confounding=0), 0).spectra
            learned = np.array([s.meta["date"] for s in spectra])
            learned = learned < np.unique(learned)[4]
        else:
            spectra = kinds[name]
            # Neighbours in the list are replicates, which must not lie on both sides.
            learned = np.arange(len(spectra)) // (12 if name == "isolates" else 6) % 2 == 0
        own = [s for s, is_in in zip(spectra, learned, strict=True) if is_in]
        groups = [s.name[:8] if "species" in name else "ab"[n % 2] for n, s in enumerate(own)]
        sheet = pd.DataFrame({"file": [s.name for s in own], "group": groups})
        first, noise = own[0], np.diff(own[0].intensity).std() / 4
        blanks = [
            replace(
                first,
                name=f"b{n}",
                intensity=np.minimum.accumulate(first.intensity)
                + rng.normal(0, noise, len(first.mz)),
            )
            for n in range(5)
        ]
        tried = {
            "the same kind": [s for s, is_in in zip(spectra, learned, strict=True) if not is_in]
        }
        others = {
            k: v[::3] for k, v in kinds.items() if k != name.replace("other days", "breast_plasma")
        }
        result = seldi_openms.run(own, samples=sheet, min_mz=3000, max_mz=10_000)
        with TemporaryDirectory() as folder:
            classify(result, folder, **QUICK)
            for kind, new in (tried | {"blanks": blanks} | others).items():
                try:
                    flags = predict(folder, new)["predictions"]["unlike"]
                    print(f"{name}, given {kind}: {flags.sum()} of {len(flags)} unlike", flush=True)
                except seldi_openms.SeldiError:
                    print(f"{name}, given {kind}: refused", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["days", "pools", "unlike"])
    parser.add_argument("--studies", type=int, default=20)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    for part in args.parts:
        {"days": days, "pools": pools, "unlike": unlike}[part](args.studies)

"""The default `svm` on four real studies, beside MALDIquant's heights on the same splits.

    SELDI_TEST_DATA=DIR python benchmarks/classify/real_studies.py

Every spectrum is a row, and a specimen's replicates stay on one side of a split. MALDIquant's
heights go through the same tuned linear SVM, as standardised logarithms. It needs Rscript.
"""

import argparse
import logging
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import seldi_openms
from seldi_classify import BalancedSplits, PeakClassifier
from seldi_classify.splits import codes
from seldi_classify.validation.validator import Validator

sys.path.insert(0, str(Path(__file__).parents[1] / "accuracy"))
from datasets import SPECIMENS, specimens, spectra_of
from peers import maldiquant_heights

STUDIES = ("breast_plasma", "imac_duplicates", "isolates", "bruker_species")


def groups_of(data, study, names):
    if study != "breast_plasma":
        return pd.Series(names.str.extract(r"^(cancer|normal|[^_]+)", expand=False), names)
    sheet = pd.read_csv(data / study / "samples.csv")
    groups = sheet["group"].set_axis([Path(file).name.split(".")[0] for file in sheet["file"]])
    return groups[groups.isin(["healthy", "HER2_positive"])]


def accuracy(scaling, heights, errors, groups, subjects, repeats):
    X, y = heights.loc[groups.index].to_numpy(), codes(groups)
    errors = None if errors is None else errors.loc[groups.index].fillna(0).to_numpy()
    validator = Validator(PeakClassifier(scaling=scaling), np.nan_to_num(X), subjects, None, errors)
    rounds = [(y, [split]) for split in BalancedSplits(repeats).split(X, y, subjects)]
    return np.mean([outcome.accuracy for outcome in validator.run(rounds, "")])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--study", action="append", choices=STUDIES)
    args, data = parser.parse_args(), Path(os.environ["SELDI_TEST_DATA"])
    logging.disable(logging.WARNING)
    for study in args.study or STUDIES:
        # MALDIquant stops at a flat spectrum.
        spectra = [spectrum for spectrum in spectra_of(data, study) if np.ptp(spectrum.intensity)]
        result, peer = seldi_openms.run(spectra), maldiquant_heights(spectra)
        groups = groups_of(data, study, peer.index)
        subjects = codes(specimens(study, groups.index) if study in SPECIMENS else groups.index)
        ours, protocol = result.matrix(), (groups, subjects, args.repeats)
        found = {
            "reliability": accuracy("reliability", ours, result.matrix("height_se"), *protocol),
            "glog": accuracy("glog", ours, None, *protocol),
            "log": accuracy("log", ours, None, *protocol),
            "MALDIquant": accuracy("log", peer, None, *protocol),
        }
        figures = ", ".join(f"{name} {value:.3f}" for name, value in found.items())
        sizes = f"{groups.nunique()} groups, {ours.shape[1]} and {peer.shape[1]} clusters"
        print(f"{study} ({sizes}): {figures}", flush=True)


if __name__ == "__main__":
    main()

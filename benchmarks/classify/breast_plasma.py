"""Healthy against HER2 positive in the breast_plasma data: `auto`, then `classify` as it comes.

The vendor's peak table and MALDIquant's go through the same SVM on the same splits, and so do
`auto`'s heights at only their clusters. That tells the choice of peaks from their measurement.
"""

import argparse
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score

import seldi_openms
from seldi_classify import BalancedSplits, PeakClassifier, classify
from seldi_classify.comparing.agreement import match
from seldi_openms.readers.dispatch import read_file

TARGET = 0.77
GROUPS = ("healthy", "HER2_positive")


def maldiquant(data, folder):
    """The workflow of its introduction, square root included, from m/z 2,000."""
    files = pd.read_csv(data / "samples.csv", index_col="sample")["file"]
    spectra = {sample: read_file(data / file)[0] for sample, file in files.items()}
    mz = next(iter(spectra.values())).crop(2000, 19_990).mz
    roots = {name: np.interp(mz, s.mz, s.intensity).clip(0) ** 0.5 for name, s in spectra.items()}
    pd.DataFrame({"mz": mz} | roots).to_csv(folder / "spectra.csv", index=False)
    script = Path(__file__).parents[1] / "methods" / "maldiquant.R"
    subprocess.run(["Rscript", script, folder], check=True, capture_output=True)
    return pd.read_csv(folder / "heights.csv").set_axis(files.index).rename(columns=float)


def svm(heights, samples):
    X, y = heights.loc[samples["sample"]].to_numpy(), samples["group"].map(GROUPS.index)
    protocol = {"scoring": "balanced_accuracy", "cv": BalancedSplits()}
    return ", ".join(
        f"{name} {cross_val_score(PeakClassifier(scaling=name), X, y, **protocol).mean():.3f}"
        for name in ("glog", "log")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="svm", help="further methods, as for classify")
    methods = f"svm,{parser.parse_args().method}"
    data = Path(os.environ["SELDI_TEST_DATA"]) / "breast_plasma"
    vendor = pd.read_csv(data / "vendor_peak_table.csv", index_col="sample")
    peers = {"the vendor": vendor.rename(columns=lambda name: float(name[1:]))}
    with TemporaryDirectory() as name:
        folder = Path(name)
        result = seldi_openms.run(out=folder / "run", samples=data / "samples.csv")
        tables = classify(folder / "run", groups=GROUPS, methods=methods, curve_points=0)
        peers["MALDIquant"] = maldiquant(data, folder)

    accuracy, samples = tables["accuracy"].set_index("method"), tables["subjects"]
    print(f"auto, {len(result.clusters)} clusters")
    print(accuracy[["accuracy", "low", "high", "auc", "permuted_accuracy", "p"]].round(3))
    print(f"all clusters: {svm(result.matrix(), samples)}")
    for name, heights in peers.items():
        masses = result.clusters["mz"].to_numpy(), heights.columns.to_numpy()
        shared, _ = match(*masses, seldi_openms.Tolerance("0.4%"))
        ours = svm(result.matrix().iloc[:, shared], samples)
        print(f"{name}, {heights.shape[1]} clusters: {svm(heights, samples)}")
        print(f"auto at {len(shared)} of them: {ours}")
    if accuracy["accuracy"]["svm"] < TARGET:
        raise SystemExit(f"missed: the target for svm is {TARGET}")


if __name__ == "__main__":
    main()

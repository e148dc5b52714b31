"""Stores a sample of every saved format in a folder beside this script, named after the version.

    python tests/formats/store_samples.py

Run it before a release that changes a format. The folders of released versions stay as they are:
they prove that later versions still read what users have saved.
"""

import gzip
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd

from seldi_openms import __version__, open_run
from seldi_openms.cli import main

STUDY = "samples=12 proteins=8 markers=3 fold_change=4 height=30 min_mz=4000 max_mz=6000"
SHEET = "--samples study/samples.csv"
SPECTRUM = "study/spectra/case_02.csv"
COMMANDS = [
    "simulate --out study --set " + STUDY.replace(" ", " --set "),
    f"run {SHEET} --recipe auto --out auto",
    f"run {SHEET} --recipe libseldi --out libseldi",
    f"train {SHEET} --recipe libseldi --out validator.json",
    "classify libseldi --out classify --repeats 3 --permutations 0 --curve-points 0",
    f"predict classify {SPECTRUM} --out predict",
    "markers auto --pairs all --out markers",
    "annotate markers --proteins proteins.csv --out annotate",
    "classify auto --out panel --method logistic,forest --panel 3 --sensitivity 0.7 --repeats 2 "
    "--permutations 0 --curve-points 0",
    f"predict panel {SPECTRUM} --out panel_predict",
    "compare auto libseldi --out compare --repeats 3 --method dlda",
]
RUN_FILES = ("*.json", "recipe.toml", "clusters.csv", "peaks.csv", "samples.csv")
KEPT = [
    *(f"{recipe}/{name}" for recipe in ("auto", "libseldi") for name in RUN_FILES),
    *("study/simulation.json", "validator.json", "classify/*.json", "compare/compare.json"),
    *("predict/predict.json", "predict/predictions.csv"),
    *(
        f"annotate/{name}"
        for name in (*RUN_FILES, "markers.csv", "annotations.csv", "candidates.csv")
    ),
    *("panel/model.json", "panel_predict/predictions.csv"),
]


def report_data():
    """The element of a report that is read again, without the 5 MB of scripts around it."""
    page = Path("classify/report.html").read_bytes()
    return re.search(rb'<script type="application/json".*?</script>', page)[0]


def first_call_rejected():
    peaks = open_run("auto").peaks.query("sample == 'case_02' and present == 1")
    return f"sample,mz,label\ncase_02,{peaks['mz'].iloc[0]},rejected\n"


def store(target):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for command in COMMANDS:
            main(command.split(), standalone_mode=False)
            masses = pd.read_csv("study/true_proteins.csv")["mz"]
            masses.rename("P{}".format).rename_axis("name").to_csv("proteins.csv")
        shutil.rmtree(target, ignore_errors=True)
        for path in (path for pattern in KEPT for path in Path().glob(pattern)):
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            (target / path).write_bytes(path.read_bytes().replace(bytes(Path.cwd()) + b"/", b""))
        (target / "report.html.gz").write_bytes(gzip.compress(report_data(), mtime=0))
        (target / "labels.csv").write_text(first_call_rejected(), "utf-8-sig")
        (target / "case_02.csv.gz").write_bytes(gzip.compress(Path(SPECTRUM).read_bytes(), mtime=0))


if __name__ == "__main__":
    store(Path(__file__).resolve().parent / __version__)

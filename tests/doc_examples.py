"""The examples of the manual, and a study to run them on.

    python tests/doc_examples.py [PAGE...]

runs each page's commands in their order, and then its Python. Each page gets a fresh copy of the
study. It takes some minutes, and needs OpenMS's programs and cwltool.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import seldi_openms
from seldi_openms.simulate import Settings, simulate
from small_inputs import spectrum, write_csv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_PROGRAMS = ("seldi-openms ", "Seldi", "FeatureLinkerUnlabeled ", "cwltool ")
#: These change an installation, need a cluster, or train the shipped models for minutes.
_NOT_RUN = ("seldi-openms register", "--scheduler", "train --simulated")


def commands(page):
    """From fenced and from indented blocks."""
    text = page.read_text("utf-8").replace("\\\n", "")
    blocks = re.findall(r"^```sh\n(.*?)^```|^    (.*?\n)", text, re.MULTILINE | re.DOTALL)
    lines = "".join(map("".join, blocks)).splitlines()
    return [line for line in lines if line.startswith(_PROGRAMS)]


def script(page):
    """All the page's Python, since a block may go on from those before it."""
    text = page.read_text("utf-8")
    return "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL))


def write_study(folder, samples):
    """What the examples take for granted: `sheet.csv`, `spectra`, `results` and `new_spectra`."""
    settings = Settings(
        samples=samples + 2, proteins=16, markers=3, fold_change=4, min_mz=3000, max_mz=8000
    )
    study = simulate(settings, seed=3)
    study.write(folder, "xml")
    files = sorted((folder / "spectra").iterdir(), key=lambda file: file.stem.split("_")[1])
    (folder / "new_spectra").mkdir()
    for file in files[samples:]:
        file.rename(folder / "new_spectra" / file.name)
    sheet = study.samples[["sample", "group"]].head(samples)
    sheet.insert(0, "file", [f"spectra/{file.name}" for file in files[:samples]])
    sheet.to_csv(folder / "sheet.csv", index=False)
    seldi_openms.run(samples=folder / "sheet.csv", out=folder / "results")
    return study, sheet


def make_room(example, folder):
    """An example that writes `results` expects that folder not to be there yet."""
    if re.search(r'(--out |out="|write\(")results\b', example):
        shutil.rmtree(folder / "results", ignore_errors=True)


def _write_everything(folder):
    """With what only the commands need."""
    study, sheet = write_study(folder, 16)
    rng = np.random.default_rng(0)
    sheet["age"], sheet["sex"] = rng.integers(40, 70, len(sheet)), ["f", "f", "m", "m"] * 4
    sheet.to_csv(folder / "sheet.csv", index=False)
    sheet.drop(columns="file").to_csv(folder / "design.tsv", sep="\t", index=False)
    pooled = sheet.assign(group=["QC"] * 4 + [*sheet["group"][4:]])
    pooled.to_csv(folder / "with_pool.csv", index=False)
    study.proteins[["mz"]].to_csv(folder / "masses.csv", index=False)
    peaks = seldi_openms.open_run(folder / "results").peaks
    # A recipe that sees two close peaks as one could not take both their labels.
    peaks = peaks[~(peaks.groupby("sample")["mz"].pct_change() < 0.006)]
    labels = peaks[["sample", "mz"]].assign(
        label=np.where(peaks["present"], "confirmed", "rejected")
    )
    labels.to_csv(folder / "labels.csv", index=False)
    standard = spectrum("standard", 0, (400, 400, 400), (3497, 5809, 7035), ends=(3000, 8000))
    spots = [write_csv(folder / f"{array}1.csv", standard).name for array in "ab"]
    spots = pd.DataFrame({"file": spots, "sample": spots, "group": "calibrant"})
    both = pd.concat([spots, sheet])[["file", "sample", "group"]]
    both["array"] = np.resize([*"ABBA"], len(both))
    both.to_csv(folder / "standards.csv", index=False)


def _failures(page, folder):
    jobs = [line for line in commands(page) if not any(words in line for words in _NOT_RUN)]
    if script(page):
        (folder / "blocks.py").write_text(script(page), "utf-8")
        jobs.append(f'"{sys.executable}" blocks.py')
    for job in jobs:
        make_room(job if job.startswith(_PROGRAMS) else script(page), folder)
        done = subprocess.run(job, shell=True, cwd=folder, capture_output=True, text=True)
        print(f"{page.name}: {'FAILED' if done.returncode else 'ok'}: {job}", flush=True)
        if done.returncode:
            print(done.stderr[-2000:])
            yield job


def main(pages):
    with tempfile.TemporaryDirectory() as work:
        study = Path(work, "study")
        _write_everything(study)
        failed = [
            job
            for page in pages
            for job in _failures(page, shutil.copytree(study, Path(work, page.stem)))
        ]
    print(f"{len(failed)} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]] or PAGES))

"""Times whole processes in turn, from files to results, and prints medians as Markdown.

    SELDI_TEST_DATA=DIR python benchmarks/speed/run.py [--repeats 3] [--large N]

It needs Rscript with MALDIquant, and Linux to measure memory.
"""

import argparse
import filecmp
import logging
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
import studies

import seldi_openms as seldi
from seldi_openms.simulate import simulate


def started(command: list[object], **variables: str) -> psutil.Popen:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen(list(map(str, command)), env=os.environ | variables, **quiet)


def seconds(command: list[object], **variables: str) -> float:
    start = time.perf_counter()
    if status := started(command, **variables).wait():
        raise SystemExit(f"{command} ended with status {status}")
    return time.perf_counter() - start


def memory(command: list[object]) -> float:
    """The most that all its processes hold together, in GiB. Watching takes time of its own."""
    process, most = started(command), 0
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            most = max(most, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            if status := process.wait(0.1):
                raise SystemExit(f"{command} ended with status {status}")
            return most / 2**30


def ours(inputs: Path, out: Path, jobs: int) -> list[object]:
    shutil.rmtree(out, ignore_errors=True)
    options = ["--min-mz", 2000, "--jobs", jobs, "--out", out]
    return [sys.executable, "-m", "seldi_openms", "run", inputs, *options]


def same_bytes(first: Path, second: Path) -> bool:
    names = [str(path.relative_to(first)) for path in first.rglob("*") if path.is_file()]
    return len(filecmp.cmpfiles(first, second, names, shallow=False)[0]) == len(names) > 0


def against_maldiquant(label: str, inputs: Path, folder: Path, repeats: int) -> float:
    """Print a row of the table, and give the seconds with two workers."""
    peer = ["Rscript", Path(__file__).with_name("maldiquant.R"), inputs, folder / "peer.csv"]
    held = memory(ours(inputs, folder / "2", 2))
    runs = [
        [seconds(peer), *(seconds(ours(inputs, folder / str(jobs), jobs)) for jobs in (1, 2))]
        for _ in range(repeats)
    ]
    theirs, one, two = map(median, zip(*runs, strict=True))
    if not same_bytes(folder / "1", folder / "2"):
        raise SystemExit(f"{label}: the results depend on --jobs")
    clusters = len(seldi.open_run(folder / "2").clusters)
    cells = f"{theirs:.1f} | {one:.1f} | {two:.1f} | {theirs / two:.2f} | {held:.2f}"
    print(f"| {label} | {clusters} | {cells} |", flush=True)
    return two


def plasma(sheet: Path, folder: Path) -> None:
    """A study with groups, and `classify` with its defaults."""
    program, run = [sys.executable, "-m", "seldi_openms"], folder / "plasma"
    classify = ["classify", run, "--out", folder / "classes", "--force"]
    for label, words in {
        "run": ["run", "--samples", sheet, "--out", run],
        "classify, 2 groups": [*classify, "--groups", "healthy,HER2_positive"],
        "classify, 4 groups": classify,
    }.items():
        print(f"`breast_plasma`, {label}: {seconds([*program, *words, '--jobs', 2]):.1f} s")


def seconds_in_python(sparser: float, repeats: int) -> tuple[float, int]:
    """And the clusters found. Without start-up and files, which would flatter the ratio."""
    spectra = simulate(replace(studies.sparser(sparser), samples=32), seed=4000).spectra
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        result = seldi.run(spectra)
        times.append(time.perf_counter() - start)
    return median(times[1:]), len(result.clusters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--large", type=int, default=10_000, help="run once; 0 for none")
    args = parser.parse_args()
    data = Path(os.environ["SELDI_TEST_DATA"])
    logging.getLogger("seldi_openms").setLevel(logging.ERROR)
    print(
        "| Study | Clusters | MALDIquant, s | `--jobs 1`, s | `--jobs 2`, s "
        "| Speed against MALDIquant | GiB |\n|---|---|---|---|---|---|---|"
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        for label, inputs in {
            "96 spectra of `bruker_species`": studies.bruker_species(data, folder / "bruker"),
            "250 crowded spectra": studies.crowded(folder / "crowded"),
            "1,000 spectra of `naf_qc`": studies.naf_copies(data, folder / "naf", 1000),
        }.items():
            last = against_maldiquant(label, inputs, folder, args.repeats)
        if args.large:
            inputs = studies.naf_copies(data, folder / "large", args.large)
            held, taken = (of(ours(inputs, folder / "2", 2)) for of in (memory, seconds))
            print(f"\n{args.large} spectra: {taken / last:.1f} times as long, {held:.2f} GiB")
        first = seconds(ours(folder / "bruker", folder / "2", 2), NUMBA_CACHE_DIR=f"{folder}/new")
        print(f"\n`bruker_species` as the first run after installing: {first:.1f} s")
        plasma(data / "breast_plasma" / "samples.csv", folder)
    (few, found), (many, more) = (seconds_in_python(factor, args.repeats) for factor in (5, 0.5))
    print(f"\n{more} clusters take {many / few:.1f} times as long as {found}")


if __name__ == "__main__":
    main()

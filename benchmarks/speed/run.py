"""Times whole processes in turn, from files to results, and prints medians as Markdown.

    SELDI_TEST_DATA=DIR python benchmarks/speed/run.py [--repeats 3] [--large N]

It needs Rscript with MALDIquant, the package maldiassist, and Linux to measure memory.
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

PROGRAM, HERE = [sys.executable, "-m", "seldi_openms"], Path(__file__).parent


def started(command: list[object], **variables: str) -> psutil.Popen:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen(list(map(str, command)), env=os.environ | variables, **quiet)


def seconds(command: list[object], **variables: str) -> float:
    start = time.perf_counter()
    if status := started(command, **variables).wait():
        raise SystemExit(f"{command} ended with status {status}")
    return time.perf_counter() - start


def watched(command: list[object]) -> tuple[float, float]:
    """The most that all its processes hold together, in GiB, and its seconds while watched."""
    start, process, most = time.perf_counter(), started(command), 0
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            most = max(most, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            if status := process.wait(0.1):
                raise SystemExit(f"{command} ended with status {status}")
            return most / 2**30, time.perf_counter() - start


def ours(inputs: Path, out: Path, *flags: object) -> list[object]:
    shutil.rmtree(out, ignore_errors=True)
    return [*PROGRAM, "run", inputs, "--min-mz", 2000, "--out", out, *flags]


def same_bytes(first: Path, second: Path) -> bool:
    names = [str(path.relative_to(first)) for path in first.rglob("*") if path.is_file()]
    return len(filecmp.cmpfiles(first, second, names, shallow=False)[0]) == len(names) > 0


def against_peers(label: str, inputs: Path, folder: Path, repeats: int) -> float:
    """Print a row of the table, and give our seconds without a flag."""
    peer = ["Rscript", HERE / "maldiquant.R", inputs, folder / "peer.csv"]
    held, _ = watched(ours(inputs, folder / "all"))
    runs = [
        [
            *(seconds([*peer, cores]) for cores in (1, 2)),
            seconds(ours(inputs, folder / "one", "--jobs", 1)),
            seconds(ours(inputs, folder / "all")),
        ]
        for _ in range(repeats)
    ]
    single, double, _, default = times = [*map(median, zip(*runs, strict=True))]
    if not same_bytes(folder / "one", folder / "all"):
        raise SystemExit(f"{label}: the results depend on --jobs")
    slow = seconds([sys.executable, HERE / "with_maldiassist.py", inputs, folder / "peer.csv"])
    cells = [label, len(seldi.open_run(folder / "all").clusters), f"{slow:.0f}"]
    cells += [f"{value:.1f}" for value in times]
    cells += [f"{value:.2f}" for value in (single / default, double / default, held)]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return default


def with_groups(label: str, sheet: Path, folder: Path, groups: str, repeats: int) -> None:
    run, out = folder / "groups", ["--out", folder / "answer", "--force"]
    taken = seconds([*PROGRAM, "run", "--samples", sheet, "--out", run, "--force"])
    print(f"{label}, run: {taken:.1f} s")
    for command in ("markers", "classify"):
        shutil.rmtree(folder / "answer", ignore_errors=True)
        words = [*PROGRAM, command, run, "--groups", groups, *out]
        print(f"{label}, {command}: {median(seconds(words) for _ in range(repeats)):.1f} s")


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
        "| Study | Clusters | maldiassist | MALDIquant, 1 core | 2 cores | `--jobs 1` | No flag "
        "| Speed against 1 core | 2 cores | GiB |\n" + "|---" * 10 + "|"
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        for label, inputs in {
            "96 spectra of `bruker_species`": studies.bruker_species(data, folder / "bruker"),
            "250 crowded spectra": studies.crowded(folder / "crowded"),
            "1,000 spectra of `naf_qc`": studies.naf_copies(data, folder / "naf", 1000),
        }.items():
            last = against_peers(label, inputs, folder, args.repeats)
        if args.large:
            inputs = studies.naf_copies(data, folder / "large", args.large)
            held, taken = watched(ours(inputs, folder / "all"))
            size = sum(path.stat().st_size for path in (folder / "all").rglob("*")) / 1e9
            print(
                f"\n{args.large} spectra: {taken:.0f} s, which is {taken / last:.1f} times as long"
            )
            print(f"{held:.2f} GiB of memory, and a run folder of {size:.1f} GB")
        first, second = (
            seconds(ours(folder / "bruker", folder / "all"), NUMBA_CACHE_DIR=f"{folder}/new")
            for _ in range(2)
        )
        print(f"\nThe first run after installing: {first - second:.1f} s more")
        simulate(replace(studies.sparser(2), samples=1000), seed=4000).write(folder / "many")
        for label, study, groups, repeats in (
            ("`breast_plasma`", data / "breast_plasma", "healthy,HER2_positive", args.repeats),
            ("250 crowded spectra", folder / "crowded", "control,case", 1),
            ("1,000 samples without a marker", folder / "many", "control,case", 1),
        ):
            with_groups(label, study / "samples.csv", folder, groups, repeats)
    (few, found), (many, more) = (seconds_in_python(factor, args.repeats) for factor in (5, 0.5))
    print(f"\n{more} clusters take {many / few:.1f} times as long as {found}")


if __name__ == "__main__":
    main()

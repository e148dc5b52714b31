"""Each stage's time for one spectrum of `naf_qc`, against the least that its work allows.

    SELDI_TEST_DATA=DIR python benchmarks/speed/floors.py

A floor is the stage's bytes at the speed of a copy, plus its operations at the speed of a matrix
product, or at that of the system call or hash that it cannot do without.
"""

import hashlib
import logging
import os
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat
from typing import Any

import numpy as np
import studies
from threadpoolctl import threadpool_limits

import seldi_openms as seldi
from seldi_openms import store
from seldi_openms.engine import exporter, pipeline
from seldi_openms.engine.intake import sources
from seldi_peaks.auto.model.fitted import peak_model

COUNT = 1000
spent: Counter[str] = Counter()


def timed(owner: object, name: str, stage: Callable[..., str]) -> None:
    """Count a function's time, less that of the timed functions which it calls."""
    function = getattr(owner, name)

    def wrapper(*arguments: Any, **options: Any) -> Any:
        start, before = time.perf_counter(), spent.total()
        result = function(*arguments, **options)
        own = time.perf_counter() - start - (spent.total() - before)
        spent[stage(*arguments)] += own
        return result

    setattr(owner, name, wrapper)


def per_unit(work: Callable[[], object], units: float) -> float:
    return min(repeat(work, number=20, repeat=5)) / 20 / units


def floors(result: seldi.Result, folder: Path, waiting: float) -> dict[str, float]:
    """In seconds for one spectrum."""
    spectrum, model = next(result.spectra()), peak_model(result.learned)
    points, bins, terms = len(spectrum.mz), len(model.grid), len(model.flexible.design.values)
    text, square, paths = (
        (folder / "naf/s00000.csv").read_bytes(),
        np.ones((200, 200)),
        iter(range(999)),
    )
    copy = per_unit(spectrum.mz.copy, 8 * points)
    operation = per_unit(lambda: square @ square, 2 * len(square) ** 3)
    hashing = per_unit(lambda: hashlib.sha256(text), len(text))
    disk = per_unit(lambda: (folder / f"{next(paths)}").write_bytes(text), len(text))
    written = sum(path.stat().st_size for path in (folder / "out").rglob("*")) / COUNT
    return {
        # Each byte is hashed, and costs a comparison, a product and a sum.
        "Reading": len(text) * (copy + hashing + 3 * operation),
        "Waiting on disk": waiting * (disk + copy),
        # 6 levels of 4 filters of 16 taps, and 7 FFTs for the variances.
        "`mas`": points * (6 * 4 * 32 + 7 * 2.5 * np.log2(points)) * operation
        + 240 * points * copy,
        # Two running extremes, a mean, and the maxima of two traces.
        "`align`": points * (30 * operation + 80 * copy),
        # 3 fits and 3 sums of terms, filters of about 200 taps in all, and 5 resampled traces.
        "`locate`": (18 * terms + 400 * bins) * operation + (80 * points + 400 * bins) * copy,
        "Writing, with the report": written * (disk + 10 * operation),
    }


def main() -> None:
    logging.getLogger("seldi_openms").setLevel(logging.ERROR)
    named = {"mas", "align", "locate"}
    timed(pipeline, "_apply", lambda step, *_: f"`{step.name}`" if step.name in named else "")
    timed(sources, "_read", lambda *_: "Reading")
    timed(exporter, "write", lambda *_: "Writing, with the report")
    for owner, name in ((store, "save"), (store.Stored, "__init__"), (store.Stored, "add")):
        timed(owner, name, lambda *_: "Waiting on disk")
    with TemporaryDirectory() as name, threadpool_limits(1):
        folder = Path(name)
        inputs = studies.naf_copies(Path(os.environ["SELDI_TEST_DATA"]), folder / "naf", COUNT)
        seldi.run(sorted(inputs.iterdir())[:8], folder / "first", min_mz=2000)  # loads everything
        spent.clear()
        start = time.perf_counter()
        result = seldi.run(inputs, folder / "out", min_mz=2000)
        whole, measured = time.perf_counter() - start, dict(spent)
        waiting = result._stream.entries[0].path.stat().st_size
        print("| Stage | Floor, ms | Measured, ms | Times the floor | Share of the run |")
        print("|---" * 5 + "|")
        for stage, floor in floors(result, folder, waiting).items():
            own = measured[stage] / COUNT
            cells = f"{1e3 * floor:.2f} | {1e3 * own:.1f} | {own / floor:.0f}"
            print(f"| {stage} | {cells} | {own * COUNT / whole:.0%} |")
        rest = whole - sum(seconds for stage, seconds in measured.items() if stage)
        print(f"| All else | | {1e3 * rest / COUNT:.1f} | | {rest / whole:.0%} |")


if __name__ == "__main__":
    main()

"""For `windows`: gives a real study awkward names, and compares two runs of it."""

import csv
import sys
from pathlib import Path

GROUPS = {"normal": "témoin", "cancer": "Δko"}


def rename(sheet: Path) -> None:
    rows = list(csv.DictReader(sheet.read_text("utf-8").splitlines()))
    samples = dict(zip(sorted({row["sample"] for row in rows}), ("CON", "Zoë"), strict=False))
    with sheet.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        for row in rows:
            sample = samples.get(row["sample"], row["sample"])
            writer.writerow(row | {"sample": sample, "group": GROUPS[row["group"]]})


def compare(first: Path, second: Path) -> None:
    import pandas as pd

    names = [sorted(p.relative_to(run) for p in run.rglob("*")) for run in (first, second)]
    assert names[0] == names[1], set(names[0]) ^ set(names[1])
    for name in ("samples", "clusters", "peaks", "markers"):
        tables = [pd.read_csv(run / f"{name}.csv") for run in (first, second)]
        numbers = tables[0].select_dtypes(float).abs()
        largest = numbers[numbers < float("inf")].max()
        scaled = [table.assign(**(table[largest.index] / largest)) for table in tables]
        pd.testing.assert_frame_equal(*scaled, rtol=0, atol=1e-7, obj=name)
        print(f"{name}.csv: {len(tables[0])} rows agree")


if __name__ == "__main__":
    {"rename": rename, "compare": compare}[sys.argv[1]](*map(Path, sys.argv[2:]))

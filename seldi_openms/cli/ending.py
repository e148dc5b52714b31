"""What `run` and `demo` print when they are done."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..model.display import ALPHA
from ..model.errors import listed
from ..model.result import Result
from ..report import markers, summary, suspects
from ..report.packing import short

_MOST_MARKERS = 10
_WIDTH = 100


def ending(result: Result, out: Path, simulated: Mapping[int, str] | None = None) -> str:
    """`simulated` has the true fold change of each cluster, for one more column."""
    clusters = markers.cluster_table(result)
    sentences = [summary.samples(result), summary.found(clusters, len(result.samples))]
    if "qc" in result.tables and len(result.tables["qc"]) > 1:
        sentences.append(suspects.verdict(suspects.judged(result)))
    lines = [f"{_filled(f'Caution: {caveat}.')}\n" for caveat in result.caveats]
    lines.append(_filled(" ".join(sentences)))
    if skipped := len(result.skipped):
        lines.append(f"Files skipped as bad: {skipped}. run.json says which, and why.")
    if result.markers is not None and len(clusters):
        lines += ["", *_markers(clusters, result.groups, simulated)]
    return "\n".join(["", *lines, "", f"Results are in {out}; start with {out / 'report.html'}"])


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _markers(
    clusters: pd.DataFrame, groups: Sequence[str], simulated: Mapping[int, str] | None
) -> list[str]:
    if reason := markers.untested(clusters):
        return [reason]
    found = markers.differing(clusters)
    compared = f"{groups[0]} (reference) and {listed(groups[1:])}"
    count = f"Clusters that differ between {compared}, at adjusted p < {ALPHA}: {len(found)}."
    count = _filled(count)
    if found.empty:
        return [count]
    leaders = markers.leaders(found)
    rows = [_row(row, groups) for row in leaders[:_MOST_MARKERS]]
    if simulated is not None:
        for row, leader in zip(rows, leaders, strict=False):
            row["simulated as"] = simulated[leader["cluster"]]
    table = pd.DataFrame(rows)
    shown = f"The {len(rows)} clearest of {len(leaders)}" if len(leaders) > len(rows) else "Their"
    return [
        count,
        f"{shown} ion families, each by its clearest cluster:",
        "",
        *_aligned(table.loc[:, (table != "").any()]),
    ]


def _row(row: dict[Any, Any], groups: Sequence[str]) -> dict[str, str]:
    fold = row["log2_fold_change"]
    return {
        "m/z": f"{row['mz']:.1f}",
        "group": short(row["case"], 24) * (len(groups) > 2),
        "fold change": "" if pd.isna(fold) else markers.ratio_text(fold),
        "95% interval": markers.interval_text(row["low"], row["high"]),
        "higher in": short(row["case"] if row["statistic"] > 0 else groups[0], 24),
        "adjusted p": f"{row['p_adjusted']:.2g}",
        "more ions": str(row["others"] or ""),
        "note": "few samples have it" * bool(row["rare"]),
    }


def _aligned(table: pd.DataFrame) -> list[str]:
    widths = [max(len(title), *map(len, cells)) for title, cells in table.items()]  # type: ignore[arg-type]
    rows = [table.columns, *table.to_numpy()]
    return ["  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]

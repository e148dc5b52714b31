"""What `run` and `demo` print when they are done."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..model.errors import listed
from ..model.markers import ALPHA
from ..model.result import Result
from ..report import markers, summary, suspects
from ..report.packing import told_apart

_MOST_MARKERS, _MOST_COMPARISONS = 10, 20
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
        lines += ["", *_markers(clusters, result, simulated)]
    return "\n".join(["", *lines, "", f"Results are in {out}; start with {out / 'report.html'}"])


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _markers(
    clusters: pd.DataFrame, result: Result, simulated: Mapping[int, str] | None
) -> list[str]:
    if reason := markers.untested(clusters):
        return [reason]
    found = markers.differing(clusters)
    groups, plain = result.groups, markers.asks_plainly(result)
    if plain or result.markers is None:
        compared = f"{groups[0]} (reference) and {listed(groups[1:])}"
        count = f"Clusters that differ between {compared}, at adjusted p < {ALPHA}: {len(found)}."
        count = _filled(count)
    else:
        each = [f"  {words}: {n}" for words, n in markers.counts(result.markers).items()]
        rest = ["  and more, in markers.csv"] if len(each) > _MOST_COMPARISONS else []
        head = [f"Clusters that differ, at adjusted p < {ALPHA}:"]
        count = "\n".join([*head, *each[:_MOST_COMPARISONS], *rest, ""])
    if found.empty:
        return [count]
    leaders = markers.leaders(found.assign(higher=markers.higher_in(found).fillna("")))
    rows = [_row(row, groups, plain) for row in leaders[:_MOST_MARKERS]]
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


def _row(row: dict[Any, Any], groups: Sequence[str], plain: bool) -> dict[str, str]:
    fold, cut, slope = row["log2_fold_change"], told_apart(groups, 24), not row["level"]
    return {
        "m/z": f"{row['mz']:.1f}",
        "group": cut[row["level"]] if plain and len(groups) > 2 else "",
        "comparison": "" if plain else row["comparison"],
        "fold change": "" if pd.isna(fold) else markers.ratio_text(fold, slope),
        "95% interval": markers.interval_text(row["low"], row["high"], slope),
        "higher in": cut.get(row["higher"], row["higher"]),
        "adjusted p": f"{row['p_adjusted']:.2g}",
        "more ions": str(row["others"] or ""),
        "note": "few samples have it" if row["rare"] else "",
    }


def _aligned(table: pd.DataFrame) -> list[str]:
    widths = [max(len(title), *map(len, cells)) for title, cells in table.items()]  # type: ignore[arg-type]
    rows = [table.columns, *table.to_numpy()]
    return ["  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]

"""The table `markers` in words, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.markers import ALPHA, QUESTION, clearest, is_plain
from ..model.result import Result
from .packing import short, told_apart

_RARE = 0.2
_MOST_COMPARISONS = 4
_COLUMNS = [
    *("log2_fold_change", "low", "high", "p", "p_adjusted", "statistic", "note", "comparison"),
    *QUESTION,
]


def asks_plainly(result: Result) -> bool:
    return result.markers is None or is_plain(result.markers, result.groups)


def cluster_table(result: Result) -> pd.DataFrame:
    """The clusters by number, each with its `clearest` row of the markers."""
    table = result.clusters.set_index("cluster")
    if result.markers is None or table.empty:
        return table.assign(**dict.fromkeys(_COLUMNS, np.nan))
    rows = clearest(result.markers)
    shares = rows.filter(regex="^prevalence_") if result.groups else table[["prevalence"]]
    shown = rows.filter([*_COLUMNS, "family", "auc", "auc_low", "auc_high"])
    shown = shown.assign(rare=shares.max(axis=1) < _RARE)
    return table.drop(columns=shown.columns, errors="ignore").join(shown)


def counts(markers: pd.DataFrame) -> pd.Series[str]:
    """For each comparison, how many clusters differ in it."""
    rows = markers.groupby("comparison", sort=False)["p_adjusted"]
    return rows.agg(lambda p: str((p < ALPHA).sum()) if p.notna().any() else "not tested")


def differing(clusters: pd.DataFrame) -> pd.DataFrame:
    return clusters[clusters["p_adjusted"] < ALPHA].sort_values("p", kind="stable")


def untested(clusters: pd.DataFrame) -> str:
    """Why no cluster has a p-value, or nothing if some have."""
    if clusters["p"].notna().any():
        return ""
    reasons = clusters["note"].dropna().astype(str).str.split("; ").str[0]
    return f"The groups were {next(iter(reasons.mode()), 'not tested: the recipe has no tests')}."


def leaders(found: pd.DataFrame) -> list[dict[Any, Any]]:
    """The families of `differing`, each by its clearest cluster and the number of `others`."""
    others = found["family"].map(found["family"].value_counts()) - 1
    return found.assign(others=others).drop_duplicates("family").reset_index().to_dict("records")


def finding(row: dict[Any, Any], result: Result) -> str:
    """What there is to say of a leader, after its m/z."""
    overall = len(result.groups) > 2 and _of_groups(row)
    words = _change(row, result.groups, "overall " if overall else "")
    if isinstance(name := row.get("candidate"), str) and name:
        words += f". By its mass it may be {short(name)}, which needs confirming"
    if others := row["others"]:
        words += f". {others} more of its ions differ{'s' if others == 1 else ''} too"
    # Among absent peaks, what differs may be the baseline or a neighbour's flank.
    return words + (". This is doubtful, since few samples have the peak." if row["rare"] else ".")


def comparisons(result: Result, clusters: pd.DataFrame) -> list[list[str]]:
    """For each cluster, its clearest comparisons, and any notes on them."""
    lines: dict[int, list[str]] = {number: [] for number in clusters.index}
    if result.markers is None or clusters["p"].isna().all():
        return [*lines.values()]
    rows = result.markers.dropna(subset="p").sort_values("p", kind="stable")
    rows = rows[rows["level"] != ""] if asks_plainly(result) else rows
    rows = rows[rows["cluster"].isin(lines)].groupby("cluster").head(_MOST_COMPARISONS)
    for row in rows[["cluster", *_COLUMNS]].to_dict("records"):
        doubt = "" if row["p_adjusted"] < ALPHA else ", which may be chance"
        lines[row["cluster"]].append(f"It {_change(row, result.groups)}{doubt}.")
    for number, note, rare in clusters[["note", "rare"]].itertuples():
        if rare is True:
            lines[number].append("Few samples have this peak, so a difference is doubtful.")
        if isinstance(note, str) and note:
            lines[number].append(f"Note: {short(note, 300)}.")
    return [*lines.values()]


def ratio_text(log2: float, slope: bool = False) -> str:
    """A `slope` may be for so small a unit that it needs more digits."""
    ratio = 2 ** min(log2, 100)
    if slope and 0 < abs(ratio - 1) < 0.5:
        return f"{ratio:.{np.clip(1 - math.floor(math.log10(abs(ratio - 1))), 3, 8)}f}"
    if ratio < 1:
        return f"{ratio:#.2g}"
    return f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 1.1 else 2}f}"


def interval_text(low: float, high: float, slope: bool = False) -> str:
    ends = [ratio_text(end, slope) for end in (low, high) if math.isfinite(end)]
    if len(ends) == 1:
        return f"{'over' if math.isfinite(low) else 'under'} {ends[0]}"
    return " to ".join(ends)


def _of_groups(row: dict[Any, Any]) -> bool:
    return bool(row["term"] == "group" and row["level"] and not row["within"])


def higher_in(rows: pd.DataFrame) -> pd.Series[str]:
    """The level that is higher, where two are compared."""
    pair = (rows["level"] != "") & ~rows["term"].astype(str).str.contains(":")
    return rows["level"].where(rows["statistic"] > 0, rows["reference"]).where(pair)


def _change(row: dict[Any, Any], groups: Sequence[str], test: str = "") -> str:
    """Always as the table has it: the level over the reference."""
    low, high, slope = row["low"], row["high"], not row["level"]
    p, fold = f"{test}adjusted p = {row['p_adjusted']:.2g}", row["log2_fold_change"]
    size = ""
    if math.isfinite(low) and math.isfinite(high):
        size, p = ratio_text(fold, slope), f"95% interval {interval_text(low, high, slope)}, {p}"
    elif math.isfinite(low) or math.isfinite(high):
        bound, end = ("at least", low) if math.isfinite(low) else ("at most", high)
        size = f"{bound} {ratio_text(end, slope)}"
    if not _of_groups(row):
        shows = "stands out" if row["p_adjusted"] < ALPHA else "does not stand out"
        what = f"has a fold change of {size} for" if size else f"{shows} in the test of"
        return f"{what} {short(row['comparison'], 200)} ({p})"
    cut = told_apart(groups, 40)
    case, reference = cut[row["level"]], cut[row["reference"]]
    if size:
        return f"is {size} times as high in {case} as in {reference} ({p})"
    return f"is {'higher' if row['statistic'] > 0 else 'lower'} in {case} than in {reference} ({p})"

"""The table `markers` in words, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.display import ALPHA
from ..model.result import Result
from .packing import short

_RARE = 0.2
_MOST_COMPARISONS = 4
_COLUMNS = ["log2_fold_change", "low", "high", "p", "p_adjusted", "statistic", "note"]


def cluster_table(result: Result) -> pd.DataFrame:
    """The clusters by number, each with the test that decides whether it differs.

    With more than two groups that is the overall test, and the fold change is that of the clearest
    comparison, whose group is `case`.
    """
    table = result.clusters.set_index("cluster")
    if result.markers is None or table.empty:
        return table.assign(**dict.fromkeys(_COLUMNS, np.nan))
    rows = result.markers.set_index("cluster")
    pairs = _pairs(rows, result.groups)
    shown = pairs.loc[~pairs.index.duplicated(), [*_COLUMNS, "case"]]
    deciding = rows[~rows.index.duplicated()]
    shown = shown.assign(
        **{name: deciding[name] for name in ("p", "p_adjusted", "family")},
        rare=deciding[[f"prevalence_{group}" for group in result.groups]].max(axis=1) < _RARE,
    )
    return table.drop(columns=shown.columns, errors="ignore").join(shown)


def _pairs(markers: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """The rows that compare a group, their `case`, with the reference; the clearest first."""
    cases = {f"{group} vs {groups[0]}": group for group in groups[1:]}
    rows = markers.assign(case=markers["comparison"].map(cases)).dropna(subset="case")
    return rows.sort_values("p", kind="stable")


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


def finding(row: dict[Any, Any], groups: Sequence[str]) -> str:
    """What there is to say of a leader, after its m/z."""
    words = f"is {_change(row, groups[0], 'overall ' * (len(groups) > 2))}"
    if others := row["others"]:
        words += f". {others} more of its ions differ{'s' * (others == 1)} too"
    # Among absent peaks, what differs may be the baseline or a neighbour's flank.
    return words + ". This is doubtful, since few samples have the peak" * bool(row["rare"]) + "."


def comparisons(result: Result, clusters: pd.DataFrame) -> list[list[str]]:
    """For each cluster, its clearest comparisons with the reference, and any notes on them."""
    lines: dict[int, list[str]] = {number: [] for number in clusters.index}
    if result.markers is None or clusters["p"].isna().all():
        return [*lines.values()]
    rows = _pairs(result.markers, result.groups).dropna(subset="p")
    rows = rows[rows["cluster"].isin(lines)].groupby("cluster").head(_MOST_COMPARISONS)
    for row in rows[["cluster", "case", *_COLUMNS]].to_dict("records"):
        doubt = "" if row["p_adjusted"] < ALPHA else ", which may be chance"
        lines[row["cluster"]].append(f"It is {_change(row, result.groups[0])}{doubt}.")
    for number, note, rare in clusters[["note", "rare"]].itertuples():
        if rare is True:
            lines[number].append("Few samples have this peak, so a difference is doubtful.")
        if isinstance(note, str) and note:
            lines[number].append(f"Note: {short(note, 300)}.")
    return [*lines.values()]


def ratio_text(log2: float) -> str:
    ratio = 2 ** min(log2, 100)
    if ratio < 1:
        return f"{ratio:#.2g}"
    return f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 1.1 else 2}f}"


def interval_text(low: float, high: float) -> str:
    if math.isfinite(low):
        return (
            f"{ratio_text(low)} to {ratio_text(high)}"
            if high < math.inf
            else f"over {ratio_text(low)}"
        )
    return f"under {ratio_text(high)}" if math.isfinite(high) else ""


def _change(row: dict[Any, Any], reference: str, test: str = "") -> str:
    """Always as the table has it: the case over the reference."""
    case, reference, low, high = (
        short(row["case"], 40),
        short(reference, 40),
        row["low"],
        row["high"],
    )
    p = f"{test}adjusted p = {row['p_adjusted']:.2g}"
    if math.isfinite(low) and math.isfinite(high):
        return (
            f"{ratio_text(row['log2_fold_change'])} times as high in {case} as in {reference} "
            f"(95% interval {interval_text(low, high)}, {p})"
        )
    for end, bound in ((low, "at least"), (high, "at most")):
        if math.isfinite(end):
            return f"{bound} {ratio_text(end)} times as high in {case} as in {reference} ({p})"
    return f"{'higher' if row['statistic'] > 0 else 'lower'} in {case} than in {reference} ({p})"

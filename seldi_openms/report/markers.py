"""The table `markers` in words, for the terminal and the report alike."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..model.result import Result
from .packing import short

ALPHA = 0.05
_RARE = 0.2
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
    cases = {f"{group} vs {result.groups[0]}": group for group in result.groups[1:]}
    pairs = rows.assign(case=rows["comparison"].map(cases)).dropna(subset="case")
    pairs = pairs.sort_values("p", kind="stable")
    shown = pairs.loc[~pairs.index.duplicated(), [*_COLUMNS, "case"]]
    deciding = rows[~rows.index.duplicated()]
    shown = shown.assign(
        **{name: deciding[name] for name in ("p", "p_adjusted", "family")},
        rare=deciding[[f"prevalence_{group}" for group in result.groups]].max(axis=1) < _RARE,
    )
    return table.drop(columns=shown.columns, errors="ignore").join(shown)


def differing(clusters: pd.DataFrame) -> pd.DataFrame:
    return clusters[clusters["p_adjusted"] < ALPHA].sort_values("p", kind="stable")


def untested(clusters: pd.DataFrame) -> str:
    """Why no cluster has a p-value, or nothing if some have."""
    if clusters["p"].notna().any():
        return ""
    reasons = clusters["note"].dropna().astype(str).str.split("; ").str[0]
    return f"The groups were {next(iter(reasons.mode()), 'not tested: the recipe has no tests')}."


def clearest(found: pd.DataFrame, groups: tuple[str, ...], most: int) -> list[str]:
    """The first families of `differing`, each by its clearest cluster."""
    sizes = found["family"].value_counts()
    leaders = found.drop_duplicates("family")[:most].to_dict("records")
    return [_marker(row, groups, sizes[row["family"]] - 1) for row in leaders]


def ratio_text(log2: float) -> str:
    ratio = 2 ** min(log2, 100)
    if ratio < 1:
        return f"{ratio:#.2g}"
    return f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 1.1 else 2}f}"


def _marker(row: dict[Any, Any], groups: tuple[str, ...], others: int) -> str:
    up = row["statistic"] > 0
    higher, lower = map(short, (row["case"], groups[0]) if up else (groups[0], row["case"]))
    side = f"in {higher}" + f" as in {lower}" * (len(groups) > 2)
    low, high = (row["low"], row["high"]) if up else (-row["high"], -row["low"])
    if not np.isfinite(low):
        change = f"higher in {higher}" + f" than in {lower}" * (len(groups) > 2)
    elif np.isinf(high):
        change = f"at least {ratio_text(low)} times as high {side}"
    else:
        change = (
            f"{ratio_text(abs(row['log2_fold_change']))} times as high {side}, "
            f"95% interval {ratio_text(low)} to {ratio_text(high)}"
        )
    parts = [change, f"adjusted p = {row['p_adjusted']:.1g}"]
    parts += [f"with {others} more of its ions"] * bool(others)
    # Among absent peaks, what differs may be the baseline or a neighbour's flank.
    parts += ["but doubtful, since few samples have this peak"] * bool(row["rare"])
    return f"m/z {row['mz']:.0f} ({', '.join(parts)})"

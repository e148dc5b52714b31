"""The table of clusters, and what the page needs to show any one of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..model.result import Result
from ..model.spectrum import Array
from .groups import Groups
from .markers import ratio_text
from .packing import floats, levels, short
from .traces import SNIPPET_POINTS, Traces

_MOST_GROUP_COLUMNS = 4


def windows(clusters: pd.DataFrame) -> Array:
    """Around each cluster: 4 FWHMs to each side if the width is known, or else 2%."""
    mz = clusters["mz"].to_numpy(float)
    reach = 4 * clusters["fwhm"].to_numpy(float) if "fwhm" in clusters else 0.02 * mz
    reach = np.nan_to_num(reach, nan=np.inf).clip(0.004 * mz, 0.06 * mz)
    return np.column_stack([mz - reach, mz + reach])


def _column(
    title: str, help: str, values: pd.Series[Any], text: Callable[[Any], str]
) -> dict[str, Any]:
    """`values` sort the column; `cells` are shown."""
    known = values.replace([np.inf, -np.inf], np.nan)
    return {
        "title": title,
        "help": help,
        "cells": ["" if pd.isna(value) else text(value) for value in known],
        "values": [None if pd.isna(value) else _plain(value) for value in known],
    }


def _plain(value: Any) -> str | float:
    return value if isinstance(value, str) else float(f"{value:.6g}")


def _columns(result: Result, clusters: pd.DataFrame) -> list[dict[str, Any]]:
    percent = "{:.0%}".format
    present = result.peaks[result.peaks["present"] == 1]
    height = present.groupby("cluster")["height"].median().reindex(clusters.index)
    columns = [
        _column("Cluster", "Its number in the CSV files", clusters.index.to_series(), str),
        _column("m/z", "In Da per charge", clusters["mz"], "{:.1f}".format),
        _column("Height", "Median where present, in arbitrary units", height, _three_digits),
    ]
    if "ion" in clusters and (joined := clusters["ion"] != "").any():
        doubt = np.where(clusters["ion_evidence"] == "mass only", "?", "")
        ions = clusters["neutral_mass"].map("{:.0f} Da, ".format) + clusters["ion"] + doubt
        help = "The protein's mass, and which of its ions this is. ?: by mass only, so less sure"
        columns.append(_column("Ion of", help, ions.where(joined), str))
    if "probability" in clusters:
        help = "The probability that the cluster is a real peak"
        columns.append(_column("Real", help, clusters["probability"], percent))
    elif clusters["score"].notna().any():
        columns.append(_column("Score", "Higher is surer", clusters["score"], _three_digits))
    help = "The share of samples that have the peak"
    if 1 < len(result.groups) <= _MOST_GROUP_COLUMNS and "groups" in result.tables:
        by_group = result.tables["groups"].set_index("cluster")
        for group in result.groups:
            shares = by_group["prevalence"][by_group["group"] == group].reindex(clusters.index)
            columns.append(_column(f"Present in {short(group, 24)}", help, shares, percent))
    elif len(result.samples) > 1:
        columns.append(_column("Present in", help, clusters["prevalence"], percent))
    if clusters["p"].notna().any():
        if clusters["log2_fold_change"].notna().any():
            case = result.groups[1] if len(result.groups) == 2 else "the clearest group"
            help = f"The typical height in {case} over that in {result.groups[0]}"
            columns.append(_column("Fold change", help, clusters["log2_fold_change"], ratio_text))
            ends = zip(clusters["low"], clusters["high"], strict=True)
            interval = _column("95% interval", "Of the fold change", clusters["low"], str)
            columns.append(interval | {"cells": [_interval(*pair) for pair in ends]})
            if len(result.groups) > 2:
                help = f"The group that differs most clearly from {result.groups[0]}"
                columns.append(_column("In", help, clusters["case"], lambda name: short(name, 24)))
        help = "From markers.csv, adjusted for multiple testing"
        columns.append(_column("Adjusted p", help, clusters["p_adjusted"], "{:.2g}".format))
    return columns


def _interval(low: float, high: float) -> str:
    if np.isfinite(low):
        return (
            f"{ratio_text(low)} to {ratio_text(high)}"
            if high < np.inf
            else f"over {ratio_text(low)}"
        )
    return f"under {ratio_text(high)}" if np.isfinite(high) else ""


def _three_digits(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"


def cluster_data(
    result: Result,
    clusters: pd.DataFrame,
    groups: Groups,
    traces: Traces,
    samples: Sequence[str],
    detailed: Sequence[str],
) -> dict[str, Any]:
    """Heights and calls are for `samples`, and traces for those that are `detailed`."""

    def matrix(name: str, rows: Sequence[str]) -> Array:
        return result.matrix(name).loc[list(rows), clusters.index].to_numpy(float).T

    calls = matrix("present", samples)
    if "overruled" in result.peaks:
        calls = calls + 2 * matrix("overruled", samples)
    snippets = np.stack([traces.snippets[name] for name in detailed], axis=1)
    place, names = {name: index for index, name in enumerate(samples)}, list(groups.colours)
    left_out = len(result.clusters) - len(clusters)
    return {
        "numbers": clusters.index.tolist(),
        "mz": clusters["mz"].round(2).tolist(),
        "first": int(clusters.sort_values(["p", "score"], ascending=[True, False]).index[0]),
        "columns": _columns(result, clusters),
        "note": f" The {left_out} least notable are only in clusters.csv." * bool(left_out),
        "groups": [{"name": short(name, 40), "colour": c} for name, c in groups.colours.items()],
        "samples": [short(name) for name in samples],
        "group": [names.index(groups.of[name]) for name in samples],
        "heights": floats(matrix("height", samples)),
        # A digit for each sample: 1 if present, plus 2 if a label overruled the call.
        "calls": ["".join(map(str, row)) for row in calls.astype(int).tolist()],
        "heights_note": groups.note(len(samples)),
        "detailed": [place[name] for name in detailed],
        "windows": windows(clusters).round(3).tolist(),
        "snippets": levels(snippets.reshape(-1, SNIPPET_POINTS)),
        "snippets_note": groups.note(len(detailed)),
    }

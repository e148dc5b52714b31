"""The table of clusters, and what the page needs to show any one of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from ..charts.clusters import candidate_names
from ..charts.course import course
from ..charts.groups import Groups
from ..model.markers import ALPHA
from ..model.result import Result, seen_by
from ..model.spectrum import Array
from .columns import column, three_digits
from .examples import examples, pairs
from .markers import asks_plainly, comparisons, higher_in, interval_text, ratio_text
from .packing import floats, halves, levels, short, told_apart

#: The columns of `peaks` that `calls_data` takes.
CALLS = ("height", "mz", "present")
_MOST_GROUP_COLUMNS = 4
_MOST_FULL_HEIGHTS = 150_000
#: A fitted peak is drawn out to so many of its FWHMs.
_SHAPE_REACH = 5


@runtime_checkable
class FitsPeaks(Protocol):
    """A step that measures heights by fitting a shape, which the page then draws."""

    def peak_shapes(self, result: Result, offsets: Array) -> Array:
        """(clusters, offsets): each peak at height 1, so many FWHMs from its apex."""


def windows(clusters: pd.DataFrame) -> Array:
    """Around each cluster: 4 FWHMs to each side if the width is known, or else 2%."""
    mz = clusters["mz"].to_numpy(float)
    reach = 4 * clusters["fwhm"].to_numpy(float) if "fwhm" in clusters else 0.02 * mz
    reach = np.nan_to_num(reach, nan=np.inf).clip(0.004 * mz, 0.06 * mz)
    return np.column_stack([mz - reach, mz + reach])


def _tests(result: Result, clusters: pd.DataFrame) -> list[dict[str, Any]]:
    if clusters["p"].isna().all():
        return []
    cut, plain = told_apart(result.groups, 24), asks_plainly(result)
    many, columns = len(result.groups) > 2, list[dict[str, Any]]()
    slopes = (clusters["level"] == "").tolist()
    if not plain:
        help = "Of all that was asked, the question with the clearest answer for this cluster"
        columns.append(column("Comparison", help, clusters["comparison"]) | {"wraps": True})
    elif many:
        help = f"The group that differs most clearly from {cut[result.groups[0]]}"
        columns.append(column("Group", help, clusters["level"], cut.__getitem__))
    if clusters["log2_fold_change"].notna().any():
        fold, low, high = (
            2 ** clusters[c].clip(upper=100) for c in ("log2_fold_change", "low", "high")
        )
        changes = zip(clusters["log2_fold_change"], slopes, strict=True)
        cells = ["" if pd.isna(x) else ratio_text(x, slope) for x, slope in changes]
        columns.append(column("Fold change", _fold_change(result), fold) | {"cells": cells})
        upper = column("", "", high.where(clusters["high"] < np.inf))["values"]
        cells = [*map(interval_text, clusters["low"], clusters["high"], slopes)]
        interval = column("95% interval", "Of the fold change. The line marks no change", low)
        columns.append(interval | {"cells": cells, "upper": upper})
    higher = higher_in(clusters).where(clusters["p_adjusted"] < ALPHA)
    if higher.notna().any():
        help = "For the clusters that differ"
        columns.append(column("Higher in", help, higher, lambda name: cut.get(name, name)))
    help = f"Adjusted for multiple testing. A cluster differs if this is below {ALPHA}"
    if many and plain:
        help += ". It is of the test over all groups"
    columns.append(column("Adjusted p", help, clusters["p_adjusted"], "{:.2g}".format))
    if "auc" in clusters and clusters["auc"].notna().any():
        help = "The chance that a sample lies above one of the reference, with its 95% interval"
        rows = clusters[["auc", "auc_low", "auc_high"]].to_numpy()
        cells = ["" if np.isnan(r[0]) else "{:.2f} ({:.2f} to {:.2f})".format(*r) for r in rows]
        columns.append(column("AUC", help, clusters["auc"]) | {"cells": cells})
    return columns


def _fold_change(result: Result) -> str:
    if not asks_plainly(result):
        return "The ratio of the typical heights in the row's comparison"
    case = "the row's group" if len(result.groups) > 2 else short(result.groups[1])
    return f"The typical height in {case} over that in {short(result.groups[0])}"


def _ions(clusters: pd.DataFrame) -> pd.Series[str]:
    if "ion" not in clusters:
        return pd.Series("", clusters.index)
    ions = clusters["ion"].fillna("")
    return ions + np.where((clusters["ion_evidence"] == "mass only") & (ions != ""), "?", "")


def _columns(result: Result, clusters: pd.DataFrame) -> list[dict[str, Any]]:
    percent = "{:.0%}".format
    columns = [
        column("Cluster", "Its number in the CSV files", clusters.index.to_series()),
        column("m/z", "In Da per charge", clusters["mz"], "{:.1f}".format),
        *_tests(result, clusters),
    ]
    if (joined := (ions := _ions(clusters)) != "").any():
        masses = clusters.reindex(columns=["neutral_mass", "other_mass"])
        both = masses.apply(lambda row: " or ".join(map("{:.0f}".format, row.dropna())), axis=1)
        ions = both + " Da, " + ions
        help = "The protein's mass, and which of its ions this is. ?: by mass only, so less sure"
        columns.append(column("Ion family", help, ions.where(joined)))
    help = "The share of samples that have the peak"
    if 1 < len(result.groups) <= _MOST_GROUP_COLUMNS and "groups" in result.tables:
        by_group = result.tables["groups"].set_index("cluster")
        for group, name in told_apart(result.groups, 24).items():
            shares = by_group["prevalence"][by_group["group"] == group].reindex(clusters.index)
            columns.append(column(f"Present in {name}", help, shares, percent))
    elif len(result.samples) > 1:
        columns.append(column("Present in", help, clusters["prevalence"], percent))
    peaks = result.peaks
    height = peaks["height"].where(peaks["present"] == 1).groupby(peaks["cluster"]).median()
    help = "The median where it is present, in arbitrary units"
    columns.append(column("Height", help, height.reindex(clusters.index), three_digits))
    if "probability" in clusters:
        help = "The probability that the cluster is a real peak"
        columns.append(column("Real peak", help, clusters["probability"], percent))
    elif clusters["score"].notna().any():
        columns.append(column("Score", "Higher is surer", clusters["score"], three_digits))
    return columns


def _legend(result: Result, clusters: pd.DataFrame) -> str:
    if clusters["log2_fold_change"].isna().all():
        return ""
    what = _fold_change(result).removeprefix("The")
    return (f"The fold change is the{what}, so 2 is twice as high and 0.5 is half as high.") + (
        " Ions of one protein stand together." if (clusters["p_adjusted"] < ALPHA).any() else ""
    )


def _order(clusters: pd.DataFrame) -> list[int]:
    """By p, with those that differ first and each beside the others of its family."""
    table = clusters.reset_index(drop=True)
    p = table["p"].where(table["p_adjusted"] < ALPHA)
    family = table["family"].where(p.notna()) if "family" in table else p * np.nan
    keys = pd.DataFrame({"best": p.groupby(family).transform("min"), "of": family, "p": table["p"]})
    return keys.sort_values([*keys], kind="stable").index.tolist()


def calls_data(heights: Array, mz: Array, calls: Array) -> dict[str, Any]:
    """Each is (clusters, spectra). A call is 1 if present, plus 2 if a label overruled it."""
    digits = (np.nan_to_num(calls) + ord("0")).astype(np.uint8)
    return {
        "heights": floats(heights) if heights.size <= _MOST_FULL_HEIGHTS else halves(heights),
        "places": levels(mz),
        "calls": [row.tobytes().decode() for row in digits],
    }


def _shapes(result: Result, clusters: pd.DataFrame, rows: Any) -> dict[str, Any] | None:
    steps = [(k, step) for k, step in result.recipe.steps.items() if isinstance(step, FitsPeaks)]
    if not steps or "fwhm" not in clusters:
        return None
    offsets = np.linspace(-_SHAPE_REACH, _SHAPE_REACH, 24 * _SHAPE_REACH + 1)
    label, step = steps[-1]
    shapes = step.peak_shapes(seen_by(result, label), offsets)[rows]
    return {"values": levels(shapes), "reach": floats(_SHAPE_REACH * clusters["fwhm"])}


def cluster_data(
    result: Result, clusters: pd.DataFrame, samples: Sequence[str], added: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """For the `samples` that the page holds. The table gets the `added` columns too."""
    rows = pd.Index(result.clusters["cluster"]).get_indexer(clusters.index)
    held = pd.Index(result.samples["sample"]).get_indexer(pd.Index(samples))

    def matrix(name: str) -> Array:
        return np.asarray(result.matrix(name).to_numpy(float)[np.ix_(held, rows)].T)

    heights, mz, present = map(matrix, CALLS)
    calls = present + 2 * matrix("overruled") if "overruled" in result.peaks else present
    groups = Groups.in_run(result, every=True)
    numbers = {name: index for index, name in enumerate(groups.colours)}
    group = groups.places(samples)
    case = clusters["level"].map(numbers).fillna(1)
    subjects, names = pairs(result, samples) or (None, [])
    compared = sum(name in numbers for name in result.groups)
    order, left_out = _order(clusters), len(result.clusters) - len(clusters)
    first = clusters.sort_values(["p", "score"], ascending=[True, False]).index[0]
    cut, over = told_apart(groups.colours, 40), result.learned.get("markers", {}).get("over")
    return calls_data(heights, mz, calls) | {
        "numbers": clusters.index.tolist(),
        "mz": clusters["mz"].round(2).tolist(),
        "first": int(first),
        "order": order,
        "differs": (clusters["p_adjusted"] < ALPHA).astype(int).tolist(),
        "columns": [*_columns(result, clusters), *added],
        "comparisons": comparisons(result, clusters),
        "families": clusters["family"].tolist() if "family" in clusters else [],
        "ions": _ions(clusters).tolist(),
        "candidates": [*map(short, candidate_names(clusters))],
        "legend": _legend(result, clusters),
        "note": f" The {left_out} least notable are only in clusters.csv." if left_out else "",
        "groups": [{"name": cut[name], "colour": c} for name, c in groups.colours.items()],
        "course": course(result, over, samples) if over else None,
        "compared": compared,
        "samples": [short(name) for name in samples],
        "group": group.tolist(),
        "subjects": None if subjects is None else subjects.tolist(),
        "subject_names": [short(name, 40) for name in names],
        "heights_note": groups.note(len(samples)),
        "examples": examples(heights, present == 1, group, compared, np.asarray(case), subjects),
        "windows": windows(clusters).round(3).tolist(),
        "shapes": _shapes(result, clusters, rows),
    }

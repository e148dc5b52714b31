"""The plain words at the top of the report."""

from __future__ import annotations

import pandas as pd

from ..model.errors import listed
from ..model.result import Result
from .packing import short

ALPHA = 0.05
_RARE = 0.2
_MOST_NAMED = 5
_MOST_WARNINGS = 50


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def cluster_table(result: Result) -> pd.DataFrame:
    """The clusters by number, each with its strongest test and the fold change of its height."""
    table = result.clusters.set_index("cluster")
    columns = ["measure", "test", "effect", "p", "p_adjusted"]
    if result.stats is None:
        return table.assign(p=float("nan"), p_adjusted=float("nan"))
    best = result.stats.sort_values("p", kind="stable").drop_duplicates("cluster")
    heights = result.stats[result.stats["measure"] == "height"].drop_duplicates("cluster")
    return table.join(best.set_index("cluster")[columns]).join(
        heights.set_index("cluster")["log2_fold_change"]
    )


def sentences(result: Result, clusters: pd.DataFrame) -> list[str]:
    return [_samples(result), _clusters(result, clusters), *_differences(result, clusters)]


def warnings(result: Result) -> list[str]:
    shown = [f"{short(text, 1500)}." for text in result.warnings[:_MOST_WARNINGS]]
    rest = len(result.warnings) - len(shown)
    return shown + [f"And {rest} more, which run.json lists."] * bool(rest)


def _samples(result: Result) -> str:
    samples, spectra = result.samples, int(result.samples["n_spectra"].sum())
    words = f"The study has {counted(len(samples), 'sample')}"
    if spectra > len(samples):
        words += f", averaged from {spectra} spectra"
    if not result.groups:
        return f"{words}."
    sizes = samples["group"].value_counts()
    parts = [f"{sizes[group]} in {short(group)}" for group in result.groups]
    others = len(samples) - sum(sizes[group] for group in result.groups)
    return (
        f"{words}: {listed(parts)}" + f", and {others} that are not compared" * bool(others) + "."
    )


def _clusters(result: Result, clusters: pd.DataFrame) -> str:
    if clusters.empty:
        return "No peak was found."
    low, high = clusters["mz"].min(), clusters["mz"].max()
    where = f"from m/z {low:.0f} to {high:.0f}" if high > low else f"at m/z {low:.0f}"
    if len(result.samples) == 1:
        words = f"It has {counted(len(clusters), 'peak')}, {where}."
    else:
        present = result.peaks.groupby("sample")["present"].sum().median()
        words = (
            f"It has {counted(len(clusters), 'peak cluster')}, {where}. A cluster is one peak, "
            f"followed through all samples; a typical sample has {present:.0f} of them."
        )
    if "fdr" in clusters:
        words += f" An estimated {clusters['fdr'].max():.1%} of the list is false."
    if "overruled" in result.peaks:
        words += f" Your labels overruled {counted(result.peaks['overruled'].sum(), 'call')}."
    return words


def _differences(result: Result, clusters: pd.DataFrame) -> list[str]:
    if clusters.empty or len(result.samples) == 1:
        return []
    if len(result.groups) < 2:
        return ["No groups were compared. For that, give a sample sheet with two groups or more."]
    if clusters["p"].isna().all():
        return ["The groups were not tested: the recipe has no tests, or the samples are too few."]
    between = " and ".join(map(short, result.groups)) if len(result.groups) == 2 else "the groups"
    differing = clusters[clusters["p_adjusted"] < ALPHA].sort_values("p", kind="stable")
    if differing.empty:
        return [
            f"No cluster differs between {between} after adjustment for multiple testing (the "
            f"smallest adjusted p is {clusters['p_adjusted'].min():.2g}). A small study can miss "
            "real differences."
        ]
    verb = "differs" if len(differing) == 1 else "differ"
    named = [_difference(row, result.groups) for _, row in differing[:_MOST_NAMED].iterrows()]
    return [
        f"{counted(len(differing), 'cluster')} {verb} between {between} in height, area or how "
        f"often the peak is present, at p < {ALPHA} after adjustment for multiple testing"
        f"{'. The clearest' * (len(differing) > _MOST_NAMED)}: {'; '.join(named)}."
    ]


def _difference(row: pd.Series[float], groups: tuple[str, ...]) -> str:
    words = f"m/z {row['mz']:.0f} ("
    if len(groups) == 2:
        side, change = short(groups[int(row["effect"] > 0)]), row["log2_fold_change"]
        if str(row["measure"]) == "prevalence":
            words += f"more often in {side}, "
        elif change * row["effect"] > 0:
            words += f"{2 ** abs(change):.1f} times as high in {side}, "
        else:
            words += f"higher in {side}, "
    # Among absent peaks, what differs may be the baseline or a neighbour's flank.
    rare = row["prevalence"] < _RARE and str(row["measure"]) != "prevalence"
    doubt = ", but doubtful, since few samples have this peak" * bool(rare)
    return f"{words}adjusted p = {row['p_adjusted']:.1g}{doubt})"

"""The plain words at the top of the report."""

from __future__ import annotations

import pandas as pd

from ..model.errors import listed
from ..model.result import Result
from .markers import ALPHA, clearest, differing, untested
from .packing import short

_MOST_NAMED = 5
_MOST_WARNINGS = 50


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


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
    if reason := untested(clusters):
        return [reason]
    design = [
        f"Design: {short(text, 1500)}." for text in filter(None, [result.measured.get("Design")])
    ]
    between = " and ".join(map(short, result.groups)) if len(result.groups) == 2 else "the groups"
    if (found := differing(clusters)).empty:
        return [
            *design,
            f"No cluster differs between {between} after adjustment for multiple testing (the "
            f"smallest adjusted p is {clusters['p_adjusted'].min():.2g}). A small study can miss "
            "real differences.",
        ]
    verb, families = "differs" if len(found) == 1 else "differ", found["family"].nunique()
    noun = "ion family" if families == 1 else "ion families"
    return [
        *design,
        f"{counted(len(found), 'cluster')} in {families} {noun} "
        f"{verb} in height between {between}, at p < {ALPHA} after adjustment for multiple testing"
        f"{'. The clearest' * (families > _MOST_NAMED)}: "
        f"{'; '.join(clearest(found, result.groups, _MOST_NAMED))}. A family is the ions of one "
        "protein. markers.csv has every cluster.",
    ]

"""The plain words at the top of the report."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from ..model.errors import listed
from ..model.markers import ALPHA
from ..model.result import Result
from . import suspects
from .markers import asks_plainly, differing, finding, leaders, untested
from .packing import short

#: Text in parts. A part may be a link: its `text`, and a `cluster`, `spectrum` or `section`.
Line: TypeAlias = list[str | dict[str, Any]]

_MOST_NAMED = 5
_MOST_WARNINGS = 50
_WHY = {"text": "See why.", "section": "spectra"}


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"


def sentences(result: Result, clusters: pd.DataFrame) -> list[str]:
    """The `lines` as plain text."""
    return [
        "".join(
            part if isinstance(part, str) else part["text"] for part in line if part != _WHY
        ).strip()
        for line in lines(result, clusters)
    ]


def lines(result: Result, clusters: pd.DataFrame) -> list[Line]:
    study = [samples(result), found(clusters, len(result.samples)), *_details(result, clusters)]
    said: list[Line] = [*_differences(result, clusters), [" ".join(study)]]
    if "qc" in result.tables and len(table := suspects.judged(result)) > 1:
        any_bad = table["verdict"].isin(suspects.SUSPECT).any()
        said.append([f"{suspects.verdict(table)} ", _WHY] if any_bad else [suspects.verdict(table)])
    return said


def linked(warning: str, views: Mapping[str, int]) -> Line:
    """With links for the spectra that it opens with. Their names may hold commas and colons."""
    parts: Line = []
    start = 0
    for match in re.finditer(r", |: | and \d+ more: ", warning):
        if (name := warning[start : match.start()]) in views:
            parts += [{"text": name, "spectrum": views[name]}, match[0]]
            start = match.end()
            if match[0] != ", ":
                return [*parts, warning[start:]]
    return [warning]


def warnings(result: Result) -> list[str]:
    shown = [f"{short(text, 1500)}." for text in result.warnings[:_MOST_WARNINGS]]
    rest = len(result.warnings) - len(shown)
    return shown + [f"And {rest} more, which run.json lists."] * bool(rest)


def samples(result: Result) -> str:
    sheet, spectra = result.samples, int(result.samples["n_spectra"].sum())
    words = f"The study has {counted(len(sheet), 'sample')}"
    if spectra > len(sheet):
        words += f", averaged from {spectra} spectra"
    if not result.groups:
        return f"{words}."
    sizes = sheet["group"].value_counts()
    parts = [f"{sizes[group]} in {short(group)}" for group in result.groups]
    others = len(sheet) - sum(sizes[group] for group in result.groups)
    return (
        f"{words}: {listed(parts)}" + f", and {others} that are not compared" * bool(others) + "."
    )


def found(clusters: pd.DataFrame, count: int) -> str:
    """`count` is that of the samples."""
    if clusters.empty:
        return "No peak was found."
    low, high = clusters["mz"].min(), clusters["mz"].max()
    where = f"from m/z {low:.0f} to {high:.0f}" if high > low else f"at m/z {low:.0f}"
    return f"It has {counted(len(clusters), 'peak' if count == 1 else 'peak cluster')}, {where}."


def _details(result: Result, clusters: pd.DataFrame) -> list[str]:
    if clusters.empty:
        return []
    words = []
    if len(result.samples) > 1:
        present = result.matrix("present").sum(axis=1).median()
        words.append(
            "A cluster is one peak, followed through all samples; a typical sample has "
            f"{present:.0f} of them."
        )
    if "fdr" in clusters:
        words.append(f"An estimated {clusters['fdr'].max():.1%} of the clusters are false.")
    if "overruled" in result.peaks:
        words.append(f"Your labels overruled {counted(result.peaks['overruled'].sum(), 'call')}.")
    if design := result.measured.get("Design"):
        words.append(f"Design: {short(design, 1500)}.")
    return words


def _differences(result: Result, clusters: pd.DataFrame) -> list[Line]:
    if clusters.empty or len(result.samples) == 1:
        return []
    if len(result.groups) < 2 and result.markers is None:
        return [["No groups were compared. For that, give a sample sheet with two groups or more."]]
    if reason := untested(clusters):
        return [[reason]]
    between = " and ".join(map(short, result.groups)) if len(result.groups) == 2 else "the groups"
    between = f"between {between}" if asks_plainly(result) else "in any of the comparisons"
    if (markers := differing(clusters)).empty:
        words = (
            f"No cluster differs {between} after adjustment for multiple testing (the "
            f"smallest adjusted p is {clusters['p_adjusted'].min():.2g}). A small study can miss "
            "real differences."
        )
        return [[words]]
    verb, families = "differs" if len(markers) == 1 else "differ", leaders(markers)
    noun = "ion family" if len(families) == 1 else "ion families"
    words = (
        f"{counted(len(markers), 'cluster')} in {len(families)} {noun} {verb} in height "
        f"{between}, at p < {ALPHA} after adjustment for multiple testing. A family is the ions "
        f"of one protein.{' The clearest are these.' * (len(families) > _MOST_NAMED)}"
    )
    named: list[Line] = [
        [
            {"text": f"m/z {row['mz']:.0f}", "cluster": row["cluster"]},
            f" {finding(row, result)}",
        ]
        for row in families[:_MOST_NAMED]
    ]
    return [[words], *named]

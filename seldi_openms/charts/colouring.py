"""Colours for the samples by a column of the sheet."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

from ..model.charts import GREY, PALETTE, Series, Style
from ..model.columns import Column

#: From Smith and van der Walt's viridis, whose order shows in grey too. Its yellow is too pale.
_SCALE = ("#440154", "#453781", "#33638d", "#238a8d", "#29af7f", "#73d055", "#d0c81e")
_BINS = 5
_STYLES: tuple[Style, ...] = ("dots", "crosses")

#: An empty series with a name and a look, and the samples that belong to it.
Class = tuple[Series, pd.Index]


def classes(column: Column, samples: pd.Index) -> list[Class]:
    """The samples in a few classes; none if the column sets no samples apart from others.

    Each class is an empty series with its name and look, and the samples that belong to it.

    Args:
        column: A column of the sheet.
        samples: The name of the sample in each of its rows.
    """
    labels = pd.Series(column.labels, samples)[column.known]
    values = pd.Series(column.values, samples).dropna()
    if values.empty:
        found = _labelled(labels)
    else:
        if column.is_batch:  # the day counts, and not the hour
            values = values.groupby(labels).transform("mean")
        elif column.kind == "date" and (values % 1).any():
            labels = pd.to_datetime(values, unit="D").dt.round("s").dt.strftime("%Y-%m-%d %H:%M")
        found = _ordered(values, labels)
    if len(found) < 2:
        return []
    rest = samples.difference(pd.Index([name for _, own in found for name in own]), sort=False)
    return [(_look("not known", GREY, "circles"), rest), *found] if len(rest) else found


def _look(name: str, colour: str, style: Style = "dots") -> Series:
    return Series(x=(), y=(), name=name, colour=colour, style=style)


def _labelled(labels: pd.Series[str]) -> list[Class]:
    """The commonest labels, as far as there are looks; the others are grey."""
    labels = labels.groupby(labels.str.casefold()).transform("first")
    if labels.is_unique:
        return []
    looks = [*product(_STYLES, PALETTE)]
    counts = labels.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    named = sorted(counts.index[: len(looks)], key=lambda label: (len(label), label.casefold()))
    found = [
        (_look(label, colour, style), labels.index[labels == label])
        for label, (style, colour) in zip(named, looks, strict=False)
    ]
    if more := len(counts) - len(named):
        found.insert(0, (_look(f"{more} more", GREY), labels.index[~labels.isin(named)]))
    return found


def _ordered(values: pd.Series[float], labels: pd.Series[str]) -> list[Class]:
    """Each of a few values, or else bins of about equally many samples."""
    few = values.nunique() <= len(_SCALE)
    bins = values.groupby(values if few else _BINS * (values.rank() - 0.5) // len(values))
    shades = np.linspace(0, len(_SCALE) - 1, bins.ngroups).round().astype(int)
    found = []
    for (_, own), shade in zip(bins, shades, strict=True):
        ends = dict.fromkeys(labels[own.sort_values().index[[0, -1]]])
        found.append((_look(" to ".join(ends), _SCALE[shade]), own.index))
    return found

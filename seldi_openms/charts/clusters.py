"""Charts of a run's tables, which need no spectra. A table of `clusters` has their numbers as its
index, and the column `mz`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..model.charts import GREY, Chart, Series, Style
from ..model.markers import ALPHA
from ..model.spectrum import Array

DIFFERS = "#e69f00"
#: Multiples of the golden ratio spread the dots evenly, and alike each time.
_GOLDEN = 0.618034
_LONGEST_NOTE = 22


def candidate_names(clusters: pd.DataFrame) -> list[str]:
    return [*clusters.reindex(columns=["candidate"])["candidate"].astype(object).fillna("")]


def cluster_title(cluster: int, mz: float, candidate: str) -> str:
    return f"Cluster {cluster} at m/z {mz:.1f}{candidate and f', perhaps {candidate}'}"


def _brief(name: str) -> str:
    """Its end, which tells the members of a family apart."""
    return name if len(name) <= _LONGEST_NOTE else f"…{name[1 - _LONGEST_NOTE :]}"


def of_clusters(series: Series, clusters: pd.DataFrame, noted: bool = False) -> Series:
    """A series with a point for each of the clusters, which then tells of it and leads to it."""
    rows = [*zip(clusters.index, clusters["mz"], candidate_names(clusters), strict=True)]
    labels = [cluster_title(*row) for row in rows]
    notes = [f"{mz:.0f} {name and _brief(name) + '?'}".strip() for _, mz, name in rows if noted]
    return replace(series, labels=labels, notes=notes, clusters=list(clusters.index))


def heights(
    title: str,
    y: Array,
    present: Array,
    group: ArrayLike,
    colours: Iterable[tuple[str, str]],
) -> Chart:
    """`y`, `present` and `group` have a value for each sample. `colours` names the groups."""
    series, ticks = [], []
    for place, (name, colour) in enumerate(colours):
        members = np.equal(group, place)
        own, has = y[members], present[members] == 1
        x = place + 0.5 * ((np.arange(len(own)) * _GOLDEN + 0.5) % 1 - 0.5)
        series.append(Series(x=x[has], y=own[has], style="dots", colour=colour))
        series.append(Series(x=x[~has], y=own[~has], style="circles", colour=colour))
        if np.isfinite(own).any():
            median = [np.nanmedian(own)] * 2
            series.append(Series(x=[place - 0.35, place + 0.35], y=median, colour="#000"))
        ticks.append(f"{name} ({len(own)})")
    series += [
        Series(x=[], y=[], name="present", style="dots", colour=GREY),
        Series(x=[], y=[], name="absent", style="circles", colour=GREY),
        Series(x=[], y=[], name="median", colour="#000"),
    ]
    return Chart(
        name="heights",
        title=title,
        x_label="Group",
        y_label="Height (arbitrary units)",
        x_ticks=ticks,
        series=series,
    )


def volcano(clusters: pd.DataFrame, reference: str = "") -> Chart:
    """With the columns of `markers`: one comparison, or else each's clearest to `reference`."""
    clusters = clusters.dropna(subset="p")
    words, ratio = f"the groups vs {reference}", f"clearest group / {reference}"
    if not reference:
        first = clusters.iloc[0]
        pair = first["level"] and ":" not in first["term"]
        words, ratio = (
            first["comparison"],
            f"{first['level']} / {first['reference']}" if pair else "",
        )
    # After a transformation of the intensities there are no fold changes.
    by_ratio = clusters["log2_fold_change"].notna().any()
    x = clusters["log2_fold_change" if by_ratio else "statistic"].to_numpy(float)
    y = -np.log10(clusters["p"].to_numpy(float).clip(1e-300))
    differs, finite = (clusters["p_adjusted"] < ALPHA).to_numpy(), np.isfinite(x)
    # A peak that one group lacks has no finite ratio, and may be the best marker of all.
    edge = 1.15 * np.abs(x[finite]).max(initial=1.0)
    x = np.where(finite, x, edge * np.sign(clusters["statistic"].to_numpy(float)))
    series = []
    styles: dict[Style, Array] = {"dots": finite, "crosses": ~finite}
    for name, colour, kind in (f"adjusted p < {ALPHA}", DIFFERS, 1), ("not significant", GREY, 0):
        for style, part in styles.items():
            if (part := part & (differs == kind)).any():
                shown = name if style == "dots" else f"{name}, no finite ratio"
                points = Series(x=x[part], y=y[part], name=shown, style=style, colour=colour)
                series.append(
                    of_clusters(points, clusters[part], noted=bool(kind) or not differs.any())
                )
    measure = "log2 fold change" if by_ratio else "Moderated t"
    return Chart(
        name="volcano",
        title=f"Volcano plot: {words}",
        x_label=f"{measure} ({ratio})" if ratio else measure,
        y_label="-log10 p, before adjustment",
        x_mark=0,
        series=series,
        caption=f"Each cluster's {'overall test' if reference else 'test'} in markers.csv. "
        "Higher is stronger evidence. Click a point to see its samples.",
    )

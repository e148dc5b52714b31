"""The heat map of the heights with its two trees, and the samples' similarity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from seldi_openms import Array, Column
from seldi_openms.report import Chart, Image, Series, classes, colour

from .structure import Tree, ward

_MOST_CLUSTERS, _MOST_NAMED, _MOST_TICKS = 400, 48, 20
#: Shares of the picture's width or height: for a tree, and for a colour bar.
_TREE, _BAR = 0.12, 0.025


def _branches(links: Array, depth: float) -> tuple[Array, Array]:
    """A dendrogram as one broken line: the places along its leaves, and across them."""
    drawn = scipy.cluster.hierarchy.dendrogram(links, no_plot=True)
    gap = (0, 0), (0, 1)
    along = np.pad((np.array(drawn["icoord"]) - 5) / 10, gap, constant_values=np.nan)
    across = np.pad(drawn["dcoord"], gap, constant_values=np.nan) / (links[-1, 2] or 1)
    return along.ravel(), -0.5 - depth * across.ravel()


def _named(names: pd.Index) -> list[str]:
    return [*names] if len(names) <= _MOST_NAMED else [""] * len(names)


def heat_map(
    tree: Tree, samples: pd.Series, mz: Array, bars: Mapping[str, Column], groups: Sequence[str]
) -> Chart:
    """`bars` are drawn beside the samples. The `groups` keep their usual colours."""
    rows = tree.rows[scipy.cluster.hierarchy.leaves_list(tree.links)]
    names = pd.Index(samples.to_numpy()[rows])
    shown = np.unique(np.linspace(0, len(mz) - 1, min(len(mz), _MOST_CLUSTERS)).astype(int))
    links = ward(tree.values[np.ix_(tree.rows, shown)].T)
    shown = shown[scipy.cluster.hierarchy.leaves_list(links)]
    columns = [f"{own:.0f}" for own in mz[shown]]
    step, width = -(-len(shown) // _MOST_TICKS), max(round(_BAR * len(shown)), 1)
    ticks = [name if place % step == 0 else "" for place, name in enumerate(columns)]
    ticks[len(ticks) - step // 2 :] = [""] * (step // 2)

    y, x = _branches(tree.links, _TREE * len(shown))
    series = [Series(x=x, y=y, style="thin", colour="#000")]
    x, y = _branches(links, _TREE * len(rows))
    series.append(Series(x=x, y=y, style="thin", colour="#000"))
    for heading, column in bars.items():
        found, left = classes(column.take(rows), names), len(ticks) + width - 0.5
        for look, members in found:
            lanes, start = names.get_indexer(members), np.full(len(members), left)
            cells = replace(look, x=start + width / 2, y=lanes, low=start, high=start + width)
            if (
                heading == "group"
                and {*groups} == {own.name for own, _ in found}
                and len(groups) < 8
            ):
                cells = replace(cells, colour=colour(groups.index(look.name)))
            name = f"{heading}: {look.name}"
            series.append(replace(cells, style="cells", name=name, labels=[*members]))
        if found:
            ticks += [heading if place == width + width // 2 else "" for place in range(2 * width)]
    image = Image(
        x=np.arange(len(shown)),
        values=tree.values[np.ix_(rows, shown)].clip(-3, 3),
        label="Height, in SDs from the peak's mean",
        signed=True,
        rows=[*names],
        columns=columns,
    )
    caption = (
        "Red is higher than usual for that peak, and blue is lower. Alike samples and alike peaks "
        "lie together, by Ward's method. The groups play no part. Where a colour bar follows the "
        "tree, that column goes with the heights."
    )
    if image_is_cut := len(rows) < len(samples) or len(shown) < len(mz):
        caption += (
            f" It shows {len(rows)} of {len(samples)} samples and {len(shown)} of {len(mz)} peaks."
        )
    return Chart(
        name="heat_map",
        title=f"Heat map of {'a part of the ' if image_is_cut else ''}samples and peaks",
        x_label="Peaks (m/z)",
        y_label="Samples",
        x_ticks=ticks,
        y_ticks=_named(names),
        series=series,
        image=image,
        caption=caption,
        wide=True,
    )


def similarity(table: pd.DataFrame) -> Chart:
    names, values = pd.Index(table.columns[1:]), table.iloc[:, 1:].to_numpy(float)
    # A sample's likeness to itself would leave all else pale.
    values = np.where(np.eye(len(names), dtype=bool), np.nan, values)
    image = Image(
        x=np.arange(len(names)),
        values=values,
        label="Correlation",
        signed=True,
        rows=[*names],
        columns=[*names],
    )
    return Chart(
        name="similarity",
        title="Similarity of the samples",
        x_label="Samples",
        y_label="Samples",
        x_ticks=_named(names),
        y_ticks=_named(names),
        image=image,
        caption="The correlation of two samples' rows in the heat map, in the same order. A red "
        "block is a set of alike samples.",
        wide=True,
    )

"""The principal components of the samples' heights."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from ..model.charts import Chart, Series
from ..model.columns import sheet_columns, typed
from ..model.spectrum import Array
from ..numerics import standardised_heights
from .colouring import classes
from .groups import SUSPECT, Groups

_MOST_COLUMNS = 30


def principal_components(heights: Array) -> tuple[Array, Array]:
    """PCA of (samples, clusters): scores of (samples, 2), and their shares of variance."""
    values = standardised_heights(heights)
    # Two eigenvectors of the smaller Gram matrix cost far less than a whole SVD.
    wide = values.shape[1] > len(values)
    gram = values @ values.T if wide else values.T @ values
    squares, vectors = linalg.eigh(gram, subset_by_index=[len(gram) - 2, len(gram) - 1])
    squares, vectors = squares[::-1].clip(0), vectors[:, ::-1]
    scores = vectors * np.sqrt(squares) if wide else values @ vectors
    # The sign is arbitrary; this one does not depend on the linear algebra library.
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), [0, 1]])
    return scores, squares / (np.trace(gram) or 1.0)


def pca(
    heights: pd.DataFrame, groups: Groups, samples: pd.DataFrame, suspect: Collection[str] = ()
) -> list[Chart]:
    """Coloured by group, and then by each column of the table `samples`."""
    scores, shares = principal_components(heights.to_numpy(float))

    def points(look: Series, names: Collection[str]) -> Series:
        part = heights.index.isin(names)
        return replace(look, x=scores[part, 0], y=scores[part, 1], labels=[*heights.index[part]])

    series = [
        points(Series(x=(), y=(), name=group, style="dots", colour=colour), groups.members(group))
        for group, colour in groups.colours.items()
    ]
    columns, rows = sheet_columns(samples), pd.Index(samples["sample"]).get_indexer(heights.index)
    if samples["group"].nunique() > len(groups.colours):  # some share their grey
        columns = {"group (all)": typed("group", samples["group"])} | columns
    # Of too many columns, those that tell how the samples were measured matter most.
    ranked = sorted(columns.items(), key=lambda pair: not pair[1].technical)
    coloured = [(name, own) for name, c in ranked if (own := classes(c.take(rows), heights.index))]
    caption = (
        "Samples with alike peak heights lie close together. Heights are on a log-like scale and "
        "standardised; the groups play no part. Click a point to see its spectrum."
    )
    if coloured:
        caption += " Colours that lie apart show a column that goes with the heights."
    if len(coloured) > _MOST_COLUMNS:
        caption += f" The menu has {_MOST_COLUMNS} of the {len(coloured)} columns."
    first = Chart(
        name="pca",
        title="Principal components",
        x_label=f"Component 1 ({shares[0]:.0%} of the variance)",
        y_label=f"Component 2 ({shares[1]:.0%} of the variance)",
        series=[*series, points(SUSPECT, suspect)] if suspect else series,
        caption=caption + groups.note(len(heights)),
        menu="Colour by",
        choice="group",
    )
    charts = {first.name: first}
    for heading, found in coloured[:_MOST_COLUMNS]:
        name = "_".join(["pca", *re.findall(r"\w+", heading[:60])])  # fit to name a file
        while name in charts:
            name += "_"
        title, series = f"{first.title} by {heading[:40]}", [points(*own) for own in found]
        charts[name] = replace(first, name=name, title=title, choice=heading[:60], series=series)
    return [*charts.values()]

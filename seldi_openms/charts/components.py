"""The principal components of the samples' heights."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from ..model.charts import Chart, Series
from ..model.spectrum import Array
from .groups import SUSPECT, Groups


def principal_components(heights: Array) -> tuple[Array, Array]:
    """PCA of (samples, clusters): scores of (samples, 2), and their shares of variance."""
    # Like a logarithm for clear peaks, but defined for absent ones, which may be negative.
    heights = np.nan_to_num(heights)
    cofactor = np.abs(heights).mean(axis=0) / 4
    values = np.arcsinh(heights / np.where(cofactor > 0, cofactor, 1))
    values -= values.mean(axis=0)
    values /= np.where(values.std(axis=0) > 1e-9, values.std(axis=0), np.inf)
    # Two eigenvectors of the smaller Gram matrix cost far less than a whole SVD.
    wide = values.shape[1] > len(values)
    gram = values @ values.T if wide else values.T @ values
    squares, vectors = linalg.eigh(gram, subset_by_index=[len(gram) - 2, len(gram) - 1])
    squares, vectors = squares[::-1].clip(0), vectors[:, ::-1]
    scores = vectors * np.sqrt(squares) if wide else values @ vectors
    # The sign is arbitrary; this one does not depend on the linear algebra library.
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), [0, 1]])
    return scores, squares / (np.trace(gram) or 1.0)


def pca(heights: pd.DataFrame, groups: Groups, suspect: Collection[str] = ()) -> Chart:
    scores, shares = principal_components(heights.to_numpy(float))

    def points(series: Series, samples: Collection[str]) -> Series:
        part = heights.index.isin(samples)
        return replace(series, x=scores[part, 0], y=scores[part, 1], labels=[*heights.index[part]])

    series = [
        points(Series(x=(), y=(), name=group, style="dots", colour=colour), groups.members(group))
        for group, colour in groups.colours.items()
    ]
    return Chart(
        name="pca",
        title="Principal components",
        x_label=f"Component 1 ({shares[0]:.0%} of the variance)",
        y_label=f"Component 2 ({shares[1]:.0%} of the variance)",
        series=[*series, points(SUSPECT, suspect)] if suspect else series,
        caption="Samples with alike peak heights lie close together. Heights are on a log-like "
        "scale and standardised; the groups play no part. Click a point to see its "
        "spectrum." + groups.note(len(heights)),
    )

"""The charts of the whole study: mean spectra, gel view, PCA and volcano plot."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import linalg

from ..model.charts import GREY, Chart, Image, Series
from ..model.display import ALPHA
from ..model.spectrum import Array
from .groups import Groups
from .traces import Traces, gel_columns

MZ = "m/z (Da per charge)"
INTENSITY = "Intensity (arbitrary units)"
_SUSPECT, _RED = "has a suspect spectrum", "#b00020"


def _labels(clusters: pd.DataFrame) -> list[str]:
    return [
        f"Cluster {n}, m/z {mz:.1f}" for n, mz in zip(clusters.index, clusters["mz"], strict=True)
    ]


def mean_spectra(traces: Traces, groups: Groups, clusters: pd.DataFrame) -> Chart:
    series = [
        Series(x=traces.mz, y=traces.means[group], name=group, colour=colour)
        # Grey first, so that it hides no group.
        for group, colour in sorted(groups.colours.items(), key=lambda pair: pair[1] != GREY)
    ]
    top = np.nan_to_num(np.fmax.reduce([*traces.means.values()]))
    differs = clusters["p_adjusted"] < ALPHA
    for name, part, colour in (
        ("peak cluster", clusters[~differs], "#666666"),
        ("differs between groups", clusters[differs], "#e69f00"),
    ):
        if len(part):
            mz = part["mz"].to_numpy()
            marks = Series(
                x=mz,
                y=np.interp(mz, traces.mz, top),
                name=name,
                style="marks",
                colour=colour,
                labels=_labels(part),
                clusters=list(part.index),
            )
            series.append(marks)
    return Chart(
        name="mean_spectra",
        title="Mean spectrum" if len(groups.of) > 1 else "Spectrum",
        x_label=MZ,
        y_label=INTENSITY,
        series=series,
        caption="After processing. Drag over a stretch to zoom, and double-click to go back."
        + " Click a triangle to see that cluster's samples." * bool(len(clusters)),
        wide=True,
    )


def gel_view(
    traces: Traces, groups: Groups, samples: Sequence[str], suspect: Collection[str] = ()
) -> Chart:
    rows = np.array([traces.gel[sample] for sample in samples]).clip(0)
    ceiling = np.quantile(np.nan_to_num(rows), 0.998) or np.nan_to_num(rows).max() or 1.0
    own = [groups.of[sample] for sample in samples]
    if len(samples) <= 24:
        ticks = [
            f"{s} ({g})" if len(groups.colours) > 1 else s
            for s, g in zip(samples, own, strict=True)
        ]
    else:
        middles = {own.index(group) + own.count(group) // 2 for group in own}
        ticks = [group * (row in middles) for row, group in enumerate(own)]
    borders = [row - 0.5 for row in range(1, len(own)) if own[row] != own[row - 1]]
    series = [Series(x=traces.mz[[0, -1]], y=[y, y], colour="#e69f00") for y in borders]
    if lanes := [row for row, sample in enumerate(samples) if sample in suspect]:
        x, labels = [traces.mz[-1]] * len(lanes), [samples[row] for row in lanes]
        series.append(Series(x=x, y=lanes, name=_SUSPECT, style="dots", colour=_RED, labels=labels))
    return Chart(
        name="gel",
        title="Gel view",
        x_label=MZ,
        y_label="Samples",
        y_ticks=ticks,
        series=series,
        image=Image(
            x=traces.mz[gel_columns(len(traces.mz))],
            values=np.sqrt(rows.clip(max=ceiling)),
            label="√intensity (arbitrary units)",
        ),
        caption="One lane per sample, group after group; darker is higher. Bands should be "
        "straight. A pale lane is a weak spectrum. Click a lane to see its spectrum, or zoom in "
        "to read the names." + groups.note(len(samples)),
        wide=True,
    )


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
    own = np.array([groups.of[sample] for sample in heights.index], object)
    parts = [(own == group, group, colour) for group, colour in groups.colours.items()]
    if (bad := heights.index.isin(suspect)).any():
        parts.append((bad, _SUSPECT, _RED))
    return Chart(
        name="pca",
        title="Principal components",
        x_label=f"Component 1 ({shares[0]:.0%} of the variance)",
        y_label=f"Component 2 ({shares[1]:.0%} of the variance)",
        series=[
            Series(
                x=scores[part, 0],
                y=scores[part, 1],
                name=name,
                style="circles" if name == _SUSPECT else "dots",
                colour=colour,
                labels=list(heights.index[part]),
            )
            for part, name, colour in parts
        ],
        caption="Samples with alike peak heights lie close together. Heights are on a log-like "
        "scale and standardised; the groups play no part. Click a point to see its "
        "spectrum." + groups.note(len(heights)),
    )


def volcano(clusters: pd.DataFrame, compared: Sequence[str]) -> Chart | None:
    drawn = clusters.dropna(subset="p")
    if drawn.empty:
        return None
    two = len(compared) == 2
    column = "log2_fold_change" if drawn["log2_fold_change"].notna().any() else "statistic"
    label = "Moderated t" if column == "statistic" else "log2 fold change"
    label += f" ({compared[1] if two else 'clearest group'} / {compared[0]})"
    differs = drawn["p_adjusted"] < ALPHA
    parts = {f"adjusted p < {ALPHA}": (differs, "#e69f00"), "not significant": (~differs, GREY)}
    return Chart(
        name="volcano",
        title="Volcano plot",
        x_label=label,
        y_label="-log10 p, before adjustment",
        series=[
            Series(
                x=drawn[column][part],
                y=-np.log10(drawn["p"][part].clip(lower=1e-300)),
                name=name,
                style="dots",
                colour=colour,
                labels=_labels(drawn[part]),
                clusters=list(drawn.index[part]),
            )
            for name, (part, colour) in parts.items()
            if part.any()
        ],
        caption=f"Each cluster's {'test' if two else 'overall test'} in markers.csv. Higher is "
        "stronger evidence. Click a point to see its samples.",
    )

"""The report's charts of qc.csv and qc_clusters.csv."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seldi_openms import run_order
from seldi_openms.report import Chart, Series, colour

from .acquisition import batch_columns, batch_name, batches, spectrum_names

_MOST_POINTS = 1500
#: The last colour, black, marks the outliers among batches.
_BATCH_COLOURS = 6


@dataclass(frozen=True)
class _Sequence:
    """The spectra in run order, each with its `place`, and the `shade` and name of its `batch`."""

    table: pd.DataFrame
    axis: str
    note: str
    has_batches: bool


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table[:: -(-len(table) // _MOST_POINTS) or 1]


def _in_run_order(spectra: pd.DataFrame, circumstances: pd.DataFrame) -> _Sequence:
    order, columns = run_order(circumstances), batch_columns(circumstances)
    table = spectra.assign(name=spectrum_names(spectra), batch="")
    axis, notes = "Spectrum (number, in the order of qc.csv)", []
    if columns:
        column = columns[0]
        table["batch"] = [batch_name(column, label) if label else "" for label in batches(column)]
        notes.append(f"The colour changes with the {column.name}.")
    if order:
        table = table.iloc[np.argsort(order.values, kind="stable")]
        axis = f"Spectrum (number, in the order of '{order.name}')"
        if order.name == "acquired":
            axis = "Spectrum (number, in the order of acquisition)"
        if unknown := int(np.isnan(order.values).sum()):
            notes.append(f"The order of the last {unknown} is unknown.")
    codes, names = pd.factorize(table["batch"].where(table["batch"] != ""))
    shades = [colour(code % _BATCH_COLOURS) if code >= 0 else "#999999" for code in codes.tolist()]
    table = table.assign(place=np.arange(1, len(table) + 1), shade=shades)
    if len(names) > _BATCH_COLOURS:  # whose colours repeat, so that a legend would mislead
        table["batch"] = ""
    if len(shown := _thinned(table)) < len(table):
        notes.append(f"It shows {len(shown)} of {len(table)} spectra.")
    return _Sequence(table, axis, "".join(f" {note}" for note in notes), bool(columns))


def _dots(table: pd.DataFrame, column: str, name: str, shade: str, hollow: bool = False) -> Series:
    return Series(
        x=table["place"],
        y=table[column].astype(float),
        name=name,
        style="circles" if hollow else "dots",
        colour=shade,
        labels=list(table["name"]),
    )


def _by_batch(table: pd.DataFrame, column: str, hollow: bool = False) -> list[Series]:
    parts = _thinned(table).groupby(["batch", "shade"], sort=False)
    return [_dots(part, column, str(name), str(shade), hollow) for (name, shade), part in parts]


def _with_outliers(sequence: _Sequence, column: str) -> list[Series]:
    table = sequence.table
    usual, outliers = (_thinned(table[table["outlier"] == flag]) for flag in (0, 1))
    if sequence.has_batches:
        series = _by_batch(table, column, hollow=True)
        flagged = _dots(outliers, column, "outlier", colour(_BATCH_COLOURS))
    else:
        series = [_dots(usual, column, "usual", colour(0), hollow=True)]
        flagged = _dots(outliers, column, "outlier", colour(1))
    return series if outliers.empty else [*series, flagged]


def _mass_shifts(sequence: _Sequence) -> Chart:
    table, shown = sequence.table, _thinned(sequence.table)
    aligned = table["mass_shift_after"].notna().any()
    caption = "What remains should be small beside a peak's width."
    if sequence.has_batches:
        series = _by_batch(table, "mass_shift", hollow=True)
        if aligned:
            series += [replace(dots, name="") for dots in _by_batch(table, "mass_shift_after")]
            caption = f"Circles are as measured, and dots after alignment. {caption}"
    else:
        series = [_dots(shown, "mass_shift", "as measured", colour(1), hollow=True)]
        if aligned:
            series.append(_dots(shown, "mass_shift_after", "after alignment", colour(0)))
    return Chart(
        name="mass_shift",
        title="Mass shifts",
        x_label=sequence.axis,
        y_label="Shift from the mean spectrum (% of m/z)",
        series=series,
        caption=caption + sequence.note,
    )


def spectrum_charts(spectra: pd.DataFrame, circumstances: pd.DataFrame) -> Iterator[Chart]:
    snr = (spectra["tic"] / spectra["noise"]).where((spectra["noise"] > 0) & (spectra["tic"] > 0))
    sequence = _in_run_order(spectra.assign(snr=100 * snr / snr.dropna().median()), circumstances)
    if spectra["mass_shift"].notna().any():
        yield _mass_shifts(sequence)

    def chart(name: str, column: str, title: str, y_label: str, caption: str) -> Chart:
        return Chart(
            name=name,
            title=title,
            x_label=sequence.axis,
            y_label=y_label,
            series=_with_outliers(sequence, column),
            caption=caption + sequence.note,
        )

    yield chart(
        "outliers",
        "tic",
        "Total signal, and outliers",
        "Total ion current (intensity \N{MULTIPLICATION SIGN} Da)",
        "An outlier is weak, noisy or has few peaks. Click a point to see it.",
    )
    if snr.notna().any():
        yield chart(
            "signal_to_noise",
            "snr",
            "Signal over noise",
            "Signal-to-noise ratio (% of the median)",
            "The total signal over the noise does not depend on the gain.",
        )
    if (spectra["n_peaks"] > 0).any():
        yield chart(
            "peak_counts",
            "n_peaks",
            "Peaks in each spectrum",
            "Clusters called present",
            "A step or a slope along the run points to the measurement.",
        )


def cluster_charts(clusters: pd.DataFrame) -> Iterator[Chart]:
    if len(known := _thinned(clusters[np.isfinite(clusters["height_cv"])])):
        cv = Series(
            x=known["mz"],
            y=100 * known["height_cv"],
            style="dots",
            clusters=list(known["cluster"]),
            labels=[f"Cluster {number}" for number in known["cluster"]],
        )
        yield Chart(
            name="replicate_cv",
            title="Repeatability",
            x_label="m/z (Da per charge)",
            y_label="CV of the height among replicates (%)",
            series=[cv],
            caption=f"A point per cluster; the median is {clusters['height_cv'].median():.0%}.",
        )

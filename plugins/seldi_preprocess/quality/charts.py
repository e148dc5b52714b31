"""The report's charts of qc.csv and qc_clusters.csv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seldi_openms.report import Chart, Series, colour

_MOST_POINTS = 1500
_ORDER = "Spectrum (number, in the order of qc.csv)"


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table[:: -(-len(table) // _MOST_POINTS) or 1]


def _dots(table: pd.DataFrame, column: str, name: str, shade: str, hollow: bool = False) -> Series:
    return Series(
        x=table.index + 1,
        y=table[column],
        name=name,
        style="circles" if hollow else "dots",
        colour=shade,
        labels=list(table["name"]),
    )


def quality_charts(spectra: pd.DataFrame, clusters: pd.DataFrame) -> Iterator[Chart]:
    if len(spectra) < 2:
        return
    # As warnings name them, which lets the report open the spectrum of a point.
    replicate = spectra["sample"].duplicated(keep=False)
    spectra = spectra.assign(name=spectra["spectrum"].where(replicate, spectra["sample"]))
    shown = _thinned(spectra)
    note = f" It shows {len(shown)} of {len(spectra)} spectra." * (len(shown) < len(spectra))
    if spectra["mass_shift"].notna().any():
        series = [_dots(shown, "mass_shift", "as measured", colour(1), hollow=True)]
        if spectra["mass_shift_after"].notna().any():
            series.append(_dots(shown, "mass_shift_after", "after alignment", colour(0)))
        yield Chart(
            name="mass_shift",
            title="Mass shifts",
            x_label=_ORDER,
            y_label="Shift from the mean spectrum (% of m/z)",
            series=series,
            caption="What remains should be small beside a peak's width." + note,
        )
    snr = (spectra["tic"] / spectra["noise"]).where((spectra["noise"] > 0) & (spectra["tic"] > 0))
    spectra["snr"] = 100 * snr / snr.dropna().median()
    usual, outliers = (spectra[spectra["outlier"] == flag] for flag in (0, 1))

    def both(column: str) -> list[Series]:
        series = [_dots(_thinned(usual), column, "usual", colour(0), hollow=True)]
        flagged = _dots(_thinned(outliers), column, "outlier", colour(1))
        return series if outliers.empty else [*series, flagged]

    yield Chart(
        name="outliers",
        title="Total signal, and outliers",
        x_label=_ORDER,
        y_label="Total ion current (intensity \N{MULTIPLICATION SIGN} Da)",
        series=both("tic"),
        caption="An outlier is weak, noisy or has few peaks. Click a point to see it." + note,
    )
    if spectra["snr"].notna().any():
        yield Chart(
            name="signal_to_noise",
            title="Signal over noise",
            x_label=_ORDER,
            y_label="Signal-to-noise ratio (% of the median)",
            series=both("snr"),
            caption="The total signal over the noise does not depend on the gain." + note,
        )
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

"""What `compare` adds to a run's report, with its charts of the peaks themselves."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from seldi_openms import Array, Spectrum, listed
from seldi_openms.report import Chart, Section, Series, colour

from ..data.cohort import Source
from ..options import Options
from ..output import Tables
from . import pipeline_charts
from .charts import MZ
from .sections import formatted, protocol

_MOST_GROUPS = 3
_MOST_POINTS = 20_000
_PIPELINES = {
    "pipeline": ("Pipeline", "{}"),
    "clusters": ("Clusters", "{}"),
    "median_cv": ("Median CV over all samples", "{:.0%}"),
    "accuracy": ("Mean accuracy", "{:.0%}"),
    "folder": ("Run folder", "{}"),
}
_OVERLAP = {
    "first": ("Pipeline", "{}"),
    "second": ("and", "{}"),
    "matched": ("Shared clusters", "{}"),
    "overlap": ("Share of the shorter list", "{:.0%}"),
    "median_correlation": ("Median correlation", "{:.2f}"),
}
_CV_TESTS = {
    "first": ("Pipeline", "{}"),
    "second": ("and", "{}"),
    "median_cv_first": ("Median CV of the first", "{:.0%}"),
    "median_cv_second": ("of the second", "{:.0%}"),
    "p": ("p of all clusters", "{:.2g}"),
    "p_matched": ("p of the shared ones", "{:.2g}"),
}
_PAIRED = {
    "first": ("Pipeline", "{}"),
    "second": ("minus", "{}"),
    "difference": ("Difference in accuracy", "{:+.0%}"),
    "low": ("95% from", "{:+.0%}"),
    "high": ("to", "{:+.0%}"),
    "p_adjusted": ("Adjusted p", "{:.2g}"),
}
_DETECTION = {
    "pipeline": ("Pipeline", "{}"),
    "sensitivity": ("Confirmed masses found", "{:.0%}"),
    "fdr": ("Clusters not confirmed (FDR)", "{:.0%}"),
    "sensitivity_at_5_percent": ("Found at an FDR of 5%", "{:.0%}"),
}
_EFFECTS = {
    "pipeline": ("Pipeline", "{}"),
    "term": ("Effect of", "{}"),
    "tested": ("Clusters tested", "{}"),
    "at_5_percent": ("Adjusted p < 0.05", "{}"),
    "at_20_percent": ("Adjusted p < 0.2", "{}"),
}


def raw_means(spectra: Iterable[Spectrum], groups: pd.Series) -> tuple[Array, dict[str, Array]]:
    """Each group's mean raw spectrum, on the first one's axis. Many groups are drawn as one.

    `groups` is indexed by the samples to use.
    """
    if groups.nunique() > _MOST_GROUPS:
        groups = pd.Series("", groups.index)
    unnamed = "no group" if groups.nunique() > 1 else "all samples"
    axis, sums = np.empty(0), dict.fromkeys(groups.unique(), np.zeros((2, 1)))
    for spectrum in spectra:
        if spectrum.name in groups.index and not spectrum.centroided:
            axis = axis if axis.size else spectrum.mz[:: -(-len(spectrum.mz) // _MOST_POINTS)]
            raw = np.interp(axis, spectrum.mz, spectrum.traces["raw"], np.nan, np.nan)
            group = groups[spectrum.name]
            sums[group] = sums[group] + [np.nan_to_num(raw), np.isfinite(raw)]
    return axis, {
        group or unnamed: total / np.where(count > 0, count, np.nan)
        for group, (total, count) in sums.items()
    }


def _colour_repeats(index: int) -> bool:
    return colour(index) in map(colour, range(index))


def peaks_chart(axis: Array, means: Mapping[str, Array], sources: Mapping[str, Source]) -> Chart:
    """Wegdam et al. 2009, Figures 1 to 3."""
    series = [
        Series(x=axis, y=mean, name=group, colour=("#000000", "#999999", "#8c6d31")[index])
        for index, (group, mean) in enumerate(means.items())
    ]
    low, high = np.fmin.reduce([*means.values()]), np.fmax.reduce([*means.values()])
    # The rows of dots are spaced by the relief around them, so that they stay apart in any zoom.
    low, high = (np.nan_to_num(edge, nan=np.nanmedian(edge)) for edge in (low, high))
    near, far = len(axis) // 50 + 1, len(axis) // 8 + 1
    floor = uniform_filter1d(minimum_filter1d(low, near), near)
    gap = uniform_filter1d(maximum_filter1d(high, far) - minimum_filter1d(low, far), far) / 20
    for index, (name, source) in enumerate(sources.items()):
        mz, clusters = source.run.clusters["mz"].to_numpy(float), source.run.clusters["cluster"]
        dots = Series(
            x=mz,
            y=np.interp(mz, axis, floor - (index + 1) * gap),
            name=name,
            style="circles" if _colour_repeats(index) else "dots",
            colour=colour(index),
            labels=[f"{name}: cluster {n}, m/z {x:.1f}" for n, x in zip(clusters, mz, strict=True)],
        )
        series.append(dots)
    return Chart(
        name="pipeline_peaks",
        title="Each pipeline's clusters on the mean raw spectrum",
        x_label=MZ,
        y_label="Intensity (arbitrary units)",
        series=series,
        caption="A dot below the spectrum marks a cluster. Drag over a stretch to zoom, and "
        "double-click to go back.",
        wide=True,
    )


def detection_chart(tables: Tables) -> Chart:
    series = []
    for index, name in enumerate(tables["pipelines"]["pipeline"]):
        rows = tables["detection"][tables["detection"]["pipeline"] == name]
        x, y = (100 * rows[column].to_numpy(float) for column in ("fdr", "sensitivity"))
        x = np.minimum.accumulate(x[::-1])[::-1]  # a longer list may have the lower FDR
        line = Series(x=x, y=y, name=name, colour=colour(index))
        series.append(replace(line, style="dashed") if _colour_repeats(index) else line)
        series.append(Series(x=x[-1:], y=y[-1:], style="dots", colour=colour(index)))
    return Chart(
        name="pipeline_detection",
        title="Sensitivity against false discovery rate",
        x_label="Clusters that are not confirmed (FDR, %)",
        y_label="Confirmed masses that are found (%)",
        series=series,
        caption="A line shows the most that a threshold on the clusters' score finds at each FDR. "
        "Its dot is the pipeline's whole list. The top left is best.",
        wide=True,
    )


def section(
    tables: Tables, options: Options, tolerance: str, hold_out: str | None, peaks: Chart | None
) -> Section:
    names = list(tables["pipelines"]["pipeline"])
    summary = f"{len(names)} pipelines were compared; all else on this page is of {names[0]}."
    methods = (
        f"The pipelines {listed(names, 50)} were compared, matching clusters within {tolerance}."
    )
    drawn = [peaks] if peaks else []
    if "detection" in tables:
        drawn.append(detection_chart(tables))
    shown = [
        formatted(tables["pipelines"], _PIPELINES, "The pipelines"),
        formatted(tables["overlap"], _OVERLAP, "The clusters that they share"),
    ]
    if len(tables["cv_tests"]):
        shown.append(formatted(tables["cv_tests"], _CV_TESTS, "Do their CVs differ?"))
    if "ranks" in tables:
        methods += f" {protocol(tables['accuracy'], options, 0, hold_out)}"
        if len(pairs := tables["paired"]):
            clear = int((pairs["p_adjusted"] < 0.05).sum())
            summary += f" Pairs that clearly differ in accuracy: {clear} of {len(pairs)}."
            methods += " Accuracies were compared in pairs by subject, with Holm's adjustment."
            shown.insert(1, formatted(pairs, _PAIRED, "Do their accuracies differ?"))
        ranks = tables["ranks"].query("compared == 'pipeline'")
        best = list(ranks["name"][ranks["mean_rank"] == ranks["mean_rank"].min()])
        summary += f" Best by mean rank of accuracy: {listed(best)}."
        if pd.notna(p := tables["friedman"].set_index("compared")["p"]["pipeline"]):
            summary += f" The Friedman test, which holds for these samples only, gives p = {p:.2g}."
            methods += " Their ranks were compared by the Friedman test (Wegdam et al. 2009)."
        drawn += pipeline_charts.pipelines(tables)
    if "detection" in tables:
        shown.append(formatted(tables["pipelines"], _DETECTION, "Against the confirmed masses"))
        methods += (
            " Clusters were matched one to one with confirmed masses, for their sensitivity and "
            "false discovery rate (Emanuele et al. 2012)."
        )
    if "effects" in tables:
        shown.append(formatted(tables["effects"], _EFFECTS, "Clusters with an effect"))
    if "accuracy" in tables and "peaks" in tables["accuracy"]:
        methods += " The classifiers were also run on the top 10 to 50 peaks by t statistic."
    return Section(
        title="Pipelines",
        summary=[summary],
        tables=shown,
        charts=[*drawn, pipeline_charts.variation(tables["cv"])],
        methods=methods,
    )

"""Charts of spectra: one sample, the means of the groups, and the gel."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..model.charts import GREY, Chart, Image, Series, colour
from ..model.markers import ALPHA
from ..model.spectrum import Spectrum, processed
from .clusters import DIFFERS, of_clusters
from .groups import SUSPECT, Groups
from .traces import Traces

MZ = "m/z (Da per charge)"
INTENSITY = "Intensity (arbitrary units)"


def along_mz(name: str, title: str, series: Sequence[Series], caption: str = "") -> Chart:
    chart = Chart(name=name, title=title, x_label=MZ, y_label=INTENSITY, wide=True)
    return replace(chart, series=series, caption=caption)


def sample(spectrum: Spectrum, raw: bool, calls: pd.DataFrame) -> Chart:
    """`calls` has the `mz` of each cluster in this sample, and whether it is `present`."""
    x, traces, series = spectrum.mz, spectrum.traces, []
    y = spectrum.uncorrected(processed(spectrum)) if raw else processed(spectrum)
    if spectrum.centroided:
        series.append(Series(x=np.repeat(x, 3), y=np.kron(y, [0, 1, np.nan]), name="centroids"))
    else:
        if "raw" in traces:
            noisy = traces["raw"] if raw else spectrum.corrected("raw")
            name = "raw" if raw else "before smoothing"
            series.append(Series(x=x, y=noisy, name=name, style="thin", colour="#bbb"))
        series.append(Series(x=x, y=y, name="smoothed" if raw else "processed"))
        if raw and (base := traces.get("baseline")) is not None:
            series.append(Series(x=x, y=base, name="baseline", style="dashed", colour="#000"))
    if len(x):
        present, absent = calls[calls["present"] == 1], calls["mz"][calls["present"] == 0]
        top = np.interp(present["mz"], x, y)
        marks = Series(x=present["mz"], y=top, name="present", style="marks", colour=colour(1))
        series.append(of_clusters(marks, present, noted=True))
        top = np.zeros(len(absent)) if spectrum.centroided else np.interp(absent, x, y)
        series.append(Series(x=absent, y=top, name="absent", style="circles", colour="#666"))
    return along_mz("sample", spectrum.name, series)


def _means(traces: Traces, groups: Groups) -> list[Series]:
    return [
        Series(x=traces.mz, y=traces.means[g], name=f"{g} ({len(groups.members(g))})", colour=own)
        # Grey first, so that it hides no group.
        for g, own in sorted(groups.colours.items(), key=lambda pair: pair[1] != GREY)
    ]


def mean_spectra(traces: Traces, groups: Groups, clusters: pd.DataFrame) -> Chart:
    """`clusters` needs the column `p_adjusted`."""
    series, differs = _means(traces, groups), clusters["p_adjusted"] < ALPHA
    top = np.nan_to_num(np.fmax.reduce([traces.means[group] for group in groups.colours]))
    kinds = ("peak cluster", "#666666", ~differs), ("differs between groups", DIFFERS, differs)
    for name, own, part in kinds:
        if len(mz := clusters["mz"][part]):
            y = np.interp(mz, traces.mz, top)
            marks = Series(x=mz, y=y, name=name, style="marks", colour=own)
            series.append(of_clusters(marks, clusters[part]))
    caption = "After processing. Drag over a stretch to zoom, and double-click to go back."
    if len(clusters):
        caption += " Click a triangle to see that cluster's samples."
    title = "Mean spectra" if len(groups.of) > 1 else "Spectrum"
    return along_mz("mean_spectra", title, series, caption)


def cluster_means(traces: Traces, groups: Groups, about: str, mz: float) -> Chart:
    bands = []
    for group, own in groups.colours.items():
        y, sd = traces.means[group], traces.sds[group]
        bands.append(Series(x=traces.mz, y=y, low=y - sd, high=y + sd, style="band", colour=own))
    title = f"{about}: mean ± SD"
    return replace(along_mz("means", title, bands + _means(traces, groups)), x_mark=mz, wide=False)


def gel(
    traces: Traces, groups: Groups, lanes: Sequence[str], room: float, suspect: Collection[str] = ()
) -> Chart:
    """The `lanes` come group after group. They are named if there is `room` for so many names."""
    rows = np.nan_to_num([traces.gel[lane] for lane in lanes]).clip(0)
    ceiling = np.quantile(rows, 0.998) or rows.max() or 1.0
    own = [groups.of[lane] for lane in lanes]
    starts = [row for row in range(1, len(own)) if own[row] != own[row - 1]]
    if len(lanes) <= room:
        ticks = [f"{lane} ({groups.of[lane]})" if starts else lane for lane in lanes]
    else:
        middles = {(start + end) // 2 for start, end in pairwise([0, *starts, len(own)])}
        ticks = [group if row in middles else "" for row, group in enumerate(own)]
    series = [Series(x=traces.mz[[0, -1]], y=[row - 0.5] * 2, colour=DIFFERS) for row in starts]
    if bad := {lane: row for row, lane in enumerate(lanes) if lane in suspect}:
        x, y = [traces.mz[-1] - 0.005 * np.ptp(traces.mz)] * len(bad), [*bad.values()]
        series.append(replace(SUSPECT, x=x, y=y, style="dots", labels=[*bad]))
    caption = (
        "One lane per sample, group after group; darker is higher. Bands should be straight. A "
        "pale lane is a weak spectrum. Click a lane to see its spectrum, or zoom in to read the "
        "names." + groups.note(len(lanes))
    )
    image = Image(x=traces.gel_mz, values=rows, label=INTENSITY, ceiling=float(ceiling))
    chart = along_mz("gel", "Gel view", series, caption)
    return replace(chart, y_label="Samples", y_ticks=ticks, image=image)

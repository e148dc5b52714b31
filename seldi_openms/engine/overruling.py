"""The user's verdicts, put over a run's calls."""

from dataclasses import replace

import numpy as np

from ..model.result import Result
from ..model.study import Study
from ..readers.labels import Labels


def overrule(result: Result, labels: Labels, study: Study) -> Result:
    """The result with the verdicts applied and marked. `study` is told what they changed."""
    peaks, centres = result.peaks, result.clusters["mz"].to_numpy()
    given, unused = np.full(len(peaks), "", object), 0
    rows, mz = peaks.groupby("sample").indices, peaks["mz"].to_numpy(float)
    for sample in labels.table["sample"].unique():
        own = np.asarray(rows.get(sample, []), int)
        places = np.where(np.isnan(mz[own]), centres[: len(own)], mz[own])
        given[own], missed = labels.of_peaks(sample, places)
        unused += missed
    # A peak that a native picker did not find has no height, and cannot be called.
    unmeasured = (given == "confirmed") & peaks["height"].isna().to_numpy()
    given[unmeasured] = ""
    called = peaks["present"].to_numpy()
    present = np.select([given == "confirmed", given == "rejected"], [1, 0], called)
    peaks = peaks.assign(present=present, label=given, overruled=(present != called).astype(int))
    if unused := unused + int(unmeasured.sum()):
        study.warn(
            f"{labels.path}: {unused} of {len(labels.table)} labels have no measured peak within "
            "0.3%, and are not used. Check that they are from a run with these settings"
        )
    changed = f"{peaks['overruled'].sum()} calls overruled by {len(labels.table)} labels"
    study.report("Labels", f"{changed} in {labels.path.name}")
    prevalence = peaks.groupby("cluster")["present"].mean().to_numpy()
    return replace(result, peaks=peaks, clusters=result.clusters.assign(prevalence=prevalence))

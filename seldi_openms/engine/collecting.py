"""From the calls of each spectrum to a `Result`, with the user's verdicts put over them."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .. import store
from ..model.errors import listed
from ..model.recipe import Recipe
from ..model.result import INPUT_COLUMNS, PEAK_COLUMNS, Result
from ..model.spectrum import Spectrum
from ..model.study import Study
from ..readers.labels import Labels
from . import exporter
from .intake.loading import Loaded


def _outcome(spectrum: Spectrum) -> Spectrum:
    """The spectrum without its traces."""
    calls = {name: column for name, column in spectrum.calls.items() if not name.startswith("_")}
    return replace(spectrum, mz=np.empty(0), intensity=np.empty(0), traces={}, calls=calls)


def collect(loaded: Loaded, recipe: Recipe, warn: bool = True) -> Result:
    """Work off the queued steps, and gather each spectrum's calls, and its warnings if `warn`."""
    study = loaded.study
    by_name = {outcome.name: outcome for outcome in study.map(_outcome)}
    outcomes = [by_name[name] for name in study.samples["sample"]]
    warned: dict[str, list[str]] = {}
    replicates = {k: [*own] for k, own in groupby(loaded.stream.averaged, lambda e: e.sample)}
    for outcome in outcomes if warn else ():
        own = replicates.get(outcome.name, []) if outcome.warnings else []
        carried = [(entry.name, store.load(entry.path).warnings) for entry in own]
        for message in outcome.warnings:
            names = [name for name, messages in carried if message in messages]
            warned.setdefault(message, []).extend(names or [outcome.name])
    for message, names in warned.items():
        study.warn(f"{listed(names)}: {message}")

    clusters, peaks = _tables(study.learned.get("clusters", {"mz": []}), outcomes)
    if clusters.empty and "clusters" in study.learned:
        study.warn("no peak cluster was found. Check the m/z range and look at the mean spectrum")
    counts = Counter(entry.sample for entry in loaded.stream.averaged)
    samples = study.samples.assign(
        n_spectra=[counts[name] or 1 for name in study.samples["sample"]],
        scale_factor=[outcome.scale for outcome in outcomes],
    )
    return result_of(loaded, recipe, clusters, peaks, samples)


def result_of(
    loaded: Loaded,
    recipe: Recipe,
    clusters: pd.DataFrame,
    peaks: pd.DataFrame,
    samples: pd.DataFrame,
) -> Result:
    inputs = [
        (
            str(s.file.absolute()) if s.file else "",
            s.sha256,
            s.name,
            s.sample,
            s.facts.get("array", ""),
        )
        for s in loaded.sources
    ]
    return Result(
        clusters=clusters,
        peaks=peaks,
        samples=samples,
        groups=loaded.study.groups,
        recipe=recipe,
        learned=loaded.study.learned,
        measured=loaded.notes.measured,
        warnings=loaded.notes.warnings,
        inputs=pd.DataFrame(inputs, columns=INPUT_COLUMNS, dtype=object),
        skipped={file.absolute(): why for file, why in loaded.skipped.items()},
        design_files=loaded.design_files,
        _stream=loaded.stream,
        _exporter=exporter,
    )


def _tables(found: dict[str, Any], outcomes: list[Spectrum]) -> tuple[pd.DataFrame, pd.DataFrame]:
    count = len(found["mz"])
    numbers = np.arange(1, count + 1)
    names = np.array([outcome.name for outcome in outcomes], object)
    peaks = pd.DataFrame(
        {
            "sample": np.repeat(names, count),
            "cluster": np.tile(numbers, len(names)),
        }
    )
    for name in dict.fromkeys((*PEAK_COLUMNS, *outcomes[0].calls)):
        missing = np.zeros(count, bool) if name == "present" else np.full(count, np.nan)
        column = np.concatenate([outcome.calls.get(name, missing) for outcome in outcomes])
        peaks[name] = column.astype(int) if column.dtype == bool else column
    leading = {
        "cluster": numbers,
        "mz": np.asarray(found["mz"], float),
        "score": np.asarray(found.get("score", np.full(count, np.nan)), float),
        "prevalence": peaks["present"].to_numpy().reshape(len(names), count).mean(axis=0),
    }
    extra = {k: v for k, v in found.items() if k not in leading and not k.startswith("_")}
    return pd.DataFrame(leading | extra), peaks


def overrule(result: Result, labels: Labels, study: Study) -> Result:
    """The result with the verdicts applied and marked. `study` is told what they changed."""
    peaks, centres = result.peaks, result.clusters["mz"].to_numpy()
    given, unused = np.full(len(peaks), "", object), 0
    rows, mz = peaks.groupby("sample").indices, peaks["mz"].to_numpy(float)
    for sample in labels.table["sample"].unique():
        own = np.asarray(rows.get(sample, []), int)
        places = np.where(np.isnan(mz[own]), centres[: len(own)], mz[own])
        gone = result.learned.get("dropped_peaks", {}).get(sample, [])
        verdicts, missed = labels.of_peaks(sample, np.append(places, gone))
        given[own] = verdicts[: len(own)]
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
    changed += f" in {labels.path.name}"
    if rejected := result.learned.get("n_rejected"):
        changed += (
            f"; {rejected} cluster{' was' if rejected == 1 else 's were'} rejected and removed"
        )
    study.report("Labels", changed)
    prevalence = peaks.groupby("cluster")["present"].mean().to_numpy()
    return replace(result, peaks=peaks, clusters=result.clusters.assign(prevalence=prevalence))

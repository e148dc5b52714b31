"""A pipeline's runs on several chip types, joined into one table of peaks."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from seldi_openms import SavedRun

from ..data.cohort import Source, open_source, shared_samples
from ..output import Sheet


def folders(path: Path) -> list[Path]:
    """The run folders that a path names: itself, several as in `cm10+q10`, or none."""
    parts = [path] if path.exists() else [Path(part) for part in str(path).split("+")]
    return parts if all((part / "run.json").is_file() for part in parts) else []


def joined(path: Path, sheet: Sheet | None) -> Source:
    """Clusters are numbered on from run to run, and their column `chip` tells whose they are."""
    sources = [open_source(folder, sheet) for folder in folders(path)]
    if len(sources) == 1 or not isinstance(first := sources[0].run, SavedRun):
        return sources[0]
    shared, clusters, peaks, before = shared_samples(sources), [], [], 0
    for chip, source in enumerate(sources):
        own = source.run.peaks[source.run.peaks["sample"].isin(shared)]
        peaks.append(own.assign(cluster=own["cluster"] + before))
        table = source.run.clusters
        numbers = {name: table[name] + before for name in ("cluster", "family") if name in table}
        clusters.append(table.assign(**numbers, chip=chip))
        before += len(table)
    run = replace(
        first,
        clusters=pd.concat(clusters, ignore_index=True),
        peaks=pd.concat(peaks, ignore_index=True),
        samples=first.samples[first.samples["sample"].isin(shared)],
    )
    samples = sources[0].samples
    return Source(path, run, samples[samples.index.isin(shared)])

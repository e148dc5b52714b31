"""The spectra that the page can show whole, and its list of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..charts.groups import Groups
from ..charts.traces import Traces, sampled
from ..files.archives import Archives
from ..files.contents import checksum
from ..model.errors import SeldiError
from ..model.result import Result
from ..model.spectrum import Array, processed
from ..readers.dispatch import named_spectra
from .clusters import CALLS, calls_data
from .columns import column, three_digits
from .packing import blocks, floats, short, told_apart
from .suspects import SUSPECT, worst_first
from .traces import BASELINE_STEP, whole

#: From the table `qc`: title, help and format.
_MEASURES: dict[str, tuple[str, str, Callable[[Any], str]]] = {
    "n_peaks": ("Peaks", "How many clusters are called present in it", str),
    "tic": ("Total signal", "The total ion current, in intensity times Da", three_digits),
    "noise": ("Noise", "Its SD, in the instrument's unit of intensity", three_digits),
    "mass_shift": ("Mass shift (%)", "From the mean spectrum, as measured", "{:+z.3f}".format),
}
_MOST_ROWS = 2000


@dataclass(frozen=True)
class Views:
    """The page's spectra: the samples, then replicates, then those that the run removed.

    `of_sample` and `of_spectrum` have their places by name.
    """

    data: dict[str, Any]
    of_sample: dict[str, int]
    of_spectrum: dict[str, int]


def spectra_data(
    result: Result,
    table: pd.DataFrame,
    traces: Traces,
    groups: Groups,
    samples: Sequence[str],
    others: Mapping[tuple[str, str], bool],
    clusters: pd.DataFrame,
) -> Views:
    """`table` is from `judged`. `others` are the replicates and removed spectra to hold, by sample
    and name, and whether with the raw trace."""
    labels = dict(zip(result.samples["sample"], result.samples["group"], strict=True))
    counts = dict(zip(result.samples["sample"], result.samples["n_spectra"], strict=True))

    cut = told_apart(labels.values(), 40)

    def entry(name: str, sample: str, kind: str, view: dict[str, Any]) -> dict[str, Any]:
        shade = groups.colours.get(groups.of.get(sample, ""), "#000000")
        about = {"name": short(name), "group": cut.get(labels.get(sample, ""), ""), "colour": shade}
        return view | about | {"kind": kind, "sample": of_sample.get(sample)}

    of_sample = {name: index for index, name in enumerate(samples)}
    views = [
        entry(name, name, "average" if counts[name] > 1 else "sample", traces.extras[name][0])
        for name in samples
    ]
    places, calls = {}, []
    for key, view, called in _replicates(result, traces.mz, others):
        places[key] = len(views)
        views.append(entry(key[1], key[0], "replicate", view))
        calls.append(called)
    removed = table[table["removed"] == 1]
    gone = {*zip(removed["sample"], removed["spectrum"], strict=True)}
    for key, view in _removed(result, traces.mz, gone & {*others}):
        places[key] = len(views)
        views.append(entry(key[1], key[0], "removed", view))

    def place(sample: str, name: str) -> int | None:
        alone = (sample, name) not in gone and (counts.get(sample) == 1 or name == sample)
        return places.get((sample, name), of_sample.get(sample) if alone else None)

    found = [*map(place, table["sample"], table["spectrum"])]
    for index, row in zip(found, table[["name", "verdict", "reasons"]].to_numpy(), strict=True):
        if index is not None:
            views[index] |= {
                "name": short(row[0]),
                "verdict": row[1],
                "reasons": short(row[2], 600),
            }
    for sample, verdicts in table[table["removed"] == 0].groupby("sample")["verdict"]:
        if len(verdicts) > 1 and verdicts.isin(SUSPECT).all() and str(sample) in of_sample:
            verdict = "poor" if (verdicts == "poor").all() else "doubtful"
            reasons = f"all its {len(verdicts)} replicates are suspect"
            views[of_sample[str(sample)]] |= {"verdict": verdict, "reasons": reasons}
    table = table.assign(view=pd.array(found, "Int64"), group=table["sample"].map(labels))
    rest = table[~table["verdict"].isin(SUSPECT) & table["view"].notna()]
    listed = pd.concat([worst_first(table), rest])[:_MOST_ROWS]
    data = {
        "mz": floats(traces.mz),
        "baseline_step": BASELINE_STEP,
        "views": views,
        "replicates": None,
        "raw_note": " To save room, only suspect spectra have their raw trace here."
        if any("raw" not in view for view in views)
        else "",
        "note": f" The page holds {len(table) - found.count(None)} of the {len(table)} spectra."
        if None in found
        else "",
    } | _list(result, listed)
    if calls and len(clusters):
        rows = pd.Index(result.clusters["cluster"]).get_indexer(clusters.index)
        data["replicates"] = calls_data(*np.stack(calls, axis=2)[:, rows])
    once = Counter(table["name"])
    named = zip(table["name"], found, strict=True)
    return Views(
        data,
        of_sample,
        {n: i for n, i in named if i is not None and once[n] == 1},
    )


def _replicates(
    result: Result, axis: Array, wanted: Mapping[tuple[str, str], bool]
) -> Iterator[tuple[tuple[str, str], dict[str, Any], Array]]:
    missing = np.full(len(result.clusters), np.nan)
    for sample, spectrum in result.replicates() if wanted else ():
        if (key := (sample, spectrum.name)) in wanted:
            view = whole(axis, spectrum, sampled(spectrum, processed(spectrum), axis), wanted[key])
            yield key, view, np.array([spectrum.calls.get(name, missing) for name in CALLS], float)


def _removed(
    result: Result, axis: Array, wanted: set[tuple[str, str]]
) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    """The run no longer has these, so they are read again, as far as their files allow."""
    files: dict[tuple[str, str], dict[str, str]] = {}
    for file, sha256, sample, name in result.inputs[
        ["file", "sha256", "sample", "spectrum"]
    ].to_numpy():
        if file and (sample, name) in wanted:
            files.setdefault((file, sha256), {})[name] = sample
    for (file, sha256), owners in files.items():
        with suppress(SeldiError, OSError), Archives() as archives:
            if checksum(path := archives.local(Path(file))) != sha256:
                continue
            for spectrum in named_spectra(path, owners):
                (raw,) = blocks(sampled(spectrum, spectrum.intensity, axis))
                yield (owners[spectrum.name], spectrum.name), {"scale": 1.0, "raw": raw}


def _list(result: Result, table: pd.DataFrame) -> dict[str, Any]:
    """With the files that were skipped, which have nothing to show."""
    fates = table["removed"].map({0: "", 1: ", removed"})
    table = table.assign(suspect=table["verdict"].isin(SUSPECT), verdict=table["verdict"] + fates)
    if result.skipped:
        bad = [(file.name, "skipped", why, True) for file, why in result.skipped.items()]
        skipped = pd.DataFrame(bad[:_MOST_ROWS], columns=["name", "verdict", "reasons", "suspect"])
        table = pd.concat([skipped, table], ignore_index=True)
    columns = [column("Spectrum", "Its sample's name, or a replicate's own", table["name"], short)]
    if (table["sample"].dropna().duplicated()).any():
        columns.append(column("Sample", "What it is a replicate of", table["sample"], short))
    if table["group"].fillna("").any():
        columns.append(column("Group", "From the sample sheet", table["group"], short))
    help = "Poor: an outlier. Doubtful: unlike its replicates, or a step warned of it"
    columns.append(column("Verdict", help, table["verdict"]))
    columns += [
        column(title, help, table[name], text)
        for name, (title, help, text) in _MEASURES.items()
        if name in table and table[name].notna().any()
    ]
    reasons = column("Reasons", "Why it is suspect", table["reasons"], lambda x: short(x, 600))
    return {
        "columns": [*columns, reasons | {"wraps": True}],
        "rows": column("", "", table["view"])["values"],
        "suspect": table["suspect"].astype(int).tolist(),
    }

"""The report of a run whose table's stage was repeated, with the spectra of its earlier report."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..charts.groups import Groups
from ..charts.traces import summed
from ..model.charts import Chart
from ..model.errors import SeldiError, log
from ..model.result import Result
from . import additions, study, suspects
from .clusters import cluster_data
from .columns import column
from .markers import cluster_table
from .packing import short, told_apart, unblocked, unpacked
from .page import NAME, read_report, write_data
from .spectra import Views


def _earlier(result: Result, source: Path) -> dict[str, Any] | None:
    """The earlier report, if it holds spectra of these samples and clusters."""
    try:
        data = read_report(source)
    except SeldiError as error:
        log.warning("%s. The new report shows no spectra", str(error).partition(". ")[0])
        return None
    if not (data.get("spectra") and data.get("clusters")):
        return None
    names, clusters = {*map(short, result.samples["sample"])}, data["clusters"]
    mz = result.clusters.set_index("cluster")["mz"].reindex(clusters["numbers"])
    fits = len(names) == len(result.samples) and names >= {*clusters["samples"]}
    return data if fits and np.allclose(mz, clusters["mz"], atol=0.01) else None


def _regrouped(result: Result, old: dict[str, Any], samples: list[str], groups: Groups) -> Views:
    labels = dict(zip(result.samples["sample"], result.samples["group"], strict=True))
    cut, views = told_apart(labels.values(), 40), []
    for view in old["views"]:
        sample = "" if view["sample"] is None else samples[view["sample"]]
        colour = groups.colours.get(groups.of.get(sample, ""), "#000000")
        views.append(view | {"group": cut.get(labels.get(sample, ""), ""), "colour": colour})
    columns = [one for one in old["columns"] if one["title"] != "Group"]
    cells = result.samples["group"].iloc[:0].reindex(range(len(old["rows"])))
    cells[:] = ["" if row is None else views[row]["group"] for row in old["rows"]]
    if cells.any():
        place = [one["title"] for one in columns].index("Verdict")
        columns.insert(place, column("Group", "From the sample sheet", cells))
    return Views(
        old | {"views": views, "columns": columns},
        {name: index for index, name in enumerate(samples)},
        {view["name"]: index for index, view in enumerate(views)},
    )


def write(result: Result, folder: Path, source: Path) -> None:
    groups, everything = Groups.in_run(result), cluster_table(result)
    table = suspects.judged(result)
    bad = study.bad_samples(table, groups)
    components = study.components(result, groups, bad)
    if not (old := _earlier(result, source)):
        added = additions.sections(result, spectra=False, own_views=False)
        charts: list[Chart] = [*components, *study.volcanoes(result, everything)]
        data = study.assembled(result, everything, table, charts, added, Views({}, {}, {}), [])
        write_data(folder / NAME, data)
        return
    whole = {short(name): name for name in result.samples["sample"]}
    samples = [whole[name] for name in old["clusters"]["samples"]]
    views, mz = _regrouped(result, old["spectra"], samples, groups), unpacked(old["spectra"]["mz"])
    held = replace(groups, of={name: groups.of[name] for name in samples})
    held = replace(held, colours={g: c for g, c in groups.colours.items() if g in held.of.values()})
    bad = [name for name in bad if name in held.of]
    lanes = held.chosen(study.MOST_LANES, bad)
    rows = zip(samples, old["spectra"]["views"], strict=False)
    visits = ((name, unblocked(view["processed"], len(mz)), None) for name, view in rows)
    clusters = everything.loc[old["clusters"]["numbers"]]
    traces = summed(visits, held.of, mz, lanes)
    charts = study.overview(result, traces, held, clusters, bad, components)
    added = additions.sections(result, spectra=False)
    checks: list[Any] = next((s["charts"] for s in old["sections"] if s["title"] == "Quality"), [])
    data = study.assembled(result, everything, table, charts, added, views, lanes)
    for section in data["sections"]:
        if section["title"] == "Quality":
            section["charts"] = checks
    columns = additions.cluster_columns(result, clusters.index)
    write_data(folder / NAME, data | {"clusters": cluster_data(result, clusters, samples, columns)})

"""The function behind `seldi-openms compare`."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from seldi_openms import Recipe, SeldiError, Tolerance, listed, load_recipe, open_run, run
from seldi_openms.report import write_report

from . import agreement, sections
from .classification import Inputs, announce
from .cohort import Cohort, Source, covariates, gather, open_source, shared_samples
from .friedman import friedman
from .options import WEGDAM, Options, chosen_methods, names
from .output import Paths, Tables, destination, paths, stacked, write_tables
from .paired import paired
from .significance import significance
from .validation import Outcome, Progress

log = logging.getLogger("seldi_openms")


def compare(
    inputs: Paths = (),
    out: str | Path | None = None,
    *,
    samples: str | Path | None = None,
    groups: Sequence[str] = (),
    recipes: Sequence[str | Path] = (),
    settings: Mapping[str, object] | None = None,
    vary: Mapping[str, Sequence[object]] | None = None,
    min_mz: float | None = None,
    max_mz: float | None = None,
    tolerance: str = "0.4%",
    methods: Sequence[str] = WEGDAM,
    subject: str | None = None,
    hold_out: str | None = None,
    jobs: int = 1,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Tables:
    """Put one study through several pipelines, as `seldi-openms compare` does.

    Returns the tables by the names of their files. `options` are as for `classify`.

    Parameters
    ----------
    inputs
        Files and folders of spectra, as for `run`; or run folders that exist already.
    settings, vary
        Changes to each recipe that has the step: one value, as in `{"mas.threshold": 16}`, or
        several, each of which makes a pipeline, as in `{"mas.threshold": [9, 16]}`.
    tolerance
        How near two clusters must be to count as the same.
    """
    chosen, protocol, reach = chosen_methods(methods), Options(**options), Tolerance(tolerance)
    given, sheet = paths(inputs), None if samples is None else Path(samples)
    finished = [path for path in given if (path / "run.json").is_file()]
    processing = recipes or settings or vary or min_mz is not None or max_mz is not None
    if finished and (finished != given or processing):
        raise SeldiError(
            f"{finished[0]}: this is a run folder. Give only run folders, or spectra with recipes"
        )
    recipes = names(recipes) if isinstance(recipes, str) else recipes
    pipelines = {} if finished else _pipelines(recipes or ["auto"], settings or {}, vary or {})
    if len(pipelines or {path.resolve() for path in finished}) < 2:
        raise SeldiError("a comparison needs two pipelines. Repeat --recipe, or use --vary")

    with (
        destination(out, "compare", force, given + paths(sheet)) as (folder, record),
        threadpool_limits(1),
    ):
        short = len({path.resolve().name for path in finished}) == len(finished)
        sources = {p.resolve().name if short else str(p): open_source(p, sheet) for p in finished}
        places = {name: str(source.path.absolute()) for name, source in sources.items()}
        for number, (name, recipe) in enumerate(pipelines.items(), 1):
            log.info("Pipeline %d of %d: %s", number, len(pipelines), name)
            places[name] = f"runs/{number}-" + re.sub(r"[^\w.=-]+", "_", name)[:80]
            run(
                given,
                folder / places[name],
                samples=sheet,
                groups=names(groups),
                recipe=recipe,
                min_mz=min_mz,
                max_mz=max_mz,
                jobs=jobs,
                progress=progress,
            )
            saved = open_run(folder / places[name])
            sources[name] = Source(Path(name), saved, saved.samples.set_index("sample"))
            if number == 1 and (groups or subject or hold_out):  # fail before the other runs
                _cohort(sources, groups, subject, protocol.measure, hold_out)

        tables = _peak_tables(sources, places, protocol.measure, reach)
        # One cohort for all pipelines, and so the same splits.
        if cohort := _cohort(sources, groups, subject, protocol.measure, hold_out):
            tables |= _accuracy_tables(sources, cohort, chosen, protocol, jobs, progress)
            tables |= significance(sources, cohort, protocol.measure)
            means = tables["accuracy"].groupby("pipeline")["accuracy"].mean()
            tables["pipelines"]["accuracy"] = tables["pipelines"]["pipeline"].map(means)
        write_tables(tables, folder)
        section = sections.comparison(tables, protocol, str(reach), hold_out)
        first = folder / next(iter(places.values()))
        write_report(folder / sections.report_name(out, "compare"), section, first)
        record.update(
            methods=chosen, tolerance=str(reach), options=asdict(protocol), hold_out=hold_out
        )
    return tables


def _pipelines(
    recipes: Sequence[str | Path],
    settings: Mapping[str, object],
    vary: Mapping[str, Sequence[object]],
) -> dict[str, Recipe]:
    loaded = [load_recipe(source) for source in recipes]
    # A recipe file that was copied from another often keeps its name.
    distinct = len({recipe.name for recipe in loaded}) == len(loaded)
    for address in (*settings, *vary):
        if not any(_has(recipe, address) for recipe in loaded):
            steps = listed(sorted({label for recipe in loaded for label in recipe.steps}), 40)
            raise SeldiError(f"{address}: none of the recipes has that step. They have {steps}")
    pipelines = {}
    for source, recipe in zip(recipes, loaded, strict=True):
        fixed = {address: value for address, value in settings.items() if _has(recipe, address)}
        varied = {address: values for address, values in vary.items() if _has(recipe, address)}
        for values in product(*varied.values()):
            changes = dict(zip(varied, values, strict=True))
            words = [f"{address}={value}" for address, value in changes.items()]
            name = " ".join([recipe.name if distinct else str(source), *words])
            pipelines[name] = recipe.with_settings(fixed | changes)
    return pipelines


def _has(recipe: Recipe, address: str) -> bool:
    return address.partition(".")[0] in recipe.steps


def _peak_tables(
    sources: Mapping[str, Source], places: Mapping[str, str], measure: str, tolerance: Tolerance
) -> Tables:
    samples = shared_samples([*sources.values()])
    cv = {name: agreement.variation(source, samples, measure) for name, source in sources.items()}
    rows = [
        {
            "pipeline": name,
            "folder": places[name],
            "clusters": len(source.run.clusters),
            "median_cv": cv[name]["cv"][cv[name]["group"] == ""].dropna().median(),
        }
        for name, source in sources.items()
    ]
    tables = {"pipelines": pd.DataFrame(rows), "cv": stacked(cv, "pipeline")}
    return tables | agreement.overlap(sources, samples, measure, tolerance)


def _cohort(
    sources: Mapping[str, Source],
    groups: Sequence[str],
    subject: str | None,
    measure: str,
    hold_out: str | None,
) -> Cohort | None:
    """None if the samples cannot be classified, unless the user has asked for just that."""
    try:
        return gather([*sources.values()], names(groups), subject, measure, hold_out)
    except SeldiError as error:
        if groups or subject or hold_out:
            raise
        log.warning("only peaks and CVs are compared: %s", error)
        return None


def _accuracy_tables(
    sources: Mapping[str, Source],
    cohort: Cohort,
    methods: Sequence[str],
    options: Options,
    jobs: int,
    progress: Progress | None,
) -> Tables:
    announce(cohort)
    rows, splits = [], {}
    rounds: dict[str, list[list[Outcome]]] = {}
    for name, source in sources.items():
        if source.run.clusters.empty:
            log.warning("%s: no peak cluster, so left out of the classification", name)
            continue
        inputs, parts = Inputs([source], cohort, options, methods, None, jobs, progress), {}
        for method in methods:
            evaluation = inputs.evaluation(method)
            outcomes = evaluation.held_out()
            rounds.setdefault(name, []).append(outcomes)
            rows.append({"pipeline": name, "method": method} | evaluation.summary(outcomes))
            parts[method] = evaluation.split_table(outcomes)
        splits[name] = stacked(parts, "method")
    if not rows:
        raise SeldiError("no pipeline found a peak cluster. Check the m/z range")
    accuracy = pd.DataFrame(rows)
    wide = accuracy.pivot(index="method", columns="pipeline", values="accuracy")
    wide = wide.loc[list(methods), list(splits)]
    if len(methods) < 2:
        log.warning("the Friedman test of the pipelines needs two methods or more")
    ranks, tests, pairs = {}, {}, {}
    for compared, table in {"pipeline": wide, "method": wide.T}.items():
        means, test, pairs[compared] = friedman(table)
        ranks[compared] = pd.DataFrame({"name": means.index, "mean_rank": means.to_numpy()})
        tests[compared] = pd.DataFrame([test])
    return {
        "subjects": cohort.table(),
        "covariates": covariates([*sources.values()][:1], cohort),
        "accuracy": accuracy,
        "paired": paired(rounds, cohort.y, cohort.units),
        "splits": stacked(splits, "pipeline"),
        "ranks": stacked(ranks, "compared"),
        "friedman": stacked(tests, "compared"),
        "posthoc": stacked(pairs, "compared"),
    }

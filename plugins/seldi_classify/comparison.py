"""The function behind `seldi-openms compare`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import Array, SavedRun, SeldiError, Tolerance, open_run, run

from .comparing import agreement, chips
from .comparing.detection import detection, read_masses, with_detection
from .comparing.effects import effects
from .comparing.friedman import friedman
from .comparing.pipelines import shortened_pipelines, varied_pipelines
from .comparing.significance import significance
from .data.cohort import Cohort, Source, gather, shared_samples
from .data.design import examine
from .options import OF_PEAKS, WEGDAM, Options, chosen_methods, log, names
from .output import Paths, Progress, Sheet, Tables, Work, destination, on_disk, paths, stacked
from .report import compare_section
from .report.pipeline_charts import classifiers
from .report.writing import write_results
from .validation.inputs import Inputs
from .validation.paired import paired
from .validation.validator import Outcome


def compare(
    inputs: Paths = (),
    out: str | Path | None = None,
    *,
    samples: Sheet | None = None,
    groups: Sequence[str] = (),
    recipes: Sequence[str | Path] = (),
    settings: Mapping[str, object] | None = None,
    vary: Mapping[str, Sequence[object]] | None = None,
    without: Sequence[str] = (),
    min_mz: float | None = None,
    max_mz: float | None = None,
    tolerance: str = "0.4%",
    confirmed: Paths = (),
    spectra: str | Path | None = None,
    methods: Sequence[str] = WEGDAM,
    peaks: str = "all",
    subject: str | None = None,
    hold_out: str | None = None,
    jobs: int = 1,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Tables:
    """Put one study through several pipelines, as `seldi-openms compare` does.

    Args:
        inputs: Files and folders of spectra, as for `run`; or run folders that exist already.
            `cm10+q10` joins the runs of two chip types into one pipeline.
        out: The folder to write the runs, the tables and the report to, if any.
        samples: A sample sheet, as a file or as a DataFrame.
        groups: The groups to tell apart, reference first. By default all.
        recipes: The recipes to compare, by their names or their files.
        settings: Changes to each recipe that has the step, as in `{"mas.threshold": 16}`.
        vary: Values that each make a pipeline, as in `{"mas.threshold": [9, 16]}`.
        without: Each entry adds the pipelines once more without its steps: `["validate",
            "mas,validate"]`.
        min_mz: The lowest m/z to analyse.
        max_mz: The highest m/z to analyse.
        tolerance: How near two clusters must be to count as the same.
        confirmed: Tables of true masses, in a column `mz`, against which each pipeline's clusters
            are scored.
        spectra: Where the input files of finished runs are, if they have moved.
        methods: The classifiers, as for `classify`.
        peaks: `all`, `top`, or `both`, which runs each of Wegdam's methods both ways.
        subject: The sheet's column that tells which samples come from one subject.
        hold_out: A column such as `array`. Samples that share a value are held out together.
        jobs: The number of worker processes.
        force: Replace earlier results in `out`.
        progress: Called with the name of the stage, the items done and the items in all.
        **options: Further options, as for `classify`.

    Returns:
        The tables, by the names of their CSV files.
    """
    chosen, reach, both = chosen_methods(methods), Tolerance(tolerance), peaks == "both"
    protocol = Options(**options, peaks="all" if both else peaks)
    variants = [(method, protocol) for method in chosen]
    variants += [(m, replace(protocol, peaks="top")) for m in chosen if both and m in OF_PEAKS]
    masses = read_masses(paths(confirmed), reach)
    given, sheet = paths(inputs), samples
    finished = [path for path in given if chips.folders(path)]
    if "wavelet-svm" in chosen and any(len(chips.folders(path)) > 1 for path in finished):
        raise SeldiError("joined runs are compared by their peaks. Leave out wavelet-svm")
    processing = recipes or settings or vary or without or {min_mz, max_mz} != {None}
    if finished and (finished != given or processing):
        raise SeldiError(
            f"{finished[0]}: this is a run folder. Give only run folders, or spectra with recipes"
        )
    recipes = names(recipes) if isinstance(recipes, str) else recipes
    pipelines = (
        {} if finished else varied_pipelines(recipes or ["auto"], settings or {}, vary or {})
    )
    pipelines |= shortened_pipelines(pipelines, [without] if isinstance(without, str) else without)
    if len(pipelines or {path.resolve() for path in finished}) < 2:
        raise SeldiError("a comparison needs two pipelines. Repeat --recipe, or use --vary")
    asked = groups or subject or hold_out
    work = Work(jobs, progress, spectra)
    kept = (
        given
        + [part for path in finished for part in chips.folders(path)]
        + on_disk(sheet)
        + paths(confirmed)
    )

    with destination(out, "compare", force, kept) as (folder, record):
        short = len({path.resolve().name for path in finished if path.exists()}) == len(finished)
        sources = {p.resolve().name if short else str(p): chips.joined(p, sheet) for p in finished}
        places = {name: str(source.path.absolute()) for name, source in sources.items()}
        drawn = None
        for number, (name, recipe) in enumerate(pipelines.items(), 1):
            log.info("Pipeline %d of %d: %s", number, len(pipelines), name)
            places[name] = f"runs/{number}-" + re.sub(r"[^\w.=-]+", "_", name)[:80].rstrip(".")
            result = run(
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
            if number == 1 and asked:  # fail before the other runs
                gather([sources[name]], names(groups), subject, protocol.measure, hold_out)
            if drawn is None or not drawn[0].size:  # a native picker leaves no profile
                drawn = compare_section.raw_means(result.spectra(), sources[name].samples["group"])
            del result  # and with it the spectra that wait on disk

        runs = {name: s.run for name, s in sources.items() if isinstance(s.run, SavedRun)}
        tables = _peak_tables(sources, places, protocol.measure, reach)
        single = {name: run for name, run in runs.items() if "chip" not in run.clusters}
        tables |= effects(
            single, protocol.measure, names(groups), bool(finished) and sheet is not None
        )
        if len(masses[0]):
            lows, highs = zip(*(run.learned["_run"]["span"] for run in runs.values()), strict=True)
            tables["detection"] = detection(sources, masses, (max(lows), min(highs)), reach)
            tables["pipelines"] = with_detection(tables["pipelines"], tables["detection"])
        first, caveat = next(iter(sources.values())), ""
        try:  # one cohort for all pipelines, and so the same splits
            cohort = gather([*sources.values()], names(groups), subject, protocol.measure, hold_out)
        except SeldiError as error:
            if asked:
                raise
            log.warning("only peaks and CVs are compared: %s", error)
        else:
            design = examine([first], cohort, subject)
            tables, caveat = tables | design.tables, design.caveat
            tables |= _accuracy_tables(sources, cohort, variants, work)
            tables |= significance(sources, cohort, protocol.measure)
            means = tables["accuracy"].groupby("pipeline")["accuracy"].mean()
            tables["pipelines"]["accuracy"] = tables["pipelines"]["pipeline"].map(means)
        # Joined runs have no one spectrum.
        axis, raw = drawn or (
            _replayed_means(first, work) if len(single) == len(runs) else (np.empty(0), {})
        )
        chart = compare_section.peaks_chart(axis, raw, sources) if axis.size else None
        section = compare_section.section(tables, protocol, str(reach), hold_out, chart)
        write_results((folder, record), out, "compare", tables, section, first, caveat)
        record.update(methods=chosen, tolerance=str(reach), hold_out=hold_out)
        record.update(options=asdict(protocol) | {"peaks": peaks})
    return tables


def _replayed_means(source: Source, work: Work) -> tuple[Array, dict[str, Array]]:
    """The mean raw spectra of a finished run. The comparison can do without them."""
    try:
        return compare_section.raw_means(source.spectra(work), source.samples["group"])
    except SeldiError as error:
        log.warning("the clusters are not drawn on the mean spectrum: %s", error)
    return np.empty(0), {}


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
    tables |= agreement.overlap(sources, samples, measure, tolerance)
    return tables | {"cv_tests": agreement.cv_tests(cv, tables["matches"])}


def _accuracy_tables(
    sources: Mapping[str, Source],
    cohort: Cohort,
    variants: Sequence[tuple[str, Options]],
    work: Work,
) -> Tables:
    rows, splits = [], []
    both = len({options.peaks for _, options in variants}) > 1
    rounds: dict[str, list[list[Outcome]]] = {}
    for name, source in sources.items():
        if source.run.clusters.empty:
            log.warning("%s: no peak cluster, so left out of the classification", name)
            continue
        for method, options in variants:
            inputs = Inputs([source], cohort, options, [method], work)
            evaluation = inputs.evaluation(method)
            outcomes = evaluation.held_out()
            rounds.setdefault(name, []).append(outcomes)
            key = {"pipeline": name, "method": method} | ({"peaks": options.peaks} if both else {})
            rows.append(key | evaluation.summary(outcomes))
            table = evaluation.split_table(outcomes)
            splits.append(table.assign(**key)[[*key, *table]])
    if not rows:
        raise SeldiError("no pipeline found a peak cluster. Check the m/z range")
    accuracy = pd.DataFrame(rows)
    named = classifiers(accuracy)
    wide = named.pivot(index="method", columns="pipeline", values="accuracy")
    wide = wide.loc[list(named["method"].unique()), list(rounds)]
    if len(variants) < 2:
        log.warning("the Friedman test of the pipelines needs two methods or more")
    ranks, tests, pairs = {}, {}, {}
    for compared, table in {"pipeline": wide, "method": wide.T}.items():
        means, test, pairs[compared] = friedman(table)
        ranks[compared] = pd.DataFrame({"name": means.index, "mean_rank": means.to_numpy()})
        tests[compared] = pd.DataFrame([test])
    return {
        "accuracy": accuracy,
        "paired": paired(rounds, cohort.y, cohort.units),
        "splits": pd.concat(splits, ignore_index=True),
        "ranks": stacked(ranks, "compared"),
        "friedman": stacked(tests, "compared"),
        "posthoc": stacked(pairs, "compared"),
    }

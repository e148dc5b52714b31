"""The function behind `seldi-openms sweep`: one method under several settings, on equal splits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any

import pandas as pd

from seldi_openms import SeldiError, listed

from .data.cohort import gather, open_sources
from .data.design import examine
from .options import Options, chosen_methods, log, names, variable_options
from .output import Progress, Runs, Sheets, Tables, Work, destination, on_disk, stacked
from .report import sweep_section
from .report.writing import provenance, write_results
from .validation.inputs import Inputs
from .validation.paired import paired

_MOST_NAMED = 20


def sweep(
    runs: Runs,
    out: str | Path | None = None,
    *,
    method: str,
    vary: Mapping[str, Sequence[object]],
    samples: Sheets | None = None,
    groups: Sequence[str] = (),
    subject: str | None = None,
    hold_out: str | None = None,
    spectra: str | Path | None = None,
    jobs: int = 1,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Tables:
    """Cross-validate a method with each combination of options, as `seldi-openms sweep` does.

    Args:
        runs: A result, a reopened run, a run folder or a consensusXML. Several are joined by sample
            name.
        out: The folder to write the tables and the report to, if any.
        method: The classifier, such as `svm`.
        vary: The values of each option, as in `{"measure": ["height", "area"]}`.
        samples: A sheet with the groups, as a file or as a DataFrame with the columns `sample` and
            `group`; or one sheet for each run. By default a run's own groups are used.
        groups: The groups to tell apart, reference first. By default those that the run compared.
        subject: The sheet's column that tells which samples come from one subject.
        hold_out: A column such as `array`. Samples that share a value are held out together.
        spectra: The folder that holds the runs' input files, if they have moved. Only `wavelet-svm`
            reads them.
        jobs: The number of worker processes.
        force: Replace earlier results in `out`.
        progress: Called with the name of the stage, the items done and the items in all.
        **options: The options that stay fixed, as for `classify`.

    Returns:
        The tables, by the names of their CSV files.
    """
    method, *others = chosen_methods(method)
    if others:
        raise SeldiError("sweep takes one method. Run it once for each")
    fixed = Options(**options)
    varied = _values(vary, method)
    grid = [dict(zip(varied, values, strict=True)) for values in product(*varied.values())]
    settings = {" ".join(f"{k}={v}" for k, v in c.items()): replace(fixed, **c) for c in grid}
    if len(settings) < 2:
        raise SeldiError("a sweep needs two settings, as in --vary measure=height,area")
    if {"alpha", "adjustment"} & set(varied) and all(s.best for s in settings.values()):
        raise SeldiError("--best takes the place of alpha and adjustment, so they cannot be varied")

    with destination(out, "sweep", force, on_disk(runs, samples)) as (folder, record):
        sources = open_sources(runs, samples)
        measure = next(iter(settings.values())).measure
        cohort = gather(sources, names(groups), subject, measure, hold_out)
        design = examine(sources, cohort, subject)
        inputs: dict[tuple[str, str], Inputs] = {}
        for one in settings.values():  # all of them first, so that a missing one fails at once
            if (key := (one.measure, one.wavelets)) not in inputs:
                inputs[key] = Inputs(sources, cohort, one, [method], Work(jobs, progress, spectra))
        rows: list[dict[str, Any]] = []
        rounds, variables = {}, {}
        for (name, one), changes in zip(settings.items(), grid, strict=True):
            log.info("Setting %d of %d: %s", len(rows) + 1, len(settings), name)
            data = inputs[one.measure, one.wavelets]
            evaluation = data.evaluation(method, one)
            outcomes = evaluation.held_out()
            rounds[name] = [outcomes]
            rows.append({"setting": name, **changes, "method": method})
            rows[-1] |= evaluation.summary(outcomes)
            columns = data.columns(method).drop(columns=["mz_low", "mz_high"], errors="ignore")
            columns = columns.join(evaluation.final(outcomes)[1])
            variables[name] = columns.query("frequency > 0 or selected == 1")
        tables = design.tables | {
            "accuracy": pd.DataFrame(rows),
            "paired": paired(rounds, cohort.y, cohort.units),
            "variables": stacked(variables, "setting"),
            "shared": _shared(variables, settings),
        }
        section = sweep_section.section(tables, [*varied], settings, hold_out, design.confounders)
        write_results((folder, record), out, "sweep", tables, section, sources[0], design.caveat)
        record.update(provenance(sources, cohort), method=method, hold_out=hold_out)
        record.update(options=asdict(fixed), vary=varied)
    return tables


def _values(vary: Mapping[str, Sequence[object]], method: str) -> dict[str, list[Any]]:
    """The options by their names in Python, with text turned into numbers where they are such."""
    varied: dict[str, list[Any]] = {}
    for flag, given in vary.items():
        name, known = flag.replace("-", "_"), variable_options(method)
        if name not in known:
            flags = listed([option.replace("_", "-") for option in known], 20)
            raise SeldiError(f"'{flag}' cannot be varied for {method}. Choose from {flags}")
        for value in names(given) if isinstance(given, str) else given:
            if isinstance(value, str):
                with suppress(ValueError):  # `Options` says what is wrong with it
                    value = type(getattr(Options, name))(value.lower())
            if value not in varied.setdefault(name, []):
                varied[name].append(value)
        if name not in varied:
            raise SeldiError(f"'{flag}' has no values to vary. Give them as {flag}=A,B")
    return varied


def _shared(variables: Mapping[str, pd.DataFrame], settings: Mapping[str, Options]) -> pd.DataFrame:
    """For each pair of settings with the same variables, what both select from all samples."""
    chosen = {name: table["mz"][table["selected"] == 1] for name, table in variables.items()}
    rows = []
    for a, b in combinations(chosen, 2):
        if settings[a].wavelets == settings[b].wavelets:
            both = chosen[a][chosen[a].index.isin(chosen[b].index)]
            masses = "; ".join(f"{mz:.1f}" for mz in both) if len(both) <= _MOST_NAMED else ""
            rows.append((a, b, len(chosen[a]), len(chosen[b]), len(both), masses))
    columns = ["first", "second", "variables_first", "variables_second", "shared", "shared_mz"]
    return pd.DataFrame(rows, columns=columns)

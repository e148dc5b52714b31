"""The function behind `seldi-openms classify`."""

import inspect
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from seldi_openms import write_document
from seldi_openms.numerics import adjust_p

from .data.cohort import Cohort, gather, open_sources
from .data.covering import covered_peaks
from .data.design import examine
from .estimators.wavelet_svm import WaveletSVM
from .options import WEGDAM, Options, chosen_methods, names
from .output import (
    FORMAT,
    Progress,
    Runs,
    Sheets,
    Tables,
    Work,
    by_run,
    destination,
    on_disk,
    stacked,
)
from .report import sections
from .report.writing import provenance, write_results
from .validation import measures
from .validation.inputs import Inputs

MODEL = "model.json"


def classify(
    runs: Runs,
    out: str | Path | None = None,
    *,
    samples: Sheets | None = None,
    groups: Sequence[str] = (),
    methods: Sequence[str] = WEGDAM,
    subject: str | None = None,
    hold_out: str | None = None,
    spectra: str | Path | None = None,
    jobs: int = 1,
    force: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Tables:
    """Estimate how well the groups can be told apart, as `seldi-openms classify` does.

    Args:
        runs: A result, a reopened run, a run folder or a consensusXML. Several are joined by sample
            name.
        out: The folder to write the tables and the report to, if any. It also gets the classifiers,
            for `predict`.
        samples: A sheet with the groups, as a file or as a DataFrame with the columns `sample` and
            `group`; or one sheet for each run. By default a run's own groups are used.
        groups: The groups to tell apart, reference first. By default those that the run compared.
        methods: The classifiers: `dlda`, `dqda`, `pcda`, `svm`, `tree`, `stepwise` or
            `wavelet-svm`.
        subject: The sheet's column that tells which samples come from one subject.
        hold_out: A column such as `array`. Samples that share a value are held out together.
        spectra: The folder that holds the runs' input files, if they have moved. Only `wavelet-svm`
            reads them.
        jobs: The number of worker processes.
        force: Replace earlier results in `out`.
        progress: Called with the name of the stage, the items done and the items in all.
        **options: The command's other flags, such as `repeats=500` or `peaks="top"`.

    Returns:
        The tables, by the names of their CSV files.
    """
    chosen, settings = chosen_methods(methods), Options(**options)
    with destination(out, "classify", force, on_disk(runs, samples)) as (folder, record):
        sources = open_sources(runs, samples)
        cohort = gather(sources, names(groups), subject, settings.measure, hold_out)
        design = examine(sources, cohort, subject)
        inputs = Inputs(sources, cohort, settings, chosen, Work(jobs, progress, spectra))
        parts: dict[str, Tables] = {}
        tables, models = dict(design.tables), {}
        for method in chosen:
            evaluation = inputs.evaluation(method)
            outcomes = evaluation.held_out()
            test, permutations = evaluation.permutations()
            parts[method] = {
                "accuracy": pd.DataFrame([evaluation.summary(outcomes, **test)]),
                "confusion": measures.confusion(outcomes, cohort.groups),
                "splits": evaluation.split_table(outcomes),
                "predictions": evaluation.predictions(outcomes),
                "roc": evaluation.roc(outcomes),
                "permutations": permutations,
                "learning_curve": evaluation.learning_curve(),
            }
            final, choices = evaluation.final(outcomes)
            models[method] = final._model.to_data()
            if isinstance(final, WaveletSVM):
                tables |= _wavelet_tables(inputs, final, choices)
            else:
                parts[method]["frequencies"] = inputs.columns(method).join(choices)
        for name in dict.fromkeys(name for part in parts.values() for name in part):
            tables[name] = stacked({m: p[name] for m, p in parts.items() if name in p}, "method")
        tables["held_out"] = _per_sample(tables["predictions"], cohort)

        section = sections.classification(
            tables, cohort.groups, settings, sources, hold_out, design.confounders
        )
        write_results((folder, record), out, "classify", tables, section, sources[0], design.caveat)
        saved = inputs.to_data() | {"models": models}
        if design.caveat:
            saved["caveat"] = design.caveat
        write_document(folder / MODEL, "classifier", FORMAT, saved)
        record.update(
            provenance(sources, cohort),
            methods=chosen,
            hold_out=hold_out,
            options=asdict(settings),
            noise_sd=[settings.noise * run.noise for run in inputs.profiles],
        )
    return tables


# So that `help` tells what each declaration says.
classify.__doc__ = f"{inspect.getdoc(classify)}\n\nKeyword Args:" + "".join(
    f"\n    {option.name}: {option.metadata['help']} The default is {option.default!r}."
    for option in fields(Options)
)


def _wavelet_tables(inputs: Inputs, final: WaveletSVM, choices: pd.DataFrame) -> Tables:
    p = final.p_values_
    table = inputs.columns("wavelet-svm").assign(p=p, p_adjusted=adjust_p(p, final.adjustment))
    table = table.join(choices[["selected", "frequency"]])
    runs = zip(inputs.profiles, table.groupby("run")["selected"], strict=True)
    patterns = by_run(run.patterns(selected, inputs.cohort) for run, (_, selected) in runs)
    tables = {"coefficients": table, "patterns": patterns}
    return tables | {"covered_peaks": covered_peaks(inputs.sources, tables)}


def _per_sample(predictions: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """Each sample over the splits that held it out. A tied vote goes to the earlier group."""
    keys = [predictions["method"], predictions["sample"]]
    votes = pd.DataFrame({group: predictions["predicted"] == group for group in cohort.groups})
    right = predictions["predicted"] == predictions["group"]
    table = pd.DataFrame(
        {
            "group": predictions["group"].groupby(keys).first(),
            "n_splits": right.groupby(keys).size(),
            "correct": right.groupby(keys).mean(),
            "predicted": votes.groupby(keys).sum().idxmax(axis=1),
            "score": predictions["score"].groupby(keys).mean(),
        }
    )
    return table.loc[list(predictions["method"].unique())].reset_index()

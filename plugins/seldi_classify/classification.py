"""The function behind `seldi-openms classify`."""

import inspect
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import SeldiError, listed, write_document
from seldi_openms.numerics import adjust_p

from .data.cohort import FEWEST_SUBJECTS, Cohort, gather, open_sources
from .data.covering import covered_peaks
from .data.design import examine
from .estimators.model import Linear, Model
from .estimators.wavelet_svm import WaveletSVM
from .options import WEGDAM, Options, chosen_methods, log, names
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
from .splits import membership, training_size
from .validation import measures
from .validation.evaluation import Evaluation
from .validation.inputs import Inputs
from .validation.validator import Outcome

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
    panel_mz: str | Sequence[float] = (),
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
        methods: The classifiers: `dlda`, `dqda`, `pcda`, `svm`, `tree`, `logistic`, `forest`,
            `stepwise` or `wavelet-svm`.
        subject: The sheet's column that tells which samples come from one subject.
        hold_out: A column such as `array`. Samples that share a value are held out together.
        panel_mz: The m/z of the only peaks to use.
        spectra: The folder that holds the runs' input files, if they have moved. Only `wavelet-svm`
            reads them.
        jobs: The number of worker processes.
        force: Replace earlier results in `out`.
        progress: Called with the name of the stage, the items done and the items in all.
        **options: The command's other flags, such as `repeats=500` or `peaks="top"`.

    Returns:
        The tables, by the names of their CSV files.
    """
    chosen, settings, masses = chosen_methods(methods), Options(**options), _masses(panel_mz)
    if masses and settings.panel:
        raise SeldiError("--panel chooses the peaks, and --panel-mz names them. Give one")
    settings = replace(settings, panel=len(masses)) if masses else settings
    with destination(out, "classify", force, on_disk(runs, samples)) as (folder, record):
        sources = open_sources(runs, samples)
        cohort = gather(sources, names(groups), subject, settings.measure, hold_out, fewest=2)
        design = examine(sources, cohort, subject)
        inputs = Inputs(sources, cohort, settings, chosen, Work(jobs, progress, spectra), masses)
        evaluations = [inputs.evaluation(method, calibrated=True) for method in chosen]
        tested = _can_be_tested(cohort, settings, masses)
        parts: dict[str, Tables] = {}
        tables, models, calibrations = dict(design.tables), {}, {}
        for method, evaluation in zip(chosen, evaluations, strict=True):
            outcomes = evaluation.held_out() if tested else []
            parts[method] = part = _assessed(evaluation, outcomes)
            final, choices = evaluation.final(outcomes)
            models[method], rows = final._model.to_data(), np.arange(len(cohort.y))
            if calibration := evaluation.validator.calibration(final, cohort.y, rows):
                calibrations[method] = vars(calibration)
            part["accuracy"]["saved_fallback"] = final.facts_.get("fallback", np.nan)
            if isinstance(final, WaveletSVM):
                tables |= _wavelet_tables(inputs, final, choices)
            else:
                part["frequencies"] = inputs.columns(method).join(choices)
            if settings.panel:
                part["panel"] = _panel(part["frequencies"], final._model, inputs)
            if settings.panel and tested and not masses:
                part["panel_curve"] = evaluation.panel_curve(inputs.families.max() + 1)
        for name in dict.fromkeys(name for part in parts.values() for name in part):
            tables[name] = stacked({m: p[name] for m, p in parts.items() if name in p}, "method")
        if tested:
            tables["held_out"] = _per_sample(tables["predictions"], cohort)

        notes = design.confounders, sections.corrections(inputs, masses)
        section = sections.classification(
            tables, cohort.groups, settings, sources, hold_out, *notes
        )
        write_results((folder, record), out, "classify", tables, section, sources[0], design.caveat)
        saved = inputs.to_data() | {"models": models, "calibrations": calibrations}
        if design.caveat:
            saved["caveat"] = design.caveat
        write_document(folder / MODEL, "classifier", FORMAT, saved)
        record.update(
            provenance(sources, cohort),
            methods=chosen,
            hold_out=hold_out,
            panel_mz=masses,
            options=asdict(settings),
            noise_sd=[settings.noise * run.noise for run in inputs.profiles],
        )
    return tables


# So that `help` tells what each declaration says.
classify.__doc__ = f"{inspect.getdoc(classify)}\n\nKeyword Args:" + "".join(
    f"\n    {option.name}: {option.metadata['help']} The default is {option.default!r}."
    for option in fields(Options)
)


def _masses(given: str | Sequence[float]) -> list[float]:
    try:
        masses = [*map(float, names(given) if isinstance(given, str) else given)]
    except (TypeError, ValueError):
        masses = [np.nan]
    if not np.isfinite(masses).all():
        raise SeldiError(f"--panel-mz must be m/z values like 6631,8937, not '{given}'")
    return masses


def _can_be_tested(cohort: Cohort, options: Options, masses: Sequence[float]) -> bool:
    """Warns of all that limits what the figures can say."""
    counts = membership(cohort.y, cohort.subjects).sum(axis=0)
    if masses:
        log.warning("if the panel was picked from these samples' markers, its accuracy is too high")
    if wanted := options.sensitivity or options.specificity:
        if counts.min() <= FEWEST_SUBJECTS:
            raise SeldiError(
                f"a threshold needs more than {FEWEST_SUBJECTS} subjects in each group"
            )
        size = training_size(cohort.y, cohort.subjects, options.train_share)
        if size / (size + 1) < wanted:
            log.warning(
                "training sets of %d subjects in each group can place a threshold for %.0f%% at "
                "most, so %.0f%% will not be reached",
                *(size, 100 * size / (size + 1), 100 * wanted),
            )
    if few := [
        g for g, count in zip(cohort.groups, counts, strict=True) if count < FEWEST_SUBJECTS
    ]:
        log.warning(
            "%s: fewer than %d subjects, so the classifier is saved without an accuracy. Test it "
            "on new samples, or leave such groups out with --groups",
            *(listed(few), FEWEST_SUBJECTS),
        )
    return not few


def _assessed(evaluation: Evaluation, outcomes: Sequence[Outcome]) -> Tables:
    groups = evaluation.cohort.groups
    if not outcomes:
        row = dict.fromkeys(("accuracy", "low", "high"), np.nan) | {"validation": "none"}
        return {"accuracy": pd.DataFrame([row | measures.roles(groups)])}
    test, permutations = evaluation.permutations()
    predictions = evaluation.predictions(outcomes)
    return {
        "accuracy": pd.DataFrame([evaluation.summary(outcomes, **test) | evaluation.unseen()]),
        "confusion": measures.confusion(outcomes, groups),
        "splits": evaluation.split_table(outcomes),
        "predictions": predictions,
        "calibration": measures.calibration(predictions),
        "roc": evaluation.roc(outcomes),
        "permutations": permutations,
        "learning_curve": evaluation.learning_curve(),
    }


def _panel(choices: pd.DataFrame, model: Model, inputs: Inputs) -> pd.DataFrame:
    """A linear rule's `weight` is what one SD of a peak adds to a group's lead on the reference."""
    table = choices.iloc[model.columns].drop(columns="selected")
    clusters = pd.concat([source.run.clusters for source in inputs.sources])
    if "candidate" in clusters:
        table["candidate"] = clusters["candidate"].to_numpy()[model.columns]
    groups, weights = inputs.cohort.groups, np.full((len(table), len(inputs.cohort.groups)), np.nan)
    if isinstance(model.rule, Linear):
        spread = model.scaling(inputs.peaks[:, model.columns]).std(axis=0)
        weights = (model.rule.weights - model.rule.weights[:, :1]) * spread[:, None]
    titles = ["weight"] if len(groups) == 2 else [f"weight_{group}" for group in groups[1:]]
    return table.assign(**dict(zip(titles, weights.T[1:], strict=True)))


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

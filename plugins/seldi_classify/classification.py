"""The function behind `seldi-openms classify`."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Sequence
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from seldi_openms import SeldiError, write_document
from seldi_openms.report import write_report

from .data import profiles
from .data.cohort import Cohort, Source, covariates, error_table, gather, open_source, peak_table
from .data.covering import covered_peaks
from .estimators.wavelet_svm import WaveletSVM
from .options import WEGDAM, Options, chosen_methods, names
from .output import (
    FORMAT,
    GivenRun,
    Runs,
    Sheet,
    Sheets,
    Tables,
    destination,
    on_disk,
    several,
    stacked,
    write_tables,
)
from .report import sections
from .validation import measures
from .validation.evaluation import NOISE, Evaluation, classifier
from .validation.validator import Progress, Validator

log = logging.getLogger("seldi_openms")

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
    given = on_disk(runs, samples)
    with destination(out, "classify", force, given) as (folder, record), threadpool_limits(1):
        sources = open_sources(runs, samples)
        cohort = gather(sources, names(groups), subject, settings.measure, hold_out)
        announce(cohort)
        inputs = Inputs(sources, cohort, settings, chosen, spectra, jobs, progress)
        parts: dict[str, Tables] = {}
        tables: Tables = {"subjects": cohort.table(), "covariates": covariates(sources, cohort)}
        models = {}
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
            final = evaluation.validator.fit(cohort.y, np.arange(len(cohort.y)))
            models[method] = final._model.to_data()
            frequency = evaluation.frequencies(outcomes)
            if isinstance(final, WaveletSVM):
                tables |= profiles.marker_tables(inputs.profiles, final, frequency, cohort)
                tables["covered_peaks"] = covered_peaks(sources, tables)
            else:
                clusters = inputs.clusters()
                selected = clusters.index.isin(final.selected_).astype(int)
                parts[method]["frequencies"] = clusters.assign(
                    frequency=frequency, selected=selected
                )
        for name in dict.fromkeys(name for part in parts.values() for name in part):
            tables[name] = stacked({m: p[name] for m, p in parts.items() if name in p}, "method")
        tables["held_out"] = _per_sample(tables["predictions"], cohort)

        write_tables(tables, folder)
        places = [source.path for source in sources]
        section = sections.classification(tables, cohort.groups, settings, places, hold_out)
        if out is not None:
            with sources[0].folder() as first:
                write_report(folder / sections.report_name(out, "classify"), section, first)
        write_document(folder / MODEL, "classifier", FORMAT, inputs.to_data() | {"models": models})
        record.update(
            versions={name: version(name) for name in ("seldi-openms", "scikit-learn")},
            runs=[source.record for source in sources],
            groups=cohort.groups,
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


def open_sources(given: Runs, samples: Sheets | None) -> list[Source]:
    runs: list[GivenRun] = several(given)
    sheets: list[Sheet] = several(samples)
    if not runs:
        raise SeldiError("name a run folder or a consensusXML")
    identities = {on_disk(run)[0].resolve() if on_disk(run) else id(run) for run in runs}
    if len(identities) < len(runs):
        raise SeldiError("a run is named twice")
    if len(sheets) not in (0, 1, len(runs)):
        raise SeldiError(f"{len(sheets)} sheets for {len(runs)} runs. Give one, or one for each")
    return [
        open_source(
            run,
            sheets[i % len(sheets)] if sheets else None,
            f"result {i + 1}" if len(runs) > 1 else "result",
        )
        for i, run in enumerate(runs)
    ]


def announce(cohort: Cohort) -> None:
    counts = zip(cohort.groups, np.bincount(cohort.y), strict=True)
    sizes = ", ".join(f"{count} {group}" for group, count in counts)
    log.info("Samples: %s, from %d subjects", sizes, cohort.subjects.max() + 1)


class Inputs:
    """What the chosen methods read: the peak table, the processed spectra, or both."""

    def __init__(
        self,
        sources: Sequence[Source],
        cohort: Cohort,
        options: Options,
        methods: Sequence[str],
        spectra: str | Path | None,
        jobs: int,
        progress: Progress | None,
    ) -> None:
        if jobs < 1:
            raise SeldiError(f"jobs must be at least 1, not {jobs}")
        self.sources, self.cohort, self.options = sources, cohort, options
        self.jobs, self.progress = jobs, progress
        self.peaks = peak_table(sources, cohort.samples, options.measure)
        self.errors = error_table(sources, cohort.samples, options.measure)
        if not self.peaks.size and set(methods) != {"wavelet-svm"}:
            raise SeldiError(
                f"{sources[0].path}: it has no peak cluster to classify on. Run the study with "
                "milder settings, or use the method wavelet-svm"
            )
        folder = None if spectra is None else Path(spectra)
        self.profiles = [
            profiles.profiles(source, cohort.samples, options.wavelets, folder, jobs, progress)
            for source in (sources if "wavelet-svm" in methods else ())
        ]

    def evaluation(self, method: str, options: Options | None = None) -> Evaluation:
        """Other `options` than its own must have the same `measure` and `wavelets`."""
        options = options or self.options
        X, errors, noisy, factor = self.peaks, self.errors, None, options.noise
        if method == "wavelet-svm":
            X, errors = np.hstack([run.coefficients() for run in self.profiles]), None
            if factor:
                rng = np.random.default_rng([options.seed, NOISE])
                noisy = np.hstack([run.noisy_coefficients(factor, rng) for run in self.profiles])
        fresh = classifier(method, options, [run.transform for run in self.profiles])
        validator = Validator(fresh, X, self.cohort.subjects, noisy, errors)
        return Evaluation(method, self.cohort, validator, options, self.jobs, self.progress)

    def clusters(self) -> pd.DataFrame:
        """What each column of the peak table is."""
        tables = (source.run.clusters.assign(run=n) for n, source in enumerate(self.sources, 1))
        return pd.concat(tables, ignore_index=True)[["run", "cluster", "mz"]]

    def coefficients(self) -> pd.DataFrame:
        """What each column of `wavelet-svm` is."""
        tables = (profiles._places(run).assign(run=n) for n, run in enumerate(self.profiles, 1))
        return pd.concat(tables, ignore_index=True)[["run", "level", "kind", "mz"]]

    def to_data(self) -> dict[str, Any]:
        """All that it takes to get the same columns from new spectra, without the run folders."""
        return {
            "groups": self.cohort.groups,
            "samples": self.cohort.samples,
            "measure": self.options.measure,
            "wavelets": self.options.wavelets,
            "axes": [run.axis for run in self.profiles],
            "runs": [s.run.learned if s.has_spectra else None for s in self.sources],
        }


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

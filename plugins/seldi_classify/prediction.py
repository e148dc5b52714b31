"""The function behind `seldi-openms predict`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import (
    Array,
    Result,
    SavedRun,
    SeldiError,
    apply_run,
    listed,
    open_run,
    read_document,
)

from .classification import MODEL
from .data.cohort import Source, open_source, peak_table, shared_samples, subjects_of
from .data.pools import Pools, pool_names
from .data.profiles import processed
from .estimators.calibration import Calibration
from .estimators.likeness import Likeness
from .estimators.model import Model
from .estimators.wavelets import WaveletTransform
from .options import chosen_methods, log
from .output import (
    FORMAT,
    Progress,
    Sheet,
    Sheets,
    Tables,
    destination,
    on_disk,
    several,
    stacked,
    write_tables,
)
from .validation import measures
from .validation.evaluation import verdicts
from .validation.validator import Fit, Outcome

_KEYS = ("groups", "samples", "measure", "wavelets", "axes", "runs", "models")


def predict(
    saved: str | Path,
    inputs: Any = (),
    out: str | Path | None = None,
    *,
    samples: Sheets | None = None,
    methods: Sequence[str] = (),
    jobs: int = 1,
    force: bool = False,
    skip_bad: bool = False,
    progress: Progress | None = None,
) -> Tables:
    """Measure and classify new spectra, as `seldi-openms predict` does.

    Args:
        saved: The folder that `classify` wrote, or its model.json. A run folder gives only the
            peaks.
        inputs: Files, folders or spectra, as for `run`. A classifier of joined runs takes one input
            for each run.
        out: The folder to write the tables to, if any.
        samples: A sample sheet, as a file or as a DataFrame. A classifier of joined runs takes one
            for each run.
        methods: Which of the saved classifiers to use. By default all.
        jobs: The number of worker processes.
        force: Replace earlier results in `out`.
        skip_bad: Go on without the files that cannot be used.
        progress: Called with the name of the stage, the items done and the items in all.

    Returns:
        The tables, by the names of their CSV files.
    """
    spectra: list[Any] = several(inputs)
    with destination(out, "predict", force, on_disk(spectra, samples)) as (folder, record):
        path, document = _read(Path(saved))
        if methods and not document["models"]:
            raise SeldiError(f"{path}: a run folder has no classifier. Give what `classify` wrote")
        chosen = chosen_methods(methods, [*document["models"]]) if methods else document["models"]
        if caveat := document["caveat"]:
            caveat = f"in the study that the classifier was trained on, {caveat}"
            log.warning("%s", caveat)
            record["caveat"] = caveat
        batches = _batches(spectra, several(samples), len(document["runs"]))
        results = [
            apply_run(
                learned, files, samples=sheet, jobs=jobs, skip_bad=skip_bad, progress=progress
            )
            for learned, (files, sheet) in zip(document["runs"], batches, strict=True)
        ]
        tables: Tables = {}
        for name in ("peaks", "samples"):
            parts = [getattr(result, name).assign(run=n) for n, result in enumerate(results, 1)]
            table = pd.concat(parts, ignore_index=True)
            tables[name] = table if len(parts) > 1 else table.drop(columns="run")
        if chosen:
            sources = [
                open_source(result, None, str([*on_disk(sheet, files), "spectra"][0]))
                for result, (files, sheet) in zip(results, batches, strict=True)
            ]
            try:
                tables |= _classified(document, [*chosen], sources)
            except (IndexError, KeyError, TypeError, ValueError) as error:
                raise SeldiError(f"{path}: it is damaged ({error!r}). Classify again") from None
        write_tables(tables, folder, caveat)
        warnings = [warning for result in results for warning in result.warnings]
        record.update(
            saved=str(path.absolute()), warnings=[*dict.fromkeys(warnings + record["warnings"])]
        )
    return tables


def _read(saved: Path) -> tuple[Path, dict[str, Any]]:
    path = saved / MODEL if saved.is_dir() else saved
    if saved.is_dir() and not path.exists():
        if not (saved / "run.json").exists():
            raise SeldiError(f"{saved}: this is not a folder that `classify` or `run` wrote")
        return saved, {"runs": [open_run(saved).learned], "models": {}, "caveat": ""}
    document = read_document(path, "classifier", FORMAT)
    if missing := [key for key in _KEYS if not isinstance(document.get(key), list | dict | str)]:
        raise SeldiError(f"{path}: it is damaged ({listed(missing)} missing). Classify again")
    if None in document["runs"]:
        raise SeldiError(
            f"{path}: it was trained on a consensusXML, which does not say how to process "
            "spectra. Classify the run folder instead"
        )
    return path, {"caveat": "", "likeness": None, "pools": None, "calibrations": {}} | document


def _batches(
    inputs: list[Any], sheets: list[Sheet], runs: int
) -> list[tuple[list[Any], Sheet | None]]:
    """The inputs and the sheet for each run."""
    if runs == 1 and len(sheets) < 2:
        return [(inputs, sheets[0] if sheets else None)]
    if runs == 1:
        raise SeldiError("give one sample sheet: the classifier was trained on one run")
    if {len(inputs), len(sheets)} - {0} != {runs}:
        raise SeldiError(
            f"the classifier joins {runs} runs. Give one INPUT or one --samples for each of them, "
            "in the order that `classify` got them"
        )
    return [(inputs[i : i + 1], sheets[i] if sheets else None) for i in range(runs)]


def _classified(document: Mapping[str, Any], methods: list[str], sources: list[Source]) -> Tables:
    results = [source.run for source in sources]
    names = shared_samples(sources)
    if seen := sorted(set(names) & set(document["samples"])):
        log.warning(
            "%s: named as in the training set. A classifier's own samples are no test of it",
            listed(seen),
        )
    # An empty spectrum would otherwise fall on one side of the boundary, often far from it.
    flat = {s.name for result in results for s in result.spectra() if not np.ptp(s.traces["raw"])}
    if flat:
        log.warning("%s: flat, so given no class", listed(sorted(flat)))
    known = pd.DataFrame({"sample": names, "group": sources[0].samples["group"][names].to_numpy()})
    peaks, parts, scored = _peaks(document, sources, names), {}, {}
    unlike = _unlike(document, peaks, sources, names, flat)
    for method in methods:
        if method == "wavelet-svm":
            pairs = zip(results, document["axes"], strict=True)
            kind = document["wavelets"]
            X = np.hstack([_coefficients(r, names, np.array(axis), kind) for r, axis in pairs])
        else:
            X = peaks
        model = Model.from_data(document["models"][method])
        # Row by row, since even the rounding of a matrix product depends on the batch.
        scores = np.vstack([model.scores(row[None]) for row in X])
        chances = np.full(scores.shape, np.nan)
        if saved := document["calibrations"].get(method):
            calibration = Calibration(**{name: float(value) for name, value in saved.items()})
            scores, chances = calibration.decisive(scores), calibration.probabilities(scores)
        scored[method] = scores
        found = verdicts(scores, document["groups"], chances)[~known["sample"].isin(flat)]
        parts[method] = known.join(found).fillna({"predicted": ""}).join(unlike)
    pools = pool_names(sources[0]) if document["pools"] else []
    usable = known[(known["group"] != "") & ~known["sample"].isin([*flat, *pools])]
    tested = _tested(usable, scored, document["groups"], sources, document["measure"])
    return {"predictions": stacked(parts, "method")} | tested


def _peaks(document: Mapping[str, Any], sources: list[Source], names: list[str]) -> Array:
    peaks, saved = peak_table(sources, names, document["measure"]), document["pools"]
    if not saved:
        return peaks
    pools = Pools(saved["column"], np.array(saved["level"], float), np.array(saved["floor"], float))
    factors = pools.factors(sources[0], names, document["measure"])
    if lacking := [name for name, row in zip(names, factors, strict=True) if (row == 1).all()]:
        log.warning(
            "%s: no pooled control of the same %s, so less may be right than in training. Measure "
            "one with the samples, and give it the group 'pool'",
            *(listed(lacking), pools.column),
        )
    return peaks / factors


def _unlike(
    document: Mapping[str, Any],
    peaks: Array,
    sources: list[Source],
    names: list[str],
    flat: set[str],
) -> pd.DataFrame:
    """The columns `unlike` and `reason`. The first is empty where the classifier cannot tell."""
    known = document["likeness"] and Likeness.from_data(document["likeness"])
    if known:
        reasons = known.reasons(peaks, peak_table(sources, names, "present"))
    else:
        log.warning("this classifier cannot tell a sample of another kind. Run classify again")
        reasons = ["this classifier cannot tell"] * len(names)
    table = pd.DataFrame(
        {"unlike": [int(bool(r)) if known else None for r in reasons]}, dtype="Int64"
    )
    table["reason"] = reasons
    table.loc[[name in flat for name in names]] = 1, "the spectrum is flat"
    if odd := [name for name, own in zip(names, table["unlike"].fillna(0), strict=True) if own]:
        log.warning("%s: unlike all training samples, so their groups mean nothing", listed(odd))
    return table


def _tested(
    known: pd.DataFrame,
    scores: Mapping[str, Array],
    groups: list[str],
    sources: list[Source],
    measure: str,
) -> Tables:
    """`confusion` and `accuracy`, of the samples whose group is known."""
    if others := sorted(set(known["group"]) - set(groups)):
        log.warning("%s: not among the classifier's groups, so not scored", listed(others))
    known = known[known["group"].isin(groups)]
    if known.empty:
        return {}
    rows, y, names = known.index.to_numpy(), known["group"].map(groups.index), [*known["sample"]]
    outcomes = {
        method: [Outcome(rows, y.to_numpy(int), [Fit(values[rows], None, rows[:0], {}, 0)])]
        for method, values in scores.items()
    }
    confusion = {method: measures.confusion(one, groups) for method, one in outcomes.items()}
    tables = {"confusion": stacked(confusion, "method")}
    if missing := [group for group in groups if group not in set(known["group"])]:
        log.warning("no accuracy, since no sample is of %s. See confusion.csv", listed(missing))
        return tables
    subjects = subjects_of(sources, names, None, peak_table(sources, names, measure))
    sizes = measures.kish_sizes(y.to_numpy(int), subjects)
    accuracy = [
        {"method": method} | measures.estimates(one, sizes) | measures.roles(groups)
        for method, one in outcomes.items()
    ]
    return tables | {"accuracy": pd.DataFrame(accuracy)}


def _coefficients(result: Result | SavedRun, names: list[str], axis: Array, kind: str) -> Array:
    rows = {spectrum.name: processed(spectrum, axis) for spectrum in result.spectra()}
    return np.asarray(WaveletTransform(kind).fit_transform([rows[name] for name in names]))

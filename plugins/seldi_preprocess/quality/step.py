"""The step that writes qc.csv and qc_clusters.csv, and removes outliers on request."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seldi_openms import (
    Array,
    Findings,
    Learned,
    Result,
    SeldiError,
    Spectrum,
    Step,
    Study,
    parameter,
)
from seldi_openms.report import Chart

from . import advice, masses, measures, verdicts
from .acquisition import FACTS, batch_columns, circumstances, spectrum_names
from .advice import Fault
from .batches import odd_batches
from .charts import cluster_charts, spectrum_charts
from .outcomes import CALLS, REFERENCE_SPECTRA, Outcome, outcomes
from .repeatability import pooled_cv

_EVERY_SAMPLE = "all"
_COLUMNS = (
    *("spectrum", "sample", "tic", "tic_factor", "scale_factor", "noise", "saturation", "n_peaks"),
    *("mass_shift", "mass_shift_after", "likeness", "outlier", "removed", "verdict", "reasons"),
)


class _Reference(NamedTuple):
    axis: Array
    total: Array
    members: frozenset[str]


def _profile(axis: Array, spectrum: Spectrum) -> tuple[str, Array]:
    trace = measures.on_axis(spectrum.mz, spectrum.intensity, axis)
    return spectrum.name, measures.profile(measures.above_baseline(trace))


def _measure(reference: _Reference, spectrum: Spectrum) -> tuple[dict[str, Any], Array]:
    """A spectrum's row of the table, and its profile with the mass shift undone."""
    mz, axis = spectrum.mz, reference.axis
    signal = measures.above_baseline(measures.on_axis(mz, spectrum.intensity, axis))
    profile = measures.profile(signal)
    # Compared with itself, a spectrum would always fit best where it is.
    others = reference.total - profile * (spectrum.name in reference.members)
    shift = measures.shift_between(profile, others)
    row = {
        "spectrum": spectrum.name,
        "tic": float(np.trapezoid(signal, axis)),
        "noise": measures.noise_sd(spectrum.intensity),
        "saturation": measures.saturation(spectrum.traces.get("raw", spectrum.intensity)),
        "mass_shift": 100 * shift,
        **{name: str(spectrum.meta.get(name, "")) for name in FACTS},
    }
    return row, np.interp(axis * (1 + np.nan_to_num(shift)), axis, profile).astype(np.float32)


class QualityControl(Step):
    """Measure each spectrum and each cluster's repeatability, and flag outliers.

    Put it first, or right after the m/z range is set: it measures spectra as they come, before
    replicates are averaged, and reads peak counts and heights from the finished run.
    """

    name = "qc"
    gives = ("verdicts",)

    outlier_sds: float = parameter(
        2.0, "How far an outlier lies from the other spectra.", unit="SDs", minimum=0
    )
    remove: bool = parameter(False, "Leave the outliers out of the analysis.")
    pool: str = parameter(
        "", "A group whose samples are all one specimen, such as pooled QC; or 'all'."
    )
    reproducible: float = parameter(
        0.8, "Least prevalence of a reproducible cluster.", minimum=0, maximum=1
    )

    rule: str = parameter(
        "tic",
        "`tic` judges by the total ion current, as Emanuele et al. do. `snr` judges by signal over "
        "noise, in robust SDs, and by the number of peaks.",
        choices=("tic", "snr"),
    )

    def _pooled(self, samples: pd.DataFrame) -> set[str]:
        if self.pool and (members := set(samples["sample"][samples["group"] == self.pool])):
            return members
        return set(samples["sample"]) if self.pool == _EVERY_SAMPLE else set()

    def fit(self, study: Study) -> Learned:
        pooled = self._pooled(study.samples)
        if self.pool and not pooled:
            raise SeldiError(f"qc.pool: the sample sheet has no group '{self.pool}'")
        table = _measure_all(study, pooled)
        factors = measures.tic_factors(table["tic"].to_numpy())
        rule = verdicts.by_tic if self.rule == "tic" else verdicts.by_snr
        table["reasons"] = rule(table, self.outlier_sds)
        flagged = (table["reasons"] != "").to_numpy()
        removed = flagged & self.remove
        if removed.all():
            raise SeldiError("qc.remove: no spectrum has any signal, so none would be left")
        if removed.any():
            left = study.samples["group"][study.samples["sample"].isin(table["sample"][~removed])]
            for group in sorted(set(study.groups) - set(left)):
                raise SeldiError(
                    f"qc.remove: every spectrum of the group '{group}' is an outlier. "
                    "Set qc.remove=false, or leave the group out"
                )
            study.drop(np.flatnonzero(removed).tolist())
        table = table.assign(tic_factor=factors, outlier=flagged * 1, removed=removed * 1)
        # JSON has no NaN and no infinity.
        finite = table.replace(np.inf, np.nan)
        return {"qc": finite.astype(object).where(finite.notna(), None).to_dict("list")}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        if saved_format > 1:
            return learned
        reasons = verdicts.by_tic(pd.DataFrame(learned["qc"]), self.outlier_sds)
        return {"qc": {**learned["qc"], "reasons": reasons}}

    def tabulate(self, result: Result) -> Mapping[str, pd.DataFrame]:
        return self.analyse(result).tables

    def analyse(self, result: Result) -> Findings:
        table = pd.DataFrame(result.learned["qc"])
        table = table.astype(dict.fromkeys(["tic_factor", "mass_shift", "likeness"], float))
        by_sample = outcomes(result)
        found = _by_row(table, by_sample)
        table["scale_factor"] = [o.scale if o else np.nan for o in found]
        table["mass_shift_after"] = [o.shift if o else np.nan for o in found]
        table["n_peaks"] = pd.array([o.calls[0].sum() if o else None for o in found], "Int64")
        table, faults = self._judged(table, _faults(table, found, result))

        known = circumstances(result.learned["qc"], result.samples)
        odd = odd_batches(table.assign(suspect=table["verdict"] != "good"), batch_columns(known))
        for batch in odd:
            table.loc[batch.rows, "odd_batch"] = batch.name
        columns = [*_COLUMNS, *(name for name in (*FACTS, "odd_batch") if name in table)]
        spectra = table[columns].fillna({"odd_batch": ""})
        split, measured = masses.split_calibrations(result), {}
        if "Mass drift" in result.measured and (left := masses.left_over(table, bool(split))):
            measured["Mass drift"] = f"{result.measured['Mass drift']}; but {left}"
        return Findings(
            tables={"qc": spectra, "qc_clusters": self._clusters(result, by_sample)},
            warnings=[*advice.warnings(table, faults, odd)],
            measured=measured,
            caveats=[split] if split else [],
        )

    def _judged(
        self, table: pd.DataFrame, warned: list[list[Fault]]
    ) -> tuple[pd.DataFrame, list[list[Fault]]]:
        """With one verdict on all that the raw spectrum and the finished run have shown."""
        why_poor = list(table["reasons"])
        if self.rule == "snr":
            why_poor = verdicts.joined(why_poor, verdicts.few_peaks(table, self.outlier_sds))
        unlike = verdicts.unlike_replicates(table, self.outlier_sds)
        causes = ["; ".join(fault.cause for fault in own) for own in warned]
        reasons = verdicts.joined(why_poor, unlike, causes)
        poor, doubtful = np.array([why_poor, reasons]) != ""
        faults = [
            [*own, advice.UNLIKE_REPLICATES] if is_unlike else own
            for own, is_unlike in zip(warned, unlike, strict=True)
        ]
        judged = table.assign(
            name=spectrum_names(table),
            removable=table["outlier"] == 1,
            why_poor=why_poor,
            outlier=poor * 1,
            verdict=np.select([poor, doubtful], ["poor", "doubtful"], "good"),
            reasons=reasons,
        )
        return judged, faults

    def _clusters(self, result: Result, by_sample: Mapping[str, list[Outcome]]) -> pd.DataFrame:
        pooled, table = self._pooled(result.samples), result.clusters[["cluster", "mz"]].copy()
        pool = [o for sample, found in by_sample.items() if sample in pooled for o in found]
        sets = [pool, *(found for sample, found in by_sample.items() if sample not in pooled)]
        calls = [np.stack([o.calls for o in found], axis=1) for found in sets if len(found) > 1]
        for index, name in enumerate(CALLS[1:], 1):
            table[f"{name}_cv"] = pooled_cv(((c[index], c[0]) for c in calls), len(table))
        table["prevalence"] = (
            np.mean([o.calls[0] for o in pool], axis=0) if pool else result.clusters["prevalence"]
        )
        table["reproducible"] = (table["prevalence"] >= self.reproducible).astype(int)
        return table

    def charts(self, result: Result) -> list[Chart]:
        if "qc" not in result.tables:  # as after `apply_run`
            return []
        spectra, known = result.tables["qc"], circumstances(result.learned["qc"], result.samples)
        if len(spectra) < 2:
            return []
        return [*spectrum_charts(spectra, known), *cluster_charts(result.tables["qc_clusters"])]

    def methods_text(self, result: Result) -> str:
        if len(flags := result.learned["qc"]["outlier"]) == 1:
            return ""
        fate = "removed" if self.remove else "flagged and kept"
        if self.rule == "tic":
            return (
                f"Spectra whose total ion current factor lay more than {self.outlier_sds:g} SD "
                f"above the mean were {fate} (n = {sum(flags)})."
            )
        late = result.tables["qc"]["outlier"].sum() - sum(flags) if "qc" in result.tables else 0
        text = (
            f"Spectra whose signal or signal-to-noise ratio lay far below the others' were {fate} "
            f"(n = {sum(flags)})."
        )
        if late > 0:
            text += f" Others had few peaks, and were flagged and kept (n = {late})."
        return text


def _by_row(table: pd.DataFrame, by_sample: Mapping[str, list[Outcome]]) -> list[Outcome | None]:
    found: list[Outcome | None] = [None] * len(table)
    for sample, rows in table[table["removed"] == 0].groupby("sample").groups.items():
        # The counts differ for calibration spectra, and if this step came after averaging.
        if len(rows) == len(own := by_sample.get(str(sample), [])):
            for row, outcome in zip(rows, own, strict=True):
                found[row] = outcome
    return found


def _faults(table: pd.DataFrame, found: list[Outcome | None], result: Result) -> list[list[Fault]]:
    """Each spectrum's own warnings. One that only their average has counts for all replicates."""
    own = [outcome.warnings if outcome else () for outcome in found]
    carried = {(s, text) for s, texts in zip(table["sample"], own, strict=True) for text in texts}
    of_average = {
        sample: [text for text in texts if (sample, text) not in carried]
        for sample, texts in result.map(lambda spectrum: (spectrum.name, spectrum.warnings))
    }
    return [
        [] if removed else [*map(Fault.of, dict.fromkeys([*texts, *of_average.get(sample, [])]))]
        for sample, removed, texts in zip(table["sample"], table["removed"], own, strict=True)
    ]


def _measure_all(study: Study, pooled: set[str]) -> pd.DataFrame:
    axis = measures.even_axis(*study.axis(REFERENCE_SPECTRA)[[0, -1]])
    names, profiles = zip(
        *study.survey(partial(_profile, axis), limit=REFERENCE_SPECTRA), strict=True
    )
    measure = partial(_measure, _Reference(axis, np.sum(profiles, axis=0), frozenset(names)))

    def compare(members: list[tuple[dict[str, Any], Array]]) -> None:
        if len(members) > 1:
            values = measures.likeness(np.array([profile for _, profile in members]))
            for (row, _), value in zip(members, values, strict=True):
                row["likeness"] = value

    rows, pool = [], []
    # Replicates follow one another, so only the pool's profiles are held for long.
    for sample, run in groupby(zip(study.owners, study.map(measure), strict=True), lambda x: x[0]):
        members = [(row | {"sample": sample, "likeness": np.nan}, trace) for _, (row, trace) in run]
        rows += [row for row, _ in members]
        if sample in pooled:
            pool += members
        else:
            compare(members)
    compare(pool)
    table = pd.DataFrame(rows)
    return table.drop(columns=[name for name in FACTS if not any(table[name])])

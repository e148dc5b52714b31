"""The columns that the classifiers read, and what each of them is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import SeldiError

from ..data.cohort import Cohort, Source, error_table, family_table, peak_table
from ..data.pools import Pools
from ..data.profiles import profiles
from ..estimators.likeness import Likeness
from ..options import Options
from ..output import Work, by_run
from ..splits import Index, codes
from .evaluation import NOISE, Evaluation, classifier
from .validator import Validator

#: How far a named m/z may lie from its cluster's, as a share of it.
_NEAR = 0.003


class Inputs:
    """What the chosen methods read: the peak table, the processed spectra, or both."""

    def __init__(
        self,
        sources: Sequence[Source],
        cohort: Cohort,
        options: Options,
        methods: Sequence[str],
        work: Work,
        named: Sequence[float] = (),
    ) -> None:
        self.sources, self.cohort, self.options, self.work = sources, cohort, options, work
        self.peaks = peak_table(sources, cohort.samples, options.measure)
        self.errors = error_table(sources, cohort.samples, options.measure)
        self.pools = Pools.of(sources, cohort, options.measure)
        if self.pools:
            factors = self.pools.factors(sources[0], cohort.samples, options.measure)
            self.peaks = self.peaks / factors
            self.errors = None if self.errors is None else self.errors / factors
        self.families = self._named(named) if len(named) else family_table(sources)
        if (options.sensitivity or options.specificity) and len(cohort.groups) > 2:
            raise SeldiError("a threshold divides two groups. Choose them with --groups")
        if not self.peaks.size and set(methods) != {"wavelet-svm"}:
            raise SeldiError(
                f"{sources[0].path}: it has no peak cluster to classify on. Run the study with "
                "milder settings, or use the method wavelet-svm"
            )
        self.profiles = [
            profiles(source, cohort.samples, options.wavelets, work)
            for source in (sources if "wavelet-svm" in methods else ())
        ]

    def _named(self, masses: Sequence[float]) -> Index:
        """As families: one for each named peak, and none for any other."""
        mz = self.columns("")["mz"].to_numpy(float)
        families = np.full(len(mz), -1)
        for number, mass in enumerate(masses):
            nearest = int(np.abs(mz - mass).argmin()) if len(mz) else -1
            if nearest < 0 or abs(mz[nearest] - mass) > _NEAR * mass:
                raise SeldiError(
                    f"--panel-mz: no cluster lies within {_NEAR:.1%} of m/z {mass:g}. To measure "
                    f"it all the same, run the study with --set locate.mz={mass:g}"
                )
            if families[nearest] >= 0:
                raise SeldiError(f"--panel-mz names the cluster at m/z {mz[nearest]:.1f} twice")
            families[nearest] = number
        return families

    def likeness(self) -> Likeness | None:
        cohort = self.cohort
        units = codes(cohort.days.labels) if cohort.days else cohort.subjects
        present = peak_table(self.sources, cohort.samples, "present")
        return Likeness.fit(self.peaks, present, cohort.y, units) if self.peaks.size else None

    def evaluation(
        self, method: str, options: Options | None = None, calibrated: bool = False
    ) -> Evaluation:
        """Other `options` than its own must have the same `measure` and `wavelets`."""
        options = options or self.options
        X, errors, noisy, factor = self.peaks, self.errors, None, options.noise
        if method == "wavelet-svm":
            X, errors = np.hstack([run.coefficients() for run in self.profiles]), None
            if factor:
                rng = np.random.default_rng([options.seed, NOISE])
                noisy = np.hstack([run.noisy_coefficients(factor, rng) for run in self.profiles])
        if options.panel > (most := self.families.max(initial=-1) + 1):
            raise SeldiError(f"a panel of {options.panel} needs as many ion families, not {most}")
        transforms = [run.transform for run in self.profiles]
        fresh = classifier(
            method, options, transforms, self.families.tolist() if options.panel else None
        )
        days = codes(self.cohort.days.labels) if self.cohort.days else None
        wanted = options.sensitivity, options.specificity
        calibration = wanted if calibrated or any(wanted) else None
        validator = Validator(fresh, X, self.cohort.subjects, noisy, errors, days, calibration)
        return Evaluation(
            method, self.cohort, validator, options, self.work.jobs, self.work.progress
        )

    def columns(self, method: str) -> pd.DataFrame:
        """What each of the method's columns is."""
        if method == "wavelet-svm":
            return by_run(run.places() for run in self.profiles)
        return by_run(source.run.clusters[["cluster", "mz"]] for source in self.sources)

    def to_data(self) -> dict[str, Any]:
        """All that it takes to get the same columns from new spectra, without the run folders."""
        likeness = self.likeness()
        return {
            "likeness": likeness and vars(likeness),
            "pools": self.pools and vars(self.pools),
            "groups": self.cohort.groups,
            "samples": self.cohort.samples,
            "measure": self.options.measure,
            "wavelets": self.options.wavelets,
            "axes": [run.axis for run in self.profiles],
            "runs": [s.run.learned if s.has_spectra else None for s in self.sources],
        }

"""The columns that the classifiers read, and what each of them is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import SeldiError

from ..data.cohort import Cohort, Source, error_table, peak_table
from ..data.profiles import profiles
from ..options import Options
from ..output import Work, by_run
from .evaluation import NOISE, Evaluation, classifier
from .validator import Validator


class Inputs:
    """What the chosen methods read: the peak table, the processed spectra, or both."""

    def __init__(
        self,
        sources: Sequence[Source],
        cohort: Cohort,
        options: Options,
        methods: Sequence[str],
        work: Work,
    ) -> None:
        self.sources, self.cohort, self.options, self.work = sources, cohort, options, work
        self.peaks = peak_table(sources, cohort.samples, options.measure)
        self.errors = error_table(sources, cohort.samples, options.measure)
        if not self.peaks.size and set(methods) != {"wavelet-svm"}:
            raise SeldiError(
                f"{sources[0].path}: it has no peak cluster to classify on. Run the study with "
                "milder settings, or use the method wavelet-svm"
            )
        self.profiles = [
            profiles(source, cohort.samples, options.wavelets, work)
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
        return {
            "groups": self.cohort.groups,
            "samples": self.cohort.samples,
            "measure": self.options.measure,
            "wavelets": self.options.wavelets,
            "axes": [run.axis for run in self.profiles],
            "runs": [s.run.learned if s.has_spectra else None for s in self.sources],
        }

"""Whether the groups differ in their total ion content, which scaling then hides."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seldi_openms import Learned, Result, Spectrum, Step, Study

from .plain_tests.significance import kruskal_wallis, mann_whitney


def _total(spectrum: Spectrum) -> float:
    return float(np.trapezoid(spectrum.intensity, spectrum.mz))


class TotalIon(Step):
    """Test the total ion content between groups by ranks. Put it before the scaling."""

    name = "total_ion"

    def fit(self, study: Study) -> Learned:
        if len(study.groups) < 2:
            return {}
        totals = pd.Series(study.map(_total), study.owners).groupby(level=0).mean()
        labels = study.samples.set_index("sample")["group"]
        values = [totals[labels == group].to_numpy()[None] for group in study.groups]
        test = mann_whitney if len(values) == 2 else kruskal_wallis
        outcome = {key: column[0] for key, column in test(values)._asdict().items()}
        if outcome["p"] < 0.05:
            study.warn(
                f"the groups differ in total ion content (p = {outcome['p']:.2g}). Scaling removes "
                "this difference, be it from the samples or from their handling. "
                "Check that the groups were handled alike"
            )
        known = {key: None if np.isnan(value) else value for key, value in outcome.items()}
        sizes, medians = [v.size for v in values], [np.median(v) for v in values]
        described = {"group": study.groups, "n": sizes, "median": medians}
        return {"total_ion": described | {"test": test.__name__} | known}

    def tabulate(self, result: Result) -> Mapping[str, pd.DataFrame]:
        table = result.learned.get("total_ion")
        return {"total_ion": pd.DataFrame(table)} if table else {}

    def methods_text(self, result: Result) -> str:
        if len(result.groups) < 2:
            return ""
        return "Before scaling, the total ion content was compared between groups by a rank test."

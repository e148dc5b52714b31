"""The test of total ion content."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from method_helpers import run
from seldi_openms import Spectrum
from seldi_stats.total_ion import TotalIon


@pytest.mark.parametrize(("groups", "peer"), [("ab", stats.mannwhitneyu), ("abc", stats.kruskal)])
def test_total_ion_content(groups, peer):
    labels = np.repeat([*"abc"], 5)
    levels = np.random.default_rng(0).normal(10 + 3 * (labels == "b"))
    mz = np.arange(1000.0, 1101)
    spectra = [Spectrum(f"s{n}", mz, np.full(101, level)) for n, level in enumerate(levels)]
    result = run(spectra, TotalIon(), groups=[*groups], group=labels)
    table, totals = result.tables["total_ion"], [100 * levels[labels == g] for g in groups]
    assert_allclose(table["median"], np.median(totals, axis=1))
    assert_allclose(table["p"], peer(*totals).pvalue)
    assert any("differ in total ion content" in warning for warning in result.warnings)

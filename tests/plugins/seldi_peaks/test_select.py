"""Selection of clusters."""

import numpy as np
import pytest

from peak_helpers import STUDY, run
from seldi_peaks.detect import Detect
from seldi_peaks.search import Search
from seldi_peaks.select import Select


@pytest.mark.parametrize(("least", "prevalence"), [(0.25, [1, 0.25]), (0.26, [1])])
def test_selection_by_prevalence(least, prevalence):
    result = run(STUDY, Detect(), Search(), Select(min_prevalence=least))
    assert list(result.clusters["prevalence"]) == prevalence
    np.testing.assert_array_equal(result.matrix("mz")[1], [4500, 4500, 4500, 4508])

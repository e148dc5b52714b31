"""Each spectrum's candidate peaks and their features."""

import numpy as np
import pytest

from peak_helpers import MZ, trace
from seldi_peaks.search import highest_maxima, paper_features


@pytest.mark.parametrize(
    ("peaks", "centres", "expected"),
    [
        ({5014: 1}, [5000], [5014]),
        ({5016: 1}, [5000], [np.nan]),
        ({4990: 2, 5001: 1}, [5000], [4990]),
        ({5012: 1}, [5000, 5020], [np.nan, 5012]),
        ({5012: 1}, [], []),
    ],
)
def test_the_search_takes_the_highest_maximum_and_shares_none(peaks, centres, expected):
    centres = np.array(centres, float)
    found = highest_maxima(MZ, trace(peaks, sd=1), centres, 0.003 * centres)
    np.testing.assert_array_equal(found, expected)


def test_the_papers_62_features():
    raw = 100 - 0.2 * (MZ - 5000) ** 2
    (features,) = paper_features(MZ, MZ, raw, np.array([5000.0]))
    grid = np.linspace(4985, 5015, 30)
    expected = [0.2 * 30, 5000, *grid, *(100 - 0.2 * (grid - 5000) ** 2)]
    np.testing.assert_allclose(features, expected, atol=0.01)

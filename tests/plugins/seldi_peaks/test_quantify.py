"""Heights and areas, on peaks whose shape is known."""

import numpy as np

from peak_helpers import AREA, STUDY, run
from seldi_peaks.detect import Detect
from seldi_peaks.quantify import Quantify
from seldi_peaks.search import Search
from seldi_preprocess.smoothing.fir import Smooth


def test_heights_and_areas_follow_a_shifted_peak_and_are_measured_when_absent():
    result = run(STUDY, Smooth(), Detect(min_area=0.01), Search(), Quantify())
    heights = np.array([[10, 8], [20, 0], [30, 0], [4, 0]])
    np.testing.assert_array_equal(result.matrix("present"), heights > 0)
    np.testing.assert_allclose(result.matrix("height"), heights, rtol=5e-3, atol=1e-6)
    np.testing.assert_allclose(result.matrix("area"), heights * AREA, rtol=5e-3, atol=1e-6)

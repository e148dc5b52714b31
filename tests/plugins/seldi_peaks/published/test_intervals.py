"""Heights and calls between flanking minima."""

import numpy as np

from seldi_openms import Spectrum
from seldi_peaks.published.intervals import Intervals


def test_intervals_take_the_maximum_and_call_a_flank_absent():
    mz = np.arange(100.0, 400)
    trace = np.maximum(0, 10 - np.abs(mz - 200))
    learned = {"clusters": {"_low": [190, 204.5, 300], "_high": [210, 208, 310]}}
    calls = Intervals().apply(Spectrum("s", mz, trace), learned).calls
    assert list(calls["mz"][:2]) == [200, 204.5]
    assert list(calls["height"]) == [10, 5.5, 0]
    assert list(calls["present"]) == [True, False, False]
    assert calls["area"][0] == 100

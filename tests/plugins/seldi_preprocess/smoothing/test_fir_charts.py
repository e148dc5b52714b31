"""The charts of the FIR smoother."""

import numpy as np
from scipy import signal

import seldi_openms
from seldi_preprocess.smoothing.fir import design
from small_inputs import spectrum


def test_the_response_equals_freqz_and_the_peak_is_the_median_one():
    source = spectrum("s", 0, (400, 100, 900), (3500, 4200, 5000))
    result = seldi_openms.run([source], recipe="libseldi", settings={"detect.min_area": 0.02})
    response, peak = result.recipe.steps["fir"].charts(result)
    once, twice = response.series
    for series, taps in ((once, design()), (twice, np.convolve(design(), design()))):
        gain = np.abs(signal.freqz(taps, worN=series.x, fs=2)[1])
        np.testing.assert_allclose(10 ** (series.y / 20), gain, atol=2e-9)
    assert once.y[once.x >= 0.25].max() < -60

    raw, _, smoothed = peak.series
    assert [series.name for series in peak.series] == ["raw", "mA-S", "FIR"]
    assert abs(smoothed.x[smoothed.y.argmax()] - 3500) < 2
    given = np.isin(source.mz, raw.x)
    expected = signal.filtfilt(design(), 1, source.intensity)[given] - source.intensity[given]
    np.testing.assert_allclose(smoothed.y - raw.y, expected, atol=1e-6)

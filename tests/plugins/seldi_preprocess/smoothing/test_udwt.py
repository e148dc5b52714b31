"""Cromwell's denoiser."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from method_helpers import peaks, slope, spectrum
from seldi_preprocess.smoothing.udwt import denoise, threshold_periodic


@pytest.mark.parametrize(("wavelet", "levels"), [("db4", 5), ("haar", 8), ("sym8", 3)])
def test_udwt_equals_thresholding_pywavelets_stationary_transform(wavelet, levels):
    trace = spectrum("s", noise=8).intensity[:1024]
    coarse, *details = pywt.swt(trace, wavelet, levels, trim_approx=True)
    limit = 4 * np.median(np.abs(details[-1])) / 0.6745
    expected = pywt.iswt([coarse, *(pywt.threshold(d, limit, "hard") for d in details)], wavelet)
    assert_allclose(threshold_periodic(trace, wavelet, levels, 4), expected, atol=1e-7)


def test_udwt_removes_noise_at_any_length_and_keeps_the_ends_apart():
    noisy, clean = spectrum("s", noise=5).intensity[:3987], (slope() + peaks())[:3987]
    error = denoise(noisy, "db4", 10, 4) - clean
    assert error.std() < 5 / 3
    assert np.abs(error[[0, -1]]).max() < 6

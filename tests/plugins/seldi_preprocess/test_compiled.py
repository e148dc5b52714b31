"""What stands in for a slow part of SciPy gives SciPy's answers."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import ndimage, optimize, signal

from seldi_preprocess.measure.maxima import crossings, prominent
from seldi_preprocess.noise.variance import _non_negative
from seldi_preprocess.sliding import correlated, opening
from seldi_preprocess.smoothing import fir

#: Counts, with their ties and flat tops.
COUNTS = st.lists(st.integers(0, 6), min_size=1, max_size=80).map(lambda x: np.array(x, float))


@pytest.mark.filterwarnings("ignore:some peaks have")
@settings(deadline=None, max_examples=300)
@given(COUNTS, st.integers(1, 50), st.sampled_from([0.0, 0.5, 3.0]))
def test_prominences_and_widths(trace, reach, least):
    expected, found = signal.find_peaks(trace, prominence=least, wlen=2 * reach + 1, width=0)
    apexes, prominences = prominent(trace, least, reach)
    assert apexes.tolist() == expected.tolist()
    assert prominences.tolist() == found["prominences"].tolist()
    for step, side in ((-1, "left_ips"), (1, "right_ips")):
        places = crossings(trace, apexes, found["width_heights"], step)
        assert places == pytest.approx(found[side])


@settings(deadline=None, max_examples=300)
@given(COUNTS, st.integers(0, 60))
def test_opening(trace, reach):
    expected = ndimage.grey_opening(trace, (2 * reach + 1,))
    assert opening(trace, 2 * reach + 1).tolist() == expected.tolist()


@pytest.mark.parametrize(("count", "stride"), [(1, 1), (2, 8), (16, 32), (135, 1)])
def test_correlation(count, stride):
    rng = np.random.default_rng(0)
    trace, taps, spread = rng.random(3000), rng.random(count), np.zeros((count - 1) * stride + 1)
    spread[::stride] = taps
    np.testing.assert_allclose(correlated(trace, taps, stride), np.correlate(trace, spread))


def test_the_stored_filters_are_those_that_remez_designs():
    bands = np.loadtxt(Path(fir.__file__).with_name("fir_designs.txt"))[:, :2]
    assert bands[:, 0].tolist() == (np.arange(2, 85) / 100).tolist()
    for passband, stopband in bands:
        taps = signal.remez(68, [0, passband, stopband, 1], [1, 0], weight=[1, 10], fs=2)
        np.testing.assert_allclose(fir.design(67, passband, stopband), taps / taps.sum(), atol=1e-9)


def test_non_negative_least_squares():
    rng = np.random.default_rng(0)
    for design, target in zip(rng.random((50, 9, 3)), rng.normal(0.3, 1, (50, 9)), strict=True):
        assert _non_negative(design, target) == pytest.approx(optimize.nnls(design, target)[0])

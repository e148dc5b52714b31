"""Fewer points, and one axis for all spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from method_helpers import MZ, run
from seldi_openms import SeldiError, Spectrum
from seldi_preprocess.resampling import Grid, Reduce


def test_reduction_by_hand():
    source = Spectrum("s", np.arange(1.0, 35), np.arange(34.0) ** 2, traces={"raw": np.ones(34)})
    done = Reduce().apply(source, {})
    assert list(done.mz[[0, 1, -1]]) == [2.5, 6.5, 30.5]
    assert list(done.intensity[:2]) == [(0 + 1 + 4 + 9) / 4, (16 + 25 + 36 + 49) / 4]
    assert list(done.traces["raw"]) == [1] * 8
    with pytest.raises(SeldiError, match="s: its 34 points are too few"):
        Reduce(factor=10).apply(source, {})


def test_grid_gives_one_axis_and_warns_of_a_new_spectrum_that_falls_short():
    other = np.linspace(3010, 8990, 3000)
    result = run([Spectrum("a", MZ, 2 * MZ), Spectrum("b", other, 5 * other)], Grid())
    a, b = result.spectra()
    assert np.array_equal(a.mz, b.mz)
    assert_allclose(b.intensity, 5 * a.mz)
    assert not b.warnings
    assert "does not cover" in Grid().apply(a.crop(0, 8000), result.learned).warnings[0]

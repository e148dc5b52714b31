"""Meleth et al.'s reliability windows."""

import numpy as np
from numpy.testing import assert_allclose

from method_helpers import MZ, run
from seldi_openms import Spectrum
from seldi_peaks.published.windows import Windows, reliability_windows

#: Meleth et al., Table 1: each m/z value by the m/z that stands for its window. The printed table
#: lacks the row 2006.8634, which its distances imply, and has 2011.8234 for 2011.8324.
TABLE_1 = {
    2003.5541: [2000.2475, 2001.0739, 2001.9004, 2002.7272, 2003.5541],
    2007.6911: [2004.3811, 2005.2084, 2006.0358, 2006.8634, 2007.6911],
    2011.8324: [2008.519, 2009.3471, 2010.1754, 2011.0038, 2011.8324],
}


def test_table_1():
    # The table stops at the first point of a window that it says ends at 2015.978.
    last = np.linspace(2012.6612, 2015.978, 5)
    mz = np.concatenate([*TABLE_1.values(), last, [2016.8076]])
    low, high = reliability_windows(mz, 0.002 * mz)
    assert list(high[:4]) == [*TABLE_1, 2015.978]
    assert list(low[:4]) == [2000.2475, 2004.3811, 2008.519, 2012.6612]


def test_maximum_and_trapezoid_by_hand():
    mz = 2000 + 0.9 * np.arange(70)
    trace = np.resize([3.0, 9, 1, 4, 5, 2, 2, 2, 2, 8], 70)
    result = run([Spectrum("s", mz, trace)], Windows())
    assert_allclose(result.clusters["mz"], mz[4::5])
    assert_allclose(result.peaks["height"][:2], [9, 8])
    assert_allclose(result.peaks["area"][:2], [(9 + 1) / 2 * 3.6, (8 + 2) / 2 * 3.6])


def test_a_spectrum_on_a_coarser_axis_is_interpolated():
    coarse = np.linspace(MZ[0], MZ[-1], 100)
    result = run([Spectrum("a", MZ, MZ), Spectrum("b", coarse, 2 * coarse)], Windows())
    assert_allclose(result.matrix().loc["b"], 2 * result.clusters["mz"])

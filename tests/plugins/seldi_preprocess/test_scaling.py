"""Scaling by TIC, median, quotients and in two stages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from method_helpers import HEIGHTS, MZ, peaks, processed, run, spectrum
from seldi_openms import Spectrum
from seldi_preprocess.scaling import Scale


def test_tic_is_an_integral_so_the_spacing_of_points_does_not_matter():
    even = np.linspace(MZ[0], MZ[-1], 9000)
    spectra = [Spectrum("a", MZ, peaks()), Spectrum("b", even, 3 * peaks(even))]
    assert_allclose(run(spectra, Scale()).samples["scale_factor"], [2, 2 / 3], rtol=1e-5)


def test_pqn_ignores_one_large_change_which_moves_tic():
    spectra = [Spectrum(f"s{n}", MZ, peaks()) for n in range(4)]
    spectra.append(Spectrum("t", MZ, peaks(heights=HEIGHTS * [1, 1, 20, 1, 1])))
    pqn, tic = (run(spectra, Scale(method=m)).samples["scale_factor"] for m in ("pqn", "tic"))
    assert_allclose(pqn, 1, rtol=1e-6)
    assert tic[4] / tic[0] < 0.2


def test_two_stage_scaling_by_hand():
    mz = np.arange(1000.0, 1101)
    spectra = [Spectrum(name, mz, np.full(101, level)) for name, level in (("a", 2.0), ("b", 6.0))]
    for done in processed(spectra, Scale(method="two-stage")):
        assert_allclose(done.intensity, 1 / 100 / 2)


@pytest.mark.parametrize("method", ["tic", "median", "pqn", "two-stage"])
def test_a_spectrum_without_signal_is_named_and_left(method):
    result = run([spectrum("good"), Spectrum("dead", MZ, 0 * MZ)], Scale(method=method))
    assert result.samples.set_index("sample")["scale_factor"]["dead"] == 1
    assert any(w.startswith("dead:") and "not scaled" in w for w in result.warnings)

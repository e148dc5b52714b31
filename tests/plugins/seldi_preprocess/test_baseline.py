import numpy as np
import pytest
from numpy.testing import assert_allclose

from method_helpers import HEIGHTS, MASSES, MZ, peaks, processed, slope, spectrum
from seldi_openms import Spectrum
from seldi_preprocess.baseline import Baseline, piecewise_hull
from seldi_preprocess.scaling import Scale
from seldi_preprocess.smoothing.boxcar import Boxcar

METHODS = ["minima", "monotone", "hull", "snip", "tophat", "als"]


def estimate(mz, intensity, **settings):
    return Baseline(**settings).apply(Spectrum("s", mz, intensity), {}).traces["baseline"]


@pytest.mark.parametrize("method", METHODS)
def test_known_baseline_is_found_under_peaks(method):
    found = estimate(MZ, slope() + peaks(), method=method)
    # A top-hat is flat for half a window at the high end of a slope.
    assert np.abs(found - slope())[100:].max() < 0.025 * HEIGHTS.min()


@pytest.mark.parametrize("method", ["snip", "tophat", "als", "hull", "minima"])
def test_a_window_in_percent_grows_with_mass(method):
    mz = np.linspace(np.sqrt(1000), np.sqrt(100_000), 20_000) ** 2
    masses = np.array([1500.0, 12_000.0, 80_000.0])
    trace = 100 + peaks(mz, masses, [50, 50, 50], fwhm=0.006)
    assert_allclose(
        np.interp(masses, mz, trace - estimate(mz, trace, method=method)), 50, rtol=0.06
    )


def test_monotone_minimum_by_hand():
    found = estimate(np.arange(1.0, 8), np.array([5.0, 7, 4, 6, 4.5, 2, 3]), method="monotone")
    assert list(found) == [5, 5, 4, 4, 4, 2, 2]


def test_als_solves_eilers_iteration():
    mz = np.arange(1000.0, 1200)
    trace = 0.002 * (mz - 1080) ** 2 + peaks(mz, np.array([1050.0, 1130]), [30, 40], 0.005)
    second = np.diff(np.eye(len(mz)), 2, axis=0)
    weights = np.ones(len(mz))
    for _ in range(50):
        system = np.diag(weights) + (60 / (2 * np.pi)) ** 4 * second.T @ second
        expected = np.linalg.solve(system, weights * trace)
        weights = np.where(trace > expected, 0.01, 0.99)
    assert_allclose(estimate(mz, trace, method="als", window="60Da"), expected, atol=1e-6)


def test_piecewise_hull_follows_a_hump_and_cuts_no_peak():
    hump = 100 * np.exp(-(((MZ - 5500) / 1500) ** 2))
    masses = np.geomspace(3200, 8600, 37)  # some lie where equal pieces would meet
    trace = hump + peaks(MZ, masses, np.full(37, 50.0))
    heights = np.interp(masses, MZ, trace - piecewise_hull(MZ, trace, 0.05 * MZ))
    # One hull for the whole spectrum would add up to 100.
    assert 49.5 < heights.min() < heights.max() < 54


def test_smoothing_lifts_the_baseline_to_the_middle_of_the_noise():
    noisy = spectrum("s", noise=10).intensity
    assert np.median(estimate(MZ, noisy, method="hull") - slope()) < -15
    assert np.median(estimate(MZ, noisy, method="hull", smooth="0.5%") - slope()) > -5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("window", ["0.001Da", "5%", "1000000Da"])
def test_flat_stretches_and_extreme_windows(method, window):
    mz = np.linspace(1e-4, 70, 900) ** 2
    trace = np.where(np.abs(mz - 3000) < 20, 80.0, 0.0)
    found = estimate(mz, trace, method=method, window=window)
    assert np.isfinite(found).all()
    assert np.abs(found[mz < 1000]).max() < 2


def test_side_traces_stay_in_step_through_two_baselines_and_a_scale():
    spectra = [spectrum("a"), spectrum("b", 1, gain=3)]
    for done in processed(spectra, Baseline(), Scale(), Boxcar()):
        done = Baseline(method="snip").apply(done, {})
        assert_allclose(done.corrected("smoothed"), done.intensity, atol=1e-9)
        assert_allclose(np.interp(MASSES, done.mz, done.intensity), 2 * HEIGHTS, rtol=0.05)

"""The numerical parts of `auto`, against slow references and known answers."""

import numpy as np
import pytest
from scipy import ndimage, stats
from scipy.interpolate import BSpline

from seldi_peaks.auto.gains import reference_heights
from seldi_peaks.auto.model.filters import block_blur, correlated, running_maximum
from seldi_peaks.auto.model.grid import BINS, Grid
from seldi_peaks.auto.model.linear import LinearFit
from seldi_peaks.auto.model.peaks import Peaks, profile
from seldi_peaks.auto.scoring.context import Tally, mixture
from seldi_peaks.auto.scoring.fdr import false_discovery_rates
from seldi_peaks.auto.search.discovery import discover
from seldi_peaks.auto.search.pooling import pooled
from seldi_peaks.auto.search.state import explain
from seldi_peaks.auto.search.stretches import joined, search, stretches

SIZE = 1800
X = np.arange(SIZE)


def gaussians(centres, widths=1.0):
    return np.exp(-4 * np.log(2) * ((X[:, None] - centres) / (BINS * widths)) ** 2).T


def test_bins_hold_the_mean_of_their_points():
    values = np.random.default_rng(0).random(1002)
    grid = Grid(np.arange(0.5, 1001, 5))
    means = values[1:-1].reshape(-1, 5).mean(axis=1)
    assert grid.resample(np.arange(1002.0), values)[0] == pytest.approx(means)


@pytest.mark.parametrize("mode", ["constant", "mirror", "reflect"])
@pytest.mark.parametrize("size", [20, 56, 333])
@pytest.mark.parametrize(("spectra", "step"), [(1, 1), (2, 3), (7, 1), (7, 3)])
def test_filters_on_all_rows_at_once_are_scipys(mode, size, spectra, step):
    rng = np.random.default_rng(0)
    rows, taps = np.asfortranarray(rng.random((spectra, size))), rng.random(25)
    np.testing.assert_allclose(
        correlated(rows, taps, mode, step), ndimage.correlate1d(rows, taps, mode=mode)[:, ::step]
    )
    np.testing.assert_array_equal(running_maximum(rows, 3), ndimage.maximum_filter1d(rows, 7))


@pytest.mark.parametrize("blocks", [3, 100])
def test_the_blur_is_three_of_scipys_moving_averages(blocks):
    rng = np.random.default_rng(0)
    (values, weights), cap = rng.random((2, 4, BINS * blocks - 2)), rng.random((4, blocks))
    limited = np.minimum(values, cap.repeat(BINS, axis=1)[:, :-2]) * weights
    means = np.transpose([limited[:, BINS * i :][:, :BINS].mean(axis=1) for i in range(blocks)])
    for _ in range(3):
        means = ndimage.uniform_filter1d(means, 25)
    np.testing.assert_allclose(block_blur(values, 12 * BINS, cap, weights), means)


def test_each_peak_is_found_once_across_the_seam_of_two_stretches():
    rng, bins = np.random.default_rng(6), np.arange(7000)
    centres = 3500.0 + 17 * np.arange(-20, 21)  # one on the seam itself
    shapes = np.exp(-4 * np.log(2) * ((bins - centres[:, None]) / BINS) ** 2)
    rows = 10 * rng.lognormal(0, 0.4, (100, 41)) @ shapes + rng.standard_normal((100, 7000))
    parts = stretches(rows, None)
    found = joined([search(np.array([]), part) for part in parts])
    assert len(parts) == 2
    assert found.peaks["centre"][found.peaks["apex"] > 10] == pytest.approx(centres, abs=0.2)
    assert found.bins["inflation"] == pytest.approx(np.ones(7000), abs=0.15)


def test_heights_are_unbiased_and_as_noisy_as_stated():
    peaks = Peaks(np.array([300.0, 304, 900]), np.ones(3), np.tile([0, 1e-6, 1e-6], (3, 1)))
    heights = np.array([50.0, 4, 10])
    rows = heights @ gaussians(peaks.centre) + 1000 * np.exp(-X / 600)
    rows = rows + np.random.default_rng(0).standard_normal((2000, SIZE))
    fit = LinearFit(peaks, SIZE)
    found = fit.solve(rows)[0][:, :3]
    assert found.mean(axis=0) == pytest.approx(heights, abs=0.06)
    assert found.std(axis=0) == pytest.approx(np.sqrt(fit.variance), rel=0.06)


def dense_normal(fit):
    design = fit.design.expand(np.eye(fit.design.terms))
    penalty = np.zeros((len(design), len(design)))
    np.add.at(penalty, fit.penalty[:2], fit.penalty[2])
    return design @ design.T + penalty + np.triu(penalty, 1).T


@pytest.mark.parametrize("spectra", [1, 2, 9])
def test_the_banded_fit_is_the_dense_one(spectra):
    rng = np.random.default_rng(7)
    centres = np.array([0, 3.2, 100, 104.5, 300, 320, 599])  # some windows reach past the ends
    peaks = Peaks.usual(centres, np.array([1, 1, 1, 1.3, 9, 1, 1]))
    fit = LinearFit(peaks, 600, shift_prior_sd=np.array([0.0, 2, 2, 0, 1, 0, 3]))
    rows = rng.standard_normal((spectra, 600))
    design = np.zeros((fit.design.terms, 600))
    parts = np.split(fit.design.values, np.cumsum(fit.design.length)[:-1])
    for term, start, values in zip(design, fit.design.start, parts, strict=True):
        term[start : start + len(values)] = values
    expected = np.linalg.solve(dense_normal(fit), design @ rows.T).T
    coefficients, residuals = fit.solve(rows)
    np.testing.assert_allclose(coefficients, expected, atol=1e-7)
    np.testing.assert_allclose(residuals, rows - expected @ design, atol=1e-7)


@pytest.mark.parametrize("size", [64, 613])
def test_the_baselines_basis_is_scipys(size):
    basis = LinearFit(Peaks.usual(np.empty(0)), size).basis
    pieces = basis.terms - 3
    knots = np.arange(-3, pieces + 4) * size / pieces - 0.5
    expected = BSpline.design_matrix(np.arange(size, dtype=float), knots, 3).toarray().T
    np.testing.assert_allclose(basis.expand(np.eye(basis.terms)), expected, atol=1e-12)


def test_variances_by_probing_are_those_of_the_dense_inverse():
    rng = np.random.default_rng(1)
    centres = np.cumsum(rng.uniform(4, 40, 200))
    widths = np.where(np.arange(200) % 50 == 20, 6, 1)
    fit = LinearFit(Peaks.usual(centres, widths), int(centres[-1]) + 30)
    dense = np.diag(np.linalg.inv(dense_normal(fit)))[:200]
    assert fit.variance == pytest.approx(dense, rel=1e-3)


@pytest.mark.parametrize("smoothing", [0.01, 1.2])
def test_discovery_finds_shoulders_and_measures_coloured_noise(smoothing):
    rng = np.random.default_rng(2)
    centres, widths = np.array([300.3, 306.0, 700, 712, 1300]), np.array([1, 1, 1.2, 1, 1.6])
    heights = np.array([40, 8, 400, 6, 15]) * rng.lognormal(0, 0.4, (30, 5))
    noise = ndimage.gaussian_filter1d(rng.standard_normal((30, SIZE)), smoothing)
    state = discover(heights @ gaussians(centres, widths) + noise)
    nearest = np.abs(state.fit.peaks.centre - centres[:, None]).argmin(axis=1)
    off = np.abs(state.fit.peaks.centre[nearest] - centres)
    # The dwarf is 1.5% of its neighbour, which is less than the error allowed to a peak's shape.
    assert (off < [0.5, 0.5, 0.5, BINS / 2, 0.5]).all()
    clear = [0, 2, 4]  # a shoulder is given the width of the peaks around it
    assert 1 <= state.fit.peaks.width[nearest[1]] <= 1.2
    assert state.fit.peaks.width[nearest[clear]] == pytest.approx(widths[clear], rel=0.1)

    # A peak fitted where there is none must have a z of unit SD.
    empty = LinearFit(Peaks.usual(np.arange(850.0, 1200, 40)), SIZE)
    z = empty.solve(noise)[0][:, :9] / np.sqrt(empty.variance) / state.sd[:, 850:1200:40]
    assert z.std() == pytest.approx(1, abs=0.2)


def test_the_profiles_gradient_is_that_of_finite_differences():
    shape, step = np.array([0.2, 0.1, 0.6]), 1e-7
    peaks = Peaks(np.array([100.3]), np.array([1.2]), shape[None])
    x, side = peaks.offsets, np.linspace(-1, 1, len(peaks.offsets))

    def tapered(values):
        return values - np.where(side < 0, values[0], values[-1]) * np.abs(side) ** 3

    moved = [profile(x - step, shape), profile(x * np.exp(-step), shape)]
    moved += [profile(x, shape + change) for change in step * np.eye(3)]
    expected = [tapered(values - profile(x, shape)) / step for values in moved]
    np.testing.assert_allclose(peaks.values, tapered(profile(x, shape)), atol=1e-14)
    np.testing.assert_allclose(peaks.gradient, expected, atol=1e-5)
    np.testing.assert_allclose(peaks.slopes, expected[:2], atol=1e-4)


def test_a_rows_noise_does_not_depend_on_what_lies_far_away():
    rng = np.random.default_rng(5)
    rows = rng.standard_normal((12, 6000))
    chemical = 5 * ndimage.gaussian_filter1d(rng.standard_normal(2000), 2.5)
    rough = rows.copy()
    rough[0, :2000] += chemical
    fit = LinearFit(Peaks.usual(np.array([3000.0])), 6000)
    ratio = explain(rough, fit).sd[0] / explain(rows, fit).sd[0]
    assert ratio[:1500].mean() > 1.5
    assert ratio[4000:] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("height", "least", "most"), [(0.15, 1, 20), (2, 115, 125)])
def test_repeating_ripples_are_noise_only_while_they_are_faint(height, least, most):
    rng = np.random.default_rng(3)
    rows = height * np.sin(2 * np.pi * X / (2.5 * BINS)) + rng.standard_normal((30, SIZE))
    state = discover(rows + 40 * gaussians(np.array([903.0])))
    assert least <= len(state.fit.peaks) <= most  # of 120 ripples
    assert np.abs(state.fit.peaks.centre - 903).min() < 1


def test_pooling_sees_a_weak_common_peak_and_a_clear_rare_one():
    z = np.zeros((100, 3))
    z[:, 0], z[7, 1] = 0.5, 7
    assert pooled(z) == pytest.approx([5, np.sqrt(49 - 2 * np.log(100)), 0])


def test_mixture_recovers_prevalence_and_height():
    rng = np.random.default_rng(4)
    z = rng.standard_normal((400, 2))
    z[:120, 0] += 9 * rng.lognormal(0, 0.4, 120)
    tally = Tally.of(np.tile(row[:, None], 5) for row in z)
    found, factor = mixture(tally.counts, np.full(2, 0.15))
    assert (found.prevalence[0], found.height[0]) == pytest.approx((0.3, 9), rel=0.2)
    assert factor[0] > 100
    assert factor[1] < 0


def test_false_discovery_rates_by_hand():
    rates = false_discovery_rates(np.array([0.5, 1.0, 0.9, 0.9]))
    assert rates == pytest.approx([0.7 / 4, 0, 0.2 / 3, 0.2 / 3])


def test_reference_heights_ignore_which_samples_have_a_peak():
    gains, levels = np.linspace(-1, 1, 9), np.arange(6.0)
    logs = gains[:, None] + levels
    logs[:5, 0] = np.nan  # only the samples with a high gain have the first peak
    assert stats.tstd(reference_heights(logs) - levels) < 0.01

"""The wavelet coefficients of spectra, and the way back."""

import numpy as np
import pytest
import pywt

from seldi_classify import WaveletTransform

PAPER = [8173, 4094, 2054, 1034, 524, 269, 142, 78, 46, 30]


def test_the_papers_counts_at_each_level():
    X = np.zeros((1, 16_331))
    approximations, conventional = (WaveletTransform(k).fit(X) for k in ("appdwt", "convdwt"))
    assert approximations.transform(X).shape == (1, 16_444)
    assert list(np.bincount(approximations.level_)[1:]) == PAPER
    assert list(np.bincount(conventional.level_[conventional.is_detail_])[1:]) == PAPER
    assert conventional.transform(X).shape == (1, 16_444 + 30)


def test_coefficients_and_their_inverse():
    X = np.random.default_rng(0).normal(size=(2, 1001))
    last, *details = pywt.wavedec(X, "bior3.7", level=5)
    transform = WaveletTransform("convdwt", levels=5)
    coefficients = transform.fit_transform(X)
    np.testing.assert_allclose(coefficients, np.hstack([*details[::-1], last]))
    everything = np.arange(coefficients.shape[1])
    np.testing.assert_allclose(transform.rebuild(coefficients, everything), X, atol=1e-10)
    levels = [pywt.wavedec(X, "bior3.7", level=level)[0] for level in range(1, 6)]
    np.testing.assert_allclose(WaveletTransform(levels=5).fit_transform(X), np.hstack(levels))


@pytest.mark.parametrize("level", [1, 4, 8])
def test_a_coefficient_is_rebuilt_as_a_bump_at_its_position(level):
    transform = WaveletTransform().fit(np.zeros((1, 4000)))
    column = np.flatnonzero((transform.level_ == level) & (transform.position_ > 2000))[0]
    (bump,) = transform.rebuild(np.ones((1, len(transform.level_))), np.array([column]))
    assert np.average(np.arange(4000), weights=bump) == pytest.approx(transform.position_[column])

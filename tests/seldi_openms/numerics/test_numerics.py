"""The shared functions on arrays, against independent answers."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from seldi_openms.numerics import adjust_p


@pytest.mark.parametrize(
    ("ours", "theirs"), [("bonferroni", "bonferroni"), ("bh", "fdr_bh"), ("by", "fdr_by")]
)
def test_adjusted_p_values_leave_out_the_tests_not_made(ours, theirs):
    p = np.random.default_rng(0).uniform(size=30) ** 4
    expected = np.append(multipletests(p, method=theirs)[1], np.nan)
    np.testing.assert_allclose(adjust_p(np.append(p, np.nan), ours), expected)
    assert np.isnan(adjust_p(np.full(2, np.nan), ours)).all()


def test_an_unknown_adjustment_is_refused():
    with pytest.raises(ValueError, match="holm"):
        adjust_p(np.array([0.1]), "holm")

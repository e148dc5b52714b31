"""`.ci/bounds` can fail: its variable reaches the kernels that otherwise check no index."""

import os

import numpy as np
import pytest

from seldi_openms import kernel


@kernel(fast=os.environ.get("NUMBA_BOUNDSCHECK") == "1")
def after_the_last(values):
    return values[len(values)]


def test_an_index_beyond_the_end_is_caught():
    with pytest.raises(IndexError):
        after_the_last(np.zeros(3))

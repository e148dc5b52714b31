"""Statistics of plain arrays."""

import numpy as np
import scipy

from ..model.spectrum import Array


def adjust_p(p: Array, method: str) -> Array:
    """Adjust p-values for the number of tests. NaN stays NaN, and does not count as a test.

    Args:
        p: One p-value for each test.
        method: `bonferroni`, `bh` (Benjamini and Hochberg 1995, JRSS B 57: 289) or `by` (Benjamini
            and Yekutieli 2001, Ann Stat 29: 1165).
    """
    if method not in ("bonferroni", "bh", "by"):
        raise ValueError(f"method must be bonferroni, bh or by, not {method!r}")
    adjusted = np.array(p, dtype=float)
    tested = np.isfinite(adjusted)
    if method == "bonferroni":
        adjusted[tested] = np.minimum(adjusted[tested] * tested.sum(), 1)
    elif tested.any():
        adjusted[tested] = scipy.stats.false_discovery_control(
            adjusted[tested], method="by" if method == "by" else "bh"
        )
    return adjusted

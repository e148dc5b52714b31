"""The Friedman test, and the Wilcoxon-Nemenyi-McDonald-Thompson comparison of each pair."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats


def friedman(accuracy: pd.DataFrame) -> tuple[pd.Series, dict[str, float], pd.DataFrame]:
    """Rank the columns within each row, 1 for the best: mean ranks, the test, and the pairs.

    Unlike scipy's test, this one takes two columns too. With one row or column, p is NaN.

    `accuracy` is (blocks, pipelines). The statistic is Friedman's chi-square, corrected for ties;
    pairs are referred to the studentised range (Hollander and Wolfe 1999, Nonparametric Statistical
    Methods, chapter 7).
    """
    ranks = accuracy.round(10).rank(axis=1, ascending=False)
    blocks, k = ranks.shape
    means, expected_rank = ranks.mean(), (k + 1) / 2
    testable = blocks > 1 and k > 1
    sum_of_squares = float(((ranks - expected_rank) ** 2).to_numpy().sum())  # shrinks with ties
    statistic = (
        (k - 1) * blocks**2 * float(((means - expected_rank) ** 2).sum()) / (sum_of_squares or 1.0)
    )
    test = {
        "blocks": blocks,
        "statistic": statistic if testable else np.nan,
        "df": k - 1,
        "p": float(stats.chi2.sf(statistic, k - 1)) if testable else np.nan,
    }
    rows = []
    for first, second in combinations(ranks.columns, 2):
        difference = means[first] - means[second]
        q = abs(difference) / np.sqrt(k * (k + 1) / (12 * blocks))
        p = float(stats.studentized_range.sf(q, k, np.inf)) if testable else np.nan
        rows.append((first, second, difference, p))
    return means, test, pd.DataFrame(rows, columns=["first", "second", "rank_difference", "p"])

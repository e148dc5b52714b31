"""Whether one pipeline classifies better than another, judged subject by subject."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from seldi_openms import Array

from ..splits import Index
from .measures import design_effect
from .validator import Outcome

#: For each method, its rounds.
Rounds = Sequence[Sequence[Outcome]]
_COLUMNS = ["first", "second", "difference", "low", "high", "p"]


def _credit(methods: Rounds, samples: int) -> tuple[Array, Array]:
    """What each sample adds to the mean accuracy, and what it would add if always right."""
    earned, possible = np.zeros(samples), np.zeros(samples)
    for outcomes in methods:
        for outcome in outcomes:
            counts = np.bincount(outcome.truth)
            worth = 1 / (counts[outcome.truth] * len(counts) * len(outcomes) * len(methods))
            possible[outcome.rows] += worth
            earned[outcome.rows] += worth * (outcome.predicted == outcome.truth)
    return earned, possible


def paired(pipelines: Mapping[str, Rounds], y: Index, subjects: Index) -> pd.DataFrame:
    """Each pair's difference in mean accuracy, on identical splits, with its interval and p.

    A paired t test whose variance is clustered by subject (Liang and Zeger 1986, Biometrika 73: 13)
    and widened by the design effect. `p_adjusted` is Holm's (1979, Scand J Stat 6: 65).
    """
    credit = {name: _credit(methods, len(y)) for name, methods in pipelines.items()}
    inflation = max(design_effect(one) for methods in pipelines.values() for one in methods)
    rows = []
    for first, second in combinations(credit, 2):
        gain, possible = credit[first][0] - credit[second][0], credit[first][1]
        expected = possible * (np.bincount(y, gain) / np.bincount(y, possible))[y]
        n = len(np.unique(subjects[possible > 0]))
        df = max(n - y.max() - 1, 1)
        scatter = (np.bincount(subjects, gain - expected) ** 2).sum() * n / df
        # One more subject on which the two disagree, or agreement by luck would look certain.
        error = np.sqrt(inflation * scatter + 1 / n**2)
        difference, reach = gain.sum(), stats.t.ppf(0.975, df) * error
        low, high = np.clip([difference - reach, difference + reach], -1, 1)
        p = 2 * stats.t.sf(abs(difference) / error, df)
        rows.append((first, second, difference, low, high, p))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    ordered = table["p"].astype(float).sort_values()
    return table.assign(p_adjusted=(ordered * np.arange(len(table), 0, -1)).cummax().clip(upper=1))

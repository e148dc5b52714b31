"""Sheets and tables that would give false markers without a word."""

import numpy as np
import pandas as pd
import pytest

from seldi_openms import doubtful_subjects
from seldi_stats.step import Statistics
from stats_helpers import analyse

GROUP = np.repeat(["a", "b"], 20)
AGE = np.linspace(35, 75, 40).round()


def aged(seed=0):
    rng = np.random.default_rng(seed)
    return 2 ** (6 + np.outer(AGE - 55, rng.normal(0, 0.03, 30)) + rng.normal(0, 0.25, (40, 30)))


def test_an_age_of_999_is_missing():
    step = Statistics(covariates="age")
    result = analyse(aged(), step, group=GROUP, age=[999, *AGE[1:]])
    assert result.warnings[0].startswith("s000: no age, so left out")
    rest = analyse(aged()[1:], step, group=GROUP[1:], age=AGE[1:])
    pd.testing.assert_frame_equal(result.markers, rest.markers)


def test_a_mistyped_age_is_pointed_out():
    result = analyse(aged(), Statistics(covariates="age"), group=GROUP, age=[350, *AGE[1:]])
    assert "the age of s000, 350.0, lies so far from the others" in result.warnings[0]


@pytest.mark.parametrize("names", [np.arange(40) // 4, [f"T{n // 4}" for n in range(40)]])
def test_a_column_of_alike_samples_is_asked_about(names):
    rng = np.random.default_rng(1)
    heights = 2 ** (
        6 + rng.normal(0, 0.4, (10, 30)).repeat(4, axis=0) + rng.normal(0, 0.3, (40, 30))
    )
    (warning,) = analyse(heights, group=GROUP, code=names).warnings
    assert "Does it name the subjects?" in warning
    assert "--covariates" not in warning


def test_an_ordinary_column_is_not_asked_about():
    """Though the peaks rise and fall together, so that some samples are alike by chance."""
    rng, sheet = np.random.default_rng(2), pd.DataFrame({"group": GROUP, "box": np.arange(40) // 2})
    tables = (rng.normal(size=(40, 2)) @ rng.normal(size=(2, 30)) for _ in range(100))
    assert sum(bool(doubtful_subjects(sheet, heights)) for heights in tables) <= 1


def test_heights_that_were_centred_put_all_in_doubt():
    centred = aged() - 0.9 * aged().mean(axis=0)
    assert "of the heights are negative" in analyse(centred, group=GROUP).caveats[0]
    rare = aged() * (np.arange(40)[:, None] % 8 == 0) + np.random.default_rng(3).normal(
        size=(40, 30)
    )
    assert analyse(rare, group=GROUP).caveats == []


def test_no_table_is_cited_that_was_not_written():
    result = analyse(aged(), group=GROUP, array=["", *"1" * 39], subject=np.arange(40) // 2)
    assert "anova" not in result.tables
    assert "anova" not in " ".join(result.warnings)

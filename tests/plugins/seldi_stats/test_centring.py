"""Changes are measured against the peaks that did not change."""

import numpy as np
import pandas as pd
import pytest

from seldi_openms import reanalyse
from seldi_openms.report.methods import methods
from seldi_stats.design.design import Design
from seldi_stats.linear_model.analysis import analysis
from stats_helpers import analyse

CASE = np.arange(24) >= 12
GROUP = np.where(CASE, "case", "control")


def scaled(change, rng, scatter=0.3):
    """Heights with these log2 changes, each sample then scaled to one level."""
    logs = np.outer(CASE, change) + scatter * rng.standard_normal((24, len(change)))
    return 2 ** (6 + logs - logs.mean(axis=1, keepdims=True))


def test_only_the_peaks_that_rose_are_markers():
    change = np.log2(3) * (np.arange(40) < 10)
    result = analyse(scaled(change, np.random.default_rng(0)), group=GROUP)
    rose, others = result.markers[:10], result.markers[10:]
    assert (rose["p_adjusted"] < 0.05).all()
    assert (others["p_adjusted"] < 0.05).sum() <= 1
    assert 2 ** rose["log2_fold_change"].mean() == pytest.approx(3, rel=0.08)
    assert f"whose ratio was {3**-0.25:.2f}"[:-1] in result.measured["Design"]
    assert "centred on their mode (Zhou et al. 2022)" in methods(result)

    plain = reanalyse(result, settings={"stats.centre": False})
    assert (plain.markers["p_adjusted"][10:] < 0.05).sum() > 20
    assert "centred" not in methods(plain)


@pytest.mark.parametrize(("share", "scatter"), [(0.1, 0.5), (0.4, 0.5), (0.4, 0.9)])
def test_the_false_discovery_rate_holds(share, scatter):
    rng, change, rates = np.random.default_rng(1), 1.0 * (np.arange(60) < 60 * share), []
    design = Design(pd.DataFrame({"sample": range(24), "group": GROUP}), ["control", "case"], {})
    for _ in range(60):
        heights = scaled(change, rng, scatter)
        clusters = pd.DataFrame({"cluster": range(60), "mz": 0.0})
        table = analysis(lambda pool: design, heights, heights > 0).markers(clusters)
        found = table["p_adjusted"] < 0.05
        rates.append((found & (change == 0)).sum() / max(found.sum(), 1))
    assert np.mean(rates) <= 0.07


@pytest.mark.parametrize("change", [np.linspace(-4, 4, 40), 3.0 * (np.arange(40) % 2)])
def test_without_a_clear_mode_changes_are_only_relative(change):
    result = analyse(scaled(change, np.random.default_rng(2)), group=GROUP)
    assert result.markers["note"].str.contains("only relative").all()
    assert result.markers["log2_fold_change"].mean() == pytest.approx(0, abs=0.05)
    differ = (result.markers["p_adjusted"] < 0.05).any()
    assert ["only relative" in text for text in result.warnings] == [True] * int(differ)


def test_a_study_with_few_changes_is_left_as_it_is():
    change = np.resize([1, -1], 60) * (np.arange(60) < 6)
    result = analyse(scaled(change, np.random.default_rng(3)), group=GROUP)
    plain = reanalyse(result, settings={"stats.centre": False})
    pd.testing.assert_frame_equal(result.markers, plain.markers)

"""Sets of alike samples, and the heat map."""

import numpy as np
import pytest
from scipy.spatial import distance
from sklearn.metrics import adjusted_rand_score, silhouette_samples

from seldi_openms import SeldiError
from seldi_stats import structure
from seldi_stats.step import Statistics
from stats_helpers import analyse

KIND = np.arange(24) % 3
COLUMNS = {"group": [*"ab"] * 12, "site": [f"S{kind}" for kind in KIND]}


def heights(effect, count=24):
    rng = np.random.default_rng(0)
    return 2 ** (
        8 + rng.normal(0, 0.3, (count, 30)) + rng.normal(0, effect, (3, 30))[np.arange(count) % 3]
    )


def test_hidden_sets_are_found_and_traced_to_their_column():
    result = analyse(heights(0.6), **COLUMNS)
    sets, table = result.tables["sets"], result.tables["sets_by_column"].set_index("column")
    assert adjusted_rand_score(KIND, sets["set"]) == 1
    assert sets["stability"].min() > 0.9
    assert table.loc["site", "p"].max() < 0.001 < 0.5 < table.loc["group", "p"].min()
    assert sorted(table.loc["site", "set_1"]) == [0, 0, 8]
    assert "doubtful" not in result.measured["Sets of alike samples"]


def test_sets_in_noise_are_called_doubtful():
    assert "doubtful" in analyse(heights(0), **COLUMNS).measured["Sets of alike samples"]


def test_the_number_of_sets_can_be_chosen():
    assert analyse(heights(0.6), Statistics(sets=5)).tables["sets"]["set"].nunique() == 5
    with pytest.raises(SeldiError, match="from 2 to 23"):
        analyse(heights(0.6), Statistics(sets=24))


def test_samples_beyond_the_tree_join_the_nearest_set(monkeypatch):
    monkeypatch.setattr(structure, "MOST_SAMPLES", 20)
    sets = analyse(heights(0.6, 60)).tables["sets"]
    assert sets["silhouette"].count() == 20
    assert adjusted_rand_score(np.arange(60) % 3, sets["set"]) == 1


def test_silhouettes_are_scikit_learns():
    values, sets = np.log(heights(0.2)), np.append(KIND[:-1], 3)
    ours = structure.silhouettes(distance.squareform(distance.pdist(values)), sets)
    assert ours == pytest.approx(silhouette_samples(values, sets))


def test_the_heat_maps_cells_bars_and_names_belong_together():
    given, step = heights(0.6), Statistics(bars="site")
    result = analyse(given, step, **COLUMNS)
    chart = next(chart for chart in step.charts(result) if chart.name == "heat_map")
    rows = [int(name[1:]) for name in chart.image.rows]
    assert np.count_nonzero(np.diff(KIND[rows])) == 2
    bars = {series.name: series for series in chart.series if series.style == "cells"}
    assert {name.split(":")[0] for name in bars} == {"set", "site"}
    assert {*KIND[np.array(rows)[bars["site: S1"].y]]} == {1}
    first = np.corrcoef(np.asarray(chart.image.values)[:, 0], np.log(given[rows]).T)[0, 1:]
    assert first.max() > 0.99
    assert chart.image.columns[0] == f"{result.clusters['mz'][first.argmax()]:.0f}"

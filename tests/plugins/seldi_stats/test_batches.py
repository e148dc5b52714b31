"""Days, plates and drift must not pass for markers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import seldi_openms
from seldi_openms import SeldiError, reanalyse
from seldi_openms.algorithms import ClusterStats
from seldi_openms.simulate import Settings, simulate
from seldi_stats.design.batches import effect_p
from seldi_stats.mixed import Model
from seldi_stats.step import Statistics
from small_inputs import cli
from stats_helpers import analyse

CASE = np.arange(32) >= 16
GROUP = np.where(CASE, "case", "control")
#: Four days of 8 samples, with 7, 5, 3 and 1 controls.
DAY = np.repeat([0, 1, 2, 3] * 2, [7, 5, 3, 1, 1, 3, 5, 7])
MARKERS = {1, 2, 3, 4}


def dates(days):
    return [str(np.datetime64("2020-01-06") + day) for day in days]


def table(effects=0.0, seed=0, case=CASE, scatter=0.3):
    """Heights of 40 clusters, of which the first four differ fourfold. `effects` are in log2."""
    change = np.outer(case, np.resize([2, -2], 40) * (np.arange(40) < 4))
    noise = scatter * np.random.default_rng(seed).standard_normal(change.shape)
    return 2 ** (6 + change + effects + noise)


def by_day(days, size=1.0):
    return size * np.random.default_rng(9).standard_normal((max(days) + 1, 40))[days]


def drift(order):
    return np.outer(order / max(order), np.random.default_rng(8).normal(0, 1.5, 40))


def found(result):
    return set(result.markers.query("p_adjusted < 0.05")["cluster"])


def false(result):
    return len(found(result) - MARKERS)


def test_days_that_go_with_the_group_are_adjusted_for():
    result = analyse(table(drift(DAY)), group=GROUP, date=dates(DAY))
    assert found(result) >= MARKERS
    assert false(result) <= 1
    assert result.measured["Design"].endswith("adjusted for the date")
    assert [text.split(". ")[0] for text in result.warnings] == [
        "group and date are partly confounded"
    ]

    overruled = reanalyse(result, batch="none")
    assert false(overruled) > 8
    assert "The markers are not adjusted for date" in overruled.warnings[0]
    assert "corrected_heights" not in reanalyse(overruled, settings={"stats.centre": False}).tables


@pytest.mark.parametrize(("size", "end"), [(0, "independent samples"), (0.3, "for the plate")])
def test_a_randomised_batch_counts_if_it_matters(size, end):
    plates = np.arange(32) % 4
    result = analyse(table(by_day(plates, size)), group=GROUP, plate=plates + 1)
    assert result.measured["Design"].endswith(end)
    assert result.warnings == []


def test_a_batch_without_effect_seldom_matters():
    """Also if the clusters rise and fall together, as real ones do."""
    rng, model = np.random.default_rng(1), Model(np.c_[CASE, ~CASE] * 1.0, [])
    tables = (
        rng.normal(size=(32, 3)) @ rng.normal(size=(3, 40)) + rng.normal(size=(32, 40))
        for _ in range(300)
    )
    p = np.array([effect_p(model, np.eye(4)[DAY], values) for values in tables])
    assert 0.01 < (p < 0.05).mean() < 0.1


def test_any_column_can_be_named_as_the_batch():
    plain = analyse(table(drift(DAY)), group=GROUP, shift=DAY + 1)
    assert false(plain) > 8
    named = reanalyse(plain, batch="Shift")
    assert named.measured["Design"].endswith("adjusted for the shift")
    assert false(named) <= 1
    with pytest.raises(SeldiError, match="unknown batch 'shif'"):
        reanalyse(plain, batch="shif")


def test_a_column_within_the_groups_is_asked_about():
    result = analyse(table(), group=GROUP, cage=np.repeat([*"abcdefgh"], 4))
    assert "If it names the subjects" in result.warnings[0]
    assert result.caveats == []
    assert "group and cage cannot be told apart" in reanalyse(result, batch="cage").caveats[0]


@pytest.mark.parametrize("covariates", ["", "date"])
def test_dates_count_as_time(covariates):
    order = np.arange(32)
    result = analyse(
        table(drift(order)), Statistics(covariates=covariates), group=GROUP, date=dates(order)
    )
    assert found(result) >= MARKERS
    assert false(result) <= 1
    assert ["markers.csv is adjusted for that" in text for text in result.warnings] == [True]
    assert ("date (as time)" if covariates else "a steady drift") in result.measured["Design"]


def test_pools_show_the_drift():
    order = np.append(np.arange(32), np.linspace(0, 31, 8))
    scatter = np.repeat([0.5, 0.08], [32, 8])[:, None]
    heights = table(drift(order), 2, np.append(CASE, [0.5] * 8), scatter)
    columns = {"group": np.append(GROUP, ["QC pool"] * 8), "run_order": order}
    helped = analyse(heights, **columns)
    alone = analyse(heights[:32], **{name: cells[:32] for name, cells in columns.items()})
    assert helped.groups == ("control", "case")
    assert helped.measured["Design"].endswith("with the help of 8 pooled controls")
    assert found(helped) >= MARKERS
    assert false(helped) <= 1
    widths = [(own.markers["high"] - own.markers["low"]).median() for own in (helped, alone)]
    assert widths[0] < 0.7 * widths[1]


def test_corrected_heights_lose_the_days_and_keep_the_groups():
    result = analyse(table(by_day(DAY)), Statistics(centre=False), group=GROUP, date=dates(DAY))
    logs = np.log2(result.tables["corrected_heights"].set_index("sample").to_numpy())
    fit = smf.ols(
        "y ~ case + C(day)",
        pd.DataFrame({"y": np.log2(result.matrix()[1].to_numpy()), "case": CASE * 1, "day": DAY}),
    ).fit()
    assert logs[CASE, 0].mean() - logs[~CASE, 0].mean() == pytest.approx(fit.params["case"])
    assert np.abs(logs - np.log2(table()))[:, 4:].std(axis=0).mean() < 0.15
    ax = result.plot_cluster(1, table="corrected_heights")
    assert_allclose(np.log2(ax.lines[0].get_ydata()), logs[~CASE, 0])


def test_the_shares_are_adjusted_r_squared():
    age, heights = np.random.default_rng(3).uniform(30, 70, 32).round(), table(by_day(DAY, 0.5))
    columns = {"date": dates(DAY), "age": age, "tube": [*map(hex, range(32))], "lab": "A"}
    shares = analyse(heights, group=GROUP, **columns).tables["variation"].set_index("column")
    assert list(shares.index) == ["group", *columns]
    for name, term in (("group", "case"), ("date", "C(day)"), ("age", "age")):
        sheets = ({"y": y, "case": CASE, "day": DAY, "age": age} for y in np.log2(heights).T)
        expected = np.mean(
            [smf.ols(f"y ~ {term}", pd.DataFrame(sheet)).fit().rsquared_adj for sheet in sheets]
        )
        assert shares["variance_share"][name] == pytest.approx(max(expected, 0), abs=1e-9)
    assert shares["group_association"]["date"] == pytest.approx(np.sqrt(10 / 32))  # Cramér's V
    assert list(shares["adjusted"]) == [0, 1, 0, 0, 0]
    assert np.isnan(shares["variance_share"]["tube"])
    without_groups = analyse(heights, date=dates(DAY)).tables["variation"]
    assert without_groups["variance_share"].tolist() == [shares["variance_share"]["date"]]


def test_dates_that_could_be_read_two_ways_are_pointed_out():
    result = analyse(table(), group=GROUP, date=["01/02/2020", "01/03/2020"] * 16)
    assert "read with the day first" in result.warnings[0]


def test_groups_on_days_of_their_own_are_named_first_from_the_files_alone(tmp_path):
    settings = Settings(samples=12, proteins=15, max_mz=6000, days=2, confounding=1, day_effect=1)
    simulate(settings, seed=1).write(tmp_path / "study", "xml")
    assert "date" not in pd.read_csv(tmp_path / "study/samples.csv")
    done = cli("run", "--samples", tmp_path / "study/samples.csv", "--out", tmp_path / "run")
    words = "roup and date cannot be told apart"
    assert done.stdout.strip().startswith(f"Caution: g{words}")
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert page.index(f"G{words}") < page.index('id="summary"')
    assert f"G{words}" in page.partition('id="methods"')[2]
    saved = seldi_openms.open_run(tmp_path / "run")
    assert words in saved.caveats[0]
    assert words in saved._repr_html_().partition("differ")[0]
    for name in ("markers", "stats"):
        assert saved.tables[name]["note"].str.contains(words).all()
    from_map = ClusterStats().run(tmp_path / "run/study.consensusXML")
    assert from_map["markers"]["note"].str.contains(words).all()

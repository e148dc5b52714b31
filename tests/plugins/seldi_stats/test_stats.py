import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway
from statsmodels.stats.weightstats import ttest_ind

from seldi_openms import SeldiError
from seldi_stats.logarithm import Logarithm
from seldi_stats.plain_tests import significance
from seldi_stats.step import Statistics
from stats_helpers import analyse


def rows(result, test, measure="height"):
    return result.stats.query("test == @test and measure == @measure")


def one(test, *groups):
    return [float(value[0]) for value in test([np.array([group], float) for group in groups])]


def test_fisher_mid_p_gives_the_papers_table_3():
    hits, effect, p = one(significance.fisher_mid_p, [1] * 15 + [0], [1] * 3 + [0] * 5)
    assert (hits, effect) == (3, 3 / 8 - 15 / 16)
    assert p == pytest.approx(0.00707, abs=5e-6)


def test_rank_tests_by_hand():
    # Of the 35 ways to place 3 cases among 7 ranks, one is this high and one as low.
    reference, case = [1, 2, 3, 4], [5, 6, 7]
    assert_allclose(one(significance.mann_whitney, reference, case), [12, 1, 2 / 35])
    assert_allclose(one(significance.kolmogorov_smirnov, reference, case), [1, 1, 2 / 35])
    assert_allclose(one(significance.kolmogorov_smirnov, case, reference), [1, -1, 2 / 35])
    # Rank sums 3, 7 and 11: H = 12 / 42 * (9 + 49 + 121) / 2 - 21.
    h = 32 / 7
    outcome = one(significance.kruskal_wallis, [1, 2], [3, 4], [5, 6])
    assert_allclose(outcome, [h, h / 5, np.exp(-h / 2)])


def test_two_groups_against_statsmodels_and_scipy():
    rng = np.random.default_rng(0)
    heights, present = rng.lognormal(0, 0.5, (15, 30)), rng.random((15, 30)) < 0.9
    heights[:, ::3] = heights[:, ::3].round(1)  # ties in some clusters must not touch the others
    groups = ["control"] * 8 + ["case"] * 7
    result = analyse(heights, Statistics(absent="omit"), present=present, group=groups)
    for index, (column, there) in enumerate(zip(heights.T, present.T, strict=True)):
        reference, case = column[:8][there[:8]], column[8:][there[8:]]
        expected = {
            "welch": ttest_ind(case, reference, usevar="unequal")[:2],
            "mann_whitney": stats.mannwhitneyu(case, reference),
            "kolmogorov_smirnov": stats.ks_2samp(case, reference),
        }
        for test, (statistic, p) in expected.items():
            row = rows(result, test).iloc[index]
            assert_allclose([row["statistic"], row["p"]], [statistic, p])
            assert row["log2_fold_change"] == pytest.approx(np.log2(case.mean() / reference.mean()))


def test_more_groups_get_anova_kruskal_wallis_and_chi_square():
    rng = np.random.default_rng(1)
    heights, present = rng.lognormal(0, 0.5, 24), rng.random(24) < 0.6
    labels = np.repeat([*"abc"], [7, 8, 9])
    result = analyse(heights, present=present, group=labels)
    parts = [heights[labels == group] for group in "abc"]
    assert set(result.stats["test"]) == {"anova", "kruskal_wallis", "chi_square"}
    assert_allclose(rows(result, "anova")["p"], anova_oneway(parts, use_var="equal").pvalue)
    assert_allclose(rows(result, "kruskal_wallis")["p"], stats.kruskal(*parts).pvalue)
    peer = stats.chi2_contingency(pd.crosstab(labels, present))
    assert_allclose(rows(result, "chi_square", "prevalence")["p"], peer.pvalue)
    chosen = analyse(heights, group=labels, groups=["c", "a"])
    assert_allclose(rows(chosen, "welch")["effect"], parts[0].mean() - parts[2].mean())


@pytest.mark.parametrize(
    ("absent", "reference"),
    [("measured", [1, 4, 6, 9]), ("omit", [4, 6, 9]), ("zero", [0, 4, 6, 9])],
)
def test_how_absent_peaks_enter(absent, reference):
    case, present = [5, 8, 12, 13], [0, 1, 1, 1, 1, 1, 1, 1]
    step = Statistics(absent=absent)
    result = analyse([1, 4, 6, 9, *case], step, present=present, group=[*"aaaabbbb"])
    for measure, power in ("height", 1), ("area", 3):
        a, b = np.power(reference, power), np.power(case, power)
        assert_allclose(rows(result, "welch", measure)["p"], ttest_ind(b, a, usevar="unequal")[1])
        assert_allclose(rows(result, "mann_whitney", measure)["p"], stats.mannwhitneyu(b, a)[1])
        assert_allclose(rows(result, "kolmogorov_smirnov", measure)["p"], stats.ks_2samp(b, a)[1])
    assert_allclose(rows(result, "fisher_mid_p", "prevalence")[["effect", "p"]], [[0.25, 0.5]])
    described = result.tables["groups"].iloc[0]
    assert list(described[["n", "n_present", "prevalence"]]) == [4, 3, 0.75]
    assert described["height_mean"] == pytest.approx(np.mean(reference))
    assert described["height_sem"] == pytest.approx(stats.sem(reference))


def test_data_that_allow_no_test_leave_it_empty():
    heights = np.array([[5, 1], [5, 2], [5, 3], [5, 4], [5, 5], [5, 6]])
    present = [[1, 1]] * 3 + [[1, 0]] * 3
    result = analyse(heights, Statistics(absent="omit"), present=present, group=[*"aaabbb"])
    amounts = result.stats[result.stats["measure"] != "prevalence"]
    assert amounts[["statistic", "p", "p_adjusted"]].isna().all(axis=None)
    assert_allclose(rows(result, "fisher_mid_p", "prevalence")["p"], [1, 0.05])


@pytest.mark.parametrize(
    ("ours", "theirs"), [("bh", "fdr_bh"), ("by", "fdr_by"), ("bonferroni", "bonferroni")]
)
@pytest.mark.parametrize("family", ["all", "test"])
def test_adjustments_against_statsmodels(ours, theirs, family):
    heights = np.random.default_rng(2).lognormal(0, 0.3, (20, 12))
    heights[10:, :4] *= 2
    heights[:, -1] = 1  # no test, so it must not count as one
    step = Statistics(adjust=ours, family=family)
    table = analyse(heights, step, group=["a"] * 10 + ["b"] * 10).stats.dropna(subset="p")
    parts = [table] if family == "all" else [p for _, p in table.groupby(["measure", "test"])]
    for part in parts:
        assert_allclose(part["p_adjusted"], multipletests(part["p"], method=theirs)[1])


@pytest.mark.parametrize(
    ("absent", "logs"), [("measured", [0, 0, 1, 2]), ("zero", [0, 0, 1, 0]), ("omit", [0, 0, 1])]
)
def test_after_log2_the_tests_and_fold_changes_are_of_the_logarithms(absent, logs):
    heights, present = [-3, 0, 2, 4, 8, 16, 16, 64], [1, 1, 1, 0, 1, 1, 1, 1]
    steps = Logarithm(), Statistics(absent=absent)
    result = analyse(heights, *steps, present=present, group=[*"aaaabbbb"])
    assert list(result.peaks["height"]) == heights
    assert list(result.peaks["log2_height"]) == [0, 0, 1, 2, 3, 4, 4, 6]
    row = rows(result, "welch").iloc[0]
    assert row["p"] == pytest.approx(ttest_ind([3, 4, 4, 6], logs, usevar="unequal")[1])
    assert row["log2_fold_change"] == pytest.approx(4.25 - np.mean(logs))


@pytest.mark.parametrize(("column", "term"), [("array", "C(array)"), ("age", "age")])
def test_two_way_anova_against_statsmodels(column, term):
    rng = np.random.default_rng(3)
    sheet = pd.DataFrame(
        {
            "group": rng.choice([*"abc"], 90),
            "array": rng.choice([101, 102, 103], 90),
            "age": rng.integers(20, 80, 90),
        }
    )
    heights, present = rng.normal(10, 1, (90, 3)), rng.random((90, 3)) < [1, 0.9, 0.9]
    heights[:, 0] += sheet["array"] % 2 + sheet["age"] / 30
    chosen = {"covariate": "Age", "continuous": True} if column == "age" else {}
    result = analyse(heights, Statistics(absent="omit", **chosen), present=present, **sheet)
    for index in range(3):
        table = sheet.assign(y=heights[:, index])[present[:, index]]
        peer = anova_lm(ols(f"y ~ C(group) * {term}", table).fit(), typ=2)
        ours = result.tables["anova"].query("measure == 'height' and cluster == @index + 1")
        assert list(ours["term"]) == ["group", column, f"group:{column}"]
        assert_allclose(ours[["df", "statistic", "p"]], peer[["df", "F", "PR(>F)"]][:3])
        squares = peer["sum_sq"].to_numpy()
        assert_allclose(ours["effect"], squares[:3] / (squares[:3] + squares[3]))


def test_one_sample_to_a_cell_is_a_paired_t_test():
    heights = np.random.default_rng(4).normal(10, 1, 12)
    step = Statistics(covariate="patient")
    result = analyse(heights, step, group=[*"aaaaaabbbbbb"], patient=[*"123456123456"])
    group, _, interaction = result.tables["anova"].query("measure == 'height'")["p"]
    assert group == pytest.approx(stats.ttest_rel(heights[:6], heights[6:]).pvalue)
    assert np.isnan(interaction)


@pytest.mark.parametrize(
    ("arrays", "warning"),
    [
        ("111111222222333333444444", "group and array cannot be told apart"),
        ("111111111112222222222221", "partly confounded"),
        ("123" * 8, None),
    ],
)
def test_confounding(arrays, warning):
    heights = np.random.default_rng(5).normal(10, 1, 24)
    result = analyse(heights, group=["a"] * 12 + ["b"] * 12, array=[*arrays])
    assert [warning in text for text in result.warnings] == [True] * bool(warning)
    untestable = result.tables["anova"].query("term == 'group'")["p"].isna().all()
    assert untestable == (warning == "group and array cannot be told apart")


def test_a_covariate_may_have_decimal_commas():
    heights = np.random.default_rng(6).normal(10, 1, 6)
    step, ages = (
        Statistics(covariate="age", continuous=True),
        ["41,5", "38", "60,25", "29,0", "55", "47"],
    )
    table = analyse(heights, step, age=ages).tables["anova"]
    fit = stats.linregress([41.5, 38, 60.25, 29, 55, 47], heights)
    assert table["p"][0] == pytest.approx(fit.pvalue)
    with pytest.raises(SeldiError, match="'1,250', is not a number"):
        analyse(heights, step, age=["1,250", *ages[1:]])


def test_an_array_effect_is_tested_without_groups():
    heights = np.random.default_rng(6).normal(10, 1, 12)
    table = analyse(heights, array=[*"111122223333"]).tables["anova"]
    assert set(table["term"]) == {"array"}
    assert table["p"][0] == pytest.approx(stats.f_oneway(*heights.reshape(3, 4)).pvalue)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariate": "sex"}, "'sex' is no column of the sample sheet. It has: age"),
        ({"covariate": "age", "continuous": True}, "the age of s002, 'old', is not a number"),
    ],
)
def test_bad_covariates(settings, message):
    with pytest.raises(SeldiError, match=message):
        analyse([1, 2, 3, 4], Statistics(**settings), group=[*"aabb"], age=[30, 40, "old", 50])

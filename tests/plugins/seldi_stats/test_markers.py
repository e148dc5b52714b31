"""markers.csv against limma, statsmodels and known truth."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import mixedlm

from seldi_openms.simulate.designs import draw
from seldi_stats.design.design import Design
from seldi_stats.linear_model.analysis import analysis
from seldi_stats.linear_model.permutation import share_beyond
from seldi_stats.mixed import Model, incidence

LIMMA = """
suppressMessages(library(limma))
sheet <- read.csv("sheet.csv")
sheet$group <- factor(sheet$group, unique(sheet$group))
y <- t(as.matrix(read.csv("y.csv")))
if (commandArgs(TRUE)[2] == "nested") {
  y <- avearrays(y, sheet$subject)
  sheet <- sheet[!duplicated(sheet$subject), ]
}
fit <- eBayes(lmFit(y, model.matrix(as.formula(commandArgs(TRUE)[1]), sheet)))
groups <- 2:nlevels(sheet$group)
last <- topTable(fit, max(groups), Inf, sort.by = "none", confint = TRUE)
first <- topTable(fit, groups, Inf, sort.by = "none")
write.csv(cbind(last[c("logFC", "CI.L", "CI.R")], first[c("P.Value", "adj.P.Val")]), "out.csv")
"""
INTERVAL = ["log2_fold_change", "low", "high"]


def table_of(sheet, heights, present=None, covariates=()):
    sheet = pd.DataFrame(sheet).astype(str)
    sheet = sheet.assign(sample=sheet.get("sample", [f"s{n:03}" for n in range(len(sheet))]))
    design = Design(sheet, sheet["group"].unique(), dict.fromkeys(covariates))
    present = heights > 3 if present is None else present
    clusters = pd.DataFrame({"cluster": range(heights.shape[1]), "mz": 0.0})
    return analysis(lambda pool: design, heights, present, centre=False).markers(clusters)


@pytest.fixture(scope="module")
def limma(tool, missing):
    program = tool("Rscript")
    if subprocess.run([program, "-e", "library(limma)"], capture_output=True).returncode:
        missing("needs R's limma")
    return program


@pytest.mark.parametrize(
    ("design", "formula"),
    [
        ("small", "~group"),
        ("nested", "~group"),
        ("paired", "~group+factor(subject)"),
        ("confounded", "~group+age+sex"),
        ("batches", "~group+array"),
        ("three_groups", "~group"),
    ],
)
def test_the_numbers_are_limmas_where_the_models_coincide(limma, tmp_path, design, formula):
    rng = np.random.default_rng(0)
    truth = draw(design, rng)
    sheet = truth.sheet
    subjects = sheet["subject"].astype(int) if "subject" in sheet else sheet.index
    # Bounded noise, so that no value is wild.
    noise = rng.uniform(-1, 1, (2, len(sheet), 40)) * rng.lognormal(0, 0.3, 40)
    logs = 8 + noise[0][subjects] * ("subject" in sheet) + noise[1] / 2
    logs[sheet["group"] == "case", :5] += 1
    sheet.to_csv(tmp_path / "sheet.csv")
    pd.DataFrame(logs).to_csv(tmp_path / "y.csv", index=False)
    (tmp_path / "peer.R").write_text(LIMMA)
    subprocess.run([limma, "peer.R", formula, design], cwd=tmp_path, check=True)
    peer = pd.read_csv(tmp_path / "out.csv", index_col=0).to_numpy()
    ours = table_of(sheet, 2**logs, covariates=truth.covariates).groupby("cluster")
    assert_allclose(ours.nth(-1)[INTERVAL], peer[:, :3], rtol=1e-6)
    assert_allclose(ours.nth(0)[["p", "p_adjusted"]], peer[:, 3:], rtol=1e-5)


def test_a_partly_paired_study_agrees_with_reml():
    rng = np.random.default_rng(1)
    sheet = pd.DataFrame({"group": np.repeat([*"ab"], 40), "subject": np.r_[0:40, 20:60]})
    sheet["y"] = 9 + rng.normal(0, 0.6, 60)[sheet["subject"]] + rng.normal(0, 0.3, 80)
    peer = mixedlm("y ~ group", sheet, groups="subject").fit()
    (row,) = table_of(sheet, 2 ** sheet[["y"]].to_numpy()).itertuples()
    assert row.log2_fold_change == pytest.approx(peer.params.iloc[1], abs=0.002)
    assert row.log2_fold_change / row.statistic == pytest.approx(peer.bse.iloc[1], rel=0.03)
    assert 19 < row.df < 58


def test_the_sandwich_of_two_plain_groups_is_welchs_variance():
    values, case = np.random.default_rng(2).normal(0, 1, (25, 3)), np.arange(25) < 6
    model, contrast = Model(incidence(case).toarray(), []), np.array([[-1.0, 1]])
    estimates, working = model.estimate(contrast, values)
    t = estimates[0] / np.sqrt(working[0] * model.sandwich(contrast, values).values)
    assert_allclose(t, stats.ttest_ind(values[case], values[~case], equal_var=False).statistic)


@pytest.mark.parametrize("design", ["nested", "mixed", "unequal_variances", "confounded"])
def test_errors_and_intervals_keep_their_rates(design):
    rng, tables = np.random.default_rng(3), []
    for _ in range(40):
        truth = draw(design, rng)
        table = table_of(truth.sheet, *truth.measured(rng), truth.covariates)
        tables.append(table.assign(true=truth.peaks["log2_fold_change"]))
    table = pd.concat(tables)
    assert (table.query("true == 0")["p"] < 0.01).mean() < 0.018
    assert 0.93 < table.eval("low <= true <= high").mean() < 0.97
    assert ((table["p"] < 0.05) == ~table.eval("low <= 0 <= high")).mean() > 0.995


def test_repeats_of_paired_subjects_are_not_independent():
    rng, visit = np.random.default_rng(4), np.arange(48) // 4
    logs = 9 + rng.normal(0, 0.5, (12, 500))[visit] + rng.normal(0, 0.1, (48, 500))
    table = table_of({"group": visit % 2, "subject": visit // 2}, 2**logs)
    assert 0.02 < (table["p"] < 0.05).mean() < 0.08


def test_arrays_that_hold_one_group_each_are_the_unit():
    rng, array = np.random.default_rng(5), np.arange(48) // 8
    logs = 9 + rng.normal(0, 0.5, (6, 500))[array] + rng.normal(0, 0.2, (48, 500))
    table = table_of({"group": array // 3, "array": array}, 2**logs)
    assert 0.02 < (table["p"] < 0.05).mean() < 0.08


@pytest.mark.parametrize("absent", ["noise", "zero", "negative"])
def test_a_peak_that_one_group_lacks(absent):
    rng = np.random.default_rng(6)
    heights = rng.lognormal(np.log(50), 0.3, (12, 30))
    heights[:6, 0] = rng.normal(0, 1, 6) * (absent != "zero") - 20 * (absent == "negative")
    row = table_of({"group": [*"aaaaaabbbbbb"]}, heights).iloc[0]
    assert row["p_adjusted"] < 1e-3
    assert 1.5 < row["low"] <= row["log2_fold_change"] < 10
    assert (row["high"], row["note"]) == (np.inf, "the height in a may be zero")
    assert (row["prevalence_a"], row["prevalence_b"]) == (0, 1)


def test_fold_changes_near_the_noise_are_not_shrunk():
    rng = np.random.default_rng(7)
    means = np.repeat([1.5, 6.0], 100)[:, None]
    heights = means * rng.lognormal(0, 0.2, (200, 50)) + rng.normal(0, 1, (200, 50))
    table = table_of({"group": ["a"] * 100 + ["b"] * 100}, heights)
    assert table["log2_fold_change"].mean() == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("sizes", [(3, 3), (40, 3), (10, 10)])
def test_one_wild_sample_makes_no_marker(sizes):
    heights = np.random.default_rng(8).lognormal(5, 0.2, (sum(sizes), 200))
    heights[-1, :30] *= np.geomspace(3, 1000, 30)
    table = table_of({"group": np.repeat([*"ab"], sizes)}, heights)
    assert table["p_adjusted"][:30].min() > 0.05


def test_one_wild_sample_hides_no_marker():
    heights = np.random.default_rng(9).lognormal(5, 0.2, (20, 30))
    heights[10:, 0] *= 2
    heights[3, 0] *= 500
    row = table_of({"group": np.repeat([*"ab"], 10)}, heights).iloc[0]
    assert row["p_adjusted"] < 0.05
    assert row["note"] == "the wild height of s003 was set aside"


def test_many_small_groups():
    heights = np.random.default_rng(10).normal(0, 0.5, (60, 3))
    heights[:, 2] += 50
    heights[[3, 4], 0] = 40, 50  # two of a group, as 1 shuffle in 30 has it
    heights[[6, 7, 8], 1] = 40, 50, 45
    table = table_of({"group": np.arange(60) // 3}, heights).set_index(["cluster", "comparison"])
    assert table["p"][0, "overall"] > 0.002
    assert table["p_adjusted"][1, "overall"] < 1e-4
    assert table["p_adjusted"][1, "2 vs 0"] < 0.01 < table["p_adjusted"][1, "3 vs 0"]
    assert table.xs("overall", level=1)[INTERVAL].isna().all(axis=None)


def test_permutations_against_scipy():
    values, groups = (
        np.random.default_rng(11).lognormal(0, 1, (8, 1)),
        np.repeat([0, 1, 2], [2, 3, 3]),
    )
    parts = [values[groups == group, 0] for group in range(3)]
    peer = stats.permutation_test(parts, lambda *p, axis: stats.f_oneway(*p, axis=axis).statistic)
    exact = (peer.null_distribution > peer.statistic * (1 + 1e-9)).mean()
    assert share_beyond(values, groups)[0] == pytest.approx(exact, abs=0.01)


def test_a_peak_that_neither_group_has_does_not_change_with_their_sizes():
    noise = np.random.default_rng(3).normal(0, 1, (50, 400))
    table = table_of({"group": ["few"] * 10 + ["many"] * 40}, noise)
    few, many = noise[:10].mean(axis=0), noise[10:].mean(axis=0)
    change = table["log2_fold_change"].to_numpy()
    assert list(np.isnan(change)) == list(np.isinf(table["low"]) & np.isinf(table["high"]))
    assert np.isnan(change).mean() > 0.8  # the ratio of the standard errors would give -1
    assert np.nanmin(change * (many - few)) >= 0

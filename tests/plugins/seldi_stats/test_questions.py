"""Pairs, levels, trends and formulas, against limma, statsmodels and known truth."""

import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score
from statsmodels.formula.api import mixedlm

from seldi_openms import SeldiError
from seldi_stats.linear_model.auc import auc
from seldi_stats.step import Statistics
from stats_helpers import analyse

LIMMA = """
suppressMessages(library(limma))
s <- read.csv("sheet.csv")
s$group <- factor(s$group, unique(s$group))
s$cell <- factor(paste(s$group, s$day, sep = "."))
y <- t(as.matrix(read.csv("y.csv")))
given <- commandArgs(TRUE)
design <- model.matrix(as.formula(given[1]), s)
colnames(design) <- make.names(colnames(design))
contrasts <- makeContrasts(contrasts = given[-1], levels = design)
fit <- eBayes(contrasts.fit(lmFit(y, design), contrasts))
found <- topTable(fit, seq_along(given[-1]), Inf, sort.by = "none", confint = TRUE)
write.csv(found[intersect(c("logFC", "CI.L", "CI.R", "P.Value"), names(found))], "out.csv")
"""
NUMBERS = ["log2_fold_change", "low", "high", "p"]


def two_factors(groups=("sham", "treated"), days=(0, 4, 10), each=5):
    rows = [(g, d, f"{g}{n}") for g, d, n in product(groups, days, range(each))]
    return pd.DataFrame(rows, columns=["group", "day", "mouse"])


def markers(sheet, logs, **options):
    columns = {name: [*map(str, sheet[name])] for name in sheet}
    return analyse(2**logs, Statistics(**options), **columns)


def noise(sheet, seed=0, peaks=40):
    rng = np.random.default_rng(seed)
    return 8 + rng.uniform(-0.5, 0.5, (len(sheet), peaks)) * rng.lognormal(0, 0.3, peaks)


def found(table, words):
    rows = table[(table["comparison"] == words) & (table["p_adjusted"] < 0.05)]
    return set(rows["cluster"] - 1)


@pytest.mark.parametrize(
    ("options", "words", "peer"),
    [
        ({"by": "day"}, "b vs a within day 4", ["~0+cell", "cellb.4-cella.4"]),
        ({"pairs": "all"}, "c vs b", ["~0+group", "groupc-groupb"]),
        ({"trend": "age"}, "each unit of age", ["~age+group", "age"]),
        (
            {"by": "day"},
            "the dependence of group on day",
            ["~group*day", "groupb.day", "groupc.day"],
        ),
        ({"model": "~ group * day + age"}, "b vs a within day 0", ["~group*day+age", "groupb"]),
        (
            {"model": "group * factor(day) + age", "contrast": "x = groupc:day4 - groupb.day4"},
            "x",
            ["~group*factor(day)+age", "groupc.factor.day.4-groupb.factor.day.4"],
        ),
        ({"contrast": "(b + c)/2 - a"}, "(b + c)/2 - a", ["~0+group", "(groupb+groupc)/2-groupa"]),
        (
            {"model": "0 + group:C(day)", "contrast": "(b.4 - a.4) - (b.0 - a.0)"},
            "(b.4 - a.4) - (b.0 - a.0)",
            ["~0+cell", "(cellb.4-cella.4)-(cellb.0-cella.0)"],
        ),
    ],
)
def test_the_numbers_are_limmas(tool, tmp_path, options, words, peer):
    sheet = two_factors("abc", (0, 4)).drop(columns="mouse")
    sheet["age"] = np.random.default_rng(1).integers(20, 70, len(sheet))
    logs = noise(sheet)
    sheet.to_csv(tmp_path / "sheet.csv")
    pd.DataFrame(logs).to_csv(tmp_path / "y.csv", index=False)
    (tmp_path / "peer.R").write_text(LIMMA)
    subprocess.run([tool("Rscript"), "peer.R", *peer], cwd=tmp_path, check=True)
    expected = pd.read_csv(tmp_path / "out.csv", index_col=0).to_numpy()
    ours = markers(sheet, logs, centre=False, **options).markers.query("comparison == @words")
    # A peak whose groups vary unequally by chance gets the larger variance.
    same = ours["df"] == ours["df"].median()
    assert same.mean() > 0.85
    assert_allclose(ours[NUMBERS[-expected.shape[1] :]][same], expected[same], rtol=1e-5)
    if expected.shape[1] > 1:
        assert_allclose(ours["log2_fold_change"], expected[:, 0], atol=1e-8)


def test_repeated_measures_agree_with_a_mixed_model():
    rng, sheet = np.random.default_rng(2), two_factors(days=(0, 4), each=16)
    sheet = sheet.drop(index=[3, 20, 41]).reset_index(drop=True)
    sheet["y"] = 9 + rng.normal(0, 0.6, 32)[pd.factorize(sheet["mouse"])[0]]
    sheet["y"] += rng.normal(0, 0.3, len(sheet))
    peer = mixedlm("y ~ group * C(day)", sheet, groups="mouse").fit()
    rows = markers(sheet.drop(columns="y"), sheet[["y"]].to_numpy(), by="day").markers
    assert rows[["term", "level", "reference", "within"]].to_numpy().tolist() == [
        ["group", "treated", "sham", "0"],
        ["group", "treated", "sham", "4"],
        ["group:day", "treated", "sham", ""],
    ]
    change = rows["log2_fold_change"].to_numpy()[[0, 2]]
    assert change == pytest.approx(peer.params.to_numpy()[[1, 3]], abs=0.003)
    errors = change / rows["statistic"].to_numpy()[[0, 2]]
    assert errors == pytest.approx(peer.bse.to_numpy()[[1, 3]], rel=0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "day"}, "treated vs sham within day 10"),
        ({"by": "day"}, "the dependence of group on day"),
        ({"trend": "day", "by": "group"}, "each unit of day within group treated"),
        ({"model": "group * day"}, "grouptreated:day"),
    ],
)
def test_every_question_is_centred_on_the_unchanged_peaks(options, words):
    sheet = two_factors(each=8)
    logs, dose = noise(sheet), ((sheet["group"] == "treated") * sheet["day"]).to_numpy()
    logs[:, :10] += 0.2 * dose[:, None]
    logs -= logs.mean(axis=1, keepdims=True) - 8  # as scaling the spectra does
    assert len(found(markers(sheet, logs, centre=False, **options).markers, words)) > 20
    assert {*range(10)} <= (own := found(markers(sheet, logs, **options).markers, words))
    assert len(own) <= 12


def test_a_trend_needs_no_groups_and_is_given_for_each_unit():
    sheet = pd.DataFrame({"dose": np.repeat([0, 100, 200, 400], 6)})
    logs = noise(sheet)
    logs[:, 0] += 0.005 * sheet["dose"]
    result = markers(sheet, logs, trend="dose")
    row = result.markers.iloc[0]
    assert row["term"] == "dose"
    assert row["low"] < 0.005 < row["high"] < 0.007
    assert found(result.markers, "each unit of dose") == {0}
    # Groups that only name the doses are not allowed for, or nothing would be left.
    named = markers(sheet.assign(group="d" + sheet["dose"].astype(str)), logs, trend="dose")
    assert_allclose(named.markers["p"], result.markers["p"])


def test_doses_that_each_had_their_own_day_are_called_out():
    sheet = pd.DataFrame({"dose": np.repeat([0, 1, 2, 4], 6)})
    sheet["date"] = "2024-03-0" + (sheet["dose"] + 1).astype(str)
    rng = np.random.default_rng(3)
    logs = noise(sheet) + rng.normal(0, 0.7, (4, 40)).repeat(6, axis=0)
    result = markers(sheet, logs, trend="dose")
    assert result.caveats[0].startswith("dose and date cannot be told apart")
    assert not found(result.markers, "each unit of dose")


def test_groups_that_share_no_plate_on_one_day_are_called_out_there():
    sheet = two_factors(days=(0, 4), each=6).drop(columns="mouse")
    sheet["plate"] = np.where(
        sheet["day"] == 0, "P" + (sheet.index % 2).astype(str), sheet["group"]
    )
    notes = markers(sheet, noise(sheet), by="day").markers.groupby("within")["note"].first()
    assert "group and plate cannot be told apart" in notes["4"]
    assert "plate" not in notes["0"]


def test_a_level_that_lacks_a_group_is_left_untested_and_the_others_stand():
    sheet = two_factors().query("not (group == 'sham' and day == 10)").drop(columns="mouse")
    result = markers(sheet, noise(sheet), by="day")
    tested = result.markers.groupby("within")["p"].count()
    assert tested.to_dict() == {"": 40, "0": 40, "10": 0, "4": 40}
    assert any("within day 10 in markers.csv is not tested" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "group * dya"}, "dya"),
        ({"model": "group + (1|mouse)"}, "random effects"),
        ({"model": "y ~ group"}, "without the part before"),
        ({"model": "group +* day"}, "stats.model"),
        ({"model": "group + {open('made', 'w')}"}, "cannot be used"),
        ({"model": "group + I(day.sum())"}, "cannot be used"),
        ({"model": "log(day)"}, "has no value for the sample"),
        ({"model": "0 + day"}, "needs its intercept"),
        ({"contrast": "treated"}, "is no difference"),
        ({"contrast": "treated - shma"}, "groupsham, grouptreated"),
        ({"contrast": "treated * sham"}, "no sum or difference"),
        ({"by": "mouse", "model": "day"}, "Give one"),
        ({"trend": "mouse"}, "is not a number"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused(options, message):
    sheet = two_factors()
    with pytest.raises(SeldiError, match=message):
        markers(sheet, noise(sheet), **options)


def test_the_auc_is_scikit_learns_and_its_interval_holds_the_truth():
    sheet = two_factors(days=(0,), each=12).drop(columns=["mouse", "day"])
    logs, treated = noise(sheet), sheet["group"] == "treated"
    logs[treated, :3] += 2
    table = markers(sheet, logs).markers
    assert_allclose(table["auc"], [roc_auc_score(treated, own) for own in logs.T])
    assert table.loc[0, "auc_low"] < 0.9 < table.loc[0, "auc"] == table.loc[0, "auc_high"]
    rng = np.random.default_rng(4)
    _, low, high = auc(rng.normal(0, 1, (12, 2000)), rng.normal(1.19, 1, (15, 2000)))
    assert ((low < 0.8) & (high > 0.8)).mean() == pytest.approx(0.955, abs=0.02)

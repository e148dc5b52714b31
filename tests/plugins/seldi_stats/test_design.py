"""What the run makes of a sample sheet, and what it says about it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.simulate.designs import draw
from seldi_stats.step import Statistics
from small_inputs import cli
from stats_helpers import analyse

HEIGHTS = np.random.default_rng(0).lognormal(3, 0.3, (12, 4))
GROUPS = [*"aaaaaabbbbbb"]
AGES = [30, 35, 41, 38, 33, 45, 50, 61, 55, 44, 67, 58]


@pytest.mark.parametrize(
    ("columns", "words", "warning"),
    [
        ({}, "in 12 independent samples", ""),
        ({"Patient": [*"123456123456"]}, "6 subjects, paired across the groups", "are paired"),
        ({"donor": [*"112233445566"]}, "6 subjects, nested in the groups", "not valid"),
        ({"MSstats_BioReplicate": [*"111233445566"]}, "nested in the groups", "not valid"),
        ({"subject": [*"123456123789"]}, "3 of them paired across the groups", "are paired"),
        ({"subject": [*"112233112233"]}, "groups and sampled repeatedly", "not valid"),
        ({"subject": [""] * 12}, "in 12 independent samples", ""),
        ({"array": [*"123" * 4]}, "adjusted for the array", ""),
        ({"array": [*"112233445566"]}, "the array (a random effect)", "told apart"),
        ({"array": [*"111111222222"]}, "in 12 independent samples", "told apart"),
        ({"age": AGES}, "independent samples", "age goes with the group and is not adjusted"),
        ({"sex": [*"FfFFFFMMmMMF"]}, "independent samples", "sex goes with the group"),
        ({"sex": [*"FM" * 6], "tube": [*"abcdefghijkl"]}, "independent samples", ""),
    ],
)
def test_the_design_is_stated(columns, words, warning):
    result = analyse(HEIGHTS, group=GROUPS, **columns)
    assert result.measured["Design"].startswith("b is compared with the reference a, in ")
    assert result.measured["Design"].endswith(words)
    assert [warning in text for text in result.warnings] == [True] * bool(warning)
    assert result.markers["p"].notna().all()


def test_any_column_can_name_the_subjects():
    result = analyse(HEIGHTS, Statistics(subject="Mouse"), group=GROUPS, mouse=[*"123456123456"])
    logs = np.log2(HEIGHTS)
    assert_allclose(result.markers["p"], stats.ttest_rel(logs[6:], logs[:6]).pvalue)


def test_copies_count_once():
    twice = analyse(np.repeat(HEIGHTS, 2, axis=0), group=np.repeat(GROUPS, 2))
    assert_allclose(twice.markers["p"], analyse(HEIGHTS, group=GROUPS).markers["p"])


def test_samples_without_a_covariate_are_left_out():
    step, ages = Statistics(covariates="Age"), ["NA", "35,0", *AGES[2:-1], ""]
    result = analyse(HEIGHTS, step, group=GROUPS, age=ages)
    assert "s000, s011: no age, so left out" in result.warnings[0]
    assert result.measured["Design"].endswith("10 independent samples, adjusted for age (a number)")
    rest = analyse(HEIGHTS[1:-1], step, group=GROUPS[1:-1], age=AGES[1:-1])
    pd.testing.assert_frame_equal(result.markers, rest.markers)


@pytest.mark.parametrize(
    ("covariates", "columns", "reason"),
    [
        ("site", {"site": [*"111222333444"]}, "the group cannot be told apart from site"),
        ("", {"subject": GROUPS}, "there are too few subjects"),
        ("age", {"age": AGES[:6] + [""] * 6}, "a group has no sample with all the covariates"),
    ],
)
def test_what_cannot_be_estimated_is_said(covariates, columns, reason):
    result = analyse(HEIGHTS, Statistics(covariates=covariates), group=GROUPS, **columns)
    assert result.markers[["log2_fold_change", "low", "high", "p"]].isna().all(axis=None)
    assert result.markers["note"].str.contains(reason).all()
    assert any(reason in warning for warning in result.warnings)


def test_constant_heights_are_not_tested():
    table = analyse(np.c_[HEIGHTS, np.ones(12), np.zeros(12)], group=GROUPS).markers
    assert table[["log2_fold_change", "low", "high", "p"]][4:].isna().all(axis=None)
    assert list(table["note"]) == [""] * 4 + ["not tested: the heights do not vary"] * 2


@pytest.mark.parametrize(
    ("ages", "message"),
    [
        (["4l.5", *AGES[1:]], "the age of s000, '4l.5', is not a number"),
        (["9 months", *(f"{age} years" for age in AGES[1:])], "'9 months', is not a number"),
        ([""] * 12, "no sample of the groups has a value for age"),
    ],
)
def test_bad_numbers_are_refused(ages, message):
    with pytest.raises(SeldiError, match=message):
        analyse(HEIGHTS, Statistics(covariates="age"), group=GROUPS, age=ages)


def test_a_wrong_covariate_is_refused_before_any_spectrum_is_read(tmp_path):
    (tmp_path / "sheet.csv").write_text("file,group,age\nnowhere.csv,a,30\n")
    outcome = cli(
        "run", "--samples", tmp_path / "sheet.csv", "--covariates", "agee", "--out", tmp_path / "r"
    )
    assert outcome.exit_code == 2
    assert "sheet.csv: unknown covariate 'agee'. Did you mean 'age'?" in outcome.output


def test_from_spectra_to_markers_and_again_by_the_topp_tool(tmp_path, call):
    rng = np.random.default_rng(1)
    truth = draw("confounded", rng, fold_change=3)
    result = seldi_openms.run(
        truth.spectra(rng), tmp_path / "run", samples=truth.sheet, covariates=["age", "sex"]
    )
    truth.sheet.to_csv(tmp_path / "sheet.csv", index=False)
    said = call(
        *("SeldiClusterStats", "-in", "run/study.consensusXML", "-design", "sheet.csv"),
        *("-out", "stats.csv", "-out_markers", "markers.csv", "-algorithm:covariates", "age,sex"),
        cwd=tmp_path,
    )
    assert result.measured["Design"] in said
    true = truth.peaks.query("log2_fold_change != 0")["mz"].to_numpy()
    for folder in (tmp_path / "run", tmp_path):
        found = pd.read_csv(folder / "markers.csv").query("p_adjusted < 0.05")["mz"].to_numpy()
        near = np.abs(found[:, None] / true - 1) < 0.002
        assert near.any(axis=0).sum() >= 5
        assert (~near.any(axis=1)).sum() <= 3

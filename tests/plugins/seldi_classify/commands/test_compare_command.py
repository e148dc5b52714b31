"""`compare` from files to files, and its matching and rank tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seldi_openms
from classify_helpers import cli
from seldi_classify import compare
from seldi_classify.comparing.agreement import match
from seldi_classify.comparing.friedman import friedman
from seldi_openms import SeldiError, Tolerance


def test_compare(home, tmp_path):
    out = tmp_path / "out"
    flags = "--recipe libseldi,cromwell --vary select.min_prevalence=0.1,1 --method dlda,tree"
    cli(
        "compare", "--samples", home / "study/old.csv", "--out", out, "--repeats", 4, *flags.split()
    )
    pipelines = pd.read_csv(out / "pipelines.csv").set_index("pipeline")
    loose, strict = (f"libseldi select.min_prevalence={value}" for value in (0.1, 1))
    assert list(pipelines.index) == [loose, strict, "cromwell"]
    heights = seldi_openms.open_run(out / pipelines["folder"][loose]).matrix()
    cv = stats.variation(heights, ddof=1)
    assert pipelines["median_cv"][loose] == pytest.approx(np.median(cv[cv > 0]))
    nested, other, _ = pd.read_csv(out / "overlap.csv").itertuples()
    assert nested.matched == nested.clusters_second < nested.clusters_first
    assert nested.median_correlation == pytest.approx(1)
    assert other.overlap > 0.8
    pair = pd.read_csv(out / "matches.csv").iloc[-1]
    a, b = (
        seldi_openms.open_run(out / pipelines["folder"][pair[side]]).matrix()[
            pair[f"cluster_{side}"]
        ]
        for side in ("first", "second")
    )
    assert pair["correlation"] == pytest.approx(a.corr(b))

    top = pd.read_csv(out / "top_markers.csv").query("pipeline == @loose and other == 'cromwell'")
    cases = heights.index.str.startswith("case")
    logs = np.log2(heights.clip(heights[heights > 0].min() / 2, axis=1))
    p = stats.ttest_ind(logs[cases], logs[~cases]).pvalue
    np.testing.assert_allclose(top["p"], np.sort(p)[:10], rtol=1e-5)
    theirs = seldi_openms.open_run(out / pipelines["folder"]["cromwell"]).matrix()
    r = theirs.loc[:, theirs.std() > 0].corrwith(heights[top["cluster"].iloc[0]])
    assert top["other_cluster"].iloc[0] == r.idxmax()
    means = pipelines["accuracy"].to_numpy()
    differences = pd.read_csv(out / "paired.csv")["difference"]
    np.testing.assert_allclose(differences, means[[0, 0, 1]] - means[[1, 2, 2]], atol=1e-8)

    # The first pipeline is the run that `classify` got, and so are its splits.
    ours = pd.read_csv(out / "splits.csv").query("pipeline == @loose and method == 'tree'")
    theirs = pd.read_csv(home / "model/splits.csv").query("method == 'tree'")
    assert list(ours["accuracy"]) == list(theirs["accuracy"])
    assert list(pd.read_csv(out / "friedman.csv")["df"]) == [2, 1]
    assert pd.read_csv(out / "ranks.csv").groupby("compared")["mean_rank"].sum().tolist() == [3, 6]

    again = compare(
        [out / folder for folder in pipelines["folder"]], methods="dlda,tree", repeats=4
    )
    np.testing.assert_allclose(again["pipelines"]["accuracy"], pipelines["accuracy"])
    with pytest.raises(SeldiError, match="--force would replace"):
        compare([out / folder for folder in pipelines["folder"]], out, force=True)


def test_compare_without_groups(home):
    files = sorted((home / "study/spectra").iterdir())[:3]
    tables = compare(files, recipes=["libseldi"], vary={"validate.threshold": [0.5, 0.999]})
    assert set(tables) == {"pipelines", "cv", "cv_tests", "overlap", "matches"}
    assert tables["overlap"]["matched"][0] == tables["pipelines"]["clusters"][1]


def test_matching_is_one_to_one_within_the_larger_masses_tolerance():
    first, second = np.array([1000, 1003, 2000, 3000.0]), np.array([3012.1, 1002, 2008.02])
    assert np.transpose(match(first, second, Tolerance("0.4%"))).tolist() == [[1, 1], [2, 2]]


def test_friedman_equals_scipy_and_the_post_hoc_test_its_critical_value():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 4)).round() + np.arange(4) / 2)
    means, test, _ = friedman(table)
    assert (test["statistic"], test["p"]) == pytest.approx(stats.friedmanchisquare(*table.T.values))
    assert means.idxmin() == table.mean().idxmax()
    # For two columns both tests are the sign test's normal approximation.
    _, test, pairs = friedman(pd.DataFrame({"a": [1] * 8 + [0], "b": [0.5] * 9}))
    assert (test["p"], pairs["p"][0]) == pytest.approx([2 * stats.norm.sf(7 / 3)] * 2)
    # Three columns ranked alike in n rows give q = 2 sqrt(n), and the 5% point of q is 3.314.
    p = [friedman(pd.DataFrame([[3, 2, 1]] * n))[2]["p"][1] for n in (2, 3)]
    assert p[0] > 0.05 > p[1]
    assert np.isnan(friedman(table[:1])[1]["p"])

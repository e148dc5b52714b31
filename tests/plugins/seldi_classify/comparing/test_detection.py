"""What `compare` says of the peaks themselves: true ones, effects, and where they lie."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.formula.api import ols
from statsmodels.stats.multitest import multipletests

from seldi_classify import compare
from seldi_classify.comparing.detection import operating_points, read_masses
from seldi_openms import SeldiError, Tolerance, open_run
from seldi_openms.report import figures
from seldi_openms.simulate import score
from small_inputs import PEAKS, cli, spectrum, write_csv

NEAR = Tolerance("0.4%")


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """The first peak differs by group, the second by array, and the last is not in the list."""
    home, rng, rows, raw = tmp_path_factory.mktemp("peaks"), np.random.default_rng(0), [], []
    for n in range(12):
        case, array = n % 2, n // 4
        heights = np.array([200 + 150 * case, 200 + 80 * array, 2000, 250]) + rng.normal(0, 12, 4)
        raw.append(spectrum(f"s{n:02}", n, heights))
        write_csv(home / f"s{n:02}.csv", raw[-1])
        rows.append((f"s{n:02}.csv", ("control", "case")[case], f"array{array}"))
    pd.DataFrame(rows, columns=["file", "group", "array"]).to_csv(home / "sheet.csv", index=False)
    (home / "true.csv").write_text("m/z\n3500\n4200\n5000\n5550\n9000\n")
    flags = "--recipe libseldi --without validate --peaks both --method dlda,tree --repeats 2"
    files = "--samples", home / "sheet.csv", "--confirmed", home / "true.csv", "--out", home / "out"
    done = cli("compare", *files, *flags.split())
    assert "1 of 5 confirmed masses lie outside" in done.output
    pipelines = pd.read_csv(home / "out/pipelines.csv").set_index("pipeline")
    return home, raw, {name: home / "out" / folder for name, folder in pipelines["folder"].items()}


def test_operating_points_equal_an_optimal_assignment_at_each_threshold():
    rng = np.random.default_rng(1)
    mz, masses = rng.uniform(3000, 3600, 60), rng.uniform(3000, 3600, 25)
    ranks = rng.integers(0, 20, 60).astype(float)
    points = operating_points(mz, ranks, masses, NEAR)
    assert list(points["score"]) == sorted(set(ranks), reverse=True)
    for point in points.itertuples():
        expected = score(mz[ranks >= point.score], masses, "0.4%")
        assert (point.sensitivity, point.fdr) == pytest.approx((expected.sensitivity, expected.fdr))
    assert operating_points(mz[:0], ranks[:0], masses, NEAR).empty
    assert list(operating_points(mz, ranks * np.nan, masses, NEAR)["clusters"]) == [60]


def test_the_validator_lowers_the_fdr_on_known_peaks(compared):
    home, _, runs = compared
    table = pd.read_csv(home / "out/pipelines.csv")
    assert list(runs) == ["libseldi", "libseldi without validate"]
    assert list(table["sensitivity"]) == [0.75, 0.75]
    assert list(table["fdr"]) == pytest.approx(list(1 - 3 / table["clusters"]))
    assert table["fdr"][0] < table["fdr"][1]


def test_an_undecided_cluster_is_not_false(compared, tmp_path):
    _, _, runs = compared
    mz = open_run(runs["libseldi"]).clusters["mz"]
    labels = np.where(np.abs(mz - PEAKS[0]) < 5, "Confirmed", "indeterminate")
    labels[np.abs(mz - PEAKS[1]) < 5] = "rejected"
    pd.DataFrame({"mz": mz, "label": labels}).to_csv(tmp_path / "c.csv", index=False)
    options = {"methods": ["dlda"], "repeats": 1, "samples": compared[0] / "sheet.csv"}
    tables = compare([*runs.values()], tmp_path / "out", confirmed=tmp_path / "c.csv", **options)
    assert tables["pipelines"].loc[0, ["sensitivity", "fdr"]].tolist() == [1, 0.5]
    assert "effects" not in tables  # another sheet may have other groups
    assert "pipeline_peaks" in figures(tmp_path / "out")


def test_effects_equal_statsmodels(compared):
    home, _, runs = compared
    run = open_run(runs["libseldi"])
    heights, tests = run.matrix().where(run.matrix("present") == 1), []
    for cluster in heights.columns[heights.notna().all()]:
        data = run.samples.assign(y=heights[cluster].to_numpy())
        tests.append(sm.stats.anova_lm(ols("y ~ group * array", data).fit(), typ=2)["PR(>F)"])
    found = pd.read_csv(home / "out/effects.csv").query("pipeline == 'libseldi'").set_index("term")
    for term, p in pd.DataFrame(tests).drop(columns="Residual").items():
        counts = [multipletests(p, rate, "fdr_bh")[0].sum() for rate in (0.05, 0.2)]
        assert found.loc[term].tolist()[1:] == [len(p), *counts]
    assert found["at_5_percent"]["group"] > 0 == found["at_5_percent"]["group:array"]


def test_the_charts_show_raw_means_clusters_and_both_kinds_of_ranks(compared):
    home, raw, runs = compared
    drawn = figures(home / "out")
    control, _, *dots = drawn["pipeline_peaks"].axes[0].lines
    mean = np.mean([one.intensity for one in raw[::2]], axis=0)
    np.testing.assert_allclose(control.get_ydata(), mean, atol=0.01)
    for line, folder in zip(dots, runs.values(), strict=True):
        np.testing.assert_allclose(line.get_xdata(), open_run(folder).clusters["mz"], rtol=1e-6)
    rows = {label.get_text() for label in drawn["method_ranks"].axes[0].get_yticklabels()}
    names = "diagonal linear discriminant analysis", "classification tree"
    assert rows == {name + peaks for name in names for peaks in ("", " (top)")}
    accuracy = pd.read_csv(home / "out/accuracy.csv").set_index(["pipeline", "method", "peaks"])
    alone = compare([*runs.values()], methods=["dlda"], repeats=2, peaks="top")["accuracy"]
    top = accuracy.xs(("dlda", "top"), level=(1, 2))
    assert list(top["variables"]) == pytest.approx(list(alone["variables"]))
    assert top["variables"].iloc[1] < accuracy["variables"].max()


def test_lists_are_joined_but_close_masses_of_one_list_stay_two(tmp_path):
    (tmp_path / "a.csv").write_text("mz\n3000\n3005\n")
    (tmp_path / "b.csv").write_text("mz\n3001\n4000\n")
    confirmed, _ = read_masses([tmp_path / "a.csv", tmp_path / "b.csv"], NEAR)
    assert list(confirmed) == [3000, 3005, 4000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample,mz,label\ns1,3500,confirmed", "c.csv: it has a column `sample`"),
        ("mz,label\n3500,maybe", "line 2: the label must be"),
        ("mz\n-3", "line 2: mz must be a positive"),
        ("mz,label\n3500,rejected", "c.csv: it confirms no mass"),
    ],
)
def test_bad_lists_are_refused_before_any_run(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(SeldiError, match=message):
        compare("nowhere", recipes=["auto", "libseldi"], confirmed=tmp_path / "c.csv")


@pytest.mark.parametrize(("step", "message"), [("udwt", "no recipe has"), ("fir", "cannot run")])
def test_steps_that_cannot_be_left_out(step, message):
    with pytest.raises(SeldiError, match=message):
        compare("nowhere", recipes=["libseldi"], without=[step])

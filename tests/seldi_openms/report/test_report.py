"""report.html, driven in a browser and held against the run's tables."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report_helpers import charts, column, drawn, plotted, saved

import seldi_openms as seldi
from seldi_classify import classify, compare
from seldi_openms import SeldiError
from seldi_openms.charts.components import principal_components
from seldi_openms.report import figures
from seldi_openms.report.study import study_data
from small_inputs import PEAKS, spectra, spectrum, write_csv

HOSTILE = '<img src=x onerror=alert(1)></script><b>{{7*7}}$x_$ &amp;%{x}{"":0}'
GROUPS = ["<i>ill</i>", "$well_$"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The second group has the peak at 4200 three times as high; one sample lacks that at 6100."""
    folder, rng, rows = tmp_path_factory.mktemp("report"), np.random.default_rng(1), []
    for index in range(16):
        heights = np.array([400, 100 + 200 * (index % 2), 500, 250 * (index != 4)])
        name = HOSTILE if index == 0 else f"s{index:02}"
        for copy in range(2 if index == 1 else 1):
            made = spectrum("", 2 * index + copy, heights * rng.lognormal(0, 0.05, 4))
            write_csv(folder / f"{index}-{copy}.csv", made)
            rows.append((f"{index}-{copy}.csv", name, GROUPS[index % 2]))
    pd.DataFrame(rows, columns=["file", "sample", "group"]).to_csv(
        folder / "sheet.csv", index=False
    )
    return folder, seldi.run(samples=folder / "sheet.csv", out=folder / "run")


def test_the_page_tells_and_shows_what_differs(study, show):
    folder, result = study
    page = show(folder / "run" / "report.html")
    summary = page.inner_text("#summary")
    assert f"16 samples, averaged from 17 spectra: 8 in {GROUPS[0]}, 8 in {GROUPS[1]}" in summary
    assert any(f"m/z 4200 is {x} times as high in {GROUPS[1]}" in summary for x in (2.9, 3.0, 3.1))
    assert charts(page) == [
        *("mean_spectra", "gel", "pca", "volcano"),
        *("mass_shift", "outliers", "signal_to_noise", "peak_counts", "replicate_cv"),
        *("variance", "fir_response", "smoothing", "heat_map", "similarity"),
    ]
    assert f"with the reference {GROUPS[0]}, in 16 independent samples" in summary
    found = result.markers.query("p_adjusted < 0.05").set_index("cluster")
    assert re.search(rf"\b{len(found)} clusters? in {len(found)} ion famil", summary)
    assert f"interval {2 ** found['low'][2]:.1f} to {2 ** found['high'][2]:.1f}" in summary
    coloured = plotted(page, "[data-chart=volcano]")[0]
    assert coloured["x"] == pytest.approx(found["log2_fold_change"].tolist(), rel=1e-5)
    means = plotted(page, "[data-chart=mean_spectra]")[:2]
    assert [np.interp(4200, m["x"], m["y"]) for m in means] == pytest.approx([100, 300], rel=0.08)

    # It opens on the strongest difference; the table sorts, and a row shows its cluster.
    assert page.inner_text("#cluster-title").startswith(
        ("Cluster 2, at m/z 4200.", "Cluster 2, at m/z 4199.")
    )
    page.uncheck("#cluster-table [type=checkbox]")
    for order in (PEAKS, PEAKS[::-1]):
        page.click("#cluster-table th >> text=m/z")
        assert [*map(float, column(page, 2))] == pytest.approx(order, abs=1)
    page.click("#cluster-table tbody tr >> nth=0")
    assert page.locator(".tile").count() == 16
    assert page.inner_text(".tile.absent").startswith("s04\n○ absent")
    assert page.locator(".tile.absent").count() == 1
    dots = [y for t in plotted(page, "#cluster-heights") if t["mode"] == "markers" for y in t["y"]]
    assert sorted(dots) == pytest.approx(sorted(result.matrix()[4]), rel=1e-5)
    tops = [max(trace["y"]) for trace in plotted(page, "#cluster-traces")]
    assert sorted(tops)[1:] == pytest.approx(sorted(dots)[1:], rel=0.05)
    page.press("#cluster-table .scroll", "ArrowDown")
    assert page.inner_text("#cluster-title").startswith("Cluster 3,")

    # Names are text, in the page and in the charts.
    assert HOSTILE in page.locator(".tile div").all_text_contents()
    assert page.locator("[data-chart=pca] .legendtext").all_text_contents() == GROUPS
    assert any(HOSTILE[:15] in t for t in page.locator("[data-chart=gel] text").all_text_contents())
    assert page.locator("body img, body i").count() == 0

    methods = page.inner_text("#methods")
    assert f"measured ({result.measured['Mass drift'].split(';')[0]})" in methods
    for words in (
        "searching within 0.6%",
        "17 spectra",
        "sym8, 6 levels",
        "rate of 5%",
        "e48103",
        "Benjamini-Hochberg",
        "Smyth GK",
    ):
        assert words in methods


def test_zooming_choosing_and_saving_with_the_mouse(study, show):
    page = show(study[0] / "run" / "report.html")
    plot = drawn(page, "[data-chart=mean_spectra]")
    box = plot.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 100, steps=3)
    page.mouse.up()
    page.wait_for_selector("[data-chart=mean_spectra] .xtick >> text=6100")
    page.wait_for_selector("[data-chart=mean_spectra] .ytick >> text=500", state="detached")
    low, high = plot.evaluate("plot => plot.layout.xaxis.range")
    assert 5000 < low < 6100 < high
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        file = saved(page, f"[data-chart=mean_spectra] + * >> text=Save as {kind}")
        assert file.read_bytes().startswith(start)

    page.uncheck("#cluster-table [type=checkbox]")
    page.click("#cluster-table tbody tr >> nth=3")
    point = drawn(page, "[data-chart=volcano]").locator(".scatterlayer .point").first
    point.hover(force=True)
    page.wait_for_selector("[data-chart=volcano] .hovertext")
    point.click(force=True)
    page.wait_for_selector("#cluster-title >> text=Cluster 2,")


@pytest.mark.parametrize(
    ("inputs", "words", "first"),
    [
        (spectra(1), "It has 4 peaks, from m/z 3500", ["mean_spectra", "variance"]),
        (spectra(3), "No groups were compared", ["mean_spectra", "gel", "pca", "mass_shift"]),
        (
            [spectrum(f"s{i}", i, [0] * 4) for i in range(3)],
            "No peak was found",
            ["mean_spectra", "gel"],
        ),
    ],
    ids=["one spectrum", "no groups", "no peaks"],
)
def test_small_studies_give_a_sensible_page(tmp_path, show, inputs, words, first):
    result = seldi.run(inputs, tmp_path)
    page = show(tmp_path / "report.html")
    assert words in page.inner_text("#summary")
    assert charts(page)[: len(first)] == first
    assert len(column(page, 1)) == len(result.clusters)
    assert not {"nan", "NaN", "undefined", "None"} & set(page.inner_text("body").split())
    assert all(warning in page.inner_text("#summary") for warning in result.warnings)
    page.click("#spectrum-table tbody tr >> nth=0")
    page.wait_for_selector("dialog[open] #spectrum[data-shows]")


def test_classify_and_compare_add_to_the_report(study, show, tmp_path):
    folder, _ = study
    before = (folder / "run" / "report.html").read_bytes()
    quick = {"repeats": 4, "validation": "splits"}
    methods = ["tree", "wavelet-svm"]
    tables = classify(
        folder / "run", tmp_path / "c", methods=methods, permutations=2, curve_points=2, **quick
    )
    page = show(tmp_path / "c" / "report.html")
    assert charts(page)[0] == "mean_spectra"
    assert charts(page)[-9:] == [
        *("accuracy", "roc", "calibration", "learning_curve", "frequencies_tree"),
        *("marker_pattern", "marker_difference", "p_value_map", "selected_map"),
    ]
    true, permuted = plotted(page, "[data-chart=accuracy]")[1:]
    assert true["y"] == pytest.approx(100 * tables["accuracy"]["accuracy"], rel=1e-6)
    assert len(permuted["y"]) == 4
    evidence = plotted(page, "[data-chart=p_value_map]")[0]
    assert np.interp(4200, evidence["x"], evidence["z"][3]) > 3  # 8 against 8, fully apart
    assert "guessing gives 50%" in page.inner_text("#summary")
    assert "classification tree (tree)" in page.inner_text("#section-4")
    assert "classification tree" in page.locator("[data-chart=roc] .legendtext").all_text_contents()
    assert "Alexandrov T" in page.inner_text("#methods")
    assert (folder / "run" / "report.html").read_bytes() == before

    recipes = ["cromwell", "libseldi"]
    tables = compare(
        (),
        tmp_path / "p",
        samples=folder / "sheet.csv",
        recipes=recipes,
        methods=["dlda", "tree"],
        **quick,
    )
    page = show(tmp_path / "p" / "report.html")
    ranks = tables["ranks"].query("compared == 'pipeline'")["mean_rank"]
    assert plotted(page, "[data-chart=pipeline_ranks]")[0]["y"] == list(ranks)
    assert {"pipeline_ranks", "gel"} <= set(figures(tmp_path / "p"))


def test_classifying_into_the_run_folder_keeps_its_report(tmp_path, study):
    study[1].write(tmp_path)
    before = (tmp_path / "report.html").read_bytes()
    classify(tmp_path, tmp_path, methods=["dlda"], repeats=2, permutations=0, curve_points=0)
    assert (tmp_path / "report.html").read_bytes() == before
    assert "roc" in figures(tmp_path / "classify.html")


def test_the_same_figures_come_from_python(study, tmp_path):
    folder, result = study
    stored, fresh = figures(folder / "run"), figures(result)
    assert list(stored) == list(fresh)
    volcano = np.vstack([line.get_xydata() for line in stored["volcano"].axes[0].lines[1:]])
    tests = result.markers
    assert sorted(volcano[:, 1]) == pytest.approx(sorted(-np.log10(tests["p"])), rel=1e-5, abs=1e-6)
    for name, figure in (stored | figures(result, cluster=2)).items():
        assert name == "traces" or (figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel())
        figure.savefig(tmp_path / f"{name}.svg")
    stored["pca"].savefig(tmp_path / "pca.png")
    assert (tmp_path / "pca.png").read_bytes().startswith(b"\x89PNG")
    assert "$well_$" in (tmp_path / "pca.svg").read_text()
    with pytest.raises(SeldiError, match="no cluster 99"):
        figures(result, cluster=99)
    with pytest.raises(SeldiError, match=r"sheet\.csv: this is no seldi-openms report"):
        figures(folder / "sheet.csv")
    newer = (folder / "run" / "report.html").read_bytes().replace(b'"format":2,', b'"format":3,', 1)
    (tmp_path / "report.html").write_bytes(newer)
    with pytest.raises(SeldiError, match="Upgrade"):
        figures(tmp_path)


@pytest.mark.parametrize("shape", [(30, 6), (6, 30)])
def test_principal_components_match_scikit_learn(shape):
    from sklearn.decomposition import PCA
    from sklearn.preprocessing import scale

    heights = np.random.default_rng(0).lognormal(0, 1, shape)
    values = scale(np.arcsinh(4 * heights / heights.mean(axis=0)))
    reference = PCA(2).fit(values)
    scores, shares = principal_components(heights)
    assert np.abs(scores) == pytest.approx(np.abs(reference.transform(values)))
    assert shares == pytest.approx(reference.explained_variance_ratio_)


def test_a_large_study_stays_under_20_mb(tmp_path):
    from seldi_openms.report.page import write_data

    names = [f"{index}{'é' * 200}" for index in range(260)]
    one = spectrum("", 0, n=31_000, ends=(3000, 30_000))
    sheet = pd.DataFrame({"file": names, "group": [f"g{index % 9}" for index in range(260)]})
    sheet = sheet.assign(**{f"plate {n}": np.arange(260) % (n + 2) for n in range(40)})
    recipe = seldi.load_recipe("windows").with_settings({"windows.width": "0.1%"})
    recipe = replace(recipe, steps={k: recipe.steps[k] for k in ("baseline", "windows")})
    result = seldi.run((replace(one, name=name) for name in names), samples=sheet, recipe=recipe)
    assert len(result.clusters) > 2000
    write_data(tmp_path / "report.html", study_data(result))
    assert (tmp_path / "report.html").stat().st_size < 19e6
    assert "has 30 of the 41 columns" in (tmp_path / "report.html").read_text("utf-8")
    assert "of the 260 samples" in (tmp_path / "report.html").read_text("utf-8")

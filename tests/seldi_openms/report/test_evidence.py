"""The views by which a marker or a bad spectrum is checked, against the spectra that were made."""

import gzip
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from report_helpers import column, plotted, point_at, saved, saved_table, viewed

import seldi_openms as seldi
from seldi_openms.report import Section, figures, study, write_report
from seldi_openms.report.examples import examples
from seldi_openms.report.summary import linked
from small_inputs import PEAKS, spectrum, write_csv

GROUPS = ["before", "after"]
NOISY, TWICE = "before07", "=after03"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Pairs whose peak at 4200 doubles. Only `other2` has one at 5500, and `NOISY` is noisy."""
    folder, rng = tmp_path_factory.mktemp("evidence"), np.random.default_rng(2)
    own, rows, truth, inputs = rng.lognormal(0, 0.3, 25), [], {}, {}
    for group, count in (("before", 25), ("after", 25), ("other", 4)):
        for index in range(count):
            name = f"{group}{index:02}".replace("after03", TWICE).replace("other0", "other")
            truth[name] = 120 * own[index] * (1 + (group == "after")) * rng.lognormal(0, 0.05)
            heights = [400, truth[name], 500, 250, 300 * (name == "other2")]
            for file in ["rep_a", "rep_b"] if name == TWICE else [f"file_{name}"]:
                one = spectrum("", len(rows), heights, (*PEAKS, 5500))
                noise = rng.normal(0, 25, len(one.mz)) * (name == NOISY)
                inputs[file] = replace(one, intensity=one.intensity + noise)
                write_csv(folder / f"{file}.csv", inputs[file])
                rows.append((f"{file}.csv", name, group, f"{group == 'other'}{index}"))
    sheet = pd.DataFrame(rows, columns=["file", "sample", "group", "patient"])
    sheet.to_csv(folder / "sheet.csv", index=False)
    result = seldi.run(samples=folder / "sheet.csv", groups=GROUPS, out=folder / "run")
    return folder, result, pd.Series(truth), inputs


def tiles(page):
    return page.locator(".tile div:first-child").all_text_contents()


def test_a_marker_can_be_checked_by_eye(made, show):
    folder, result, truth, _ = made
    page = show(folder / "run" / "report.html")
    said = re.match(r"m/z 4200 is (\S+) times as high in after", page.inner_text(".marker"))
    assert float(said[1]) == pytest.approx(2, abs=0.11)
    assert float(column(page, 2)[0]) == pytest.approx(4200, abs=1)

    traces = plotted(page, "#cluster-means")
    assert [t["name"] for t in traces[2:]] == ["before (25)", "after (25)"]
    for group, band, mean in zip(GROUPS, traces[:2], traces[2:], strict=True):
        own, top = truth[truth.index.str.contains(group)], np.argmax(mean["y"])
        assert mean["y"][top] == pytest.approx(own.mean(), rel=0.05)
        ends = band["y"][-1 - top], band["y"][top]
        assert ends == pytest.approx(list(own.quantile([0.1, 0.9])), rel=0.08)

    heights = result.matrix()[2]
    for group in GROUPS:
        own = heights[heights.index.str.contains(group)]
        assert {own.idxmin(), own.idxmax()} <= {name.split(": ")[-1] for name in tiles(page)}
    pairs = [pair.locator(".tile").all() for pair in page.locator(".pair").all()]
    for first, second in ([tile.get_attribute("title") for tile in pair] for pair in pairs):
        assert second.lstrip("=") == first.replace("before", "after")
    (lines,) = (t for t in plotted(page, "#cluster-heights") if t.get("meta") == "pairs")
    partner = [name for name in truth.index if "after" in name]
    expected = np.column_stack([heights[truth.index[:25]], heights[partner]])
    assert np.reshape(lines["y"], (-1, 3))[:, :2] == pytest.approx(expected, rel=1e-5)
    for part in ("raw", "processed", "baseline", "peak", "fit"):
        assert page.locator(f".tile path.{part}").count() == len(tiles(page))
    page.check("#all-tiles")
    assert len(tiles(page)) == 54
    page.uncheck("#all-tiles")

    # Another cluster gets other samples, and the one sample that has the peak is among them.
    page.fill("#cluster-table [type=search]", "Da, nothing")
    assert column(page, 1) == []
    page.fill("#cluster-table [type=search]", f"{result.clusters['mz'][3]:.1f}")
    page.click("#cluster-table tbody tr")
    assert page.locator(".tile:not(.absent) div:first-child").all_text_contents() == ["other2"]
    # It would flatten the others, so the axis bends, and a point still tells its true height.
    (dot,) = (t for t in plotted(page, "#cluster-heights") if "other2" in str(t.get("hovertext")))
    lines = point_at(page, "#cluster-heights", dot["x"][0], dot["y"][0])
    assert lines[-1].endswith(f": {result.matrix()[4]['other2']:.0f}")
    assert "log-like" in page.text_content("#cluster-heights .ytitle")
    size = "path => path.getBBox().height"
    flat = page.eval_on_selector(".tile.absent path.raw", size)
    page.check("#own-scale")
    assert page.eval_on_selector(".tile.absent path.raw", size) > 3 * flat


def test_python_draws_the_samples_of_the_cluster(made):
    panels = [axes for axes in figures(made[0] / "run", cluster=4)["traces"].axes if axes.lines]
    (own,) = (axes for axes in panels if axes.get_title() == "other2\npresent")
    assert max(own.lines[-1].get_ydata()) == pytest.approx(300, rel=0.1)
    assert len(panels) < 30


def test_any_spectrum_opens_whole(made, show):
    folder, _, truth, inputs = made
    page = show(folder / "run" / "report.html")
    assert column(page, 1, "spectrum-table") == [NOISY]
    assert "signal-to-noise ratio" in page.inner_text("#spectrum-table tbody")
    assert f"1 is poor ({NOISY})" in page.inner_text("#summary")

    page.click(f".warning button >> text={NOISY}")
    assert np.diff(viewed(page, NOISY)["raw"]["y"]).std() > 15
    assert "Verdict: poor" in page.inner_text("#viewer-about")
    page.keyboard.press("Escape")

    page.fill("#spectrum-table [type=search]", "other2")
    page.click("#spectrum-table tbody tr")
    traces, source = viewed(page, "other2"), inputs["file_other2"]
    mz = np.array(traces["raw"]["x"])[5:-5]
    raw, baseline, fit = (np.array(traces[name]["y"])[5:-5] for name in ("raw", "baseline", "fit"))
    assert (mz[0], mz[-1]) == pytest.approx((3000, 7000), rel=0.01)
    assert np.median(np.abs(raw - np.interp(mz, source.mz, source.intensity))) < 2
    assert baseline == pytest.approx(200 + 300 * np.exp(-(mz - 3000) / 3000), abs=8)
    assert np.abs(raw - fit).max() < 30  # of peaks up to 500, in noise of SD 5
    assert traces["present"]["x"] == pytest.approx(sorted([*PEAKS, 5500]), abs=2)
    lines = point_at(page, "#spectrum", traces["present"]["x"][3], traces["present"]["y"][3])
    assert lines[0].startswith("Cluster 4: ● present")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#cluster-title >> text=Cluster 4,")
    page.click("#summary [data-cluster]")

    def opens(selector, x, y, name):
        lines = point_at(page, selector, x, y)
        page.mouse.down()
        page.mouse.up()
        viewed(page, name)
        page.click("#viewer-close")
        return lines

    lane = opens("[data-chart=gel]", 5000, 27, "after02")
    assert lane[0] == "after02 (after)"
    assert lane[1].startswith("m/z (Da per charge): ")
    highest = truth.idxmax()
    dots = plotted(page, "#cluster-heights")
    x, y = max(((t["x"][i], y) for t in dots[1:] for i, y in enumerate(t["y"])), key=lambda p: p[1])
    lines = opens("#cluster-heights", x, y, highest)
    assert lines[1:] == ["Group: after", f"Height (arbitrary units): {y:.0f}"]
    pca = plotted(page, "[data-chart=pca]")[2]
    opens("[data-chart=pca]", pca["x"][2], pca["y"][2], "other2")
    outlier = plotted(page, "[data-chart=signal_to_noise]")[1]
    opens("[data-chart=signal_to_noise]", outlier["x"][0], outlier["y"][0], NOISY)

    page.click(f".tile[title^='{highest},']")
    viewed(page, highest)
    page.click("#viewer-zoom")
    page.wait_for_selector("#spectrum .xtick >> text=4200")
    page.click("#viewer-close")

    # A replicate has its own noise and calls, and leads to its sample.
    page.fill("#spectrum-table [type=search]", "rep_b")
    page.click("#spectrum-table tbody tr")
    traces = viewed(page, "rep_b")
    errors = [
        np.nanmedian(np.abs(traces["raw"]["y"] - np.interp(traces["raw"]["x"], s.mz, s.intensity)))
        for s in (inputs["rep_b"], inputs["rep_a"])
    ]
    assert errors[0] < errors[1] / 2
    assert traces["present"]["x"] == pytest.approx(PEAKS, abs=2)
    page.click(f"#viewer-about >> text='{TWICE} (average)'")
    viewed(page, TWICE)


def test_tables_and_figures_are_saved(made, show):
    folder, result, _, _ = made
    page = show(folder / "run" / "report.html")
    page.uncheck("#cluster-table [type=checkbox]")
    table = saved_table(page, "#cluster-table .save").set_index("Cluster").sort_index()
    markers = result.markers.set_index("cluster")
    assert list(table["Adjusted p"]) == pytest.approx(list(markers["p_adjusted"]), rel=1e-5)
    ratios = table.loc[2, ["Fold change", "95% interval from", "95% interval to"]]
    assert list(ratios) == pytest.approx(
        list(2 ** markers.loc[2, ["log2_fold_change", "low", "high"]])
    )

    page.uncheck("#spectrum-table [type=checkbox]")
    table = saved_table(page, "#spectrum-table .save").set_index("Spectrum")
    assert len(table) == 55
    assert table["Sample"]["rep_a"] == f"'{TWICE}"  # or a spreadsheet would run it
    assert table["Reasons"][NOISY] == result.tables["qc"].set_index("sample")["reasons"][NOISY]
    table = saved_table(page, ".scroll + .saving button")
    assert dict(table.to_numpy()) == result.measured

    for button, words in (("#save-tiles", tiles(page)[0]), ("#cluster-means + * button", "after")):
        assert words in "".join(ElementTree.parse(saved(page, button)).getroot().itertext())


def test_removed_and_skipped_spectra_are_listed(made, show, tmp_path):
    folder, _, _, inputs = made
    (tmp_path / "cut.csv").write_text("M/Z,Intensity\n3000,1\n3001,2\n")
    files = [tmp_path / "cut.csv", *sorted(folder.glob("file_before0[3-8].csv"))]
    seldi.run(files, tmp_path / "run", settings={"qc.remove": True}, skip_bad=True)
    page = show(tmp_path / "run" / "report.html")
    assert column(page, 1, "spectrum-table") == ["cut.csv", f"file_{NOISY}"]
    assert column(page, 2, "spectrum-table") == ["skipped", "poor, removed"]
    page.click("#spectrum-table tbody tr >> nth=1")
    raw, source = viewed(page, f"file_{NOISY}")["raw"], inputs[f"file_{NOISY}"]
    assert np.nanmax(np.abs(raw["y"] - np.interp(raw["x"], source.mz, source.intensity))) < 2


def test_a_study_beyond_the_room_keeps_its_suspects(made, show, tmp_path, monkeypatch):
    _, result, _, _ = made
    for name, value in {"_MOST_SAMPLES": 12, "MOST_LANES": 6, "_ROOM": 130_000}.items():
        monkeypatch.setattr(study, name, value)
    monkeypatch.setattr("seldi_openms.report.clusters._MOST_FULL_HEIGHTS", 0)
    study.write(result, tmp_path)
    page = show(tmp_path / "report.html")
    assert "holds 12 of the 55 spectra" in page.inner_text("#spectra")
    dots = [t for t in plotted(page, "#cluster-heights") if t["mode"] == "markers"]
    shown = {
        n.split(",")[0]: y for t in dots for n, y in zip(t["hovertext"] or [], t["y"], strict=True)
    }
    assert shown == pytest.approx(result.matrix()[2][[*shown]].to_dict(), rel=1e-3)
    assert len(shown) == 12
    page.click(f".tile[title^='{NOISY},']")
    assert "raw" in viewed(page, NOISY)
    page.keyboard.press("ArrowRight")
    page.click("#viewer-close")
    page.click(".tile[title^='before00,']")
    assert np.nanmax(viewed(page, "before00")["processed"]["y"]) == pytest.approx(500, rel=0.1)


def test_a_report_of_0_1_0_is_still_added_to(show, tmp_path):
    stored = Path(__file__).parents[2] / "formats" / "0.1.0"
    (tmp_path / "report.html").write_bytes(
        gzip.decompress((stored / "report.html.gz").read_bytes())
    )
    write_report(tmp_path / "new.html", Section(title="More", summary=["Added."]), tmp_path)
    page, heights = show(tmp_path / "new.html"), seldi.open_run(stored / "libseldi").matrix()
    assert page.inner_text("#summary").count("Added.") == 1
    page.click("#cluster-table th >> text=m/z")
    page.click("#cluster-table tbody tr >> nth=0")
    dots = [y for t in plotted(page, "#cluster-heights") if t["mode"] == "markers" for y in t["y"]]
    assert sorted(dots) == pytest.approx(sorted(heights[1]), rel=1e-5)
    assert sorted(tiles(page)) == sorted(heights.index)
    assert len(plotted(page, "#cluster-means")) == 4


@pytest.mark.parametrize("compared", [0, 2, 9])
def test_each_cluster_gets_its_extremes_and_a_sample_with_the_peak(compared):
    rng = np.random.default_rng(compared)
    group = np.sort(np.arange(200) % (compared + 1))
    heights, present = rng.normal(size=(300, 200)), rng.random((300, 200)) < 0.01
    case = rng.integers(1, max(compared, 2), 300)
    for row, chosen in enumerate(examples(heights, present, group, compared, case)):
        assert len(chosen) <= 24
        assert present[row, chosen].any() == present[row].any()
        for number in {0, case[row] * bool(compared)}:
            own = heights[row, group == number]
            assert {own.min(), own.max()} <= {*heights[row, chosen]}


@pytest.mark.parametrize(
    ("warning", "links"),
    [
        ("a, b, c: d and 3 more: too weak: a", [0, 1]),
        ("a: too weak, a: too noisy", [0]),
        ("a, unknown: too weak", []),
        ("group 'a' has only 2 samples, a", []),
    ],
)
def test_a_warning_links_the_spectra_that_it_opens_with(warning, links):
    parts = linked(warning, {"a": 0, "b, c: d": 1})
    assert [part["spectrum"] for part in parts if isinstance(part, dict)] == links
    assert "".join(part if isinstance(part, str) else part["text"] for part in parts) == warning


def test_an_applied_run_has_a_report(made, tmp_path):
    folder, result, _, _ = made
    seldi.apply_run(result.learned, folder / "file_other2.csv").write(tmp_path)
    (panel,) = (axes for axes in figures(tmp_path, cluster=4)["traces"].axes if axes.lines)
    assert panel.get_title() == "file_other2\npresent"

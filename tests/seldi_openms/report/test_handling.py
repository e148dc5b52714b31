"""Zooming, searching, stepping and saving, as a mouse and a keyboard do them."""

from dataclasses import replace

import numpy as np
import pytest
from report_helpers import column, drawn, plotted, viewed

import seldi_openms
from seldi_openms.simulate import Settings, simulate

GROUPS = {
    "control": "Ovarian cancer before chemotherapy",
    "case": "Ovarian cancer after chemotherapy",
}
RANGES = "plot => ['xaxis', 'yaxis', 'yaxis2'].flatMap(key => plot.layout[key]?.range ?? [])"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Paired, with two replicates of each sample. Both of case_02 are swamped by noise."""
    settings = Settings(samples=12, proteins=14, markers=3, fold_change=5, height=40, max_mz=9000)
    made, rng = simulate(replace(settings, min_mz=4000), seed=3), np.random.default_rng(0)
    spectra = [
        replace(s, name=f"{s.name}-{n}", intensity=s.intensity + rng.normal(0, sd, len(s.mz)))
        for s in made.spectra
        for n, sd in enumerate([900 if s.name == "case_02" else 10] * 2)
    ]
    sheet = made.samples.assign(subject=[f"P{n // 2}" for n in range(12)], dose=np.arange(12) // 4)
    sheet = sheet.drop(columns="gain").loc[sheet.index.repeat(2)].replace({"group": GROUPS})
    folder = tmp_path_factory.mktemp("handling") / "run"
    sheet = sheet.assign(file=[s.name for s in spectra])
    return seldi_openms.run(spectra, folder, samples=sheet), folder


@pytest.fixture
def page(study, show):
    return show(study[1] / "report.html")


def drag(page, plot, panel=0):
    box = plot.locator(".nsewdrag").nth(panel).bounding_box()
    x, y = box["x"] + box["width"] / 3, box["y"] + box["height"] / 3
    before = plot.evaluate(RANGES)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + box["width"] / 4, y + box["height"] / 3, steps=4)
    page.mouse.up()
    page.wait_for_timeout(500)
    assert plot.evaluate(RANGES) != before
    return x, y


def comes_back(page, plot, panel=0):
    home = plot.evaluate(RANGES)
    page.mouse.dblclick(*drag(page, plot, panel))
    page.wait_for_timeout(700)
    return plot.evaluate(RANGES) == pytest.approx(home, rel=1e-3)


def test_a_double_click_leads_back_to_the_figure_on_show(page):
    page.locator("#cluster-table tbody tr").nth(1).click()
    assert comes_back(page, drawn(page, "#cluster-means"))
    assert comes_back(page, drawn(page, "[data-chart=gel]"))
    assert not page.locator("dialog[open]").count()
    page.locator(".tile").first.click()
    page.wait_for_selector("#spectrum[data-shows]")
    assert comes_back(page, page.locator("#spectrum"), 1)


def test_a_mass_is_found_as_the_summary_prints_it(page):
    link = page.locator("#summary [data-cluster]").first
    for typed in (link.inner_text()[4:], str(int(link.inner_text()[4:]) + 5)):
        page.fill("#cluster-table [type=search]", typed)
        assert link.get_attribute("data-cluster") in column(page, 1)


def test_a_click_on_a_marker_brings_its_figures_into_the_window(page):
    page.set_viewport_size({"width": 1250, "height": 600})
    row = page.locator("#cluster-table tbody tr").first
    row.evaluate("row => row.scrollIntoView({block: 'end'})")
    row.click()
    box = page.locator("#cluster-means").bounding_box()
    assert 0 < box["y"] < box["y"] + box["height"] <= 601


def test_long_names_of_groups_stay_apart(page):
    headings = page.locator("#cluster-table th").all_inner_texts()
    assert len({*headings}) == len(headings)
    assert {*column(page, headings.index("Higher in") + 1)} == {*GROUPS.values()}
    assert {*page.locator(".tile .group").all_inner_texts()} == {*GROUPS.values()}


def test_a_sample_of_poor_replicates_is_marked_and_a_good_one_leaves_their_list(page):
    assert page.locator(".tile:has(.suspect)").get_attribute("title").startswith("case_02")
    page.locator(".tile:not(:has(.suspect))").first.click()
    page.wait_for_selector("#spectrum[data-shows]")
    page.locator("#viewer-about .link").first.click()
    assert page.locator("#spectrum-table [type=checkbox]").is_checked()


def test_stepping_keeps_the_zoom_and_back_closes_the_window(page):
    page.locator("#spectrum-table tbody tr").first.click()
    viewed(page, "case_02-0")
    plot = page.locator("#spectrum")
    drag(page, plot)
    zoom = plot.evaluate(RANGES)[:2]
    page.get_by_role("dialog").get_by_text("case_02-1").click()
    viewed(page, "case_02-1")
    page.keyboard.press("ArrowLeft")
    viewed(page, "case_02-0")
    assert plot.evaluate(RANGES)[:2] == zoom
    page.go_back()
    page.wait_for_selector("dialog[open]", state="detached")
    assert page.url.endswith("report.html")


def test_saved_figures_say_what_they_show(page):
    mz = page.locator("#cluster-title").inner_text().split()[-1]
    for button in ("#cluster-means + .saving button", "#save-tiles"):
        with page.expect_download() as download:
            page.locator(button).first.click()
        text, name = download.value.path().read_text("utf-8"), download.value.suggested_filename
        assert f"mz{mz}_Ovarian_cancer_before" in name
        assert f"m/z {mz}" in text
    labels = drawn(page, "[data-chart=volcano]").locator(".annotation-text").all_text_contents()
    assert f"{float(mz):.0f}" in labels


def test_the_report_of_another_question_has_the_spectra_and_the_course(study, show, tmp_path):
    result = seldi_openms.reanalyse(study[1], tmp_path / "again", trend="dose")
    page = show(tmp_path / "again" / "report.html")
    assert column(page, 3)[0] == "each unit of dose"
    dots = [t for t in plotted(page, "#cluster-course") if t["name"] in GROUPS.values()]
    heights = result.matrix()[int(page.locator("#cluster-title").inner_text().split()[1][:-1])]
    assert sorted(y for t in dots for y in t["customdata"]) == pytest.approx(sorted(heights), 1e-4)
    cells = plotted(page, "[data-chart=heat_map]")
    assert sum(len(t["y"]) for t in cells if t.get("name", "").startswith("group")) == 12
    page.locator(".tile").first.click()
    page.wait_for_selector("#spectrum[data-shows]")

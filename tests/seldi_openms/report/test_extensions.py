"""What plugins and the sheet's columns add to the page, which knows none of them."""

from dataclasses import replace

import numpy as np
import pytest
from report_helpers import charts, plotted, point_at, viewed

from seldi_openms.report import Chart, Section, Series, figures, study, write_report


def test_a_caveat_comes_first_and_once(tmp_path):
    write_report(
        tmp_path / "report.html", Section(title="A", summary=["Found."], caveats=["Mind."])
    )
    write_report(tmp_path / "more.html", Section(title="B", caveats=["Mind.", "<i>"]), tmp_path)
    shown = (tmp_path / "more.html").read_text("utf-8").partition("<footer>")[0]
    assert shown.count("Mind.") == 1
    assert shown.index("Mind.") < shown.index("&lt;i&gt;") < shown.index("Found.")


def test_the_components_are_coloured_by_any_column(exported, show, tmp_path):
    days = ["2024-03-09", "2023-11-29"] * 4
    sheet = exported[0].samples.assign(date=days, site="here", tube=[*"abcdefgh"])
    sheet["<b>a/b"] = [*"xxxyyyyy"]
    study.write(replace(exported[0], samples=sheet), tmp_path)
    names = [name for name in figures(tmp_path) if name.startswith("pca")]
    assert {"pca", "pca_date", "pca_b_a_b"} <= {*names}
    assert not {"pca_site", "pca_tube"} & {*names}

    def places(name):
        traces = plotted(page, f"[data-chart={name}]")
        return {
            n: at for t in traces for n, *at in zip(t["hovertext"], t["x"], t["y"], strict=True)
        }

    page = show(tmp_path / "report.html")
    by_group = places("pca")
    assert "<b>a/b" in page.locator(".menu option").all_text_contents()
    page.get_by_label("Colour by").select_option("date")
    assert places("pca_date") == by_group
    assert [name for name in charts(page) if name.startswith("pca")] == ["pca_date"]
    shown = {t["name"]: {*t["hovertext"]} for t in plotted(page, "[data-chart=pca_date]")}
    assert [*shown.items()] == [
        (d, {*sheet["sample"][sheet["date"] == d]}) for d in sorted({*days})
    ]
    assert point_at(page, "[data-chart=pca_date]", *by_group["case_2"])[:2] == ["case_2", days[1]]
    page.mouse.down()
    page.mouse.up()
    viewed(page, "case_2")


def test_a_plugins_charts_share_a_menu(show, tmp_path):
    lines = [Series(x=np.arange(9), y=np.arange(9) * n, name=f"a long name {n}") for n in range(15)]
    made = [
        Chart(name=name, title=name.upper(), x_label="x", y_label="y", series=lines, menu=menu)
        for name, menu in (("a", "Show"), ("b", ""), ("c", "Show"), ("d", "Alone"))
    ]
    write_report(tmp_path / "page.html", Section(title="More", charts=made))
    page = show(tmp_path / "page.html")
    assert charts(page) == ["a", "b", "d"]
    assert page.locator(".menu option").all_text_contents() == ["A", "C"]
    before = page.locator("[data-chart=a]").bounding_box()
    page.get_by_label("Show").focus()
    page.keyboard.press("ArrowDown")
    assert charts(page) == ["c", "b", "d"]
    assert page.locator("[data-chart=c]").bounding_box() == pytest.approx(before)
    legend, area = (
        page.locator(f"[data-chart=c] {s}").bounding_box() for s in (".legend .bg", ".nsewdrag")
    )
    assert legend["y"] + legend["height"] <= area["y"] + 1
    page.keyboard.press("ArrowUp")
    assert charts(page) == ["a", "b", "d"]

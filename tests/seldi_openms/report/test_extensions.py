"""What plugins and the sheet's columns add to the page, which knows none of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report_helpers import charts, column, plotted, point_at, saved_table, viewed

from seldi_openms import Findings, TableStep
from seldi_openms.engine.table_stage import tabulated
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


class Stranger(TableStep):
    name = "stranger"

    def analyse(self, result):
        mz = result.clusters["mz"]
        odd = {
            "<i>when": pd.to_datetime(["2024-01-02", None, "2023-05-06"]),
            "ratio": [10.5, np.inf, 9],
            "count": pd.array([1234567, None, 2], "Int64"),
            "mixed": ["<img src=x>", 2, [3]],
            "empty": np.nan,
        }
        return Findings(
            tables={
                "halves": result.clusters[["cluster"]].assign(half=mz / 2),
                "odd": pd.DataFrame(odd),
                "long": pd.DataFrame({"n": range(5000)}),
                "none": pd.DataFrame({"n": []}),
                "charted": pd.DataFrame({"n": [1]}),
            },
            shown=["charted"],
            clusters={"negated": -mz, "note": [f"protein {n}" for n in result.clusters["cluster"]]},
            learned={"top": 7},
            caveats=["group and moon cannot be told apart"],
        )

    def charts(self, result):
        dot = Series(x=[0], y=[result.learned["top"]], style="dots")
        return [Chart(name="moon", title="Moon", x_label="x", y_label="y", series=[dot])]


def test_the_page_shows_what_a_strangers_step_found(exported, show, tmp_path):
    fresh = exported[0]
    recipe = replace(fresh.recipe, steps={**fresh.recipe.steps, "moon_phase": Stranger()})
    result = tabulated(replace(fresh, recipe=recipe), lambda step: isinstance(step, Stranger))
    study.write(result, tmp_path)
    page = show(tmp_path / "report.html")
    assert page.inner_text("body").count("and moon cannot") == 2
    assert "Group and moon cannot be told apart. 8 spectra" in page.inner_text("#methods")
    assert page.inner_text("h1 + .caveat") == "Group and moon cannot be told apart."

    titles = page.locator("#cluster-table th").all_inner_texts()
    assert titles[-2:] == ["negated", "note"]
    page.fill("#cluster-table [type=search]", "protein")
    page.click("#cluster-table th >> text=negated")
    assert column(page, len(titles)) == [f"protein {n}" for n in result.clusters["cluster"][::-1]]

    section = page.locator("section", has=page.locator("h2 >> text='Moon phase'"))
    assert section.locator("h3").all_inner_texts() == ["Moon", "halves.csv", "odd.csv", "long.csv"]
    assert plotted(page, "[data-chart=moon]")[0]["y"] == [7]
    assert "the first 1000 of its 5000 rows" in section.inner_text()
    assert not {"markers.csv", "stats.csv"} & {*page.locator("h3").all_inner_texts()}
    halves, odd, _ = (box.get_attribute("id") for box in section.locator(".listing").all())
    page.click(f"#{odd} th >> text=ratio")
    assert [column(page, n, odd) for n in (2, 3, 4, 5)] == [
        ["9", "10.5", "inf"],
        ["2", "1234567", ""],
        ["[3]", "<img src=x>", "2"],
        [],
    ]
    assert [*saved_table(page, f"#{halves} .save")["half"]] == pytest.approx(
        [*result.clusters["mz"] / 2]
    )
    page.click(f"#{halves} tbody tr >> nth=4")
    assert page.inner_text("#cluster-title").startswith("Cluster 5,")

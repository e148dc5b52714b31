"""The list of papers under the Methods text."""

import json
import re

from seldi_openms.report import Section, write_report


def listed(path):
    papers = path.read_text("utf-8").partition("<h3>Papers to cite</h3>")[2].partition("</ul>")[0]
    return re.findall("<li>(.*)</li>", papers)


def test_only_cited_papers_are_listed(tmp_path):
    papers = {"Zed 1": "Zed, one", "Ash 2": "Ash, two", "Elm 3": "Elm, three"}
    section = Section(title="A", methods="After Zed 1 and Ash 2.", references=papers)
    write_report(tmp_path / "report.html", section)
    assert listed(tmp_path / "report.html") == ["Ash, two", "Zed, one"]


def test_a_page_of_an_earlier_version_keeps_its_papers(tmp_path):
    page = tmp_path / "report.html"
    papers = {"Röst": "Röst & Co", "Zed": "Zed, one"}
    write_report(page, Section(title="A", methods="Röst, Zed.", references=papers))
    stored = ',"references":' + json.dumps(papers, separators=(",", ":"), ensure_ascii=False)
    assert stored in page.read_text("utf-8")
    page.write_text(page.read_text("utf-8").replace(stored, ""), "utf-8")

    more = Section(
        title="B", methods="Ash, Zed.", references={"Ash": "Ash, two", "Zed": "Zed, one"}
    )
    for _ in range(2):
        write_report(page, more, tmp_path)
        assert listed(page) == ["Ash, two", "Röst &amp; Co", "Zed, one"]

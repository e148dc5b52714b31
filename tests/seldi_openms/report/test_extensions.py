"""What plugins add to the page, which knows none of it."""

from seldi_openms.report import Section, write_report


def test_a_caveat_comes_first_and_once(tmp_path):
    write_report(
        tmp_path / "report.html", Section(title="A", summary=["Found."], caveats=["Mind."])
    )
    write_report(tmp_path / "more.html", Section(title="B", caveats=["Mind.", "<i>"]), tmp_path)
    shown = (tmp_path / "more.html").read_text("utf-8").partition("<footer>")[0]
    assert shown.count("Mind.") == 1
    assert shown.index("Mind.") < shown.index("&lt;i&gt;") < shown.index("Found.")

"""The manual against the product."""

import re
from pathlib import Path

import pytest

from small_inputs import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_the_reference_page_is_current():
    """Write it again with `seldi-openms steps --markdown > docs/steps.md`."""

    def own_steps(text):  # OpenMS words its parameters differently from version to version
        return {part.strip() for part in text.split("\n## ")[1:] if not part.startswith("openms:")}

    written = (ROOT / "docs" / "steps.md").read_text("utf-8")
    assert own_steps(written) == own_steps(cli("steps", "--markdown").stdout)

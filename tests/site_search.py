"""The built manual's search, opened from its folder: python tests/site_search.py SITE"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

with sync_playwright() as playwright:
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
    page = browser.new_page()
    page.goto(Path(sys.argv[1], "index.html").absolute().as_uri())
    page.fill("input[name=q]", "ion families")
    page.press("input[name=q]", "Enter")
    page.click("#mkdocs-search-results a >> nth=0")
    page.wait_for_url("**/*.html#ion-families*")

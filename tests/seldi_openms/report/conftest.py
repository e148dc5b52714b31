"""A headless Chromium in which any console error or request to a network fails the test."""

import pytest
from playwright.sync_api import sync_playwright

#: Chromium itself would otherwise call its maker.
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser(tool):
    program = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def show(browser):
    """A function that opens a file and gives the page once it is drawn."""
    context, faults = browser.new_context(viewport={"width": 1250, "height": 900}), []
    context.set_default_timeout(90_000)

    def check(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            faults.append(request.url)

    def opened(path, ready="body[data-ready]"):
        page = context.new_page()
        page.on("console", lambda message: message.type != "error" or faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", check)
        page.goto(path.as_uri())
        page.wait_for_selector(ready)
        return page

    yield opened
    context.close()
    assert faults == []

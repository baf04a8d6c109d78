"""Fixtures for real Chromium with no network. Import both `browser` and `page`."""

import re
import shutil

import pytest

from tests.support import need

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


@pytest.fixture(scope="module")
def browser():
    need(shutil.which("chromium"), "chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    """A page that must end with no console message, script error, dialog, or request for anything but itself."""
    page = browser.new_page(offline=True, viewport={"width": 1200, "height": 800})
    events = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(str(what)))

    def note(request):
        itself = request.is_navigation_request() and request.url.startswith("file:")
        if not itself and not request.url.startswith("data:"):
            events.append(request.url)

    page.on("request", note)
    yield page
    page.close()
    assert events == []


def page_count(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))

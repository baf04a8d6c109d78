"""A planner at the editor's page, in real Chromium."""

import re
import threading
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect

import ropp_geo as rg
from ropp_geo.editor.server import Server
from ropp_geo.editor.session import Session

expect.set_options(timeout=120_000)
SPOT = """([lon, lat]) => {
    const { map } = Ropp.pages[0], box = map.getContainer().getBoundingClientRect();
    const point = map.setView([lat, lon], 18, {animate: false}).latLngToContainerPoint([lat, lon]);
    return [box.x + point.x, box.y + point.y];
}"""


class Planner:
    """Finds things on the screen from their latitude and longitude, and by the words on them."""

    def __init__(self, page, address, folder):
        self.page, self.network = page, rg.read_network(folder / "network.geojson")
        page.set_default_timeout(120_000)
        page.goto(address)
        self.wait()

    def wait(self):
        expect(self.page.locator(".ropp-editing:not(.ropp-busy, .ropp-old-queues)")).to_have_count(1)

    def click(self, lon, lat):
        self.page.mouse.click(*self.page.evaluate(SPOT, [lon, lat]))

    def click_street(self, row):
        self.click(*self.network.streets.geometry[row].interpolate(0.5, normalized=True).coords[0])

    def click_junction(self, junction):
        self.click(*self.network.junctions.loc[junction, ["lon", "lat"]])

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=isinstance(name, str))

    def press(self, name):
        self.button(name).first.click()
        self.wait()

    def find(self, text):
        self.page.fill("[name=find]", text)
        self.key("Enter")
        return self.page.text_content(".ropp-card h3")

    def enter(self, label, value):
        self.page.get_by_label(label, exact=True).first.fill(value)
        self.key("Enter")

    def tab_to(self, words):
        for _ in range(40):
            if self.page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).innerText") == words:
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"The Tab key never reached {words}")

    def key(self, key):
        self.page.keyboard.press(key)
        self.wait()

    @property
    def minutes(self):
        return float(re.search(r"are out in ([\d.]+) minutes", self.page.inner_text(".ropp-verdict"))[1])


@contextmanager
def opened(browser, address, folder, **options):
    """A planner whose page must end with a clean console, and have asked no one else for anything."""
    page, events = browser.new_page(**options), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(str(what)))
    page.on("request", lambda it: it.url.startswith((address, "data:", "blob:")) or events.append(it.url))
    with closing(page):
        planner = Planner(page, address, folder)
        planner.events = events
        yield planner
    assert events == []


@contextmanager
def serving(folder):
    """The session, and its address."""
    with closing(Session(folder)) as session:
        server = Server(session)
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield session, server.address
        finally:
            server.stop()
            thread.join()


@contextmanager
def at_work(browser, folder):
    with serving(folder) as (session, address), opened(browser, address, folder) as planner:
        yield session, planner, planner.page

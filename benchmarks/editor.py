"""The editor on each event: seconds from a click to the new minutes and queues, and the bytes that playback adds.

The events are those of ../shared/events, or else the demo's. An event's plan is searched for briefly first.
At each of its busiest free streets, an officer is posted or taken away, the direction is changed, and a lane is
added. A lane changes the map, so today is run again too. Each edit is undone before the next.

python -m benchmarks.editor [EVENT]...
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from playwright.sync_api import Page, sync_playwright

import ropp_geo as rg
from benchmarks.checker import SHARED
from ropp_geo.export.map.payload import script_json
from ropp_geo.export.map.playback import playback_data
from tests.editor.event import editing
from tests.export.browser import QUIET

STREETS = 3
IDLE = ".ropp-editing:not(.ropp-busy, .ropp-old-queues)"
# Polled within the page, since Playwright's own waits grow in steps.
_TIME_A_CLICK = """async (control) => {
    const started = performance.now(), times = [];
    if (control.type === "number") control.stepUp(), control.oninput(), control.onchange();
    else control.click();
    for (const waiting of [".ropp-busy", ".ropp-old-queues"]) {
        while (document.querySelector(waiting)) await new Promise(requestAnimationFrame);
        times.push((performance.now() - started) / 1000);
    }
    return times;
}"""


@click.command(help=__doc__)
@click.argument("events", nargs=-1)
@click.option("--search-s", default=1.0, help="Seconds for each event's plan.")
def main(events: tuple[str, ...], search_s: float) -> None:
    print("| Event | Streets | An officer | A direction | Lanes | Then the queues | Playback |")
    print("|---" * 7 + "|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for event, network, demand in read_events(events):
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                rg.write_network(network, folder / "network.geojson")
                rg.write_demand(demand, folder / "demand.csv")
                plan = rg.plan_event(network, demand, time_limit_s=search_s)
                rg.write_plan(plan, folder / "plan.geojson")
                with editing(folder) as (_, address), browser.new_page() as page:
                    page.goto(address)
                    page.wait_for_selector(IDLE)
                    free = plan.streets[plan.streets["rule"] == "free"]
                    times = np.array([time_edits(page, each) for each in free.nlargest(STREETS, "vehicles").street_id])
            medians = " | ".join(f"{each:.2f} s" for each in (*np.median(times[..., 0], 0), np.median(np.diff(times))))
            size_kb = len(script_json(playback_data(plan))) / 1000
            print(f"| {event} | {len(network.streets):,} | {medians} | {size_kb:.0f} kB |")


def read_events(wanted: tuple[str, ...]) -> Iterator[tuple[str, rg.Network, rg.Demand]]:
    networks = sorted(SHARED.glob("events/*/network.geojson"))
    if not networks:
        yield "helsinki", *rg.helsinki_sample()
    for path in networks:
        if not wanted or path.parent.name in wanted:
            yield path.parent.name, rg.read_network(path), rg.read_demand(path.with_name("demand.csv"))


def time_edits(page: Page, street_id: str) -> list[list[float]]:
    """For each kind of edit, the seconds to the minutes and to the queues."""
    times = []
    for control in ("[data-key=officer]", "[data-key^=flow][aria-pressed=false]", "[data-key=lanes]"):
        page.fill("[name=find]", street_id)
        page.keyboard.press("Enter")
        page.wait_for_selector(IDLE)
        if "officer" in control:
            page.locator(".ropp-links [data-key^=junction]").last.click()
        times.append(page.wait_for_selector(control).evaluate(_TIME_A_CLICK))
        page.click("[name=undo]")
        page.wait_for_selector(IDLE)
    return times


if __name__ == "__main__":
    main()

"""Follow the tutorial in an empty folder, and take its pictures on the way.

python -m docs.images.tutorial FOLDER
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.export.browser import QUIET
from tests.tutorial import follow

MINUTE = 20
folder = Path(sys.argv[1]).resolve()


def save(name: str, png: bytes) -> None:
    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    picture.save(Path(__file__).with_name(f"tutorial-{name}.png"), optimize=True)


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    page = browser.new_page(offline=True, viewport={"width": 1300, "height": 780})
    for step, printed in follow(folder):
        print(printed, flush=True)
        if step in (1, 3):
            page.goto((folder / "event/plan.html").as_uri())
            page.wait_for_timeout(1000)
            save("plan" if step == 1 else "corrected", page.screenshot())
        elif step == 2:
            page.get_by_role("slider").fill(str(MINUTE))
            page.wait_for_timeout(1000)
            save("queues", page.screenshot())
        elif step == 4:
            page.goto((folder / "event/variants.html").as_uri())
            page.wait_for_timeout(1000)
            save("variants", page.screenshot())
        elif step == 5:
            save("sumo", (folder / "event/sumo/arrivals.png").read_bytes())
        elif step == 6:
            page.set_viewport_size({"width": 900, "height": 1100})
            page.goto((folder / "event/briefing.html").as_uri())
            save("briefing", page.screenshot())

"""Take the manual's pictures from the product: `python -m docs.generate.pictures FOLDER`.

FOLDER is the `lab` that the tutorial leaves behind. This needs the `test` extra, and Chromium.
"""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from docs.generate import FOLDER

WINDOW = {"width": 1280, "height": 1040}
REPORT_TOP = {"x": 0, "y": 0, "width": WINDOW["width"], "height": 1095}  # with the first plots
COLOURS = 96  # enough for text and plots, in a much smaller file


def save(name: str, screenshot: bytes) -> None:
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    reduced = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    reduced.save(FOLDER / "pictures" / f"{name}.png", optimize=True)


def operator_page(page: Page, lab: Path) -> bytes:
    command = [sys.executable, "-u", "-m", "labnoise", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=lab, stdout=subprocess.PIPE, text=True) as server:
        try:
            addresses = (re.search(r"http://\S+", line) for line in server.stdout)
            page.goto(next(filter(None, addresses))[0])
            page.get_by_role("button", name="Start").wait_for()
            return page.screenshot()
        finally:
            server.terminate()


def main(lab: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=WINDOW)
        page.goto((lab / "wiring.html").as_uri())
        save("wiring", page.locator("svg.wiring").screenshot())
        page.goto((lab / "sweep.html").as_uri())
        save("report", page.screenshot(full_page=True, clip=REPORT_TOP))
        save("page", operator_page(page, lab))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

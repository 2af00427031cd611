"""How long the national result's page takes to open: `python -m benchmarks.viewer [RESULT.nc]`.

It needs Chromium on the PATH. Without a result it makes the national one first.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import psha, publish

REPEATS = 5


def open_and_click(browser: Browser, page_file: Path) -> tuple[float, float]:
    """Seconds until the page is all loaded and drawn; then from a click to its curves."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        started = time.perf_counter()
        page.goto(page_file.as_uri())
        page.wait_for_selector("body[data-drawn]")
        opened = time.perf_counter()
        page.mouse.click(300, 560)
        page.wait_for_selector(".chart")
        return opened - started, time.perf_counter() - opened


def main(folder: Path, result: Path | None) -> None:
    program = shutil.which("chromium") or sys.exit("chromium is not on the PATH")
    if result is None:
        result = folder / "indonesia.nc"
        psha("run", "indonesia", "-o", result, "--no-pictures")
    page_file = folder / "indonesia.html"
    written = psha("view", result, "-o", page_file)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        times = [open_and_click(browser, page_file) for _ in range(REPEATS)]
    open_s, click_s = map(statistics.median, zip(*times, strict=True))
    rows: list[list[object]] = [
        ["Work", "Measured"],
        [f"`psha view`, a page of {page_file.stat().st_size / 1e6:.0f} MB", written],
        ["Opening it from disk in Chromium", f"{open_s:.2f} s"],
        ["From the first click to its curves", f"{click_s:.2f} s"],
    ]
    publish("viewer", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), Path(sys.argv[1]) if sys.argv[1:] else None)

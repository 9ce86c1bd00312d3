"""What panning the map costs the browser, with the fires and without them.

    python benchmarks/map_panning.py http://127.0.0.1:5000

It measures the processor time of the page's thread, which other work on the machine hardly alters.
"""

import shutil
import statistics
import sys

from playwright.sync_api import Browser, sync_playwright

MOVES, DRAGS = 40, 6


def measure(browser: Browser, address: str) -> tuple[int, float, float]:
    """The pixels on show, and median milliseconds for one move and for the redraw after a drag."""
    page = browser.new_page(viewport={"width": 1440, "height": 860})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    def rest() -> None:
        page.wait_for_timeout(500)
        page.wait_for_selector("#stage[aria-busy=false]", timeout=120_000)

    page.goto(address)
    rest()
    pixels = int(page.get_attribute("#frp-pixels", "data-count") or 0)
    moves, redraws = [], []
    for drag in range(DRAGS):
        page.mouse.move(800, 400)
        page.mouse.down()
        start = spent()
        page.mouse.move(800 + 160 * (-1) ** drag, 400, steps=MOVES)
        moves.append((spent() - start) / MOVES)
        page.wait_for_timeout(200)  # so that the map does not glide on
        start = spent()
        page.mouse.up()
        rest()
        redraws.append(spent() - start)
    page.close()
    return pixels, statistics.median(moves), statistics.median(redraws)


def main(server: str) -> None:
    with sync_playwright() as playwright:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        for fires in ("off", "frp"):
            pixels, move, redraw = measure(browser, f"{server}/map#view=5,0,3&fires={fires}")
            print(f"{pixels:7,} pixels: {move:.1f} ms a move, {redraw:.0f} ms after a drag")


if __name__ == "__main__":
    main(sys.argv[1])

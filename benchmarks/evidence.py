"""The time from a click on a state of a network to its repainted bars in Chromium, beside a τ frame of XOR.

    python -m benchmarks.evidence alarm.bif

Give it a BIF file, such as the Bayesian Network Repository's alarm.bif. One server has both pages open. Clicks that
observe and release a state take turns with the drag of `scrub`, and their median times are compared.
"""

from __future__ import annotations

import statistics
import sys
from pathlib import Path

from playwright.sync_api import Page

from benchmarks import scrub
from tests.workbench.browser.harness import App, Server, chromium

# From the click to the frame after the bars changed. They all change in one render.
STOPWATCH = """button => new Promise(resolve => {
  const observer = new MutationObserver(() => {
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - started)));
  });
  observer.observe(button.querySelector("data"), { attributes: true });
  const started = performance.now();
  button.click();
})"""
CATEGORIES = 8
ROUNDS = 2


def click(page: Page) -> list[float]:
    """Observes the first state of some categories, and releases each again."""
    laps = []
    cards = page.locator(".bars").all()
    for card in cards[:: max(1, len(cards) // CATEGORIES)]:
        for _ in range(2):
            laps.append(card.locator("button").first.evaluate(STOPWATCH))
            page.wait_for_timeout(200)
    return laps


def main(network: Path) -> None:
    command = [sys.executable, "-c", "from workbench.cli import main; main()", "serve", "--no-browser"]
    with Server(command=command) as server, chromium() as browser:
        xor, app = App(browser, server.url), App(browser, server.url)
        xor.page.add_init_script(scrub.STOPWATCH)
        xor.open()
        app.open()
        app.open_file(network)
        app.page.locator(".bars data").first.wait_for()
        frames: list[float] = []
        clicks: list[float] = []
        for _ in range(ROUNDS):
            frames += scrub.scrub(xor.page, next(iter(scrub.GESTURES.values())))
            clicks += click(app.page)
        ours, frame = statistics.median(clicks), statistics.median(frames)
        print(f"a click on {network.stem}: {ours:.0f} ms beside {frame:.0f} ms, {ours / frame:.2f}× (target 2×)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

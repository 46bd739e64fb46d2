"""The time from a new visitor's request to the first picture in Chromium, beside an empty Panel page.

    python -m benchmarks.first_picture

Two servers are visited in turn, seven times each, and the medians are compared. The workbench's clock stops when XOR's
graph and its maps are both there.
"""

from __future__ import annotations

import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import Browser

from tests.workbench.browser.harness import App, Server, chromium

EMPTY = "import panel as pn\npn.extension()\npn.pane.HTML('<p class=empty>Empty</p>').servable()\n"
VISITS = 7
# The clock runs in the page, and stops at the first frame that has every selector somewhere in a shadow root.
STOPWATCH = """
const has = (root, selector) => root.querySelector(selector)
  || [...root.querySelectorAll("div")].some((element) => element.shadowRoot && has(element.shadowRoot, selector));
(function look() {
  if (%r.every((selector) => has(document, selector))) setTimeout(() => (window.drawn = performance.now()));
  else requestAnimationFrame(look);
})();
"""


def visit(browser: Browser, url: str, selectors: list[str]) -> float:
    app = App(browser, url)
    app.page.add_init_script(STOPWATCH % selectors)
    app.page.goto(url, wait_until="commit")
    milliseconds = app.page.wait_for_function("window.drawn", polling=200).json_value()
    app.close()
    return milliseconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "empty.py"
        script.write_text(EMPTY)
        empty = Server(app=str(script), path="/empty")
        with Server() as workbench, empty, chromium() as browser:
            pages = [(workbench.url, [".heatmap canvas", ".wire"]), (empty.url, ["p.empty"])]
            times = [[visit(browser, *page) for page in pages] for _ in range(VISITS)]
    ours, baseline = map(statistics.median, zip(*times, strict=True))
    print(
        f"First picture: {ours:.0f} ms beside {baseline:.0f} ms for an empty page, {ours / baseline:.2f}× (target 2×)"
    )


if __name__ == "__main__":
    main()

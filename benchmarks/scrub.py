"""The time from the τ slider to repainted heatmaps in Chromium, beside the same page sending ready-made arrays.

    python -m benchmarks.scrub

Two servers show XOR, and one of them remembers its answer for each τ, so the ratio is what inference adds to a frame.
The same gestures go to each in turn, and the medians are compared. The frames are the previews that are shown while the
slider is held, which stop at a loose tolerance. The run after letting go is not timed.
"""

from __future__ import annotations

import statistics
import sys
from typing import Any

from playwright.sync_api import Page

from tests.workbench.browser.harness import App, Server, chromium

# The clock runs in the page: from the slider's input event to the frame after both maps were drawn.
STOPWATCH = """
window.laps = [];
let started = null, drawn = 0;
addEventListener("input", () => { started = performance.now(); drawn = 0; }, true);
const draw = CanvasRenderingContext2D.prototype.putImageData;
CanvasRenderingContext2D.prototype.putImageData = function (...image) {
  draw.apply(this, image);
  const lap = () => laps.push(performance.now() - started);
  if (started !== null && ++drawn === 2) requestAnimationFrame(() => setTimeout(lap));
};
"""
GESTURES = {
    "a drag from end to end in 30 steps": [step / 30 for step in range(1, 31)],
    "jumps between τ ≈ 10 and τ ≈ 500": [0.73, 0.28] * 6,
}
ROUNDS = 2


def serve_ready_made() -> None:
    """The app, with an engine that remembers its answer for each τ."""
    from workbench.cli import main
    from workbench.results import running

    engine, answers = running.infer, {}

    def remembering(graph: Any, **options: Any) -> Any:
        tau = float(graph.data["τ"].values)
        if tau not in answers:
            answers[tau] = engine(graph, **options)
        return answers[tau]

    running.infer = remembering
    main(["serve", "--no-browser", *sys.argv[2:]])


def scrub(page: Page, positions: list[float]) -> list[float]:
    box = page.get_by_role("slider", name="τ").bounding_box()
    assert box
    left, width, y = box["x"] + 8, box["width"] - 16, box["y"] + box["height"] / 2
    page.mouse.move(left, y)
    page.mouse.down()
    page.wait_for_selector("[data-testid=run][data-state=preview]")
    page.wait_for_timeout(200)
    page.evaluate("laps = []")
    for count, position in enumerate(positions, 1):
        page.mouse.move(left + position * width, y)
        page.wait_for_function(f"laps.length >= {count}", polling=50)
    laps = page.evaluate("laps")
    page.mouse.up()
    page.wait_for_selector("[data-testid=run]:is([data-state=converged], [data-state=unconverged])")
    return laps


def main() -> None:
    real = Server(command=[sys.executable, "-c", "from workbench.cli import main; main()", "serve", "--no-browser"])
    ready_made = Server(command=[sys.executable, "-m", "benchmarks.scrub", "--ready-made"])
    with real, ready_made, chromium() as browser:
        apps = [App(browser, server.url) for server in (real, ready_made)]
        for app in apps:
            app.page.add_init_script(STOPWATCH)
            app.open()
        for name, positions in GESTURES.items():
            scrub(apps[1].page, positions)
            laps: list[list[float]] = [[], []]
            for _ in range(ROUNDS):
                for app, times in zip(apps, laps, strict=True):
                    times += scrub(app.page, positions)
            ours, baseline = map(statistics.median, laps)
            print(f"{name}: {ours:.0f} ms beside {baseline:.0f} ms ready-made, {ours / baseline:.2f}× (target 2×)")


if __name__ == "__main__":
    serve_ready_made() if sys.argv[1:2] == ["--ready-made"] else main()

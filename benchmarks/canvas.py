"""Dragging and checking a 300-node graph, beside a small one and beside a display's frame.

    python -m benchmarks.canvas

The graphs are generated chains of 29 and 304 nodes. The server's work is the median processor time of a check and of a
whole edit. In Chromium, one node is then dragged in mid-canvas with the whole graph in view. The gaps between frames
are timed, and so is the wait from the drop to the redrawn graph.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from math import dist
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import Browser, Page, expect

from core import Graph, Model, check, save
from layouts import tidy
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.harness import App, Server, chromium
from workbench import editor
from workbench.session import Session

FRAME_MS = 1000 / 60
MOVES = 120
RECORD_FRAMES = """() => {
    window.frameTimes = [];
    const note = time => { window.frameTimes.push(time); requestAnimationFrame(note); };
    requestAnimationFrame(note);
}"""


def chain(links: int) -> Graph:
    """An autoregression with a precision for each step: five nodes a link."""
    m = Model("Chain")
    state = m.gaussian("x0")
    m.normal(y=state, mu=1.0, tau=1.0)
    for step in range(1, links + 1):
        previous, state, noise = state, m.gaussian(f"x{step}"), m.precision(f"τ{step}")
        m.gamma(gamma=noise, alpha=3.0, beta=1.0)
        m.softdot(z=state, w=0.9, phi=previous, tau=noise)
    return tidy(m.graph())


def milliseconds(work: Callable[[], object], repeats: int = 15) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(1000 * (time.process_time() - start))
    return median(times)


def server_times(graph: Graph) -> dict[str, float]:
    """A check, and all that the editor does on the server for one edit."""
    session = Session(graph, lambda _: None)
    editor.attach(session)
    node = next(node for node in graph.nodes if node.kind == "softdot")
    names = iter(range(1000))

    def rename() -> None:
        payload = {"id": node.id, "name": f"s{next(names)}"}
        session.channel.receive(json.dumps({"id": 1, "action": "editor.rename", "payload": payload}))
        session.channel.take()

    times = {"check": milliseconds(lambda: check(graph)), "edit on the server": milliseconds(rename)}
    assert session.graph.node[node.id].name, "the edits were refused"
    return times


def main_thread_clock(page: Page) -> Callable[[], float]:
    """The processor time, in milliseconds, of the page's scripts, styles, layout and painting."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def read() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    return read


def browser_times(graph: Graph, browser: Browser) -> dict[str, float]:
    """Drag one softdot to and fro with the whole graph in view, a mouse move to a frame."""
    with tempfile.TemporaryDirectory() as folder:
        save(graph, path := Path(folder) / "graph.json")
        serve = [sys.executable, "-c", "from workbench.cli import main; main()", "serve", str(path), "--no-browser"]
        with Server(command=serve) as server:
            app = App(browser, server.url)
            page = app.open()
            canvas = Canvas(page)
            expect(canvas.nodes).to_have_count(len(graph.nodes))
            expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")
            softdots = [node.id for node in graph.nodes if node.kind == "softdot"]
            # Near the canvas's border a drag also pans the view.
            middle = canvas.on_page(*(canvas.area.bounding_box()[side] / 2 for side in ("width", "height")))
            node = min(softdots, key=lambda softdot: dist(canvas.centre(softdot), middle))
            x, y = canvas.centre(node)
            canvas.drag((x, y), (x + 10, y + 10), drop=False)
            page.evaluate(RECORD_FRAMES)
            worked = main_thread_clock(page)
            before = worked()
            for move in range(MOVES):
                page.mouse.move(x + 15 * abs(move % 16 - 8), y + 30)
            frames, dragged = page.evaluate("window.frameTimes"), worked()
            assert canvas.centre(node)[1] > y, "the node did not follow the mouse"
            area, start = canvas.area.element_handle(), time.perf_counter()
            page.mouse.up()
            page.wait_for_function("area => !area.classList.contains('dragging')", arg=area)
            drop = 1000 * (time.perf_counter() - start)
            app.close()
    gaps = [later - earlier for earlier, later in pairwise(frames)]
    return {
        "page's work a move": (dragged - before) / MOVES,
        "drag frame, median": median(gaps),
        "drag frame, 95%": quantiles(gaps, n=20)[-1],
        "drop to redrawn": drop,
    }


def main() -> None:
    graphs = chain(5), chain(60)
    with chromium() as browser:
        small, large = (server_times(graph) | browser_times(graph, browser) for graph in graphs)
    sizes = [f"{len(graph.nodes)} nodes" for graph in graphs]
    print(f"{'':20}{sizes[0]:>12}{sizes[1]:>12}{'ratio':>8}{'60 Hz frames':>14}")
    for name, large_ms in large.items():
        print(
            f"{name:20}{small[name]:9.1f} ms{large_ms:9.1f} ms{large_ms / small[name]:8.1f}{large_ms / FRAME_MS:14.1f}"
        )


if __name__ == "__main__":
    main()

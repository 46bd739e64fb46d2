"""Does the lesson “Learn a router” hold wherever a student clicks? Simulated students try its tasks.

    python -m benchmarks.router_learning

Each way of clicking is tried under 20 seeds. A fit is scored by the share of the map's 1,600 pixels that it labels
rightly, with corrected beliefs, as the lesson's task does.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from core import Graph, Posterior, infer
from core.engine.kept_start import PREFIX
from demos.lessons import learning
from demos.lessons.learning import LABELLING, LESSON, MARKED, PIXELS, TARGET_SHARE, xor
from demos.teaching import Live
from demos.teaching.plots import Array

SEEDS = range(7000, 7020)
"""None of these played a part in choosing the model, its start or the tasks' targets."""
MAX_CLICKS = 30
COLLAPSE, _, TEACHING, UNSURE = LESSON.steps
Pattern = Callable[[Array], Array]


def run(graph: Graph) -> Live:
    return Live(graph, infer(graph))


def corrected(live: Live) -> Posterior:
    return learning.predicted(live, live.correction())


def clicked(graph: Graph, points: Array, labels: Array) -> Graph:
    for point, label in zip(points, labels, strict=True):
        graph = LABELLING.apply(graph, (*point, int(label)))
    return graph


def in_turn(count: int, random: np.random.Generator) -> Array:
    """A click in each quadrant in turn, anywhere but at its very edge."""
    return random.uniform(0.1, 0.9, (count, 2)) * np.resize([(1, 1), (1, -1), (-1, 1), (-1, -1)], (count, 2))


def anywhere(count: int, random: np.random.Generator) -> Array:
    return random.uniform(-1, 1, (count, 2))


def diagonal(points: Array) -> Array:
    return np.asarray(np.abs(points[:, 0]) > np.abs(points[:, 1]))


def share(graph: Graph, points: Array, pattern: Pattern = xor, slips: int = 0) -> float:
    """The share of the square that it gets right from these points alone, of which some have the wrong label."""
    labels = pattern(points) ^ (np.arange(len(points)) < slips)
    return learning.share_right(corrected(run(graph.with_values(learning.rows(points, labels)))), pattern(PIXELS))


def clicks_to_finish(index: int, choose: Callable[[Live], Array], random: np.random.Generator) -> float:
    """How many clicks a step's task takes, each at a random one of the pixels that `choose` allows."""
    step = LESSON.steps[index]
    live = run(LESSON.graph_at(step))
    for count in range(MAX_CLICKS + 1):
        if step.task and step.task.check(live).done:
            return count
        point = random.choice(PIXELS[choose(live)], 1)
        live = run(clicked(live.graph, point, xor(point)))
    return np.inf


def wrong_colour(live: Live) -> Array:
    return np.asarray((corrected(live)["y"].mean > 0.5) != xor(PIXELS))


def near(centre: Array) -> Array:
    return np.asarray(np.hypot(*(PIXELS - centre).T) < 0.25)


def std_after(centre: Array, random: np.random.Generator) -> float:
    """The routing uncertainty at the mark after four clicks near a place, as a share of what it was."""
    graph, points = LESSON.graph_at(UNSURE), random.choice(PIXELS[near(centre)], 4)
    lives = run(graph), run(clicked(graph, points, xor(points)))
    before, after = (learning.routing_std(corrected(live))[MARKED] for live in lives)
    return float(after / before)


def click_seconds(graph: Graph) -> float:
    """The processor time of a click: the run, its maps and its task."""
    began, live = time.process_time(), run(graph)
    TEACHING.show(live), learning.taught(live)
    return time.process_time() - began


def over_seeds(trial: Callable[[np.random.Generator], float]) -> Array:
    sys.stdout.flush()
    return np.array([trial(np.random.default_rng(seed)) for seed in SEEDS])


def main() -> None:
    papers, route, mark = LESSON.graph_at(COLLAPSE), LESSON.graph_at(TEACHING), PIXELS[MARKED]
    searching = replace(route, data={name: data for name, data in route.data.items() if not name.startswith(PREFIX)})
    fits: dict[str, Callable[[np.random.Generator], float]] = {
        "the paper's | 200 anywhere": lambda r: share(papers, anywhere(200, r)),
        "route | 16, in each quadrant in turn": lambda r: share(route, in_turn(16, r)),
        "route | the same, one mislabelled": lambda r: share(route, in_turn(16, r), slips=1),
        "route | the same, of NOT XOR": lambda r: share(route, in_turn(16, r), lambda points: ~xor(points)),
        "route | 16 anywhere": lambda r: share(route, anywhere(16, r)),
        "route, with the engine's search for a start | 16 anywhere": lambda r: share(searching, anywhere(16, r)),
        "route | 40 anywhere": lambda r: share(route, anywhere(40, r)),
        "route | 40 anywhere, of XOR turned by 45°": lambda r: share(route, anywhere(40, r), diagonal),
        "route | 200 anywhere": lambda r: share(route, anywhere(200, r)),
    }
    print(
        f"| Router | Points | Seeds that reach {TARGET_SHARE:.0%} | Median | Worst |\n| --- | --- | --- | --- | --- |"
    )
    for name, trial in fits.items():
        right = over_seeds(trial)
        reached = np.sum(right.round(2) >= TARGET_SHARE)
        print(f"| {name} | {reached} of {len(SEEDS)} | {np.median(right):.1%} | {right.min():.1%} |")

    students: dict[str, Callable[[np.random.Generator], float]] = {
        "Teach it XOR | where the colour is wrong": lambda r: clicks_to_finish(2, wrong_colour, r),
        "Teach it XOR | anywhere": lambda r: clicks_to_finish(2, lambda _: np.ones(len(PIXELS), bool), r),
        "Settle the mark | near it": lambda r: clicks_to_finish(3, lambda _: near(mark), r),
    }
    print(f"\n| Task | Clicks | Done within {MAX_CLICKS} | Median clicks | Most |\n| --- | --- | --- | --- | --- |")
    for name, trial in students.items():
        clicks = over_seeds(trial)
        print(f"| {name} | {np.isfinite(clicks).sum()} of {len(SEEDS)} | {np.median(clicks):g} | {clicks.max():g} |")

    print("\n| Four clicks | Routing uncertainty left at the mark: median | Range |\n| --- | --- | --- |")
    places = {"near the mark": mark, "at the line's other end": mark * (1, -1), "in a corner": np.array([0.9, 0.9])}
    for name, centre in places.items():
        left = over_seeds(partial(std_after, centre))
        print(f"| {name} | {np.median(left):.0%} | {left.min():.0%} to {left.max():.0%} |")

    points = anywhere(16, np.random.default_rng(SEEDS[0]))
    kept, searched = (min(click_seconds(clicked(g, points, xor(points))) for _ in range(3)) for g in (route, searching))
    print(f"\nA click takes {1000 * kept:.0f} ms, and {searched / kept:.1f} times as long with the search for a start.")


if __name__ == "__main__":
    main()

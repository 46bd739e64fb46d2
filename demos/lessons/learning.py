"""Click labelled points onto the map and watch a router form."""

from __future__ import annotations

import numpy as np

from core import Graph, Grid, Result
from demos.router_learning import (
    STARTS,
    TOLERANCE,
    best_fit,
    chance,
    classifier,
    features,
    held_out_points,
    share_right,
    spread_points,
    xor,
)
from demos.teaching import Caption, Choice, Click, Lesson, Live, Map, Note, Plot, Step, Task, Verdict
from demos.teaching.live import values_of
from demos.teaching.plots import Array
from layouts import tidy

SQUARE = Grid((-1.0, 1.0), (-1.0, 1.0), resolution=40)
HELD_OUT = held_out_points(0)
MAX_POINTS, TASK_POINTS = 200, 16
DRAWS = 1000
AT_ZERO = 0.01
"""A mean within this many standard deviations of zero has no direction."""
MANY, FEW = "36 of XOR", "Two to start"


def labelled(points: Array) -> dict[str, Array]:
    return {"φ": features(points), "y": 1.0 * xor(points)}


LATTICE = spread_points(6, 0).round(3)
POINT_SETS = {MANY: labelled(LATTICE), FEW: labelled(np.array([(-0.5, -0.5), (-0.5, 0.5)]))}


def points_of(graph: Graph) -> str:
    starts_with_lattice = np.array_equal(values_of(graph, "φ")[: len(LATTICE), :2], LATTICE)
    return MANY if starts_with_lattice else FEW


def with_point(graph: Graph, click: tuple[float, float, float]) -> Graph:
    """Options 0 and 1 add a point with that label, and option 2 removes the nearest."""
    *place, option = click
    if "bernoulli1" not in graph.node:
        raise LookupError("The labels are not yes/no outcomes.")
    inputs, labels = values_of(graph, "φ"), values_of(graph, "y")
    if option == 2 and len(labels) > 1:
        nearest = np.argmin(np.hypot(*(inputs[:, :2] - place).T))
        inputs, labels = np.delete(inputs, nearest, axis=0), np.delete(labels, nearest)
    elif option < 2 and len(labels) < MAX_POINTS:
        inputs, labels = np.vstack([inputs, [*np.round(place, 3), 1.0]]), np.append(labels, option)
    return graph.with_values({"φ": inputs, "y": labels})


def best(live: Live) -> Result:
    live.belief("v"), live.belief("w")
    return best_fit(live.graph, live.run)


def score(live: Live, fit: Result) -> float:
    return share_right(chance(fit, HELD_OUT, live.run), xor(HELD_OUT))


def plane_map(title: str, fit: Result, name: str) -> Map:
    plane = SQUARE.points() @ fit[name].mean
    limit = float(np.ceil(np.abs(plane).max()))
    return Map(title, SQUARE, plane, (-limit, limit))


def directions(draws: Array, mean: Array) -> Array:
    """The draws without their scatter along the mean. A label depends on a weight's direction alone, and the Gaussian
    tail of its length would reach below zero, where the true posterior has nothing."""
    if np.linalg.norm(mean) < AT_ZERO * draws.std():
        return draws
    return np.asarray(draws - np.outer((draws - mean) @ mean, mean) / (mean @ mean))


def doubt(live: Live, fit: Result) -> Array:
    """The share of joint draws of the weights that give the less likely label, at each pixel."""
    draws = live.posterior(fit).draws(DRAWS, keep=["v", "w"])
    h, g = (directions(draws[name], fit[name].mean) @ SQUARE.points().T for name in ("v", "w"))
    ones = np.mean(h * g > 0, axis=0)
    return np.asarray(np.minimum(ones, 1 - ones))


def prediction_maps(live: Live, fit: Result) -> list[Plot]:
    points = np.column_stack([live.values("φ")[:, :2], live.values("y")])
    return [
        Map("Chance of 1", SQUARE, chance(fit, SQUARE.points()[:, :2], live.run), (0, 1), points=points),
        Map("Doubt", SQUARE, doubt(live, fit), (0, 0.5), colours="sequential", points=points),
    ]


def caption(live: Live, fit: Result) -> Caption:
    corrected = live.posterior(fit).applies
    return Caption("The doubt is corrected by linear response.") if corrected else live.caption(fit)


def parts(live: Live) -> list[Plot]:
    live.belief("v"), live.belief("w")
    planes = [plane_map("Router h", live.result, "v"), plane_map("Plane g", live.result, "w")]
    return [*planes, *prediction_maps(live, live.result), caption(live, live.result)]


def several_starts(live: Live) -> list[Plot]:
    live.belief("v"), live.belief("w")
    runs = [live.run(seed=seed, tolerance=TOLERANCE) for seed in range(STARTS)]
    return [plane_map(f"Router h, F = {run.free_energy[-1]:.1f}", run, "v") for run in runs]


def teaching(live: Live) -> list[Plot]:
    fit = live.cached(best)
    count, right = len(live.values("y")), score(live, fit)
    note = f"From {count} points it gets XOR right on **{right:.1%}** of {len(HELD_OUT):,} new ones."
    return [*prediction_maps(live, fit), Note(note), caption(live, fit)]


def taught(live: Live) -> Verdict:
    count = len(live.values("y"))
    if count > TASK_POINTS:
        return Verdict(False, f"There are {count} points. Start again from two, or remove some.")
    right = score(live, live.cached(best))
    if right >= 0.9:
        return Verdict(True, f"{right:.0%} from {count} points. Points placed evenly keep the borders straight.")
    return Verdict(False, f"{right:.0%} from {count} points.")


POINTS = Choice("Points", points_of, lambda graph, name: graph.with_values(POINT_SETS[name]), tuple(POINT_SETS))
LABELLING = Click(
    "A click on a map", lambda graph: len(values_of(graph, "y")), with_point, ("Adds 0", "Adds 1", "Removes")
)

LESSON = Lesson(
    slug="learn-a-router",
    order=14,
    title="Learn a router",
    summary="Click labelled points onto the map, and watch the routing form and its doubt recede.",
    formula=r"P(y = 1) = \sigma(v^\top\phi \cdot w^\top\phi)",
    minutes=6,
    build=lambda: tidy(classifier(LATTICE, xor(LATTICE))),
    steps=(
        Step(
            "Let the weights be unknowns",
            r"""For XOR we set the weights by hand. Here they are learned from yes/no labels. The sign of a router
            $h = v^\top\phi$ chooses between a plane $g = w^\top\phi$ and its opposite:
            $$z \sim \mathcal N(h \cdot g,\ 1/\tau), \qquad P(y = 1) = 1/(1 + e^{-z}).$$
            The router settles along one input and the plane along the other. **Doubt** is the share of draws of the
            weights that give the less likely label. It is highest on the borders.""",
            parts,
            highlights=("v", "w", "bernoulli1"),
            sets={POINTS: MANY},
        ),
        Step(
            "Start several times",
            r"""With both weights at zero neither can move, so a run starts at random. These are the routers from four
            starts. They are mirror images and quarter turns of each other, since $h$ and $g$ can swap roles or both
            change sign.

            Those have the same free energy $F$ and the same predictions. Where starts end with different $F$, keep the
            lowest: **Several starts**, under the maps, does that for any graph.""",
            several_starts,
            highlights=("h", "g"),
            sets={POINTS: MANY},
        ),
        Step(
            "Teach it yourself",
            r"""Click a map to add points: blue is 0 and red is 1. XOR is 1 at the top left and the bottom right. The
            maps show the best of four starts. They stay undecided until several points outweigh the prior.""",
            teaching,
            highlights=("y", "φ"),
            controls=(LABELLING, POINTS),
            sets={POINTS: FEW},
            task=Task(f"Teach it XOR, 90% right on new points, with at most {TASK_POINTS} points.", taught),
        ),
    ),
)

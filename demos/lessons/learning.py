"""Click labelled points onto the map and watch a router form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import Graph, Grid
from demos.router_learning import (
    WIDE,
    accuracy,
    features,
    held_out_points,
    learner,
    observed,
    predicted,
    spread_points,
    starts,
    xor,
)
from demos.teaching import Choice, Click, Lesson, Live, Map, Note, Plot, Step, Task, Verdict
from demos.teaching.live import values_of
from demos.teaching.plots import Array

SQUARE = Grid((-1.0, 1.0), (-1.0, 1.0), resolution=40)
HELD_OUT = held_out_points(0)
SEEDS = range(1, 6)
SWEEPS = (1, 6, 15, 60)
MOST_POINTS = 1000
FIRM = 0.3
"""A few points can be fitted exactly, and under a wide prior the run then crawls."""
MANY, FEW = "625 of XOR", "Two to start"


def labelled(points: Array, labels: Array, firmness: float) -> dict[str, Array]:
    return {"φ": features(points), "y": observed(labels), "λ": np.array(firmness)}


LATTICE = spread_points(25, 0)
POINT_SETS = {
    MANY: labelled(LATTICE, xor(LATTICE), WIDE),
    FEW: labelled(np.array([(-0.5, -0.5), (-0.5, 0.5)]), np.array([0, 1]), FIRM),
}


def points_of(graph: Graph) -> str:
    return MANY if len(values_of(graph, "y")) > len(LATTICE) / 2 else FEW


def seed_of(graph: Graph) -> str:
    return next(str(seed) for seed in SEEDS if np.array_equal(values_of(graph, "v₀"), starts(seed)["v₀"]))


def with_point(graph: Graph, click: tuple[float, float, float]) -> Graph:
    """Options 0 and 1 add a point with that label, and option 2 removes the nearest."""
    *place, option = click
    inputs, labels = values_of(graph, "φ"), values_of(graph, "y")
    if option < 2 and len(labels) < MOST_POINTS:
        inputs, labels = np.vstack([inputs, [*np.round(place, 3), 1.0]]), np.append(labels, observed(option == 1))
    elif option == 2 and len(labels) > 1:
        nearest = np.argmin(np.hypot(*(inputs[:, :2] - place).T))
        inputs, labels = np.delete(inputs, nearest, axis=0), np.delete(labels, nearest)
    return graph.with_values({"φ": inputs, "y": labels})


def prediction_map(live: Live, title: str, dots: bool = True) -> Map:
    points = np.column_stack([live.values("φ")[:, :2], live.values("y")])
    return Map(title, SQUARE, predicted(live, SQUARE.points()[:, :2]), (-1.5, 1.5), points=points if dots else None)


def score(live: Live) -> float:
    return accuracy(live, HELD_OUT)


def scored(live: Live) -> Note:
    return Note(
        f"From {len(live.values('y'))} points it gets XOR right on **{score(live):.1%}** of {len(HELD_OUT):,} new ones."
    )


def parts(live: Live) -> list[Plot]:
    inputs = SQUARE.points()
    planes = {"Router h": "v", "Left plane": "wᴸ", "Right plane": "wᴿ"}
    values = {title: inputs @ live.belief(name).mean for title, name in planes.items()}
    maps = [
        Map(title, SQUARE, plane, (-(reach := float(np.ceil(np.abs(plane).max()))), reach))
        for title, plane in values.items()
    ]
    return [prediction_map(live, "Prediction"), *maps]


def forming(live: Live) -> list[Plot]:
    stages = {sweeps: replace(live, outcome=live.run(iterations=sweeps, accelerate=True)) for sweeps in SWEEPS}
    return [
        prediction_map(stage, f"Sweep {sweeps}: {score(stage):.0%} right", dots=False)
        for sweeps, stage in stages.items()
    ]


def taught(live: Live) -> Verdict:
    count, right = len(live.values("y")), score(live)
    if count > 16:
        return Verdict(False, f"There are {count} points. Start again from two, or remove some.")
    if right >= 0.9:
        return Verdict(True, f"{right:.0%} from {count} points. Points placed evenly keep the borders straight.")
    return Verdict(False, f"{right:.0%} from {count} points.")


POINTS = Choice("Points", points_of, lambda graph, name: graph.with_values(POINT_SETS[name]), tuple(POINT_SETS))
START = Choice(
    "Random start", seed_of, lambda graph, seed: graph.with_values(starts(int(seed))), tuple(map(str, SEEDS))
)
LABELLING = Click(
    "A click on the map", lambda graph: len(values_of(graph, "y")), with_point, ("Adds 0", "Adds 1", "Removes")
)

LESSON = Lesson(
    slug="learn-a-router",
    order=10,
    title="Learn a router",
    summary="Click labelled points onto the map, and watch the routing form.",
    formula=r"q(v)\,q(w^L)\,q(w^R)",
    minutes=6,
    build=lambda: learner(LATTICE, xor(LATTICE), SEEDS[0]),
    steps=(
        Step(
            "Let the weights be unknowns",
            r"""For XOR we set the weights by hand. Here the router $v$ and both planes have wide priors, and the labels
            are observed, as $y = \pm 3$. Each plane explains each label with its gate as the precision:
            $$\mathcal N\big(y \mid w^{L\top}\phi,\ e^{-h}\big)\; \mathcal N\big(y \mid w^{R\top}\phi,\ e^{h}\big).$$
            The same messages as before find a router along one input and two opposite planes along the other.""",
            parts,
            highlights=("v", "wᴸ", "wᴿ"),
            controls=(START,),
        ),
        Step(
            "Watch it form",
            """Each plane learns most from the points that its gate lets through, and the gate leans towards the plane
            that fits better. A slight random lead grows into a division of labour.

            The run starts from the priors' random means. Another start may swap the roles of the two planes. The
            percentages are on new points, which the graph has never seen.""",
            forming,
            highlights=("κᴸ", "κᴿ", "h"),
            controls=(START,),
        ),
        Step(
            "Teach it yourself",
            r"""Click the map to add points: blue is 0 and red is 1. The graph learns again after each click, with a
            firmer prior $\lambda$. XOR is 1 at the top left and the bottom right.""",
            lambda live: [prediction_map(live, "Prediction"), scored(live)],
            highlights=("y", "φ"),
            controls=(LABELLING, POINTS),
            sets={POINTS: FEW},
            task=Task("Teach it XOR, 90% right on new points, with at most 16 points of your own.", taught),
        ),
    ),
)

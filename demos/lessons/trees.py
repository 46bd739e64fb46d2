"""Stacked routers are a decision tree, and a deep enough tree approximates any continuous function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from core import Graph, Grid, Leaf, Split, decision_tree
from demos.teaching import (
    Caption,
    Chart,
    Choice,
    Dots,
    Lesson,
    Line,
    Live,
    Map,
    Note,
    Plot,
    Step,
    Task,
    Verdict,
    number,
)
from demos.teaching.plots import Array
from layouts import tidy

FUNCTIONS: dict[str, tuple[int, Callable[[Array], Array]]] = {
    "Wave": (1, lambda x: np.sin(2 * np.pi * x[:, 0]) + 0.5 * np.cos(5 * np.pi * x[:, 0])),
    "Root": (1, lambda x: np.sqrt(x[:, 0])),
    "Hill (2-D)": (2, lambda x: np.exp(-8 * ((x - (0.4, 0.6)) ** 2).sum(axis=1))),
    "Saddle (2-D)": (2, lambda x: (2 * x[:, 0] - 1) * (2 * x[:, 1] - 1)),
}
"""Each with its number of inputs, all of which run from 0 to 1."""
DEPTHS = range(5)
LINE, SQUARE = np.linspace(0, 1, 256)[:, None], Grid(resolution=40)
ROUTER_SCALE = 100.0
MEANS = Caption("Variational means. Gates this sharp leave no digits for corrected error bars.")


def fit_tree(x: Array, y: Array, depth: int, low: Array, high: Array) -> Leaf | Split:
    """Halve the box's longest side `depth` times, and fit each leaf by least squares."""
    if depth == 0:
        *weights, bias = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y)[0].round(3) + 0.0
        return Leaf(weights, bias)
    feature = int(np.argmax(high - low))
    middle, cut = (low[feature] + high[feature]) / 2, np.arange(len(low)) == feature
    above = x[:, feature] > middle
    return Split(
        feature,
        middle,
        fit_tree(x[~above], y[~above], depth - 1, low, np.where(cut, middle, high)),
        fit_tree(x[above], y[above], depth - 1, np.where(cut, middle, low), high),
    )


@cache
def tree_graph(function: str, depth: int) -> Graph:
    inputs, target = FUNCTIONS[function]
    x = LINE if inputs == 1 else SQUARE.points()[:, :2]
    tree = fit_tree(x, target(x), depth, np.zeros(inputs), np.ones(inputs))
    return decision_tree(tree, x if inputs == 1 else SQUARE, scale=ROUTER_SCALE)


@cache
def drawn(function: str, depth: int) -> Graph:
    return tidy(tree_graph(function, depth))


def function_of(graph: Graph) -> str:
    return Choice.subtitle(graph) or next(iter(FUNCTIONS))


def depth_of(graph: Graph) -> int:
    leaves = sum(node.kind == "softdot" for node in graph.nodes)
    return [2**depth for depth in DEPTHS].index(leaves)


def redrawn(graph: Graph, function: str, depth: int) -> Graph:
    return Choice.titled(drawn(function, depth), graph, function)


def target_of(graph: Graph) -> Array:
    return FUNCTIONS[function_of(graph)][1](graph.data["φ"].values[:, :-1])


def error(live: Live) -> float:
    return float(np.sqrt(np.mean((live.belief("root").mean - target_of(live.graph)) ** 2)))


def error_at(live: Live, depth: int) -> float:
    function = function_of(live.graph)
    graph = Choice.titled(tree_graph(function, depth), live.graph, function)
    return error(replace(live, graph=graph, outcome=live.run(graph, tolerance=1e-4)))


def fit(live: Live) -> list[Plot]:
    mean, target, inputs = live.belief("root").mean, target_of(live.graph), live.graph.data["φ"]
    if inputs.grid:
        limits = (float(np.floor(target.min())), float(np.ceil(target.max())))
        return [Map("Target", inputs.grid, target, limits), Map("Mean of root", inputs.grid, mean, limits)]
    x = inputs.values[:, 0]
    return [
        Chart(
            "The fit",
            "x",
            [Line("target", x, target, "ink", True), Line("mean of root", x, mean, "blue")],
            y_label="f(x)",
        )
    ]


def size(live: Live) -> Note:
    factors = sum(node.kind in ("softdot", "normal", "word") for node in live.graph.nodes)
    return Note(f"**{factors}** letters and words give a root-mean-square error of **{number(error(live), 2)}**.")


def gates(live: Live) -> list[Plot]:
    inputs = live.graph.data["φ"]
    if inputs.grid or "κ₀" not in live.result:
        return [*fit(live), size(live), MEANS]
    below, above, x = live.belief("κ₀").mean, live.belief("κ₁").mean, inputs.values[:, 0]
    layers = [Line("κ₀", x, below / (below + above), "orange"), Line("κ₁", x, above / (below + above), "green")]
    return [*fit(live), Chart("Each gate's share at the root", "x", layers, y_label="share"), size(live), MEANS]


def convergence(live: Live) -> list[Plot]:
    layers = [Line("by depth", DEPTHS, [error_at(live, depth) for depth in DEPTHS], "grey")]
    now = (
        []
        if (depth := DEPTH.value_in(live.graph)) is None
        else [Dots("this graph", [int(depth)], [error(live)], "blue")]
    )
    return [
        *fit(live),
        Chart("Error", "depth", [*layers, *now], log_y=True, ticks=tuple(DEPTHS), y_label="RMS error"),
        size(live),
    ]


def shallowest(live: Live) -> Verdict:
    if function_of(live.graph) != "Saddle (2-D)":
        return Verdict(False, "Choose the saddle.")
    found, depth = error(live), depth_of(live.graph)
    if found >= 0.1:
        return Verdict(False, f"The error is {number(found, 2)}.")
    if depth and error_at(live, depth - 1) < 0.1:
        return Verdict(False, "That is close enough, but a shallower tree is too.")
    return Verdict(True, "One split on each input: the saddle is a smooth XOR.")


DEPTH = Choice(
    "Depth",
    lambda graph: str(depth_of(graph)),
    lambda graph, depth: redrawn(graph, function_of(graph), int(depth)),
    tuple(map(str, DEPTHS)),
    redraws=True,
)
FUNCTION = Choice(
    "Function",
    function_of,
    lambda graph, function: redrawn(graph, function, int(DEPTH.value_in(graph) or 1)),
    tuple(FUNCTIONS),
    redraws=True,
)

LESSON = Lesson(
    slug="trees",
    order=7,
    title="Trees and universal approximation",
    summary="Pick a function and a depth. The graph grows and the error falls.",
    formula=r"\big\|\, \mathbb E[y] - f \,\big\|_\infty < \varepsilon",
    minutes=6,
    build=lambda: drawn("Wave", 1),
    steps=(
        Step(
            "A router is an if",
            r"""Each softdot is a **leaf**: a straight line, fitted by least squares to its half of the target. A
            $\pi$ word ties it to the root with precision
            $$\kappa = e^{\pm s\,(x - t)}.$$
            On its own side of the threshold $t$ that tie is rigid, and on the other it is slack. The root follows one
            leaf or the other, with a short blend between.""",
            gates,
            highlights=("κ₀", "κ₁", "root"),
            sets={FUNCTION: "Wave", DEPTH: "1"},
            corrected=False,
        ),
        Step(
            "Put a router in each branch",
            r"""A leaf can be replaced by another split, so any decision tree is a proper graph. Depth $d$ gives $2^d$
            pieces, and inference needs no new rule.

            Go deeper. A continuous function is nearly flat on a small enough piece, so with sharp routers the error
            can be made as small as you like. This is **universal approximation**.""",
            convergence,
            highlights=("root",),
            controls=(FUNCTION, DEPTH),
            sets={DEPTH: "2"},
            corrected=False,
        ),
        Step(
            "Two inputs",
            """The splits now alternate between $x_1$ and $x_2$, so it takes two levels to halve a cell. The theorem
            promises a graph, not a small one.""",
            convergence,
            highlights=("root",),
            controls=(FUNCTION, DEPTH),
            sets={FUNCTION: "Hill (2-D)", DEPTH: "2"},
            corrected=False,
            task=Task("Find the shallowest tree that fits the saddle with an error below 0.1.", shallowest),
        ),
    ),
)

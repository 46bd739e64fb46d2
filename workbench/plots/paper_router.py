"""A learned single router as the paper's graph, which blends its two branches with the weight σ(2h)."""

from __future__ import annotations

import math
import textwrap
from dataclasses import replace

import numpy as np

from core import Graph, GraphError, Grid, Model, Note, Result, Slider
from core.graph.data import Array
from core.structure import Structure
from core.structure.variables import Variable
from layouts import pinned
from workbench.plots.leaf_lines import Lines, by_leaf
from workbench.plots.routing import known_inputs, route_of, routed_series
from workbench.plots.shape import at_role, gates_before, producers

SHARPEST = 1e5
"""The slider's end, in squares of the widest gap between the branches. That gap pulls h towards zero as 1/τ."""
_PLACES = {
    "softdot1": (0, 0, 0, False),
    "pi1": (100, 100, 0, False),
    "pi2": (100, -100, 0, True),
    "softdot2": (280, 180, 3, False),
    "softdot3": (280, -180, 1, True),
    "normal1": (280, 100, 0, True),
    "normal2": (280, -100, 0, False),
    "readout1": (440, 0, 2, False),
}


def branch_means(structure: Structure) -> Variable | None:
    """The outcome's mean, if one router chooses between two normal leaves."""
    route, series = route_of(structure), routed_series(structure)
    if route is None or len(route.output.states) != 2 or len(series) != 1:
        return None
    outcome = series[0].variable
    if not outcome.is_gaussian or outcome.dim or gates_before(outcome) != [route.output]:
        return None
    means = [at_role(factor, "mean") for factor in producers(outcome)]
    return means[0] if len(means) == 1 and means[0] and means[0].plates == outcome.plates else None


def paper_router(result: Result) -> Graph:
    """On a grid of the two features that matter most, with any others at their means."""
    structure = result.structure
    route, mean = route_of(structure), branch_means(structure)
    if route is None or mean is None:
        raise GraphError("The paper's router has two branches. Fit a tree of two normal leaves first.")
    scores, sides = route.variables["z"], np.array(route.node.table).ravel()
    branches, inputs = by_leaf(result, mean, route.output), [*known_inputs(route.output), *known_inputs(mean)]
    halved = result[scores.name].mean.ravel() / 2
    lines = None if branches is None else Lines.through(np.c_[halved, branches[:, np.argsort(-sides)]], inputs)
    if lines is None or not lines.names:
        raise GraphError("The paper's router is linear in its inputs, and this one is not. Remove what bends it.")
    names, x, sizes = lines.names, lines.x, np.abs(lines.effects)
    # The router's features matter most, and then the branches'.
    kept = np.sort(np.argsort(-sizes / np.maximum(sizes.max(axis=0), 1e-300) @ [1, 0.1, 0.1])[:2])
    slopes, intercepts = lines.reduced(kept)
    weights = np.vstack([slopes, np.zeros((2 - len(kept), 3)), intercepts]).T
    ranges = [(float(column.min()), float(column.max())) for column in x[:, kept].T] + [(0.0, 1.0)]
    grid, axes = Grid(ranges[0], ranges[1]), [*(names[at] for at in kept), "(not used)"][:2]
    gap = np.abs(grid.points() @ (weights[1] - weights[2])).max()
    graph = _drawn(grid, weights, SHARPEST * 100.0 ** math.ceil(math.log10(max(gap, 1))))
    text = "The learned router as the paper draws it. v is half the learned weights, so that the blend's weight σ(2h) "
    text += "is the learned probability. At large τ the mean of m is the learned mean; its std is not the learned one."
    text += " The other columns are at their means." * (len(names) > 2)
    data = {**graph.data, "φ": replace(graph.data["φ"], components=(*axes, "1"))}
    return replace(graph, data=data, notes=(Note("note1", textwrap.fill(text, 76), (-60, -360)),))


def _drawn(grid: Grid, weights: Array, sharpest: float) -> Graph:
    """`weights` are the router's, the left branch's and the right one's."""
    m = Model("The learned router, as in the paper")
    phi, sharpness = m.grid("φ", grid), m.clamp("τ", sharpest / 100, slider=Slider(1.0, sharpest, log=True))
    h, blend = m.gaussian("h", "grid"), m.gaussian("m", "grid", readout=True)
    m.softdot(z=h, w=m.clamp("v", weights[0]), phi=phi, tau=sharpness)
    for side, sign, branch in (("ᴸ", 1.0, weights[1]), ("ᴿ", -1.0, weights[2])):
        gate, leaf = m.precision(f"κ{side}", "grid"), m.gaussian(f"z{side}", "grid")
        m.pi(w=sign, phi=h, tau=sharpness, gamma=gate)
        m.softdot(z=leaf, w=m.clamp(f"w{side}", branch), phi=phi, tau=sharpness)
        m.normal(y=blend, mu=leaf, tau=gate)
    return pinned(m.graph(), _PLACES)

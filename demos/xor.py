"""XOR from two experts with split-branch routing: the paper's Depth-2 picture."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from core import Graph, Grid, Model, Slider
from layouts import pinned

CORNERS = ((0.0, 0.0, "0"), (0.0, 1.0, "1"), (1.0, 0.0, "1"), (1.0, 1.0, "0"))
SQUARE = Grid(x=(-0.05, 1.05), y=(-0.05, 1.05), resolution=50, marks=CORNERS)
ROUTERS = ((14.0, 0.0, -7.0), (-14.0, 0.0, 7.0))
LEFT_WEIGHTS = (0.0, 10.0, 0.0)
RIGHT_WEIGHTS = (0.0, -10.0, 10.0)


def xor_graph(
    tau: float = 10.0, inputs: Grid | ArrayLike = SQUARE, link: Literal["joint", "paper"] = "joint", damped: bool = True
) -> Graph:
    """The XOR graph on a grid, or on rows (x₁, x₂). `damped` keeps the Gamma(1, 1) factors that soften it."""
    m = Model("XOR", link)
    v = m.clamp("v", ROUTERS, "expert")
    if isinstance(inputs, Grid):
        phi = m.grid("φ", inputs)
    else:
        points = np.atleast_2d(np.asarray(inputs, dtype=float))
        phi = m.clamp("φ", np.column_stack([points, np.ones(len(points))]), "grid")
    sharpness = m.clamp("τ", tau, slider=Slider(1.0, 5000.0, log=True))
    each = ("expert", "grid")
    h, score, trust = m.gaussian("h", each), m.gaussian("m", each), m.precision("γ", each)

    m.softdot(z=h, w=v, phi=phi, tau=sharpness)
    for side, sign, weights in (("ᴸ", 1.0, LEFT_WEIGHTS), ("ᴿ", -1.0, RIGHT_WEIGHTS)):
        gate, leaf = m.precision(f"κ{side}", each), m.gaussian(f"z{side}", each)
        m.pi(w=sign, phi=h, tau=sharpness, gamma=gate)
        m.softdot(z=leaf, w=m.clamp(f"w{side}", weights), phi=phi, tau=sharpness)
        m.normal(y=score, mu=leaf, tau=gate)
        if damped:
            m.gamma(gamma=gate, alpha=1.0, beta=1.0)
    m.exp(z=score, gamma=trust)
    if damped:
        m.gamma(gamma=trust, alpha=1.0, beta=1.0)
    m.normal(y=m.gaussian("y", "grid", readout=True), mu=m.clamp("ŷ", (0.0, 1.0), "expert"), tau=trust)
    return _as_in_the_paper(m.graph())


def _as_in_the_paper(graph: Graph) -> Graph:
    """The router on the left, a branch above and its mirror image below, and the expert's likelihood on the right."""
    places = {
        "softdot1": (0, 0, 0, False),
        "pi1": (100, 100, 0, False),
        "pi2": (100, -100, 0, True),
        "softdot2": (320, 180, 3, False),
        "softdot3": (320, -180, 1, True),
        "normal1": (320, 100, 0, True),
        "normal2": (320, -100, 0, False),
        "gamma1": (200, 160, 3, False),
        "gamma2": (200, -160, 1, True),
        "exp1": (440, 0, 0, False),
        "gamma3": (510, 60, 3, False),
        "normal3": (570, 0, 0, False),
        "readout1": (650, 0, 2, False),
    }
    junctions = {"h": (100, 0), "κᴸ": (200, 100), "κᴿ": (200, -100), "m": (380, 0), "γ": (510, 0)}
    for edge in graph.edges:
        if edge.name in junctions and graph.node[edge.ends[1].node].kind == "equality":
            places[edge.ends[1].node] = (*junctions[edge.name], 0, False)
    return pinned(graph, {node: place for node, place in places.items() if node in graph.node})

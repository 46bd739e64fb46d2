"""XOR by split-branch routing: its maps, its trace table, and what softens it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from core import Data, Graph, Grid, Result
from demos.teaching import (
    LINK_RULE,
    Arrow,
    Choice,
    Knob,
    Lesson,
    Live,
    Map,
    Note,
    Plot,
    Step,
    Table,
    Task,
    Verdict,
    number,
)
from demos.teaching.edits import restored, without
from demos.teaching.live import values_of
from demos.teaching.plots import Array
from demos.xor import CORNERS, xor_graph

GAMMA_FACTORS = ("gamma1", "gamma2", "gamma3")
CORNER_INPUTS = np.array([corner[:2] for corner in CORNERS])
WEIGHT_PER_LENGTH = 50.0
"""How large a router weight an arrow of length 1 stands for."""
CENTRE = np.array([0.5, 0.5])

SOFT, SHARP = 10.0, 500.0
STD_LIMITS = (0.0, 0.8)


@cache
def build() -> Graph:
    return xor_graph(SHARP)


def grid_of(live: Live) -> Grid:
    if (grid := live.graph.data["φ"].grid) is None:
        raise LookupError("φ is not a grid.")
    return grid


def at(live: Live, points: Array) -> Result:
    """The live graph at some inputs in place of its grid."""
    inputs = Data(np.column_stack([points, np.ones(len(points))]), live.graph.data["φ"].plates)
    return live.run(replace(live.result.structure.graph, data={**live.graph.data, "φ": inputs}))


def inner_maps(live: Live) -> list[Plot]:
    grid = replace(grid_of(live), marks=())
    h, left, right, m = (live.belief(name).mean[0] for name in ("h", "κᴸ", "κᴿ", "m"))
    reach = float(np.ceil(np.abs(h).max()))
    decades = float(np.ceil(np.abs(np.log10([left, right])).max()))
    return [
        Map("Score h", grid, h, (-reach, reach)),
        Map("Log-trust m", grid, m, colours="sequential"),
        Map("Gate κᴸ", grid, left, (10**-decades, 10**decades), True, "sequential"),
        Map("Gate κᴿ", grid, right, (10**-decades, 10**decades), True, "sequential"),
    ]


def trace_table(live: Live) -> list[Plot]:
    run = at(live, CORNER_INPUTS)
    h, m, y = run["h"].mean, run["m"].mean, live.shown("y", run).mean
    rows = [
        [f"({x1:g}, {x2:g})", label, *(f"{x:z.1f}" for x in (h[0, j], m[0, j], h[1, j], m[1, j])), f"{y[j]:.2f}"]
        for j, (x1, x2, label) in enumerate(CORNERS)
    ]
    header = ("$x$", "XOR", "$h_1$", "$m_1$", "$h_2$", "$m_2$", r"$\mathbb E[y]$")
    return [
        Table(header, [[cell.replace("-", "−") for cell in row] for row in rows]),
        *output_maps(live),
        live.caption(),
    ]


def output_maps(live: Live) -> list[Plot]:
    y, grid = live.shown("y"), grid_of(live)
    return [Map("Mean of y", grid, y.mean, (0, 1)), Map("Std of y", grid, y.std, STD_LIMITS, colours="sequential")]


def four_panels(live: Live) -> list[Plot]:
    live.belief("y")
    grid = grid_of(live)
    runs = {tau: live.run(SHARPNESS.write(live.graph, tau), tolerance=1e-4) for tau in (SOFT, SHARP)}
    outputs = {tau: live.shown("y", run) for tau, run in runs.items()}
    return [
        *(Map(f"Mean, τ = {tau:g}", grid, y.mean, (0, 1)) for tau, y in outputs.items()),
        *(Map(f"Std, τ = {tau:g}", grid, y.std, STD_LIMITS, colours="sequential") for tau, y in outputs.items()),
        live.caption(runs[SOFT]),
    ]


def with_first_corner(live: Live) -> list[Plot]:
    run = at(live, CORNER_INPUTS[:1])
    h, m, y = (
        number(values.flat[0].round(2), 2) for values in (run["h"].mean, run["m"].mean, live.shown("y", run).mean)
    )
    return [
        *output_maps(live),
        Note(rf"At $(0, 0)$: $h_1$ = **{h}**, $m_1$ = **{m}** and $\mathbb E[y]$ = **{y}**."),
        live.caption(),
    ]


def arrow_of(graph: Graph) -> tuple[float, ...]:
    """The arrow from the point of the line h₁ = 0 that is nearest the centre, along the weights."""
    first, second, bias = values_of(graph, "v")[0].tolist()
    slope = np.array([first, second])
    tail = CENTRE - slope * (float(slope @ CENTRE + bias) / (first**2 + second**2))
    return (*tail.tolist(), *(tail + slope / WEIGHT_PER_LENGTH).tolist())


def with_arrow(graph: Graph, arrow: tuple[float, ...]) -> Graph:
    tail, tip = np.reshape(arrow, (2, 2))
    slope = (tip - tail) * WEIGHT_PER_LENGTH
    router = np.round([*slope, -slope @ tail], 2)
    return graph.with_values({"v": [router + 0.0, 0.0 - router]})


def steering(live: Live) -> list[Plot]:
    weights = ", ".join(map(number, live.values("v")[0]))
    return [Map("Mean of y", grid_of(live), live.belief("y").mean, (0, 1)), Note(f"$v_1 = -v_2$ = (**{weights}**)")]


def inverted(live: Live) -> Verdict:
    wanted = 1 - np.array([int(label) for *_, label in CORNERS])
    right = int(np.sum(np.abs(at(live, CORNER_INPUTS)["y"].mean - wanted) < 0.4))
    if right == 4:
        return Verdict(True, "Reversing the router swaps the branches, and with them the answer.")
    return Verdict(False, f"{right} of the 4 corners are inverted.")


SHARPNESS = Knob.on("τ", 1.0, 5000.0, log=True)
ROUTER = Arrow("the router's weights", arrow_of, with_arrow)
DAMPING = Choice(
    "Gamma(1, 1) factors",
    lambda graph: "On" if any(node in graph.node for node in GAMMA_FACTORS) else "Off",
    lambda graph, state: restored(graph, build(), GAMMA_FACTORS) if state == "On" else without(graph, GAMMA_FACTORS),
    ("On", "Off"),
)

LESSON = Lesson(
    slug="depth-2",
    order=6,
    title="Depth 2: XOR",
    summary="Two branches compete, and the posterior shows where the routing is in doubt.",
    formula=r"\frac{\kappa^L z^L + \kappa^R z^R}{\kappa^L + \kappa^R}",
    minutes=10,
    build=build,
    steps=(
        Step(
            "Two branches compete",
            r"""A router scores the input, $h = v^\top\phi$. Two $\pi$ words turn the score into opposite gates,
            $\kappa^L = e^{h}$ and $\kappa^R = e^{-h}$. Each gate is the precision of one branch's plane $z$, so the
            two pull the log-trust $m$ towards
            $$(\kappa^L z^L + \kappa^R z^R) \,/\, (\kappa^L + \kappa^R).$$
            The maps are expert 1's. Its $m$ is no longer a plane: it is high in two opposite corners.""",
            inner_maps,
            highlights=("h", "κᴸ", "κᴿ", "m"),
            controls=(SHARPNESS,),
            sets={SHARPNESS: SHARP},
        ),
        Step(
            "Trace the four corners",
            r"""Expert 1 always says 0 and expert 2 always says 1. They have the same two planes and opposite routers.
            At each corner the sign of $h$ picks a plane, one expert gets the larger $m$, and its answer wins with
            precision $\gamma = e^m$.

            Raise $\tau$, the precision of every softdot, and $h$ nears $\pm 7$. Lower it and the answers leave 0
            and 1.""",
            trace_table,
            highlights=("h", "m", "y"),
            controls=(SHARPNESS,),
        ),
        Step(
            "Routing uncertainty",
            r"""At $\tau = 10$ the scores are loosely held. Both branches count, the mean is a soft blend and $y$ is
            less certain everywhere. At $\tau = 500$ the quadrants are sharp, and the doubt that is left lies along the
            router's line, $x_1 = \tfrac12$.

            Choose **variational**, under the maps, to get the paper's figure. The **corrected** std is larger, because
            it also counts the doubt about which expert to trust.""",
            four_panels,
            highlights=("τ", "y"),
            controls=(LINK_RULE,),
            sets={DAMPING: "On"},
        ),
        Step(
            "What the Gamma(1, 1) factors do",
            r"""Each of the three highlighted factors is $e^{-\kappa}$: a cost for a large precision. It pulls $h$ and
            $m$ towards 0, and $\tau$ sets how firmly the softdots resist.

            Switch them off. The corners are then sharp even at $\tau = 10$, with $h \approx \pm 7$ and $m \approx 10$
            or 0. So the soft picture comes from these factors and a small $\tau$ together.""",
            with_first_corner,
            highlights=GAMMA_FACTORS,
            controls=(DAMPING, SHARPNESS),
            sets={SHARPNESS: SOFT},
        ),
        Step(
            "Steer the router",
            """The arrow on the map is the router's weights $v_1$. It points to the side where $h_1 > 0$, and the longer
            it is, the sharper the switch.""",
            steering,
            highlights=("v",),
            controls=(ROUTER, SHARPNESS),
            sets={SHARPNESS: SHARP},
            task=Task(
                "Drag the arrow until the graph computes NOT XOR: the opposite of each corner's label.", inverted
            ),
        ),
    ),
)

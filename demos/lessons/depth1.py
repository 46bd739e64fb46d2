"""The word π: trust as a function of the input, and why one π cannot do XOR."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit

from core import Graph, Grid, Model
from demos.teaching import (
    Band,
    Chart,
    Choice,
    Dots,
    Knob,
    Lesson,
    Line,
    Live,
    Map,
    Note,
    Plot,
    Step,
    Table,
    Task,
    Unavailable,
    Verdict,
    number,
)
from demos.teaching.densities import band
from demos.teaching.live import values_of
from demos.teaching.plots import Z95, Array, Colour

REGIONS, AND, XOR = "Two regions", "AND", "XOR"
X = np.linspace(-1, 1, 81)
LINE = np.column_stack([X, np.ones_like(X)])
MIDDLE = np.array([[0.0, 1.0]])
CORNERS = np.array([(0.0, 0.0, 1.0), (0.0, 1.0, 1.0), (1.0, 0.0, 1.0), (1.0, 1.0, 1.0)])
PATTERNS = {AND: (0, 0, 0, 1), XOR: (0, 1, 1, 0)}
COLOURS: tuple[Colour, ...] = ("orange", "green")
FIRST_ROWS, MAX_ROWS = 30, 400


def truth(x: Array) -> Array:
    return 2 * np.sin(3 * x)


def regions(rows: int) -> dict[str, Array]:
    """Expert 1 is good on the left and expert 2 on the right. More rows extend the same data."""
    random = np.random.default_rng(3)
    x, noise = random.uniform(-1, 1, MAX_ROWS)[:rows], random.standard_normal((2, MAX_ROWS))[:, :rows]
    forecasts = truth(x) + 0.35 * np.exp(1.5 * np.array([x, -x])) * noise
    return {"φ": np.column_stack([x, np.ones(rows)]), "ŷ": forecasts, "y": truth(x)}


def logic(pattern: str) -> dict[str, Array]:
    """Expert 1 always says 0 and expert 2 always 1. Each corner is seen ten times, 0.1 above or below its label."""
    targets = np.repeat(PATTERNS[pattern], 10) + np.tile([0.1, -0.1], 20)
    return {"φ": np.repeat(CORNERS, 10, axis=0), "ŷ": np.repeat([[0.0], [1.0]], 40, axis=1), "y": targets}


def build() -> Graph:
    m, data = Model(), regions(FIRST_ROWS)
    w, gamma = m.gaussian("w", "expert", dim=2), m.precision("γ", ("expert", "obs"))
    m.normal(y=w, mu=0.0, tau=0.1)
    m.pi(w=w, phi=m.data("φ", data["φ"], "obs"), tau=m.clamp("τ", 1.0), gamma=gamma)
    m.normal(y=m.data("y", data["y"], "obs"), mu=m.data("ŷ", data["ŷ"], ("expert", "obs")), tau=gamma)
    return m.graph()


def data_of(graph: Graph) -> str:
    if values_of(graph, "φ").shape[1] == 2:
        return REGIONS
    return next(name for name in PATTERNS if np.array_equal(values_of(graph, "y"), logic(name)["y"]))


def inputs(live: Live) -> Array:
    if live.values("φ").shape[1] != 2:
        raise Unavailable(f"This plot is for one input. Choose the data “{REGIONS}”.")
    return live.values("φ")[:, 0]


def scores(w: Any, features: Array) -> tuple[Array, Array]:
    """The mean and variance of wᵀφ under a belief about w, as (expert, row)."""
    return w.mean @ features.T, np.einsum("rd,edk,rk->er", features, w.cov, features)


def share(w: Any, features: Array) -> Array:
    """Expert 2's share of the trust: its 2.5% quantile, median and 97.5% quantile."""
    (first, second), variances = scores(w, features)
    return np.asarray(expit(second - first + np.outer([-Z95, 0, Z95], np.sqrt(variances.sum(axis=0)))))


def band_width(w: Any) -> float:
    """The width of the share's 95% band at x = 0."""
    low, _, high = share(w, MIDDLE)[:, 0]
    return float(high - low)


def forecasts(live: Live) -> Chart:
    x = inputs(live)
    dots = [Dots(f"expert {i + 1}", x, row, COLOURS[i]) for i, row in enumerate(live.values("ŷ"))]
    return Chart(
        "Forecasts", "x", [*dots, Line("truth", np.sort(x), live.values("y")[np.argsort(x)], "ink")], y_label="y"
    )


def trust(live: Live) -> Chart:
    inputs(live)
    means, variances = scores(live.shown("w"), LINE)
    reach = Z95 * np.sqrt(variances)
    bands = [Band("", X, np.exp(means[i] - reach[i]), COLOURS[i], np.exp(means[i] + reach[i])) for i in range(2)]
    lines = [Line(f"expert {i + 1}", X, np.exp(means[i]), COLOURS[i]) for i in range(2)]
    return Chart("Trust, exp(wᵀφ)", "x", [*bands, *lines], log_y=True, y_label="precision")


def share_chart(live: Live) -> Chart:
    inputs(live)
    low, middle, high = share(live.shown("w"), LINE)
    layers = [Band("95%", X, low, "green", high), Line("median", X, middle, "green")]
    return Chart("Share of expert 2", "x", layers, y_range=(0, 1), y_label="share")


def blend(live: Live) -> list[Plot]:
    x, forecast = inputs(live), live.values("ŷ")
    y = live.posterior(live.predict({"φ": live.values("φ")}, "y", {"w": live.shown("w")}))["y"]
    order = np.argsort(x)
    layers = [
        band("95%", x[order], y.mean[order], y.std[order], "blue"),
        Dots("blend", x, y.mean, "blue"),
        Line("truth", x[order], live.values("y")[order], "ink"),
    ]
    errors = np.sqrt(np.mean((np.vstack([y.mean, forecast]) - live.values("y")) ** 2, axis=1))
    note = "On these rows the blend's error is **{}**; the experts' are **{}** and **{}**."
    return [
        Chart("The blend", "x", layers, y_label="y"),
        share_chart(live),
        Note(note.format(*map(number, errors))),
        live.caption(),
    ]


def corners(live: Live) -> list[Plot]:
    if live.values("φ").shape[1] != 3:
        raise Unavailable("This map is for two inputs. Choose the data “AND” or “XOR”.")
    labels = [round(np.mean(live.values("y")[(live.values("φ") == corner).all(axis=1)])) for corner in CORNERS]
    marks = tuple((x1, x2, str(label)) for (x1, x2, _), label in zip(CORNERS, labels, strict=True))
    grid = Grid((-0.1, 1.1), (-0.1, 1.1), marks=marks)
    (first, second), _ = scores(live.shown("w"), CORNERS)
    rows = [
        (f"({x1:g}, {x2:g})", y, f"{d:z.2f}".replace("-", "−"), f"{expit(d):.0%}")
        for (x1, x2, y), d in zip(marks, second - first, strict=True)
    ]
    return [
        Map("Share of expert 2", grid, share(live.shown("w"), grid.points())[1], (0, 1)),
        Table(("$x$", "Label", "$d(x)$", "Share"), rows),
    ]


def narrowed(live: Live) -> Verdict:
    rows, width = len(inputs(live)), band_width(live.correction()["w"])
    if width < 0.2:
        return Verdict(True, f"{rows} rows give {number(width, 2)}. Half the width takes about four times the rows.")
    return Verdict(False, f"It is {number(width, 2)} wide.")


DATA = Choice(
    "Data",
    data_of,
    lambda g, name: g.with_values(regions(FIRST_ROWS) if name == REGIONS else logic(name)),
    (REGIONS, AND, XOR),
)
ROWS = Knob(
    "Rows", lambda g: len(values_of(g, "y")), lambda g, rows: g.with_values(regions(round(rows))), 10, MAX_ROWS, True
)

LESSON = Lesson(
    slug="depth-1",
    order=5,
    title="Depth 1: when to trust",
    summary="The word π makes trust a function of the input. One π cannot do XOR.",
    formula=r"\gamma(x) = e^{\,w^\top \phi(x)}",
    minutes=7,
    build=build,
    steps=(
        Step(
            "A word for trust that varies",
            r"""Expert 1 is good on the left and expert 2 on the right, so no single $\gamma_i$ fits. In place of the
            Gamma prior we put the **word** $\pi$: a softdot and an exp link in one box.
            $$z \sim \mathcal N(w_i^\top \phi,\ 1/\tau), \qquad \gamma = e^z, \qquad \phi = (x, 1).$$
            Now the graph learns weights $w_i$, and each expert's trust slopes towards its own side.""",
            lambda live: [forecasts(live), trust(live), live.caption()],
            highlights=("pi1",),
            sets={DATA: REGIONS},
        ),
        Step(
            "A gate with error bars",
            r"""Weighting is still by precision, so the blend follows expert 1 on the left and expert 2 on the right.

            An ordinary gate would give one curve. Here $w$ has a belief, so the share has a **band**: this is routing
            uncertainty. It is widest near the handover, and it widens when you take rows away.""",
            blend,
            highlights=("w",),
            controls=(ROWS,),
            sets={DATA: REGIONS},
        ),
        Step(
            "One π cannot do XOR",
            r"""Now there are two inputs. Expert 1 always says 0 and expert 2 always says 1. Expert 2 leads where
            $d(x) = (w_2 - w_1)^\top \phi$ is positive, and $d$ is a plane, so
            $$d(0,0) + d(1,1) = d(0,1) + d(1,0).$$
            XOR needs the left side negative and the right side positive. The fit stays near 50%. AND needs one straight
            cut, and works.""",
            corners,
            highlights=("pi1", "φ"),
            controls=(DATA,),
            sets={DATA: XOR},
        ),
        Step(
            "Buy certainty with data",
            "Back to the two regions. On average, each row adds the same precision to what we know of $w$.",
            lambda live: [trust(live), share_chart(live), live.caption()],
            highlights=("w",),
            controls=(ROWS,),
            sets={DATA: REGIONS},
            task=Task("Make the share's corrected band at $x = 0$ narrower than 0.2.", narrowed),
        ),
    ),
)

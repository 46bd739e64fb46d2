"""Trust that drifts: a random walk behind the exp link, and another above it, as in a hierarchical Gaussian filter."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from core import Graph, Model
from demos.teaching import Chart, Choice, Dots, Knob, Lesson, Line, Live, Note, Plot, Step, Task, Verdict, number
from demos.teaching.densities import band
from demos.teaching.live import values_of
from demos.teaching.plots import Colour, Layer
from layouts import tidy

GIVEN, WALK = "Given", "A walk"
STEPS, SWAP = 80, 40
TIME = np.arange(1, STEPS + 1)
TRUE_TRUST = np.where(TIME <= SWAP, [[2.0], [-1.0]], [[-1.0], [2.0]])
"""Each expert's log precision."""
TARGET = 3 * np.sin(TIME / 8)
FORECASTS = TARGET + np.random.default_rng(0).standard_normal((2, STEPS)) * np.exp(-TRUE_TRUST / 2)
COLOURS: tuple[Colour, ...] = ("orange", "green")
USUAL_PRECISION = 10.0
MAX_ERROR = 0.5


@cache
def walks(volatile: bool) -> Graph:
    m, each = Model(), ("expert", "time")
    z, gamma = m.gaussian("z", each), m.precision("γ", each)
    tau = m.precision("τ", "time") if volatile else m.clamp("τ", USUAL_PRECISION)
    if volatile:
        u = m.gaussian("u", "time")
        m.normal(y=u, mu=m.previous(u, "time", first=2.0), tau=m.clamp("ω", 4.0))
        m.exp(z=u, gamma=tau)
    m.normal(y=z, mu=m.previous(z, "time", first=0.0), tau=tau)
    m.exp(z=z, gamma=gamma)
    m.normal(y=m.data("y", TARGET, "time"), mu=m.data("ŷ", FORECASTS, each), tau=gamma)
    return tidy(m.graph())


def seen(graph: Graph) -> int:
    return int(np.isfinite(values_of(graph, "y")).sum())


def with_seen(graph: Graph, steps: float) -> Graph:
    return graph.with_values({"y": np.where(round(steps) >= TIME, TARGET, np.nan)})


def trust(live: Live, truth: bool = False) -> Chart:
    z = live.shown("z")
    layers: list[Layer] = []
    for expert, colour in enumerate(COLOURS):
        layers += [
            band("", TIME, z.mean[expert], z.std[expert], colour),
            Line(f"expert {expert + 1}", TIME, z.mean[expert], colour),
        ]
        if truth:
            layers.append(Line("" if expert else "truth", TIME, TRUE_TRUST[expert], "ink", dashed=True))
    return Chart("Log trust, 95%", "step t", layers, (-5, 6), y_label="z")


def swapping(live: Live) -> list[Plot]:
    errors = live.values("ŷ") - live.values("y")
    dots = [Dots(f"expert {expert + 1}", TIME, errors[expert], colour) for expert, colour in enumerate(COLOURS)]
    return [Chart("Errors", "step t", dots, y_label="ŷ − y"), trust(live), live.caption()]


def filtering(live: Live) -> list[Plot]:
    now = seen(live.graph)
    first, second = live.belief("γ").mean[:, now - 1]
    chart = trust(live)
    marked = [*chart.layers, Line("now", [now, now], [-5, 6], "grey", dashed=True)]
    note = Note(f"After **{now}** steps the filter gives **{second / (first + second):.0%}** of the blend to expert 2.")
    return [replace(chart, layers=marked), note, live.caption()]


def volatility(live: Live) -> list[Plot]:
    u = live.shown("u")
    layers = [band("95%", TIME, u.mean, u.std, "blue"), Line("mean", TIME, u.mean, "blue")]
    return [Chart("Log precision of a step", "step t", layers, y_label="u"), trust(live), live.caption()]


def error(live: Live) -> float:
    return float(np.sqrt(np.mean((live.belief("z").mean - TRUE_TRUST) ** 2)))


def tracking(live: Live) -> list[Plot]:
    note = Note(f"The root-mean-square error of $z$ is **{number(error(live), 2)}**.")
    return [trust(live, truth=True), note, live.caption()]


def tuned(live: Live) -> Verdict:
    if error(live) < MAX_ERROR:
        return Verdict(True, r"A given $\tau$ is a compromise between calm stretches and the swap.")
    return Verdict(False, f"It is {number(error(live), 2)}.")


GRAPH = Choice.between("τ is", {GIVEN: lambda: walks(False), WALK: lambda: walks(True)})
SEEN = Knob("Steps seen", seen, with_seen, 10, STEPS)
STEP_PRECISION = Knob.on("τ", 0.5, 1000.0, log=True, label="Step precision τ")

LESSON = Lesson(
    slug="drifting-trust",
    order=32,
    title="Trust that drifts",
    summary="A hierarchical Gaussian filter follows experts that change.",
    formula=r"z_t \sim \mathcal N(z_{t-1},\ e^{-u_t})",
    minutes=7,
    build=lambda: walks(False),
    steps=(
        Step(
            "A walk behind the link",
            r"""Expert 1 is good for 40 steps, and then the two swap. No input announces this, so a gate cannot help.
            Let each expert's log precision be a random walk:
            $$z_t \sim \mathcal N(z_{t-1},\ 1/\tau), \qquad y_t \sim \mathcal N(\hat y_t,\ e^{-z_t}).$$
            This is the Kalman filter's chain, read through an exp link. A large error pulls $z$ down, and a small one
            lets it rise.""",
            swapping,
            highlights=("previous1", "exp1", "z"),
            sets={GRAPH: GIVEN, SEEN: STEPS, STEP_PRECISION: USUAL_PRECISION},
        ),
        Step(
            "Filtering knows only the past",
            r"""The truths after *now* are hidden, so the belief at that step is the **filter's**. Beyond it the mean
            stays level and the band widens.

            Move through the swap at step 40. One large error costs an expert its trust at once, but it takes many small
            ones to earn it. The Forecast tab's *drifting* model runs such a filter.""",
            filtering,
            highlights=("y",),
            controls=(SEEN,),
            sets={GRAPH: GIVEN, SEEN: 38, STEP_PRECISION: USUAL_PRECISION},
        ),
        Step(
            "A walk above the walk",
            r"""How fast trust drifts may itself drift. Now $\tau$ has the same two pieces, a chain and a link:
            $$u_t \sim \mathcal N(u_{t-1},\ 1/\omega), \qquad \tau_t = e^{u_t}.$$
            Walks that each set the variance of the level below make a **hierarchical Gaussian filter**. Here $u$ dips
            at the swap, so trust can move quickly there and stay calm afterwards. No new update rule was needed.""",
            volatility,
            highlights=("u", "τ"),
            sets={GRAPH: WALK},
        ),
        Step(
            "Set the pace by hand",
            r"""Back to a given $\tau$. If it is small, trust jumps at every error. If it is large, trust is slow to
            follow the swap.""",
            tracking,
            highlights=("τ",),
            controls=(STEP_PRECISION,),
            sets={GRAPH: GIVEN, SEEN: STEPS, STEP_PRECISION: 300.0},
            task=Task(f"Follow the true log trust with an error below {MAX_ERROR}.", tuned),
        ),
    ),
)

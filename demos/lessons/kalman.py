"""The Kalman filter and smoother, as the forward and the backward pass of messages along a chain."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from core import Graph, Model, Port
from demos.teaching import (
    Caption,
    Chart,
    Choice,
    Dots,
    Intervals,
    Knob,
    Lesson,
    Line,
    Live,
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
from demos.teaching.edits import across
from demos.teaching.live import values_of
from demos.teaching.plots import Array, Colour, Layer
from layouts import tidy

SHORT, LONG = "5", "30"
"""The player shows five steps of a chain, so it shows the whole of the short one."""
DELAY = "previous1"
EXACT = Caption("On a Gaussian chain with known precisions these messages are exact, and need no correction.")


def readings(steps: int) -> Array:
    if steps == int(SHORT):
        return np.array([1.0, 2.5, 1.5, 4.5, 4.0])
    random = np.random.default_rng(5)
    return np.asarray(np.cumsum(random.standard_normal(steps)) + random.standard_normal(steps)).round(2)


def build() -> Graph:
    m = Model()
    x = m.gaussian("x", "time")
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=m.clamp("τ", 1.0))
    m.normal(y=m.data("y", readings(int(SHORT)), "time"), mu=x, tau=m.clamp("γ", 1.0))
    return tidy(m.graph())


def times(live: Live) -> Array:
    return np.arange(1, len(live.values("y")) + 1)


def passed(live: Live, forward: bool) -> dict[int, Any]:
    """The messages between x and the delay box, by step: all of them, or those that the player has sent."""
    if not live.graph.structured:
        raise Unavailable("Mean field does not pass whole messages along a chain. Choose “structured”.")
    edge = live.graph.edge_at[Port(DELAY, "x")].id
    sender = across(live.graph, DELAY, "x").id if forward else DELAY
    if live.sent is None:
        return {t: live.result.messages_on(edge, {"time": t})[sender] for t in range(len(times(live)))}
    return {
        step.copy["time"]: step.message
        for step in live.sent
        if (step.edge, step.sender) == (edge, sender) and step.copy
    }


def filtered(live: Live) -> dict[int, Any]:
    return {t: message.normalised() for t, message in passed(live, forward=True).items()}


def smoothed(live: Live) -> dict[int, Any]:
    forward = passed(live, forward=True)
    return {t: (forward[t] * backward).normalised() for t, backward in passed(live, forward=False).items()}


def gain(live: Live, belief: Any) -> float:
    """The reading's share of a filtered belief's precision."""
    return float(live.values("γ") * belief.var)


def moments(beliefs: Iterable[Any]) -> Array:
    return np.reshape([(belief.mean, belief.std) for belief in beliefs], (-1, 2)).T


def estimates(label: str, beliefs: dict[int, Any], colour: Colour, offset: float) -> list[Layer]:
    """Means with 95% intervals, set a little to one side of their steps."""
    x, (mean, std) = np.array(list(beliefs)) + 1 + offset, moments(beliefs.values())
    return [band(label, x, mean, std, colour, Intervals), Dots("", x, mean, colour)]


def steps_chart(live: Live, title: str, layers: list[Layer]) -> Chart:
    """Its axes depend on the readings alone, so that they hold still as the messages arrive."""
    t, y = times(live), live.values("y")
    margin = 2 * float(live.values("γ")) ** -0.5
    limits = (float(np.nanmin(y)) - margin, float(np.nanmax(y)) + margin)
    frame = Line("", [0.7, len(t) + 0.3], [np.nan, np.nan], "grey")
    ticks = tuple(t.tolist()) if len(t) <= int(SHORT) else ()
    return Chart(title, "step t", [frame, Dots("y", t, y, "ink"), *layers], limits, ticks=ticks, y_label="x")


def level(live: Live) -> list[Plot]:
    t, x = times(live), live.shown("x")
    layers = [band("95%", t, x.mean, x.std, "blue"), Line("mean", t, x.mean, "blue")]
    return [Chart("The level", "step t", [*layers, Dots("y", t, live.values("y"), "ink")], y_label="x"), live.caption()]


def by_step(live: Live, rows: dict[str, dict[int, float]]) -> Table:
    steps = range(min(len(times(live)), int(SHORT)))
    cells = [[label, *(f"{row[t]:.2f}" if t in row else "" for t in steps)] for label, row in rows.items()]
    return Table(("Step", *(str(t + 1) for t in steps)), cells)


def forward_pass(live: Live) -> list[Plot]:
    beliefs = filtered(live)
    rows = {
        "Gain K": {t: gain(live, belief) for t, belief in beliefs.items()},
        "Mean m": {t: float(belief.mean) for t, belief in beliefs.items()},
    }
    return [
        steps_chart(live, "Forward", estimates("filtered, 95%", beliefs, "orange", -0.12)),
        by_step(live, rows),
        EXACT,
    ]


def backward_pass(live: Live) -> list[Plot]:
    first, second = filtered(live), smoothed(live)
    layers = [*estimates("filtered", first, "orange", -0.12), *estimates("smoothed", second, "blue", 0.12)]
    rows = {
        "Filtered std": {t: float(belief.std) for t, belief in first.items()},
        "Smoothed std": {t: float(belief.std) for t, belief in second.items()},
    }
    return [steps_chart(live, "Forward and back, 95%", layers), by_step(live, rows), EXACT]


def last_gain(live: Live) -> float:
    """The gain at the last step. Nothing comes back there, so the belief is the filtered one."""
    return float(live.values("γ") * live.belief("x").var[-1])


def both_passes(live: Live) -> list[Plot]:
    t, x, (mean, _) = times(live), live.shown("x"), moments(filtered(live).values())
    layers = [
        band("", t, x.mean, x.std, "blue"),
        Dots("y", t, live.values("y"), "ink"),
        Line("filtered", t, mean, "orange"),
        Line("smoothed, 95%", t, x.mean, "blue"),
    ]
    note = Note(f"The gain settles at **{last_gain(live):.2f}**.")
    return [Chart("The level", "step t", layers, y_label="x"), note, live.caption()]


def even_split(live: Live) -> Verdict:
    if abs(last_gain(live) - 0.5) <= 0.02:
        return Verdict(True, r"At $\tau = 2\gamma$ the prediction is just as precise as a reading.")
    return Verdict(False, f"The gain is {number(last_gain(live), 2)}.")


LENGTH = Choice(
    "Steps",
    lambda graph: str(len(values_of(graph, "y"))),
    lambda graph, steps: graph.with_values({"y": readings(int(steps))}),
    (SHORT, LONG),
)
STEP_PRECISION = Knob.on("τ", 0.1, 100.0, log=True, label="Step precision τ")

LESSON = Lesson(
    slug="kalman-filter",
    order=23.5,
    title="The Kalman filter",
    summary="One pass of messages along a chain filters it, and one pass back smooths it.",
    formula=r"m + K\,(y - m)",
    minutes=7,
    build=build,
    steps=(
        Step(
            "A level that wanders",
            r"""A hidden level $x$ takes a random step at each time, from 0, and we read it with noise:
            $$x_t \sim \mathcal N(x_{t-1},\ 1/\tau), \qquad y_t \sim \mathcal N(x_t,\ 1/\gamma).$$
            The **delay** box $z^{-1}$ hands each copy of $x$ to the next step, so the loop in the drawing is a chain in
            time. The graph keeps one joint belief for the whole chain, and two passes of messages find it.""",
            level,
            highlights=(DELAY, "x"),
            sets={LENGTH: LONG},
        ),
        Step(
            "The forward pass is the filter",
            r"""Press **Next message**; each step takes four. The last belief $\mathcal N(m, v)$ crosses the delay and
            gains the variance $1/\tau$. That is the *prediction*. The junction multiplies it by the reading's
            message, which is the *update*:
            $$m_t = m_{t-1} + K_t\,(y_t - m_{t-1}), \qquad K_t = \frac{\gamma}{\gamma + 1/(v_{t-1} + 1/\tau)}.$$
            The Kalman **gain** $K$ is inverse-variance weighting again.""",
            forward_pass,
            highlights=("normal1", "equality1"),
            sets={LENGTH: SHORT},
            follows_player=True,
        ),
        Step(
            "The backward pass is the smoother",
            r"""The forward pass is done. Press **Next message** or **Next sweep**. The same rules now run from the last
            step to the first, and bring each $x_t$ what the *later* readings say.

            The product of the two messages is the **smoothed** belief. It is narrower than the filtered one, except at
            the last step, which has no future. One sweep gives the exact posterior.""",
            backward_pass,
            highlights=(DELAY,),
            sets={LENGTH: SHORT},
            follows_player=True,
            played=20,
        ),
        Step(
            "Choose how much to believe",
            r"""With a large $\tau$ the level hardly moves, so the gain is small and the filter lags. With a small
            $\tau$ it chases every reading. Here $\gamma = 1$.""",
            both_passes,
            highlights=("τ",),
            controls=(STEP_PRECISION,),
            sets={LENGTH: LONG},
            task=Task(r"Work out the $\tau$ at which the gain settles at one half (±0.02), then set it.", even_split),
        ),
    ),
)

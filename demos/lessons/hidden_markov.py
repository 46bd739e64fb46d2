"""A hidden Markov model and a Kalman filter on the same readings: the same two passes, with other messages."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from core import Graph, Model, Port
from demos.teaching import (
    Bars,
    Caption,
    Chart,
    Choice,
    Dots,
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
)
from demos.teaching.edits import across, with_node
from demos.teaching.live import values_of
from demos.teaching.plots import Array, Layer
from layouts import pinned

STEPS, NOISE = 60, 0.5
TIME = np.arange(1, STEPS + 1)
LEVELS = {
    "Jumps": np.where((TIME > 15) & (TIME <= 35) | (TIME > 50), 1.0, -1.0),
    "Drifts": 1.5 * np.sin(TIME / 8),
}
STRAY = 10
"""The time at which the noise happens to be largest."""
READINGS = {
    name: (level + NOISE * np.random.default_rng(3).standard_normal(STEPS)).round(2) for name, level in LEVELS.items()
}
READINGS["Five"] = np.array([-0.4, -0.2, 0.15, 0.3, 0.5])
SHORT = len(READINGS["Five"])
"""The player shows five steps of a chain, so it shows the whole of this one."""
MOVES, DELAY = "table2", "previous1"
PLACES = {
    "table1": (-10, 50, 0, False),
    "clamp4": (30, 260, 0, False),
    "previous1": (210, 100, 0, False),
    "table2": (300, 100, 0, False),
    "equality1": (130, 160, 0, False),
    "pick1": (130, 260, 0, False),
    "normal1": (250, 260, 1, True),
    "previous2": (530, 100, 0, False),
    "normal2": (620, 100, 1, True),
    "equality2": (450, 160, 0, False),
    "normal3": (570, 260, 1, True),
}
"""The two chains side by side, in the same shape."""
EXACT = Caption("Both chains have known parameters, so their beliefs are exact.")


def moves(switch: float) -> tuple[tuple[float, float], ...]:
    return (1 - switch, switch), (switch, 1 - switch)


def build() -> Graph:
    m = Model()
    m.plate("state", ["low", "high"])
    s, first, x = m.category("s", "state", "time"), m.category("s₀", "state"), m.gaussian("x", "time")
    y, gamma = m.data("y", READINGS["Jumps"], "time"), m.clamp("γ", NOISE**-2)
    m.table(y=first, p=[0.5, 0.5])
    m.table(y=s, given=m.previous(s, "time", first=first), p=moves(0.1))
    m.normal(y=y, mu=m.pick(m.clamp("μ", [-1.0, 1.0], "state"), s), tau=gamma)
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=m.clamp("τ", 8.0))
    m.normal(y=y, mu=x, tau=gamma)
    return pinned(m.graph(), PLACES)


def series(graph: Graph) -> str:
    return next((name for name, y in READINGS.items() if np.array_equal(y, values_of(graph, "y"))), "Other")


def times(live: Live) -> Array:
    return np.arange(1, len(live.values("y")) + 1)


def states(live: Live) -> Array:
    if live.graph.loopy or not live.graph.structured:
        raise Unavailable("Only a structured graph solves a chain in two passes. Choose “structured”.")
    return np.asarray(live.belief("s").probabilities)


def high(live: Live) -> Array:
    return states(live)[:, 1]


def estimates(live: Live) -> dict[str, Array]:
    """Each model's mean of the level."""
    return {"Markov": states(live) @ live.values("μ"), "Kalman": live.belief("x").mean}


def level_chart(live: Live, *more: Layer) -> Chart:
    t, means = times(live), estimates(live)
    lines = [Line("Kalman", t, means["Kalman"], "orange"), Line("Markov", t, means["Markov"], "blue")]
    return Chart("Level", "time t", [Dots("y", t, live.values("y"), "ink"), *more, *lines], y_label="level")


def state_chart(live: Live) -> Chart:
    return Chart("The state", "time t", [Line("", times(live), high(live), "blue")], (-0.05, 1.05), y_label="q(high)")


def both_models(live: Live) -> list[Plot]:
    return [level_chart(live), state_chart(live), EXACT]


def passed(live: Live, sender: str) -> dict[int, Any]:
    """The messages between s and the delay box, by step: all of them, or those that the player has sent."""
    edge = live.graph.edge_at[Port(DELAY, "x")].id
    if live.sent is None:
        return {t: live.result.messages_on(edge, {"time": t})[sender] for t in range(min(len(times(live)), SHORT))}
    return {
        step.copy["time"]: step.message
        for step in live.sent
        if (step.edge, step.sender) == (edge, sender) and step.copy
    }


def passes(live: Live) -> list[Plot]:
    steps = range(min(len(states(live)), SHORT))
    forward, back = passed(live, across(live.graph, DELAY, "x").id), passed(live, DELAY)
    messages = {"filtered": forward, "smoothed": {t: forward[t] * message for t, message in back.items()}}
    filtered, smoothed = (
        {t: float(message.normalised().probabilities[1]) for t, message in found.items()} for found in messages.values()
    )
    layers = [
        Bars("filtered", np.array(list(filtered)) + 0.81, list(filtered.values()), "orange", 0.36),
        Bars("smoothed", np.array(list(smoothed)) + 1.19, list(smoothed.values()), "blue", 0.36),
    ]
    ticks = tuple(t + 1.0 for t in steps)
    chart = Chart(
        "The state", "time t", layers, (0, 1), ticks=ticks, y_label="chance of high", x_range=(0.5, SHORT + 0.5)
    )
    rows = {"Reading": dict(enumerate(live.values("y"))), "Filtered": filtered, "Smoothed": smoothed}
    cells = [
        [label, *(f"{row[t]:.2f}".replace("-", "−") if t in row else "" for t in steps)] for label, row in rows.items()
    ]
    return [chart, Table(("Time", *(str(t + 1) for t in steps)), cells)]


def contest(live: Live) -> list[Plot]:
    if (truth := LEVELS.get(series(live.graph))) is None:
        raise Unavailable("The true level behind these readings is not known. Undo, or choose how the level moves.")
    errors = (f"{np.sqrt(np.mean((mean - truth) ** 2)):.2f}" for mean in estimates(live).values())
    table = Table(("", *estimates(live)), [("Root mean square error", *errors)])
    return [level_chart(live, Line("truth", TIME, truth, "grey", dashed=True)), table]


def stray(live: Live) -> list[Plot]:
    note = Note(f"The chance of high at time {STRAY} is **{high(live)[STRAY - 1]:.3f}**.")
    return [level_chart(live), state_chart(live), note]


def overlooked(live: Live) -> Verdict:
    if series(live.graph) != "Jumps":
        return Verdict(False, "The readings have changed. Undo, or restart the lesson.")
    if (chance := high(live)[STRAY - 1]) < 0.1:
        return Verdict(True, "Two rare switches now cost more than one odd reading.")
    return Verdict(False, f"It is {chance:.3f}.")


SERIES = Choice("The true level", series, lambda graph, name: graph.with_values({"y": READINGS[name]}), tuple(LEVELS))
ANY_SERIES = replace(SERIES, options=tuple(READINGS))
SWITCH = Knob(
    "Chance of a switch",
    lambda graph: np.array(graph.node[MOVES].table)[0, 1].item(),
    lambda graph, switch: with_node(graph, replace(graph.node[MOVES], table=moves(switch))),
    0.001,
    0.5,
    log=True,
)

LESSON = Lesson(
    slug="hidden-markov",
    order=24,
    title="A hidden Markov model",
    summary="The Kalman filter's two passes also follow a state that jumps.",
    formula=r"P(s_t \mid s_{t-1})",
    minutes=7,
    build=build,
    steps=(
        Step(
            "Two chains, one set of readings",
            r"""Two models explain the same noisy readings $y$. On the right is the **Kalman** filter's chain, whose
            level $x$ takes small Gaussian steps. On the left is a **hidden Markov model**. Its state $s$ is low or
            high, and picks the level $-1$ or $1$. The table in its loop makes it switch with chance 0.1.

            Both have the same loop through a delay $z^{-1}$. Compare the two curves at a jump.""",
            both_models,
            highlights=("s", "x"),
        ),
        Step(
            "The same two passes",
            r"""Press **Next message**, many times. Going forward, the table *predicts* and the reading *updates*, as
            in the Kalman filter, with a sum in place of an integral:
            $$\alpha_t(s) \propto p(y_t \mid s)\ \textstyle\sum_{s'} P(s \mid s')\ \alpha_{t-1}(s').$$
            After message 21 the pass turns back, with what the later readings say. This is the **forward–backward**
            algorithm. Watch hindsight change the verdict at time 3.""",
            passes,
            highlights=(MOVES, DELAY),
            sets={ANY_SERIES: "Five"},
            follows_player=True,
            played=0,
        ),
        Step(
            "Jumps or drift?",
            r"""Both answers are exact, each for its own story of how the level moves. When the level **jumps**, the
            Kalman chain rounds off the corners. When it **drifts**, the Markov model has only its two levels to offer.

            Try both, and compare the errors. Exact inference cannot rescue the wrong model.""",
            contest,
            highlights=(MOVES, "τ"),
            controls=(SERIES,),
        ),
        Step(
            "A switch, or a stray reading?",
            rf"""The reading at time {STRAY} is high, among low ones. Either the state switched twice, or the noise was
            unusually large. The table decides which is easier to believe.""",
            stray,
            highlights=(MOVES,),
            controls=(SWITCH,),
            task=Task(f"Bring the chance of high at time {STRAY} below 0.1.", overlooked),
        ),
    ),
)

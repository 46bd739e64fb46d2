"""Sum-product on Pearl's burglar alarm, and how one cause explains another away."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from core import Graph, Model, Port, Result
from demos.teaching import (
    Bars,
    Caption,
    Chart,
    Choice,
    Lesson,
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
from demos.teaching.edits import across
from demos.teaching.plots import Array
from layouts import tidy

NETWORK: dict[str, tuple[tuple[str, ...], Any]] = {
    "burglary": ((), 0.02),
    "quake": ((), 0.05),
    "alarm": (("burglary", "quake"), [[0.001, 0.6], [0.9, 0.95]]),
    "radio": (("quake",), [0.001, 0.9]),
    "call": (("alarm",), [0.005, 0.8]),
}
"""Each variable's parents, and its chance of yes for each of their states."""
REPORTS = {
    "None": {},
    "Call": {"call": "yes"},
    "Radio": {"radio": "yes"},
    "Both": {"call": "yes", "radio": "yes"},
}
GOAL = 0.9


def build() -> Graph:
    m = Model()
    variables = {name: m.category(name, ["no", "yes"]) for name in NETWORK}
    for name, (parents, yes) in NETWORK.items():
        p = np.stack([np.subtract(1, yes), yes], axis=-1).round(3)
        m.table(y=variables[name], given=[variables[parent] for parent in parents], p=p)
    return tidy(m.graph())


def chance(belief: Any) -> float:
    return float(belief.probabilities[1])


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def run_given(live: Live, evidence: dict[str, str]) -> Result:
    return live.result if evidence == live.graph.evidence else live.run(replace(live.graph, evidence=evidence))


def chances(result: Result) -> Array:
    return np.array([chance(result[name]) for name in NETWORK])


def beliefs(live: Live) -> list[Plot]:
    x, burglary = np.arange(len(NETWORK)), chance(live.belief("burglary"))
    layers = [
        Bars("no evidence", x - 0.19, 100 * chances(run_given(live, {})), "grey", 0.36),
        Bars("now", x + 0.19, 100 * chances(live.result), "blue", 0.36),
    ]
    chart = Chart("Beliefs", "variable", layers, (0, 102), False, tuple(x.tolist()), "chance of yes, %", (*NETWORK,))
    return [chart, Note(f"The chance of a burglary is **{percent(burglary)}**.")]


def messages_at(live: Live, table: str) -> list[Any]:
    """The message from a table to its variable, and the one back. None is one that the player has yet to send."""
    edge, other = live.graph.edge_at[Port(table, "y")], across(live.graph, table, "y")
    final = live.result.messages_on(edge.id)
    if live.sent is None:
        return [final[table], final[other.id]]
    sent = {step.sender: step.message for step in live.sent if step.edge == edge.id}
    # An open end has nothing to say, so the player does not wait for it.
    silent = other.kind == "unity" and not final[other.id].logs.any()
    return [sent.get(table), final[other.id] if silent else sent.get(other.id)]


def passes(live: Live) -> list[Plot]:
    if not (live.graph.structured or live.graph.loopy):
        raise Unavailable("Mean field does not pass these messages. Choose “structured”.")
    rows = []
    for index, name in enumerate(NETWORK, 1):
        live.belief(name)
        forward, back = messages_at(live, f"table{index}")
        messages = forward, back, forward * back if forward and back else None
        rows.append([name, *(percent(chance(message.normalised())) if message else "" for message in messages)])
    caption = Caption("Each cell is the weight of yes as a share of both states, so a message of 50% says nothing.")
    return [Table(("", "Forward", "Back", "Product"), rows), caption]


def rivals(live: Live) -> list[Plot]:
    """The two causes as the evidence comes in, in the order in which it was given."""
    live.belief("burglary")
    given = list(live.graph.evidence.items())
    runs = [run_given(live, dict(given[:count])) for count in range(len(given) + 1)]
    labels = ["No evidence", *(f"+ {name}: {state}" for name, state in given)]
    rows = [
        [label, percent(chance(run["burglary"])), percent(chance(run["quake"]))]
        for label, run in zip(labels, runs, strict=True)
    ]
    return [beliefs(live)[0], Table(("", "Burglary", "Quake"), rows[-3:])]


def convinced(live: Live) -> Verdict:
    burglary = chance(live.belief("burglary"))
    if "burglary" in live.graph.evidence:
        return Verdict(False, "Nobody saw the burglar. Click that state again to release it.")
    if burglary > GOAL:
        return Verdict(True, f"It is {percent(burglary)}. Evidence against one cause is evidence for its rival.")
    return Verdict(False, f"It is {percent(burglary)}.")


EVIDENCE = Choice(
    "Reports",
    lambda graph: next((option for option, evidence in REPORTS.items() if evidence == graph.evidence), "Other"),
    lambda graph, option: replace(graph, evidence=REPORTS[option]),
    tuple(REPORTS),
)

LESSON = Lesson(
    slug="sum-product",
    order=21,
    title="Sum-product and explaining away",
    summary="Messages carry evidence through a network, where two causes compete for one effect.",
    formula=r"\textstyle\sum_x f(x, y)\, m(x)",
    minutes=7,
    build=build,
    steps=(
        Step(
            "A network of tables",
            r"""A burglary can set off your alarm, and so can an earthquake. A neighbour may call if the alarm rings,
            and the radio may report a quake. Each box P is a **table**: the chances of one variable, given its causes.

            On the canvas, click **yes** under *call* to observe it. Every belief follows, against the direction of
            cause as well as along it. Click again to release it.""",
            beliefs,
            highlights=("call",),
        ),
        Step(
            "Sum, and multiply",
            r"""The neighbour has called. Press **Next message** to follow the news. A box multiplies its table by the
            messages on its other edges, and **sums** those variables out:
            $$m(\text{alarm}) = \textstyle\sum_{b,\,q} P(\text{alarm} \mid b, q)\ m(b)\ m(q).$$
            A belief is the **product** of the message forward from its causes and the one back from its effects. This
            graph has no loop, so one message each way on each edge is exact.""",
            passes,
            highlights=("table3",),
            sets={EVIDENCE: "Call"},
            follows_player=True,
            played=0,
        ),
        Step(
            "Explaining away",
            r"""A **Call** makes both causes likelier. Now choose **Both** reports. The radio tells of a quake, which
            accounts for the alarm, and the burglary falls back. It has been **explained away**.

            Yet the radio knows nothing of burglars: choose **Radio** alone, and their chance is as it was with no
            evidence. Two independent causes become rivals only when there is news of their common effect.""",
            rivals,
            highlights=("burglary", "quake"),
            controls=(EVIDENCE,),
            sets={EVIDENCE: "Call"},
        ),
        Step(
            "Make the case",
            r"""A ringing alarm is not enough to prove a burglary, because quakes set it off more often. Explaining away
            also works in reverse. Click states on the canvas to observe them; a *no* is evidence too.""",
            beliefs,
            highlights=("burglary",),
            task=Task(f"Bring the chance of a burglary above {GOAL:.0%}, without observing it.", convinced),
        ),
    ),
)

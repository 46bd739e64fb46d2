"""A parity code with one loop, decoded exactly, by loopy sum-product and by mean field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import Graph, Model, Result
from demos.teaching import Bars, Chart, Choice, Lesson, Live, Plot, Step, Table, Task, Verdict, number
from demos.teaching.edits import with_node
from demos.teaching.plots import Array, Colour
from layouts import pinned

BITS = ("b₁", "b₂", "b₃", "b₄", "b₅", "b₆")
CHECKS = ((0, 1, 3), (1, 4, 2), (0, 5, 2))
"""The bits whose sum each check keeps even. The first three bits lie on the loop."""
SENT = "101110"
FLIP = 0.2
WORDS = {"None": SENT, "b₂": "111110", "b₅": "101100", "b₁ and b₂": "011110"}
"""What is received, by the bits that were flipped."""
METHODS: dict[str, tuple[bool, bool, Colour]] = {
    "exact": (True, False, "blue"),
    "loopy": (True, True, "orange"),
    "mean field": (False, False, "green"),
}
"""Whether the graph is structured, whether it is loopy, and the bars' colour."""
EXACT_WITHIN = 1e-6
PLACES = {
    "table1": (0, 0, 0, False),
    "table4": (0, 110, 0, False),
    "table2": (0, 220, 0, False),
    "equality1": (260, 0, 0, False),
    "potential1": (260, 110, 1, True),
    "equality2": (260, 220, 0, False),
    "potential3": (460, 0, 0, True),
    "equality3": (460, 110, 0, False),
    "potential2": (460, 220, 0, False),
    "table6": (720, 0, 2, False),
    "table3": (720, 110, 2, False),
    "table5": (720, 220, 2, False),
}
"""The loop in the middle, with each bit's table to one side of it."""


def heard(bit: str) -> tuple[float, float]:
    return (1 - FLIP, FLIP) if bit == "0" else (FLIP, 1 - FLIP)


def build() -> Graph:
    m = Model()
    m.plate("bit", ["0", "1"])
    bits = [m.category(name, "bit") for name in BITS]
    for bit, received in zip(bits, WORDS["b₂"], strict=True):
        m.table(y=bit, p=heard(received))
    even = 1 - np.indices((2, 2, 2)).sum(axis=0) % 2
    for check in CHECKS:
        m.potential(*(bits[index] for index in check), values=even)
    return pinned(m.graph(), PLACES)


def received(graph: Graph) -> str:
    return "".join(str(np.argmax(graph.node[f"table{index}"].table or ())) for index in range(1, len(BITS) + 1))


def with_received(graph: Graph, word: str) -> Graph:
    for index, bit in enumerate(word, 1):
        graph = with_node(graph, replace(graph.node[f"table{index}"], table=heard(bit)))
    return graph


def run_by(live: Live, method: str) -> Result:
    structured, loopy, _ = METHODS[method]
    if (live.graph.structured, live.graph.loopy) == (structured, loopy):
        return live.result
    return live.run(replace(live.graph, structured=structured, loopy=loopy), max_sweeps=200)


def ones(result: Result) -> Array:
    return np.array([result[name].probabilities[1] for name in BITS])


def all_runs(live: Live) -> dict[str, Result]:
    for name in BITS:
        live.belief(name)
    return {method: run_by(live, method) for method in METHODS}


def error(runs: dict[str, Result], method: str) -> float:
    return float(np.abs(ones(runs[method]) - ones(runs["exact"])).max())


def decoded(result: Result) -> str:
    return "".join("?" if abs(one - 0.5) < EXACT_WITHIN else str(int(one > 0.5)) for one in ones(result))


def bars(runs: dict[str, Result]) -> Chart:
    x, width = np.arange(len(BITS)), 0.8 / max(len(runs), 1.5)
    layers = [
        Bars(method, x + width * (index - (len(runs) - 1) / 2), ones(run), METHODS[method][2], 0.9 * width)
        for index, (method, run) in enumerate(runs.items())
    ]
    return Chart("Beliefs", "bit", layers, (0, 1.02), ticks=tuple(x.tolist()), y_label="chance of 1", tick_labels=BITS)


def decoding(live: Live) -> list[Plot]:
    live.belief(BITS[0])
    run = run_by(live, "exact")
    return [bars({"exact": run}), Table(("Sent", "Received", "Decoded"), [(SENT, received(live.graph), decoded(run))])]


def comparison(runs: dict[str, Result]) -> list[Plot]:
    rows = [
        (method, decoded(run), f"{error(runs, method):.3f}", str(run.sweeps) if run.converged else "not settled")
        for method, run in runs.items()
    ]
    return [bars(runs), Table((f"Sent: {SENT}", "Decoded", "Worst error", "Sweeps"), rows)]


def two_methods(live: Live) -> list[Plot]:
    live.belief(BITS[0])
    return comparison({method: run_by(live, method) for method in ("exact", "loopy")})


def three_methods(live: Live) -> list[Plot]:
    return comparison(live.cached(all_runs))


def loop_is_cut(live: Live) -> Verdict:
    worst = error(live.cached(all_runs), "loopy")
    if len(live.graph.evidence) > 1:
        return Verdict(False, "Observe only one bit. Click a state again to release it.")
    if live.graph.evidence and worst < EXACT_WITHIN:
        return Verdict(True, "A known bit passes nothing on, so the loop is cut and the rest is a tree.")
    return Verdict(False, f"Loopy's worst error is {number(worst, 2)}.")


FLIPPED = Choice(
    "Flipped by noise",
    lambda graph: next((option for option, word in WORDS.items() if word == received(graph)), "Other"),
    lambda graph, option: with_received(graph, WORDS[option]),
    tuple(WORDS),
)

LESSON = Lesson(
    slug="loops",
    order=22,
    title="Loops",
    summary="Exact inference, loopy sum-product and mean field decode the same parity code.",
    formula=r"b_1 \oplus b_2 \oplus b_4 = 0",
    minutes=7,
    build=build,
    steps=(
        Step(
            "A code that mends itself",
            r"""We send three bits, and three more that make each **parity check** $\psi$ see an even number of ones.
            Noise flips each bit with chance 0.2, so each table P gives 0.8 to the value that was received.

            The checks let the other bits outvote a flipped one. Choose which bits are flipped: any one is mended, but
            two can lead to the wrong word.""",
            decoding,
            highlights=("potential1", "potential2", "potential3"),
            controls=(FLIPPED,),
        ),
        Step(
            "Messages that come round again",
            r"""The checks join $b_1$, $b_2$ and $b_3$ in a **loop**. The exact answer must handle these bits jointly,
            and in a long code with many loops that costs too much.

            **Loopy sum-product** sends the usual messages anyway, until they settle. What a bit says comes back round
            the loop as if it were news. Compare the bars: they are close, but not the same.""",
            two_methods,
            highlights=BITS[:3],
            controls=(FLIPPED,),
        ),
        Step(
            "Mean field is too sure",
            r"""**Mean field** treats the bits as independent. But independent bits that are in any doubt would
            sometimes break a check, which is forbidden. So it settles on one valid word, and all its bars are 0 or 1.

            Flip two bits: it is just as certain, and wrong. The other two methods are misled as well, but their bars
            show the doubt.""",
            three_methods,
            controls=(FLIPPED,),
        ),
        Step(
            "Cut the loop",
            r"""Sum-product is exact when no message can come back to where it began. Suppose that the sender tells you
            one bit for certain. Click its state on the canvas to observe it, and click again to release it.""",
            three_methods,
            task=Task("Observe just one bit, so that loopy sum-product becomes exact.", loop_is_cut),
        ),
    ),
)

"""How long each edit holds the event loop while a regression with groups is drawn on 1,000 and on 100,000 rows.

    python -m benchmarks.large_table

The table is generated, with 500 groups. The edits go to a session without a browser, and each one's figure is the
longest single turn of the loop, in processor time. Reading the table, laying out and running happen in the background,
and are not counted.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from core import Graph
from tests.workbench.visitor import Visitor

SIZES = 1_000, 100_000
GROUPS = 500


def table(rows: int) -> bytes:
    random = np.random.default_rng(0)
    area, age, town = random.uniform(40, 250, rows), random.uniform(0, 80, rows), random.integers(GROUPS, size=rows)
    price = 200 + 2 * area - 1.4 * age + random.normal(0, 30, GROUPS)[town] + random.normal(0, 20, rows)
    lines = (f"{p:.1f},{a:.1f},{g:.1f},town {t}" for p, a, g, t in zip(price, area, age, town, strict=True))
    return "\n".join(["price,area,age,town", *lines]).encode()


def stalls(rows: int) -> dict[str, float]:
    """By action, the longest single turn of the event loop, in milliseconds of processor time."""
    visitor, longest = Visitor(Graph(structured=True)), {}

    def timed(label: str, turn: Callable[[], object]) -> None:
        start = time.thread_time()
        turn()
        visitor.read()
        longest[label] = max(longest.get(label, 0.0), 1000 * (time.thread_time() - start))

    def do(action: str, label: str = "", **payload: object) -> None:
        timed(label or action, partial(visitor.send, action if "." in action else f"editor.{action}", **payload))
        while not visitor.session.jobs.idle:
            timed(label or action, visitor.loop.get(timeout=600))
        assert not visitor.errors, visitor.errors

    visitor.upload("editor.table", "houses.csv", table(rows))
    visitor.settle()
    for number, kind in enumerate(("dot", "add", "normal", "observation", "observation", "observation")):
        do("add", kind=kind, at=(200 * number, 200 * (number % 2)))
    do("add", kind="word", word="group effect", at=(200, -200))
    do("wire", start=("observation1", "x"), port=("normal1", "y"))
    do("wire", start=("observation2", "x"), port=("dot1", "phi"))
    do("wire", start=("observation3", "x"), port=("word1", "index"))
    do("bind", id="observation1", names=["price"], plates=["obs"])
    do("bind", id="observation2", names=["area", "age"], plates=["obs"], constant=True)
    do("bind", id="observation3", names=["town"], plates=["obs"], labels=True)
    for start, end in (
        (("dot1", "out"), ("add1", "a")),
        (("word1", "out"), ("add1", "b")),
        (("add1", "out"), ("normal1", "mu")),
    ):
        do("hold", port=start)
        do("wire", start=start, port=end)
    do("close_ports")
    assert visitor.session.proper
    do("select", ids=["observation2"])
    do("move", to=[("normal1", (400, 400))])
    do("rename", id="normal1", name="noise")
    do("set_values", id="clamp1", text="0.5")
    do("shell.undo", "undo")
    do("add", kind="clamp", at=(0, 600))
    do("wire", "wire, with priors", start=(visitor.session.selection[0], "x"), port=("add1", "c"))
    do("bind", "bind other columns", id="observation2", names=["area"], plates=["obs"], constant=True)
    return longest


def main() -> None:
    small, large = map(stalls, SIZES)
    print(f"{'':20}" + "".join(f"{rows:>10,} rows" for rows in SIZES) + f"{'ratio':>8}")
    for action, large_ms in large.items():
        print(f"{action:20}{small[action]:12.1f} ms{large_ms:12.1f} ms{large_ms / small[action]:8.1f}")


if __name__ == "__main__":
    main()

"""The graph that visitors find on the canvas. It is immutable, so one copy and one run serve them all."""

from __future__ import annotations

from functools import cache

from core import Graph, Result, infer, load
from demos.xor import xor_graph
from layouts import placed


@cache
def first_screen(path: str | None = None) -> tuple[Graph, Result | None]:
    """XOR, already run; or the file that the server was started with, which may be improper or slow."""
    if path is not None:
        return placed(load(path)), None
    graph = placed(xor_graph())
    return graph, infer(graph)

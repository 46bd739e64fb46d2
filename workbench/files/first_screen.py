"""The graph that visitors find on the canvas. It is immutable, so one copy serves them all."""

from __future__ import annotations

import hashlib
from functools import cache
from typing import NamedTuple

from core import Graph, GraphError, Result, infer, limits, load
from demos.xor import xor_graph
from layouts import placed
from workbench.results.running import RESULT
from workbench.session import SHARED


class FirstScreen(NamedTuple):
    graph: Graph
    result: Result | None = None
    digest: str = ""
    """The SHA-256 of the file that the graph came from."""


def for_the_canvas(graph: Graph) -> Graph:
    """Laid out where it is not yet. Python builds and runs larger graphs than a page can draw."""
    if max([len(graph.nodes), *(len(word.nodes) for word in graph.words.values())]) > limits.NODES:
        raise GraphError(f"The canvas holds up to {limits.NODES:,} nodes. Use plates or words for repetition.")
    return placed(graph)


@cache
def _read(path: str | None) -> FirstScreen:
    if path is None:
        graph = placed(xor_graph())
        return FirstScreen(graph, infer(graph))
    graph = for_the_canvas(load(path))
    with open(path, "rb") as file:
        return FirstScreen(graph, None, hashlib.file_digest(file, "sha256").hexdigest())


def first_screen(path: str | None = None) -> FirstScreen:
    """XOR, already run; or the file that the server was started with, which may be improper or slow."""
    graph, result, digest = _read(path)
    graph = SHARED.admit(graph)
    return FirstScreen(graph, result and SHARED.get(graph, RESULT, lambda: result), digest)

"""The graph that visitors find on the canvas. It is immutable, so one copy and one run serve them all."""

from __future__ import annotations

import hashlib
from functools import cache
from typing import NamedTuple

from core import Graph, Result, infer, load
from demos.xor import xor_graph
from layouts import placed


class Opening(NamedTuple):
    graph: Graph
    result: Result | None = None
    digest: str = ""
    """Of the file that the graph came from."""


@cache
def first_screen(path: str | None = None) -> Opening:
    """XOR, already run; or the file that the server was started with, which may be improper or slow."""
    if path is None:
        graph = placed(xor_graph())
        return Opening(graph, infer(graph))
    graph = placed(load(path))
    with open(path, "rb") as file:
        return Opening(graph, None, hashlib.file_digest(file, "sha256").hexdigest())

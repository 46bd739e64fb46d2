"""Tidy: a fresh layout of a whole graph."""

from __future__ import annotations

from core.graph import Graph
from core.structure import resolve
from layouts.cancelling import Cancel, cancellable
from layouts.placement.arrangement import arranged
from layouts.placement.expanded_words import outline_of


def tidy(graph: Graph, cancel: Cancel = None) -> Graph:
    """The same model with every node placed and turned, and every edge routed at right angles.

    Raises `Cancelled` soon after `cancel()` becomes true.
    """
    with cancellable(cancel):
        return arranged(graph, resolve(graph).node_plates, {}, outline_of)

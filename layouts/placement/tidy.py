"""Tidy: a fresh layout of a whole graph."""

from __future__ import annotations

from core.graph import Graph
from core.structure import resolve
from layouts.cancelling import Cancel, cancellable
from layouts.placement.arrangement import arranged
from layouts.placement.expanded_words import outline_of
from layouts.placement.networks import as_network
from layouts.placement.notes import with_notes_clear


def tidy(graph: Graph, cancel: Cancel = None) -> Graph:
    """Lay the graph out afresh.

    The model stays the same. Every node is placed and turned, and every edge is routed at right angles.

    Notes give way.

    Raises `Cancelled` soon after `cancel()` becomes true.
    """
    with cancellable(cancel):
        structure = resolve(graph)
        return with_notes_clear(as_network(graph, structure) or arranged(graph, structure.node_plates, {}, outline_of))

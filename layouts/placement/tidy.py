"""Tidy: a fresh layout of a whole graph.

It works in four steps:

1. Terminations are put beside their ports (`clusters`).
2. A beam search places the other nodes in rows and columns, short cycles first (`lattice`).
3. A linear programme for each axis pulls edges short while keeping nodes, labels and plates apart (`compaction`).
4. Edges that cannot be straight take shortest paths round the nodes (`layouts.routing.maze`).

A Bayesian network is laid out in layers instead (`networks`). An equality node's ports are all alike, so its edges may
change places.

Tidy has these limits:

- Edges may cross, and in a tangled graph an edge may run through a label.
- A plate may come out as several boxes. That is rare with two plates. With three or more, one box each may not exist.
- A normal's μ and y are at right angles, so a chain of separate normals comes out as a staircase. A `previous` avoids
  that.
- The terms of a sum are not reordered, so two that come from one plate may force a crossing.
- With hundreds of long edges the router stops searching, and the remaining edges may pass through nodes.
"""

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

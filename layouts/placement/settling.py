"""The last step of an edit: whatever it put on something else is moved off."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from core.graph import Graph
from layouts.composition.composer import PlacedGraph
from layouts.notation.geometry import GRID, Occupied
from layouts.notation.style import TERMINATIONS
from layouts.placement.expanded_words import outline_of
from layouts.placement.incremental import placed, routed
from layouts.routing.direct import STUB, is_clear


def without_overlaps(graph: Graph, before: Graph, unrouted: Collection[str] = ()) -> Graph:
    """The graph placed, with no node that is new, moved or resized since `before` on another node or on a wire.

    Nodes that the edit left alone stay where they are. The edges `unrouted` get fresh routes.
    """
    earlier = PlacedGraph(before, outline_of)
    graph, displaced = _off_nodes(PlacedGraph(graph, outline_of), earlier)
    stale = {*unrouted, *(edge.id for edge in graph.edges if any(end.node in displaced for end in edge.ends))}
    graph = placed(graph, unrouted=stale)
    drawing = PlacedGraph(graph, outline_of)
    arrived = {node for node, body in drawing.body.items() if body != earlier.body.get(node)}
    if not arrived:
        return graph
    everything = Occupied(body.grown(-1) for body in drawing.body.values())
    arrivals = Occupied(drawing.body[node].grown(-1) for node in arrived)
    blocked = {
        edge
        for edge, route in drawing.routes().items()
        if not is_clear(route, everything if any(end.node in arrived for end in graph.edge[edge].ends) else arrivals)
    }
    return routed(graph, blocked) if blocked else graph


def _off_nodes(drawing: PlacedGraph, before: PlacedGraph) -> tuple[Graph, set[str]]:
    """Returns the nodes that had to move, too. A termination is left to be set down in front of its port again."""
    graph = drawing.graph
    arrived = {node: body for node, body in drawing.body.items() if body != before.body.get(node)}
    standing = [body for node, body in drawing.body.items() if node not in arrived]
    kept, taken = Occupied(standing), Occupied(standing)
    displaced = []
    for node in sorted(arrived, key=lambda node: -arrived[node].width * arrived[node].height):
        # A new node leaves room for wires. Nodes that come together keep the distances that they came with.
        margin = 0 if node in before.body or graph.node[node].kind in TERMINATIONS else STUB
        if taken.blocks(arrived[node]) or kept.blocks(arrived[node].grown(margin)):
            displaced.append(node)
        else:
            taken.add(arrived[node])
    nodes, wired = dict(graph.node), {port.node for port in graph.edge_at}
    for node in displaced:
        if nodes[node].kind in TERMINATIONS and node in wired:
            nodes[node] = replace(nodes[node], position=None)
        else:
            body = arrived[node].moved(*taken.way_out(arrived[node].grown(3 * GRID)))
            nodes[node] = replace(nodes[node], position=body.centre)
            taken.add(body)
    return (replace(graph, nodes=tuple(nodes.values())) if displaced else graph), set(displaced)

"""Small edits for controls, which leave the rest of the user's drawing alone."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from core import Graph, Node, Port


def without(graph: Graph, ids: Collection[str]) -> Graph:
    """The graph less some nodes, their edges, and the unnamed clamps that fed them."""
    cut = [edge for edge in graph.edges if any(end.node in ids for end in edge.ends)]
    neighbours = (graph.node[end.node] for edge in cut for end in edge.ends)
    gone = {*ids, *(node.id for node in neighbours if node.kind == "clamp" and not node.name)}
    return replace(
        graph,
        nodes=tuple(node for node in graph.nodes if node.id not in gone),
        edges=tuple(edge for edge in graph.edges if edge not in cut),
    )


def restored(graph: Graph, original: Graph, ids: Collection[str]) -> Graph:
    """The reverse of `without`: those nodes are put back as they are in `original`."""
    graph, rest = without(graph, ids), without(original, ids)
    nodes = [node for node in original.nodes if node.id not in rest.node]
    edges = [edge for edge in original.edges if edge.id not in rest.edge]
    known = {*graph.node, *(node.id for node in nodes)}
    if (
        any(node.id in graph.node for node in nodes)
        or any(edge.id in graph.edge for edge in edges)
        or any(end in graph.edge_at or end.node not in known for edge in edges for end in edge.ends)
    ):
        raise LookupError("Their places have been taken.")
    return replace(graph, nodes=(*graph.nodes, *nodes), edges=(*graph.edges, *edges))


def with_node(graph: Graph, changed: Node) -> Graph:
    return replace(graph, nodes=tuple(changed if node.id == changed.id else node for node in graph.nodes))


def across(graph: Graph, node: str, port: str) -> Node:
    """The node that a port is wired to."""
    return next(graph.node[end.node] for end in graph.edge_at[Port(node, port)].ends if end.node != node)

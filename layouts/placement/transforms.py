"""Changes to how a whole graph is drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from core.graph import Graph, Point, Port
from layouts.notation.geometry import turned_point


def moved(graph: Graph, dx: float, dy: float) -> Graph:
    return warped(graph, lambda point: (point[0] + dx, point[1] + dy))


def turned(graph: Graph, rotation: int, mirrored: bool) -> Graph:
    """The graph turned about the origin as a node would be."""
    nodes = tuple(
        replace(
            node,
            rotation=(rotation + (-node.rotation if mirrored else node.rotation)) % 4,
            mirrored=node.mirrored != mirrored,
        )
        for node in graph.nodes
    )
    return warped(replace(graph, nodes=nodes), lambda point: turned_point(point, rotation, mirrored))


def with_ports_swapped(graph: Graph, swaps: Mapping[Port, Port]) -> Graph:
    """The graph with some edges' ends moved to other ports."""
    edges = (replace(e, ends=(swaps.get(e.ends[0], e.ends[0]), swaps.get(e.ends[1], e.ends[1]))) for e in graph.edges)
    return replace(graph, edges=tuple(edges))


def warped(graph: Graph, where: Callable[[Point], Point]) -> Graph:
    """The graph with every centre and corner sent through `where`."""
    nodes = tuple(replace(node, position=where(node.position)) if node.position else node for node in graph.nodes)
    edges = tuple(replace(edge, route=tuple(map(where, edge.route))) if edge.route else edge for edge in graph.edges)
    return replace(graph, nodes=nodes, edges=edges)

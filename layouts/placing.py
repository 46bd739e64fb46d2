"""Small changes to a layout that leave the rest as the user arranged it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

import networkx as nx

from core.graph import Graph, Point, Port
from layouts.arranging import arranged, tidy
from layouts.board import Board
from layouts.geometry import GRID, OPPOSITE, OUTWARD, Box, Occupied, snapped, snapped_up, stepped
from layouts.moving import moved, warped
from layouts.outlines import outline_of
from layouts.routes import Anchor

_NEAREST = 22
_SEARCH_STEPS = 14


def placed(graph: Graph) -> Graph:
    """The graph with a position for every node. New nodes go in front of the ports that they are wired to."""
    missing = {node.id for node in graph.nodes if node.position is None}
    if not missing:
        return graph
    if len(missing) == len(graph.node):
        return tidy(graph)
    board = Board(graph)
    taken = Occupied([*board.body.values(), *board.captions()])
    joins = nx.Graph()
    joins.add_nodes_from(node for node in graph.node if node in missing)
    joins.add_edges_from((a.node, b.node) for a, b in (e.ends for e in graph.edges) if {a.node, b.node} <= missing)
    nodes, edges = dict(graph.node), dict(graph.edge)
    for group in nx.connected_components(joins):
        part = _placed_group(board, group, taken)
        nodes |= part.node
        edges |= part.edge
    whole = replace(graph, nodes=tuple(nodes.values()), edges=tuple(edges.values()))
    return routed(whole, {edge.id for edge in graph.edges if any(end.node in missing for end in edge.ends)})


def routed(graph: Graph, edge_ids: Collection[str] | None = None) -> Graph:
    """The graph with fresh routes, round nodes and off other edges, for some edges or all."""
    return Board(graph).rerouted(graph.edge if edge_ids is None else edge_ids)


def with_word_expanded(graph: Graph, node_id: str, expanded: bool) -> Graph:
    """Opens or closes a word where it stands. Its surroundings move aside, or back."""
    graph = placed(graph)
    word = graph.node[node_id]
    changed = replace(word, expanded=expanded)
    closed, frame = (outline_of(replace(word, expanded=state), graph.words) for state in (False, True))
    centre = word.position or (0.0, 0.0)
    growth = snapped_up((frame.width - closed.width) / 2), snapped_up((frame.height - closed.height) / 2)
    halves = closed.width / 2, closed.height / 2

    def along(axis: int, value: float) -> float:
        distance, sign = abs(value - centre[axis]), 1 if value > centre[axis] else -1
        if expanded:
            return value + sign * growth[axis] * (distance >= halves[axis])
        return value - sign * growth[axis] * (distance >= halves[axis] + growth[axis])

    if word.expanded == expanded:
        return graph
    graph = warped(graph, lambda point: (along(0, point[0]), along(1, point[1])))
    graph = replace(graph, nodes=tuple(changed if node.id == node_id else node for node in graph.nodes))
    own = [edge for edge in graph.edges if any(end.node == node_id for end in edge.ends)]
    # The word's own terminations follow their ports.
    leaves = {end.node for edge in own for end in edge.ends if len(outline_of(graph.node[end.node], {}).ports) == 1}
    nodes = tuple(replace(node, position=None) if node.id in leaves else node for node in graph.nodes)
    return routed(placed(replace(graph, nodes=nodes)), {edge.id for edge in own})


def _placed_group(board: Board, group: set[str], taken: Occupied) -> Graph:
    """A connected group of new nodes, tidied on its own and set down where there is room."""
    graph = board.graph
    inner = tuple(edge for edge in graph.edges if all(end.node in group for end in edge.ends))
    joins: dict[Port, Anchor] = {
        new: board.anchor(old)
        for edge in graph.edges
        for new, old in (edge.ends, edge.ends[::-1])
        if new.node in group and board.has(old)
    }
    part = Graph(tuple(node for node in graph.node.values() if node.id in group), inner, words=graph.words)
    part = arranged(part, {}, {port: OPPOSITE[anchor.side] for port, anchor in joins.items()})
    own = Board(part)
    boxes = [*own.body.values(), *own.captions()]
    extent, everything = Box.enclosing(boxes), Box.enclosing(taken.boxes)
    offsets = (
        offset for port, anchor in list(joins.items())[:1] if own.has(port) for offset in _ahead(anchor, own, port)
    )
    free = (offset for offset in offsets if not any(taken.blocks(box.moved(*offset).grown(6)) for box in boxes))
    below = snapped(everything.left - extent.left), snapped_up(everything.bottom + 4 * GRID - extent.top)
    dx, dy = next(free, below)
    for box in boxes:
        taken.add(box.moved(dx, dy))
    return moved(part, dx, dy)


def _ahead(anchor: Anchor, own: Board, port: Port) -> Iterator[Point]:
    """Shifts that bring `port` in front of `anchor`: straight ahead and near first, then further and to the side."""
    x, y = own.anchor(port).point
    nearest = _NEAREST if len(own.outline[port.node].ports) == 1 else 2 * _NEAREST
    level = OUTWARD[anchor.side][0] != 0
    steps = [(ahead, aside) for ahead in range(_SEARCH_STEPS) for aside in range(-_SEARCH_STEPS, _SEARCH_STEPS + 1)]
    for ahead, aside in sorted(steps, key=lambda step: step[0] + abs(step[1]) + 4 * bool(step[1])):
        to_x, to_y = stepped(anchor.point, anchor.side, nearest + 2 * GRID * ahead)
        yield (
            (snapped(to_x - x), to_y - y + 2 * GRID * aside)
            if level
            else (to_x - x + 2 * GRID * aside, snapped(to_y - y))
        )

"""Edits that join and part ports. Equality nodes come and go as they are needed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from math import dist

from core.distributions import CATEGORICAL
from core.graph import Edge, Graph, Point, Port
from core.letters import EXP, KINDS, Letter
from core.problems import GraphError
from core.structure import resolve
from layouts.notation.geometry import GRID, Box, snapped, snapped_up, stepped
from layouts.notation.style import SIZES, TERMINATIONS
from layouts.routing.direct import route_between
from layouts.scene import outline_of
from workbench.editor.compatibility import Target, on_one_level
from workbench.editor.draft import Draft, edit_each
from workbench.editor.levels import GONE, holder_of, own_id
from workbench.editor.placement import anchor, bodies, centre, face, face_each_other, free_spot, side_towards
from workbench.editor.tables import unnamed_states

_EQUALITY_ROOM = Box.around(0, 0, SIZES["equality"], SIZES["equality"]).grown(14)
_LINK_ROOM = Box.around(0, 0, SIZES["factor"], SIZES["factor"]).grown(16)
_MAX_SPOTS_PER_SEGMENT = 200


def connect(graph: Graph, start: Port, target: Target, near: Point | None = None) -> Graph:
    """Wire a port to a port or an edge. Whether they fit is for `Compatibility` to say."""
    graph, like = _without_unity(graph, start, target)
    draft, first, second = _meeting(graph, start, target, near)
    draft.join(first, second, like and replace(like, id=draft.fresh_id("e")))
    face_each_other(draft, first, second)
    return draft.finish()


def _without_unity(graph: Graph, start: Port, target: Target) -> tuple[Graph, Edge | None]:
    """A category's plain unity gives way to a wire to an open port. Returns the edge that it ended, too."""
    for port, other in ((start, target), (target, start)):
        edge = graph.edge_at.get(port) if isinstance(port, Port) else None
        if edge and edge.states and isinstance(port, Port) and isinstance(other, Port) and other not in graph.edge_at:
            end = graph.node[other_end(edge, port).node]
            if end.kind == "unity" and not end.name and end.plates is None and other.node in graph.node:
                nodes, edges = (n for n in graph.nodes if n is not end), (e for e in graph.edges if e is not edge)
                return replace(graph, nodes=tuple(nodes), edges=tuple(edges)), edge
    return graph, None


def _holds_category(draft: Draft, port: Port) -> bool:
    """Whether it is a category's port that cannot stay open."""
    kind = KINDS.get(draft.nodes[port.node].kind)
    return (
        isinstance(kind, Letter)
        and kind.port[port.name].family == CATEGORICAL.name
        and not kind.port[port.name].optional
    )


def _names_numbers(graph: Graph, draft: Draft, port: Port) -> bool:
    """Whether a table's numbers would stand under other states if this port were left open."""
    if draft.nodes[port.node].table is None:
        return False
    variable = resolve(graph).variable_at.get(Port(draft.flat([port.node])[0], port.name))
    return variable is not None and variable.states != unnamed_states(len(variable.states))


def keep_category(draft: Draft, edge: Edge, port: Port) -> None:
    """A category that has lost its other end keeps its name and its states, on an edge to unity."""
    if _holds_category(draft, port):
        start = anchor(draft, port)
        unity = Port(draft.add("unity", position=stepped(start.point, start.side, 4 * GRID)).id, "x")
        face(draft, unity, side_towards(centre(draft.nodes[unity.node]), start.point))
        draft.join(port, unity, replace(edge, id=draft.fresh_id("e")) if edge.id in draft.edges else edge)


def attach(graph: Graph, termination: str, port: Port) -> Graph:
    """Wire a termination to an open port at the top of the graph, and set it down in front of that port."""
    draft = Draft(graph)
    draft.change(termination, position=None)
    draft.join(Port(termination, "x"), port)
    return draft.finish()


def connect_through_link(graph: Graph, start: Port, target: Target, start_is_gaussian: bool) -> Graph:
    draft, first, second = _meeting(graph, start, target, None)
    _link(draft, *((first, second) if start_is_gaussian else (second, first)))
    return draft.finish()


def insert_link(graph: Graph, edge_id: str, gaussian_end: Port) -> Graph:
    """Put an exp link into an edge at the top of the graph."""
    draft = Draft(graph)
    draft.cut(edge := draft.edges[edge_id])
    _link(draft, gaussian_end, other_end(edge, gaussian_end), replace(edge, family=None))
    return draft.finish()


def delete(graph: Graph, ids: Iterable[str]) -> Graph:
    def edit(draft: Draft, parts: list[str]) -> None:
        deleted = set(parts)
        cut = [e for e in draft.edges.values() if e.id in deleted or any(end.node in deleted for end in e.ends)]
        for edge in cut:
            draft.cut(edge)
        kinds = {name: node.kind for name, node in draft.nodes.items()}
        draft.nodes = {name: node for name, node in draft.nodes.items() if name not in deleted}
        for edge, end in ((e, port) for e in cut for port in e.ends if port.node in draft.nodes):
            far = kinds[other_end(edge, end).node]
            if _holds_category(draft, end) and (far not in TERMINATIONS or _names_numbers(graph, draft, end)):
                if far == "unity":
                    raise GraphError(
                        "That edge holds the states of a table. Wire its port onwards, choose another ending in the "
                        "inspector, or delete the table too."
                    )
                keep_category(draft, edge, end)
        for neighbour in dict.fromkeys(end.node for edge in cut for end in edge.ends if end.node in draft.nodes):
            drop_redundant_equality(draft, neighbour)

    return edit_each(graph, ids, edit)


def other_end(edge: Edge, end: Port) -> Port:
    return edge.ends[edge.ends[0] == end]


def move_port(draft: Draft, old: Port, new: Port) -> None:
    """Whatever was wired to one port is wired to another."""
    draft.move_exit(old, new)
    if edge := draft.edge_at.get(old):
        draft.cut(edge)
        first, second = (new if end == old else end for end in edge.ends)
        draft.join(first, second, edge)


def drop_redundant_equality(draft: Draft, node_id: str) -> None:
    """An equality node that is down to two edges, and declares nothing, is just a wire."""
    node, edges = draft.nodes[node_id], draft.edges_of(node_id)
    far = [end for edge in edges for end in edge.ends if end.node != node_id]
    plain = node.kind == "equality" and not node.name and node.plates is None
    if plain and len(edges) == len(far) == 2 and not any(map(draft.is_exit, draft.ports(node_id))):
        first, second = edges
        draft.cut(first)
        draft.cut(second)
        del draft.nodes[node_id]
        dim = second.dim if first.dim is None else first.dim
        merged = replace(first, name=first.name or second.name, dim=dim, diagonal=first.diagonal or second.diagonal)
        draft.join(far[0], far[1], replace(merged, states=first.states or second.states))


def _meeting(graph: Graph, start: Port, target: Target, near: Point | None) -> tuple[Draft, Port, Port]:
    """A draft in which each of the two ends has a free port."""
    ends = on_one_level(graph, start, target)
    if ends is None:
        raise GraphError("A wire cannot cross the border of a word. Use one of the word's ports.")
    start, target = ends
    draft = Draft(graph, holder_of(start.node))
    first = _own_port(draft, start)
    origin = anchor(draft, first).stub_end
    if isinstance(target, Port):
        second = _free_port(draft, _own_port(draft, target), origin)
    elif own_id(target) in draft.edges:
        second = _branch(draft, draft.edges[own_id(target)], near or origin, origin)
    else:
        raise GraphError(GONE)
    return draft, _free_port(draft, first, anchor(draft, second).stub_end), second


def _own_port(draft: Draft, port: Port) -> Port:
    local = Port(own_id(port.node), port.name)
    if local not in draft.ports(local.node):
        raise GraphError(GONE)
    return local


def _free_port(draft: Draft, port: Port, towards: Point) -> Port:
    """`port` if it is free, or else a free port of an equality node on the same variable."""
    edge = draft.edge_at.get(port)
    if edge is None and not _leads_outside(draft, port):
        return port
    for end in (port, other_end(edge, port)) if edge else (port,):
        if draft.nodes[end.node].kind == "equality" and (spare := _spare_port(draft, end.node, towards)):
            return spare
    if edge:
        return _branch(draft, edge, towards, towards)
    start = anchor(draft, port)
    spot = free_spot(bodies(draft), _EQUALITY_ROOM, stepped(start.point, start.side, 4 * GRID))
    equality = draft.add("equality", position=spot)
    draft.join(port, _new_port(draft, equality.id, start.point))
    draft.move_exit(port, _new_port(draft, equality.id, stepped(spot, start.side, GRID)))
    return _new_port(draft, equality.id, towards)


def _leads_outside(draft: Draft, port: Port) -> bool:
    """Whether a port inside a word is in use, through a wire on the word."""
    if draft.word_node is None or not draft.is_exit(port):
        return False
    if draft.nodes[port.node].kind == "equality":
        return True
    name = next(exit_.name for exit_ in draft.exits if exit_.inner == port)
    levels = [draft.original, *(Graph(word.nodes, word.edges) for word in draft.words.values())]
    uses = ((level, node) for level in levels for node in level.nodes if node.word == draft.word_node.word)
    return any(Port(node.id, name) in level.edge_at for level, node in uses)


def _spare_port(draft: Draft, equality: str, towards: Point) -> Port | None:
    node = draft.nodes[equality]
    ports = {drawn.side: Port(equality, drawn.name) for drawn in outline_of(node, draft.words).ports}
    spare = {side: port for side, port in ports.items() if port not in draft.edge_at and not draft.is_exit(port)}
    return spare[side_towards(centre(node), towards, spare)] if spare else None


def _new_port(draft: Draft, new_equality: str, towards: Point) -> Port:
    port = _spare_port(draft, new_equality, towards)
    assert port, "A new equality node has four ports and is asked for three."
    return port


def _branch(draft: Draft, edge: Edge, near: Point, towards: Point) -> Port:
    """Set an equality node into an edge, where there is room near a point. Returns a free port of it."""
    spot, before, after = spot_on_edge(draft, edge, near, _EQUALITY_ROOM)
    equality = draft.add("equality", position=spot)
    draft.cut(edge)
    draft.join(edge.ends[0], _new_port(draft, equality.id, before), edge)
    draft.join(_new_port(draft, equality.id, after), edge.ends[1])
    return _new_port(draft, equality.id, towards)


def spot_on_edge(draft: Draft, edge: Edge, near: Point, room: Box) -> tuple[Point, Point, Point]:
    """A place for a node on an edge, or beside it if it is too short, with the corners before and after that place."""
    spots = _free_spots(draft, edge, room)
    if not spots and _lengthen(draft, edge, snapped_up(room.width)):
        spots = _free_spots(draft, replace(edge, route=()), room)
    start, end = (anchor(draft, port).point for port in edge.ends)
    spots = spots or [(free_spot(bodies(draft), room, _midway(start, end)), start, end)]
    return min(spots, key=lambda spot: dist(spot[0], near))


def _free_spots(draft: Draft, edge: Edge, room: Box) -> list[tuple[Point, Point, Point]]:
    taken = bodies(draft)
    points = route_between(anchor(draft, edge.ends[0]), anchor(draft, edge.ends[1]), edge.route, taken)
    spots = []
    for index, (a, b) in enumerate(pairwise(points)):
        steps = max(1, min(round(dist(a, b) / GRID), _MAX_SPOTS_PER_SEGMENT))
        for step in range(1, steps + 1):
            x, y = (a[axis] + (b[axis] - a[axis]) * step / steps for axis in (0, 1))
            spot = (snapped(x) if a[0] != b[0] else x, snapped(y) if a[1] != b[1] else y)
            after = points[min(index + 2, len(points) - 1)] if spot == b else b
            if not taken.blocks(room.moved(*spot)):
                spots.append((spot, a, after))
    return spots


def _lengthen(draft: Draft, edge: Edge, by: float) -> bool:
    """Push a termination further from the port that it ends."""
    for end, other in (edge.ends, edge.ends[::-1]):
        node = draft.nodes[end.node]
        if node.kind in TERMINATIONS:
            spot = stepped(centre(node), anchor(draft, other).side, by)
            if not bodies(draft).blocks(_EQUALITY_ROOM.moved(*spot)):
                draft.change(node.id, position=spot)
                return True
    return False


def _link(draft: Draft, gaussian: Port, precision: Port, like: Edge | None = None) -> None:
    start, end = anchor(draft, gaussian).stub_end, anchor(draft, precision).stub_end
    link = draft.add(EXP.name, position=free_spot(bodies(draft), _LINK_ROOM, _midway(start, end)))
    face(draft, Port(link.id, EXP.precision), side_towards(start, end))
    draft.join(gaussian, Port(link.id, EXP.score), like)
    draft.join(Port(link.id, EXP.precision), precision)


def _midway(a: Point, b: Point) -> Point:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2

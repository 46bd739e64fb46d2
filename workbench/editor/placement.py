"""Edits that add, move and turn nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from core.graph import Graph, Node, Point, Port, Side
from core.letters import KINDS
from core.problems import GraphError
from core.words import BUILT_IN
from layouts.composition.composer import PlacedGraph
from layouts.composition.labels import note_box
from layouts.notation.geometry import GRID, OUTWARD, Box, Occupied, corners_only, segments, shifted, snapped
from layouts.notation.style import TERMINATIONS
from layouts.routing.direct import STUB, Anchor, fits, is_clear
from layouts.scene import outline_of
from workbench.editor.draft import Draft, body_of, edit_each
from workbench.editor.levels import GONE, flat_id, holder_of, own_id
from workbench.editor.naming import NEW_OBSERVATION, unused_label

MAX_COORDINATE = 1e6
"""How far from the origin a node may be."""
_CLEARANCE = 3 * GRID
_SEARCH_RADIUS = 30


def centre(node: Node) -> Point:
    return node.position or (0.0, 0.0)


def within_bounds(point: Point) -> Point:
    x, y = (min(max(value, -MAX_COORDINATE), MAX_COORDINATE) for value in point)
    return x, y


def bodies(draft: Draft) -> Occupied:
    return Occupied(body_of(node, draft.words, draft.edge_at) for node in draft.nodes.values())


def occupied(draft: Draft) -> Occupied:
    """The nodes, wires and notes, which a node that is set down for the user keeps off."""
    drawing = PlacedGraph(draft.level(), outline_of)
    wires = (part for route in drawing.routes().values() for part in segments(route))
    return Occupied([*drawing.body.values(), *wires, *map(note_box, draft.original.notes)])


def anchor(draft: Draft, port: Port) -> Anchor:
    node = draft.node(port.node)
    drawn = outline_of(node, draft.words, draft.edge_at).port[port.name]
    x, y = centre(node)
    return Anchor((x + drawn.dx, y + drawn.dy), drawn.side, body_of(node, draft.words, draft.edge_at))


def side_towards(start: Point, end: Point, among: Iterable[Side] = OUTWARD) -> Side:
    return max(among, key=lambda side: OUTWARD[side][0] * (end[0] - start[0]) + OUTWARD[side][1] * (end[1] - start[1]))


def free_spot(taken: Occupied, extent: Box, wanted: Point) -> Point:
    """The grid point nearest `wanted` to which `extent` can be moved without touching anything; rightwards first."""
    steps = [
        (across, down)
        for across in range(_SEARCH_RADIUS, -_SEARCH_RADIUS - 1, -1)
        for down in range(_SEARCH_RADIUS, -_SEARCH_RADIUS - 1, -1)
    ]
    steps.sort(key=lambda step: step[0] ** 2 + 2 * step[1] ** 2)
    spots = ((snapped(wanted[0]) + 2 * GRID * across, snapped(wanted[1]) + 2 * GRID * down) for across, down in steps)
    if spot := next((spot for spot in spots if not taken.blocks(extent.moved(*spot))), None):
        return spot
    x, y = map(snapped, wanted)
    dx, dy = taken.way_out(extent.moved(x, y))
    return x + dx, y + dy


def move_to_room(draft: Draft, node_id: str) -> None:
    """A node stays if it is off wires and notes, and its neighbours' wires can pass. Otherwise it finds ample room."""
    node = draft.nodes[node_id]
    draft.change(node_id, position=None)
    taken, box = occupied(draft), outline_of(node, draft.words).box
    near = taken.overlapping(box.moved(*centre(node)).grown(STUB + GRID))
    # A wire is a box of no thickness, and may pass closer.
    crowded = any(other.width and other.height for other in near) or taken.blocks(box.moved(*centre(node)).grown(GRID))
    spot = free_spot(taken, box.grown(2 * _CLEARANCE), centre(node)) if crowded else node.position
    draft.change(node_id, position=spot)


def add(
    graph: Graph, kind: str, at: Point, word: str = "", holder: str = "", exactly: bool = True
) -> tuple[Graph, str]:
    """A new node at `at` or, unless `exactly`, at the nearest place with room. Returns its flat id too."""
    draft = Draft(graph, holder)
    if kind == "word":
        if word not in draft.words and word not in BUILT_IN:
            raise GraphError(f"There is no word “{word}”. Choose one from the palette.")
        draft.words[word] = draft.words.get(word) or BUILT_IN[word]
    elif kind not in KINDS:
        raise GraphError(f"There is no kind of node “{kind}”. Choose one from the palette.")
    taken = occupied(draft)
    node = draft.add(
        kind,
        word=word if kind == "word" else "",
        value=1.0 if kind == "clamp" else None,
        name=unused_label(NEW_OBSERVATION, draft.names()) if kind == "observation" else "",
    )
    room = outline_of(node, draft.words).box.grown(_CLEARANCE if kind in TERMINATIONS else 2 * _CLEARANCE)
    draft.change(node.id, position=(snapped(at[0]), snapped(at[1])) if exactly else free_spot(taken, room, at))
    return draft.finish(by_hand=exactly), flat_id(holder, node.id)


def move(graph: Graph, to: Mapping[str, Point]) -> Graph:
    """Put the centres of nodes at points of the canvas."""

    def edit(draft: Draft, parts: list[str]) -> None:
        shifts: dict[str, Point] = {}
        for node in (draft.nodes[part] for part in parts if part in draft.nodes):
            x, y = within_bounds(to[flat_id(draft.holder, node.id)])
            if (x, y) != node.position:
                shifts[node.id] = (x - centre(node)[0], y - centre(node)[1])
                draft.change(node.id, position=(x, y))
        for edge in list(draft.edges.values()):
            first, second = (shifts.get(end.node) for end in edge.ends)
            if first and first == second:
                draft.change(edge.id, route=shifted(edge.route, *first))
            elif first or second:
                draft.reroute(edge)
                face_each_other(draft, *edge.ends)

    return edit_each(graph, to, edit, by_hand=True)


def bend(graph: Graph, edge_id: str, points: Iterable[Point]) -> Graph:
    """Give an edge the route of a polyline from its first end to its second."""
    draft = Draft(graph, holder_of(edge_id))
    if own_id(edge_id) not in draft.edges:
        raise GraphError(GONE)
    route = corners_only(points)
    start, end = (anchor(draft, port) for port in draft.edges[own_id(edge_id)].ends)
    if not (fits((start.point, *route[1:-1], end.point), start, end) and is_clear(route, bodies(draft))):
        raise GraphError("An edge leaves its ports outwards and cannot run through a node. Drag it somewhere else.")
    draft.change(own_id(edge_id), route=route[1:-1])
    return draft.finish(by_hand=True)


def rotate(graph: Graph, ids: Iterable[str]) -> Graph:
    """A quarter turn clockwise, each node about its own centre."""
    return _turn(graph, ids, mirror=False)


def mirror(graph: Graph, ids: Iterable[str]) -> Graph:
    return _turn(graph, ids, mirror=True)


def _turn(graph: Graph, ids: Iterable[str], mirror: bool) -> Graph:
    def edit(draft: Draft, parts: list[str]) -> None:
        for node in (draft.nodes[part] for part in parts if part in draft.nodes):
            draft.change(node.id, rotation=(node.rotation + (not mirror)) % 4, mirrored=node.mirrored != mirror)
            for edge in draft.edges_of(node.id):
                draft.reroute(edge)

    return edit_each(graph, ids, edit, by_hand=True)


def face(draft: Draft, port: Port, side: Side) -> None:
    """Turn a node so that one of its ports is on `side`."""
    for rotation in range(4):
        node = replace(draft.node(port.node), rotation=rotation)
        if outline_of(node, draft.words).port[port.name].side == side:
            draft.nodes[node.id] = node


def face_each_other(draft: Draft, first: Port, second: Port) -> None:
    """A termination looks the same from every side, so it turns to meet its wire."""
    for port, other in ((first, second), (second, first)):
        if draft.nodes[port.node].kind in TERMINATIONS:
            here, target = centre(draft.nodes[port.node]), anchor(draft, other)
            across = 1 if target.side in ("west", "east") else 0
            aside = abs(target.point[across] - here[across]) > 2 * GRID
            sides: tuple[Side, ...] = ("north", "south") if across else ("west", "east")
            ahead = side_towards(target.point, here, ("west", "east") if across else ("north", "south")) == target.side
            face(draft, port, side_towards(here, target.point, sides if aside and ahead else OUTWARD))

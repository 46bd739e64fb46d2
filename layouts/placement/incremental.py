"""Small changes to a layout that leave the rest as the user arranged it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, permutations, product

import networkx as nx

from core.graph import Edge, Graph, Node, Point, Port
from core.problems import GraphError
from core.structure import resolve
from layouts.cancelling import Cancel
from layouts.composition.composer import PlacedGraph
from layouts.composition.labels import note_box
from layouts.notation.elements import ScenePort
from layouts.notation.geometry import GRID, OPPOSITE, OUTWARD, Box, Occupied, segments, snapped, snapped_up, stepped
from layouts.notation.style import TERMINATIONS, caption, shortened, text_size
from layouts.placement.arrangement import arranged
from layouts.placement.clusters import facing
from layouts.placement.expanded_words import outline_of
from layouts.placement.plate_regions import PlateRegions
from layouts.placement.tidy import tidy
from layouts.placement.transforms import moved, warped, with_ports_swapped
from layouts.routing.direct import Anchor, pattern_routes

_MIN_DISTANCE = 22.0
_CLEARANCE = 6
_STEPS = sorted(product(range(30), range(-14, 15)), key=lambda step: step[0] + abs(step[1]) + 4 * bool(step[1]))


def placed(graph: Graph, cancel: Cancel = None, unrouted: Collection[str] = ()) -> Graph:
    """Place the nodes that have no position.

    The others stay put.

    New nodes go in front of the ports that they are wired to, off wires and notes, and far enough ahead to be
    outside the plates that they are not on.

    Their edges get fresh routes, and so do the edges `unrouted`.
    """
    missing = {node.id for node in graph.nodes if node.position is None}
    if not missing:
        return routed(graph, unrouted) if unrouted else graph
    if len(missing) == len(graph.node):
        return tidy(graph, cancel)
    drawing = PlacedGraph(graph, outline_of)
    wires = (part for edge, route in drawing.routes().items() if edge not in unrouted for part in segments(route))
    taken = Occupied([*drawing.body.values(), *drawing.captions(), *wires, *map(note_box, graph.notes)])
    plates = PlateRegions(resolve(graph).node_plates, drawing)
    joins = nx.Graph()
    joins.add_nodes_from(node for node in graph.node if node in missing)
    joins.add_edges_from((a.node, b.node) for a, b in (e.ends for e in graph.edges) if {a.node, b.node} <= missing)
    nodes, edges = dict(graph.node), dict(graph.edge)
    touching = [edge for edge in graph.edges if edge.ends[0].node in missing or edge.ends[1].node in missing]
    for group in nx.connected_components(joins):
        part = _placed_group(drawing, group, touching, taken, plates)
        nodes |= part.node
        edges |= part.edge
    whole = replace(graph, nodes=tuple(nodes.values()), edges=tuple(edges.values()))
    return routed(whole, {*unrouted, *(edge.id for edge in touching)})


def pinned(graph: Graph, places: Mapping[str, tuple[float, float, int, bool]]) -> Graph:
    """Lay some nodes out by hand.

    `places` is {node id: (x, y, clockwise quarter turns, mirrored)}.

    The others are `placed`.

    The edges of a pinned equality node move to the ports that face their pinned far ends.
    """
    nodes = dict(graph.node)
    for node_id, (x, y, rotation, mirrored) in places.items():
        if node_id not in nodes:
            raise GraphError(f"No node has the id “{node_id}”. Pin nodes by the ids in graph.node.")
        nodes[node_id] = replace(nodes[node_id], position=(float(x), float(y)), rotation=rotation, mirrored=mirrored)
    swaps: dict[Port, Port] = {}
    for node_id in places:
        if nodes[node_id].kind == "equality":
            swaps |= _facing_ports(nodes[node_id], graph, nodes)
    return placed(with_ports_swapped(replace(graph, nodes=tuple(nodes.values())), swaps))


def _facing_ports(equality: Node, graph: Graph, nodes: Mapping[str, Node]) -> dict[Port, Port]:
    ports = outline_of(equality, {}).ports
    x, y = equality.position or (0.0, 0.0)
    towards = {}
    for end in (Port(equality.id, port.name) for port in ports):
        if edge := graph.edge_at.get(end):
            far = nodes.get(edge.ends[edge.ends[0] == end].node, equality).position or (x, y)
            towards[end] = far[0] - x, far[1] - y

    def agreement(chosen: Sequence[ScenePort]) -> float:
        return sum(dx * port.dx + dy * port.dy for (dx, dy), port in zip(towards.values(), chosen, strict=True))

    best = max(permutations(ports, len(towards)), key=agreement)
    return {end: Port(equality.id, port.name) for end, port in zip(towards, best, strict=True)}


def routed(graph: Graph, edge_ids: Collection[str] | None = None) -> Graph:
    """Route some edges afresh, or all.

    The routes go round nodes, and keep off notes and other edges.
    """
    notes = list(map(note_box, graph.notes))
    return PlacedGraph(graph, outline_of).rerouted(graph.edge if edge_ids is None else edge_ids, notes)


def with_word_expanded(graph: Graph, node_id: str, expanded: bool) -> Graph:
    """Open or close a word in place.

    Its surroundings move aside, or back.
    """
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
    aside = warped(graph, lambda point: (along(0, point[0]), along(1, point[1])))
    aside = replace(aside, nodes=tuple(changed if node.id == node_id else node for node in aside.nodes))
    before, after = PlacedGraph(graph, outline_of), PlacedGraph(aside, outline_of)
    attached = [edge for edge in before.edges if any(end.node == node_id for end in edge.ends)]
    leaves = {
        far.node: near
        for edge in attached
        for near, far in (edge.ends, edge.ends[::-1])
        if graph.node[far.node].kind in TERMINATIONS
    }
    # The word's own terminations move with their ports, unless that puts them on something.
    taken = Occupied(body for node, body in after.body.items() if node not in leaves)
    for end in (end for edge in after.edges for end in edge.ends if end.node not in {*leaves, node_id}):
        taken.add(after.anchor(end).stub.grown(_CLEARANCE))
    nodes = dict(aside.node)
    for leaf, port in leaves.items():
        (x, y), (to_x, to_y) = before.anchor(port).point, after.anchor(port).point
        body = before.body[leaf].moved(snapped(to_x - x), snapped(to_y - y))
        nodes[leaf] = replace(nodes[leaf], position=None if taken.blocks(body) else body.centre)
        taken.add(body)
    return placed(replace(aside, nodes=tuple(nodes.values())), unrouted={edge.id for edge in attached})


def _placed_group(
    drawing: PlacedGraph, group: set[str], edges: Sequence[Edge], taken: Occupied, plates: PlateRegions
) -> Graph:
    """A connected group of new nodes, tidied on its own and set down where there is room."""
    graph = drawing.graph
    inner = tuple(edge for edge in edges if edge.ends[0].node in group and edge.ends[1].node in group)
    joins: dict[Port, Anchor] = {
        new: drawing.anchor(old)
        for edge in edges
        for new, old in (edge.ends, edge.ends[::-1])
        if new.node in group and drawing.has(old)
    }
    part = Graph(tuple(node for node in graph.node.values() if node.id in group), inner, words=graph.words)
    if len(group) == len(joins) == 1 and part.nodes[0].kind in TERMINATIONS:
        (anchor,) = joins.values()
        part = replace(part, nodes=(facing(part.nodes[0], (0, 0), anchor.side, 0),))
    else:
        part = arranged(
            part, plates.node_plates, {port: OPPOSITE[anchor.side] for port, anchor in joins.items()}, outline_of
        )
    tidied = PlacedGraph(part, outline_of)
    boxes = [*tidied.body.values(), *tidied.captions()]
    offsets = (
        offset
        for port, anchor in list(joins.items())[:1]
        if tidied.has(port)
        for offset in _ahead(anchor, tidied, port, graph.edge_at[port].name)
    )
    ports = (Port(node, name) for node, outline in drawing.outline.items() for name in outline.port)
    stubs = Occupied(anchor.stub for anchor in map(drawing.anchor, ports) if anchor not in joins.values())
    ends = [(tidied.anchor(port), anchor) for port, anchor in joins.items() if tidied.has(port)]

    def has_room(offset: Point) -> bool:
        """It covers nothing, stands in front of no other port, and has nothing just in front of its ports."""
        return not (
            any(taken.blocks(box.moved(*offset).grown(_CLEARANCE)) for box in boxes)
            or any(stubs.blocks(body.moved(*offset).grown(_CLEARANCE)) for body in tidied.body.values())
            or any(set(taken.overlapping(new.moved(*offset).stub)) - {old.body} for new, old in ends)
        )

    free = filter(has_room, offsets)
    nearest = next(free, None)
    candidates = chain([nearest], free) if nearest else ()
    clean = next((offset for offset in candidates if plates.allow(tidied, offset)), nearest)
    dx, dy = clean or _below(Box.enclosing(taken.boxes), Box.enclosing(boxes))
    plates.add(tidied, (dx, dy))
    for box in boxes:
        taken.add(box.moved(dx, dy))
    for new, old in ends:
        for run in segments(pattern_routes(new.moved(dx, dy), old)[0]):
            taken.add(run)
    return moved(part, dx, dy)


def _below(everything: Box, new: Box) -> Point:
    return snapped(everything.left - new.left), snapped_up(everything.bottom + 4 * GRID - new.top)


def _ahead(anchor: Anchor, tidied: PlacedGraph, port: Port, name: str) -> Iterator[Point]:
    """Shifts that bring `port` in front of `anchor`: straight ahead and near first, then further and to the side."""
    x, y = tidied.anchor(port).point
    nearest = _MIN_DISTANCE if len(tidied.outline[port.node].ports) == 1 else 2 * _MIN_DISTANCE
    level = OUTWARD[anchor.side][0] != 0
    if level and name and shortened(name) != caption(tidied.graph.node[port.node]):
        nearest = max(nearest, text_size(shortened(name))[0] + 16)
    for ahead, aside in _STEPS:
        to_x, to_y = stepped(anchor.point, anchor.side, nearest + 2 * GRID * ahead)
        yield (
            (snapped(to_x - x), to_y - y + 2 * GRID * aside)
            if level
            else (to_x - x + 2 * GRID * aside, snapped(to_y - y))
        )

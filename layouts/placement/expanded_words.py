"""A word drawn with its inside showing: its definition is laid out, and a frame is put round it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from core import limits
from core.graph import Graph, Node, Port, Side, Word
from layouts.composition.composer import PlacedGraph, moved_edge, moved_node
from layouts.notation.elements import Scene
from layouts.notation.geometry import OPPOSITE, Box, Occupied, shifted, snapped, snapped_up, stepped, turned_side
from layouts.notation.outlines import Outline, collapsed_outline
from layouts.placement.arrangement import arranged
from layouts.placement.transforms import turned
from layouts.routing.direct import Anchor, Route
from layouts.routing.maze import MazeRouter

_PADDING = 24
_PORT_SPACING = 20
_MAX_EXPANDED_WORDS = 4 * limits.WORD_DEPTH


def outline_of(node: Node, words: Mapping[str, Word], wired: Collection[Port] = ()) -> Outline:
    """The outline of any node. An expanded word stays collapsed if it would show itself, or too much to draw.

    A table shows the ports that are `wired`, such as `graph.edge_at`, and one spare.
    """
    closed = collapsed_outline(node, words, wired)
    if not node.expanded or closed.shape != "word" or node.word not in words:
        return closed
    showing = _words_showing_in(words[node.word], words)
    if node.word in showing or len(showing) > _MAX_EXPANDED_WORDS:
        return closed
    return _frame(closed, words[node.word], node.rotation % 4, node.mirrored, tuple(words.items()))


def _words_showing_in(word: Word, words: Mapping[str, Word]) -> set[str]:
    found: set[str] = set()
    waiting = [word]
    while waiting:
        new = {node.word for node in waiting.pop().nodes if node.expanded and node.word in words} - found
        found |= new
        waiting += (words[name] for name in new)
    return found


@lru_cache(maxsize=256)
def _frame(closed: Outline, word: Word, rotation: int, mirrored: bool, words: tuple[tuple[str, Word], ...]) -> Outline:
    exits = {port.inner: turned_side(port.side, rotation, mirrored) for port in word.ports}
    drawing = _inner_drawing(Graph(word.nodes, word.edges, words=dict(words)), exits, rotation, mirrored)
    if sum(len(outline.inside.nodes) for outline in drawing.outline.values() if outline.inside) > limits.NODES:
        return closed
    plain = drawing.scene()
    x, y = map(snapped, plain.bounds.centre)
    width = 2 * snapped_up(max(x - plain.bounds.left, plain.bounds.right - x) + _PADDING)
    height = 2 * snapped_up(max(y - plain.bounds.top, plain.bounds.bottom - y) + _PADDING)
    leads = _leads(drawing, plain, exits, Box.around(x, y, width, height))
    inner = {port.name: port.inner for port in word.ports}
    ports = []
    for port in closed.ports:
        if inner[port.name] in leads:
            end = inner[port.name]
            lead = shifted((*leads[end], *shifted(drawing.port(end).lead, *drawing.centre[end.node])), -x, -y)
            ports.append(replace(port, dx=lead[0][0], dy=lead[0][1], marker="none", lead=lead))
        else:
            dx, dy = stepped((0, 0), port.side, (width if port.side in ("west", "east") else height) / 2)
            ports.append(replace(port, dx=dx, dy=dy))
    inside = drawing.scene(exits=leads.values())
    nodes = tuple(moved_node(node, -x, -y) for node in inside.nodes)
    edges = tuple(moved_edge(edge, -x, -y) for edge in inside.edges)
    scene = Scene(nodes, edges, (), inside.bounds.moved(-x, -y))
    return Outline("frame", closed.symbol, width, height, tuple(ports), scene)


def _inner_drawing(graph: Graph, exits: Mapping[Port, Side], rotation: int, mirrored: bool) -> PlacedGraph:
    """The definition as its author placed it, unless places are missing or collide."""
    if all(node.position is not None for node in graph.nodes):
        drawing = PlacedGraph(turned(graph, rotation, mirrored), outline_of)
        bodies = Occupied(drawing.body.values())
        if all(other is body for body in bodies.boxes for other in bodies.overlapping(body)):
            return PlacedGraph(drawing.rerouted({edge.id for edge in graph.edges if not edge.route}), outline_of)
    return PlacedGraph(arranged(graph, {}, exits, outline_of), outline_of)


def _leads(drawing: PlacedGraph, inside: Scene, exits: Mapping[Port, Side], frame: Box) -> dict[Port, Route]:
    """A route from the frame to each inner port that the word shows to the outside."""
    thickness = 1000
    walls: dict[Side, Box] = {
        "west": Box(frame.left - thickness, frame.top, frame.left, frame.bottom),
        "north": Box(frame.left, frame.top - thickness, frame.right, frame.top),
        "east": Box(frame.right, frame.top, frame.right + thickness, frame.bottom),
        "south": Box(frame.left, frame.bottom, frame.right, frame.bottom + thickness),
    }
    router = MazeRouter([*drawing.body.values(), *walls.values()], drawing.captions())
    for edge in inside.edges:
        router.add_route(edge.points)
    anchors = {end: drawing.anchor(end) for end in exits if drawing.has(end)}
    for anchor in anchors.values():
        router.reserve(anchor)
    taken: set[tuple[Side, float]] = set()
    leads = {}
    for end, anchor in sorted(anchors.items(), key=lambda item: item[1].side != exits[item[0]]):
        side = exits[end]
        level = side in ("west", "east")
        low, high = (frame.top, frame.bottom) if level else (frame.left, frame.right)
        wanted = anchor.stub_end[level]
        places = [wanted + step * _PORT_SPACING for step in sorted(range(-len(exits), len(exits) + 1), key=abs)]
        free = (at for at in places if low < at < high and all(s != side or abs(at - t) > 10 for s, t in taken))
        along = next(free, wanted)
        taken.add((side, along))
        border = {"west": frame.left, "north": frame.top, "east": frame.right, "south": frame.bottom}[side]
        point = (border, along) if level else (along, border)
        leads[end] = router.route(Anchor(point, OPPOSITE[side], Box.between(point, point)), anchor)
    return leads

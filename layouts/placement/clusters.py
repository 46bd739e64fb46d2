"""A node together with the terminations attached to it: how it can be turned and what room it takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import permutations
from typing import NamedTuple

from core.graph import Edge, Node, Point, Port, Side, Word
from core.letters import KINDS
from core.words import ports_of
from layouts.composition.labels import GAP, beside
from layouts.notation import style
from layouts.notation.elements import ScenePort
from layouts.notation.geometry import GRID, OPPOSITE, ORIENTATIONS, SIDES, Box, snapped, stepped, turned_side
from layouts.notation.outlines import Outline, OutlineOf, collapsed_outline
from layouts.placement.lattice_cells import Sides

STUB = 20
"""Room kept in front of every port whose edge leads away."""
_LEAF_DISTANCE = 22
_BODY_MARGIN, _LEAF_MARGIN = 16, 8

_OUTPUT_SIDE_PENALTY = {"east": 0.0, "north": 0.12, "south": 0.1, "west": 0.4}
_LEAF_SIDE_PENALTY = {"east": 0.0, "north": 0.01, "south": 0.02, "west": 0.03}
_WRONG_EXIT_PENALTY = 2.5


class Pose(NamedTuple):
    penalty: float
    rotation: int
    mirrored: bool
    swaps: Mapping[str, str]
    """An equality node's ports are all alike, so its edges may change places."""


@dataclass
class Cluster:
    node: Node
    links: dict[str, Edge] = field(default_factory=dict)
    """The edges to other clusters, by port."""
    leaves: dict[str, tuple[Node, Edge]] = field(default_factory=dict)
    loose: dict[str, Side | None] = field(default_factory=dict)
    """Ports that need room but have no cluster to face: loops, and exits from a word with the side they should take."""
    bars: dict[str, int] = field(default_factory=dict)
    """The number of states at each port whose category shows its probabilities."""

    def poses(self, words: Mapping[str, Word]) -> dict[Sides, Pose]:
        """The best pose for each way of pointing the links."""
        best: dict[Sides, Pose] = {}
        for pose, side_of in self._all_poses(words):
            penalty = pose.penalty + sum(_LEAF_SIDE_PENALTY[side_of[port]] for port in self.leaves) / 4
            penalty += sum(
                _WRONG_EXIT_PENALTY for port, side in self.loose.items() if side not in (None, side_of[port])
            )
            sides = tuple(SIDES.index(side_of[port]) for port in self.links)
            if sides not in best or penalty < best[sides].penalty:
                best[sides] = pose._replace(penalty=penalty)
        return best

    def _all_poses(self, words: Mapping[str, Word]) -> Iterator[tuple[Pose, dict[str, Side]]]:
        if self.node.kind == "equality" and not self.loose:
            used = [*self.links, *self.leaves]
            for specs in permutations(KINDS["equality"].ports, len(used)):
                assignment = dict(zip(used, specs, strict=True))
                swaps = {port: spec.name for port, spec in assignment.items()}
                yield Pose(0.0, 0, False, swaps), {port: spec.side for port, spec in assignment.items()}
            return
        ports = ports_of(self.node, words)
        for rotation, mirrored in ORIENTATIONS:
            side_of = {spec.name: turned_side(spec.side, rotation, mirrored) for spec in ports}
            penalty = 0.02 * mirrored + 0.03 * (rotation > 0)
            if self.node.kind not in style.TERMINATIONS:
                penalty += sum(_OUTPUT_SIDE_PENALTY[side_of[spec.name]] for spec in ports if spec.output)
            yield Pose(penalty, rotation, mirrored, {}), side_of


class Footprint:
    """A posed cluster with its node's centre on the origin."""

    def __init__(self, cluster: Cluster, pose: Pose, words: Mapping[str, Word], outline_of: OutlineOf) -> None:
        self.swaps = pose.swaps
        self.node = replace(cluster.node, rotation=pose.rotation, mirrored=pose.mirrored, position=(0.0, 0.0))
        wired = {Port(self.node.id, name) for name in (*cluster.links, *cluster.leaves, *cluster.loose)}
        self.outline = outline_of(self.node, words, wired)
        self.nodes = [self.node]
        self.parts = termination_parts(self.node, self.outline)
        if self.node.kind not in style.TERMINATIONS:
            self.parts = [self.outline.box.grown(_BODY_MARGIN), *self._name_room()]
        for name in (*cluster.links, *cluster.loose):
            port = self.port(name)
            self.parts.append(_corridor(port, STUB - GRID))
            edge = cluster.links.get(name)
            if edge and edge.name and edge.ends[0].node == self.node.id:
                self.parts.append(_label_room(port, edge.name))
        self.parts += (_bars_room(self.port(name), states) for name, states in cluster.bars.items())
        attached: list[Box] = []
        for name, (leaf, edge) in cluster.leaves.items():
            self._attach(self.port(name), leaf, edge, attached)

    def port(self, name: str) -> ScenePort:
        return self.outline.port[self.swaps.get(name, name)]

    def _name_room(self) -> list[Box]:
        if (text := style.caption(self.node)) in ("", self.outline.symbol):
            return []
        body, (width, height) = self.outline.box, style.text_size(text)
        return [Box(body.right, body.top - height, body.right + width, body.top).grown(GAP)]

    def _attach(self, port: ScenePort, leaf: Node, edge: Edge, attached: list[Box]) -> None:
        labelled = edge.name and style.shortened(edge.name) != style.caption(leaf)
        room = [_label_room(port, edge.name)] if labelled else []
        length = max(
            [_LEAF_DISTANCE, *((box.width if port.side in ("west", "east") else box.height) + 6 for box in room)]
        )
        while True:
            node = facing(leaf, (port.dx, port.dy), port.side, length)
            parts = termination_parts(node, collapsed_outline(node, {}))
            # Neighbours on one side of a word step outwards until their labels clear each other.
            if not any(part.grown(-_LEAF_MARGIN).overlaps(other) for part in parts for other in attached):
                break
            length += GRID
        attached += (part.grown(-_LEAF_MARGIN) for part in parts)
        self.nodes.append(node)
        self.parts += [*parts, *room, _corridor(port, length)]


def facing(termination: Node, port: Point, side: Side, length: float) -> Node:
    """A termination about `length` in front of a port, turned to face it."""
    x, y = stepped(port, side, length + style.SIZES[collapsed_outline(termination, {}).shape] / 2)
    position = (snapped(x), y) if side in ("west", "east") else (x, snapped(y))
    rotation = (SIDES.index(OPPOSITE[side]) - SIDES.index(KINDS[termination.kind].ports[0].side)) % 4
    return replace(termination, position=position, rotation=rotation, mirrored=False)


def termination_parts(node: Node, outline: Outline) -> list[Box]:
    body = outline.box.moved(*(node.position or (0, 0)))
    parts = [body]
    if outline.ports and (text := style.caption(node)):
        size = style.text_size(text)
        parts.append(Box.around(*beside(body, OPPOSITE[outline.ports[0].side], *size), *size))
    return [part.grown(_LEAF_MARGIN) for part in parts]


def _corridor(port: ScenePort, length: float) -> Box:
    return Box.between((port.dx, port.dy), stepped((port.dx, port.dy), port.side, length)).grown(GRID)


def _bars_room(port: ScenePort, states: int) -> Box:
    """On the other side of the edge from its label."""
    width, height = style.bars_size(states)
    level = port.side in ("west", "east")
    x, y = stepped((port.dx, port.dy), port.side, (width if level else height) / 2)
    return Box.around(x, y + height / 2, width, height) if level else Box.around(x - width / 2, y, width, height)


def _label_room(port: ScenePort, name: str) -> Box:
    """Above a level edge or to the right of an upright one, next to its port."""
    width, height = style.text_size(style.shortened(name))
    if port.side in ("west", "east"):
        x, _ = stepped((port.dx, port.dy), port.side, style.MARKER_RADIUS + width / 2)
        return Box.around(x, port.dy - height / 2 - 2, width + 2, height + 2)
    _, y = stepped((port.dx, port.dy), port.side, style.MARKER_RADIUS + height / 2)
    return Box.around(port.dx + width / 2 + GAP, y, width + 2, height + 2)

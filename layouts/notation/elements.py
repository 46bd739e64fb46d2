"""What a picture of a graph is made of. `dataclasses.asdict` turns any of it into JSON."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from core.graph import Marker, Point, Port, Side
from layouts.notation.geometry import Box, shifted

Line = str
"""The name of a stroke. `style.dashes` has its pattern."""
Shape = Literal["factor", "equality", "clamp", "observation", "unity", "readout", "word", "frame"]
"""A "frame" is a word drawn with its inside showing."""


@dataclass(slots=True)
class Label:
    """Plain text centred on (x, y), set at `size` pixels. It fits in `width` by `height`."""

    text: str
    x: float
    y: float
    width: float
    height: float
    size: float
    anchor: Point = (0.0, 0.0)
    """The point, measured from the centre, that stays in place when the label is enlarged."""
    max_scale: float = 1.0
    """How far it can be enlarged without meeting anything, so that it stays legible in a small picture."""

    def __hash__(self) -> int:
        return hash((self.text, self.x, self.y))

    @property
    def box(self) -> Box:
        return Box.around(self.x, self.y, self.width, self.height)


@dataclass(frozen=True, slots=True)
class ScenePort:
    """A point on a node's border, (dx, dy) from its centre. `side` is the side as drawn, after turning."""

    name: str
    symbol: str
    side: Side
    dx: float
    dy: float
    marker: Marker
    line: Line | None
    family: str | None
    lead: tuple[Point, ...] = ()
    """On a frame, the way on from this port to the inner port it stands for, measured from the centre."""
    arrow: bool = False
    """Whether it is the output of a linear map. It gets an arrowhead, and the node's glyph turns to point at it."""
    optional: bool = False


@dataclass(frozen=True, slots=True)
class SceneNode:
    """A node centred on (x, y). Its symbol stays upright however the node is turned."""

    id: str
    kind: str
    shape: Shape
    symbol: str
    x: float
    y: float
    width: float
    height: float
    ports: tuple[ScenePort, ...]
    label: Label | None = None
    parent: str | None = None
    """The frame that this node is inside."""
    structured: bool = False

    @property
    def box(self) -> Box:
        return Box.around(self.x, self.y, self.width, self.height)


@dataclass(frozen=True, slots=True)
class SceneEdge:
    """A polyline at right angles from `ends[0]` to `ends[1]`. At a frame it runs on to the port inside."""

    id: str
    ends: tuple[Port, Port]
    points: tuple[Point, ...]
    line: Line
    label: Label | None = None
    parent: str | None = None


@dataclass(frozen=True, slots=True)
class ScenePlate:
    """One box of a plate. A plate has several if one would hold a node that is not on it."""

    name: str
    box: Box
    label: Label
    members: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Scene:
    """A graph ready to paint: plates first, then edges, then nodes. A frame comes before the nodes inside it."""

    nodes: tuple[SceneNode, ...]
    edges: tuple[SceneEdge, ...]
    plates: tuple[ScenePlate, ...]
    bounds: Box
    title: str = ""
    notes: tuple[Label, ...] = ()
    """Each line of each note. A line starts at the left of its box."""

    @property
    def labels(self) -> list[Label]:
        labels = [node.label for node in self.nodes] + [edge.label for edge in self.edges]
        return [label for label in labels if label] + [plate.label for plate in self.plates]

    @property
    def unused_ports(self) -> set[Port]:
        """The optional ports that are left open. A finished figure does not mark them."""
        optional = {Port(node.id, port.name) for node in self.nodes for port in node.ports if port.optional}
        return optional - {end for edge in self.edges for end in edge.ends}

    @property
    def loose_leads(self) -> list[tuple[tuple[Point, ...], Line]]:
        """The leads of frames' ports that no edge runs along, each with its line style."""
        wired = {end for edge in self.edges for end in edge.ends}
        return [
            (shifted(port.lead, node.x, node.y), port.line or "solid")
            for node in self.nodes
            for port in node.ports
            if port.lead and (node.id, port.name) not in wired
        ]

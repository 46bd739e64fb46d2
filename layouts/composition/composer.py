"""A placed graph's geometry, and the picture composed from it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from core.graph import INSIDE, Edge, Graph, Node, Point, Port
from core.structure import Structure
from layouts.composition.labels import GAP, LabelPlacer, beside, note_lines
from layouts.composition.plates import PlateBox, borders, plate_boxes, plate_caption, with_room_for_name
from layouts.notation import style
from layouts.notation.elements import Label, Line, Scene, SceneEdge, SceneNode, ScenePlate, ScenePort
from layouts.notation.geometry import OPPOSITE, Box, Occupied, corners_only, segments, shifted
from layouts.notation.outlines import OutlineOf
from layouts.routing.direct import Anchor, Route, route_between
from layouts.routing.maze import MazeRouter


class PlacedGraph:
    """The nodes of a graph that have a position, and the edges between their ports."""

    def __init__(self, graph: Graph, outline_of: OutlineOf) -> None:
        self.graph = graph
        self.centre = {node.id: node.position for node in graph.node.values() if node.position is not None}
        self.outline = {node: outline_of(graph.node[node], graph.words, graph.edge_at) for node in self.centre}
        self.body = {node: self.outline[node].box.moved(*centre) for node, centre in self.centre.items()}
        self.edges = [edge for edge in graph.edge.values() if self.has(edge.ends[0]) and self.has(edge.ends[1])]

    def has(self, end: Port) -> bool:
        return end.node in self.outline and end.name in self.outline[end.node].port

    def port(self, end: Port) -> ScenePort:
        return self.outline[end.node].port[end.name]

    def anchor(self, end: Port) -> Anchor:
        port, (x, y) = self.port(end), self.centre[end.node]
        return Anchor((x + port.dx, y + port.dy), port.side, self.body[end.node])

    def captions(self) -> Iterator[Box]:
        """Where the terminations' labels go when nothing is in the way."""
        for node, outline in self.outline.items():
            if outline.shape in style.TERMINATIONS and (text := style.caption(self.graph.node[node])):
                size = style.text_size(text)
                yield Box.around(*beside(self.body[node], OPPOSITE[outline.ports[0].side], *size), *size)

    def routes(self, bodies: Occupied | None = None) -> dict[str, Route]:
        """Each edge as it is drawn."""
        bodies = bodies or self._solid_bodies()
        return {
            edge.id: route_between(self.anchor(edge.ends[0]), self.anchor(edge.ends[1]), edge.route, bodies)
            for edge in self.edges
        }

    def rerouted(self, edge_ids: Collection[str], keep_clear: Collection[Box] = ()) -> Graph:
        """The graph with maze routes for some edges. The others stay as they are drawn."""
        router = MazeRouter(self.body.values(), [*self.captions(), *keep_clear])
        bodies = self._solid_bodies()
        wanted = []
        for edge in self.edges:
            start, end = map(self.anchor, edge.ends)
            if edge.id in edge_ids:
                router.reserve(start)
                router.reserve(end)
                span = Box.between(start.point, end.point)
                wanted.append((min(span.width, span.height) > 0, span.width + span.height, edge.id, start, end))
            else:
                router.add_route(route_between(start, end, edge.route, bodies))
        # Straight and short edges have the least choice, so they go first.
        corners = {edge: router.route(start, end)[1:-1] for _, _, edge, start, end in sorted(wanted)}
        edges = (replace(edge, route=corners[edge.id]) if edge.id in corners else edge for edge in self.graph.edges)
        return replace(self.graph, edges=tuple(edges))

    def scene(self, structure: Structure | None = None, exits: Collection[Route] = (), evidence: bool = False) -> Scene:
        """Without a structure there are no plates, and an edge takes its style from its two ports alone."""
        bodies = self._solid_bodies()
        routes = self.routes(bodies)
        runs = [part for route in (*routes.values(), *exits) for part in segments(route)]
        labels = LabelPlacer(bodies, runs)
        lines: Mapping[str, Line] = structure.line if structure else {}
        nodes: list[SceneNode] = []
        inner_edges: list[SceneEdge] = []
        for node, centre in self.centre.items():
            nodes.append(self._scene_node(self.graph.node[node], labels))
            if inside := self.outline[node].inside:
                nodes += (_node_within(node, centre, inner) for inner in inside.nodes)
                inner_edges += (_edge_within(node, centre, inner, lines) for inner in inside.edges)

        boxes = _named_plate_boxes(nodes, self.edges, runs, structure) if structure else []
        labels.avoid(border for each, _ in boxes for border in borders(each.box))
        edges = [self._scene_edge(edge, routes[edge.id], lines, labels) for edge in self.edges]
        if structure and evidence:
            nodes += _evidence_marks(structure, [*edges, *inner_edges], nodes, labels)
        plates = [ScenePlate(name, box, labels.inside_plate(text, box), ids) for (name, box, ids), text in boxes]
        labels.measure_room_to_grow()
        notes = tuple(line for note in self.graph.notes for line in note_lines(note))
        scene = Scene((*nodes,), (*edges, *inner_edges), (*plates,), Box(0, 0, 0, 0), self.graph.title, notes)
        bent = [part for route in routes.values() if len(route) > 2 for part in segments(route)]
        everything = [
            *self.body.values(),
            *(plate.box for plate in plates),
            *bent,
            *(label.box for label in (*scene.labels, *notes)),
        ]
        return replace(scene, bounds=Box.enclosing(everything))

    def _solid_bodies(self) -> Occupied:
        # Slightly smaller, so that rounding never makes an edge hit the node it starts from.
        return Occupied(body.grown(-0.01) for body in self.body.values())

    def _scene_node(self, node: Node, labels: LabelPlacer) -> SceneNode:
        outline = self.outline[node.id]
        label = None
        if (text := style.caption(node)) and text != outline.symbol:
            side = OPPOSITE[outline.ports[0].side] if outline.shape in style.TERMINATIONS else "north"
            label = labels.beside_node(text, self.body[node.id], side)
        x, y = self.centre[node.id]
        size = outline.width, outline.height
        return SceneNode(
            node.id, node.kind, outline.shape, outline.symbol, x, y, *size, outline.ports, label, None, node.structured
        )

    def _scene_edge(self, edge: Edge, route: Route, lines: Mapping[str, Line], labels: LabelPlacer) -> SceneEdge:
        first, last = self.port(edge.ends[0]), self.port(edge.ends[1])
        text = style.shortened(edge.name)
        repeats = text and any(style.caption(self.graph.node[end.node]) == text for end in edge.ends)
        label = labels.beside_edge(text, route) if text and not repeats else None
        if first.lead or last.lead:
            before = shifted(reversed(first.lead), *self.centre[edge.ends[0].node])
            route = corners_only([*before, *route, *shifted(last.lead, *self.centre[edge.ends[1].node])])
        return SceneEdge(edge.id, edge.ends, route, lines.get(edge.id) or first.line or last.line or "solid", label)


def _evidence_marks(
    structure: Structure, edges: Sequence[SceneEdge], nodes: Sequence[SceneNode], labels: LabelPlacer
) -> list[SceneNode]:
    """An observation's square on the edge of each observed category, or on the closed word that hides it."""
    marks, size = [], style.SIZES["observation"]
    for name, state in structure.graph.evidence.items():
        ids = structure.variables[name].edges if name in structure.variables else ()
        if drawn := [edge for edge in edges if edge.id in ids]:
            edge = next((edge for edge in drawn if edge.label), drawn[0])
            run, text = max(segments(edge.points), key=lambda part: part.width + part.height), state
            x, y = run.centre
            if edge.label and run.width > run.height:  # Just after the name, where there is room.
                x = max(x, min(edge.label.box.right + size / 2, run.right - size))
        elif words := [node for node in nodes if ids and ids[0].startswith(node.id + INSIDE)]:
            x, y, text = words[-1].x, words[-1].box.bottom, f"{name} = {state}"
        else:
            continue
        label = labels.beside_node(style.shortened(text), Box.around(x, y, size, size), "south")
        marks.append(SceneNode(f"{INSIDE}{name}", "observation", "observation", "", x, y, size, size, (), label))
    return marks


def _named_plate_boxes(
    nodes: Sequence[SceneNode], edges: Sequence[Edge], runs: Sequence[Box], structure: Structure
) -> list[tuple[PlateBox, str]]:
    boxes = plate_boxes(nodes, edges, structure.node_plates)
    taken = [*(node.box for node in nodes), *(node.label.box for node in nodes if node.label)] if boxes else []
    taken += (border for each in boxes for border in borders(each.box))
    named: list[tuple[PlateBox, str]] = []
    for each in boxes:
        continued = bool(named) and named[-1][0].plate == each.plate
        caption = plate_caption(each.plate, structure.sizes.get(each.plate), continued)
        width = style.text_size(caption, style.PLATE_LABEL_SIZE)[0] + 3 * GAP
        others = [box for box in taken if not each.box.contains(box)]
        named.append((each._replace(box=with_room_for_name(each.box, width, runs, others)), caption))
    return named


def _node_within(frame: str, centre: Point, node: SceneNode) -> SceneNode:
    inner = moved_node(node, *centre)
    return replace(inner, id=frame + INSIDE + node.id, parent=_parent_within(frame, node.parent))


def _edge_within(frame: str, centre: Point, edge: SceneEdge, lines: Mapping[str, Line]) -> SceneEdge:
    flat_id = frame + INSIDE + edge.id
    first, last = (Port(frame + INSIDE + end.node, end.name) for end in edge.ends)
    line, parent = lines.get(flat_id, edge.line), _parent_within(frame, edge.parent)
    return replace(moved_edge(edge, *centre), id=flat_id, ends=(first, last), line=line, parent=parent)


def _parent_within(frame: str, parent: str | None) -> str:
    return frame if parent is None else frame + INSIDE + parent


def moved_node(node: SceneNode, dx: float, dy: float) -> SceneNode:
    return replace(node, x=node.x + dx, y=node.y + dy, label=_moved_label(node.label, dx, dy))


def moved_edge(edge: SceneEdge, dx: float, dy: float) -> SceneEdge:
    return replace(edge, points=shifted(edge.points, dx, dy), label=_moved_label(edge.label, dx, dy))


def _moved_label(label: Label | None, dx: float, dy: float) -> Label | None:
    return label and replace(label, x=label.x + dx, y=label.y + dy)

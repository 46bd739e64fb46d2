"""What the canvas and the problem list draw."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from math import dist

from core.graph import Point, Port
from core.problems import Problem
from core.structure import Structure
from layouts import Scene, build_scene
from layouts.placement.notes import note_rooms
from workbench.editor.compatibility import letter_port
from workbench.editor.levels import holder_of, holders_of, part_at
from workbench.editor.problem_text import ProblemText
from workbench.editor.remedies import Fix, Remedies
from workbench.session import SHARED

MAX_LISTED_PROBLEMS = 100
_PORT_REACH = 22
_EDGE_REACH = 14


class CanvasView:
    """One graph's scene, and where things are in it."""

    def __init__(self, structure: Structure, earlier: CanvasView | None = None) -> None:
        self.structure = structure
        # Scrubbing a slider changes values many times a second, and the scene shows none of them.
        unchanged = earlier and _drawn_from(earlier.structure) == _drawn_from(structure)
        draw = partial(build_scene, structure.graph, structure)
        self.scene: Scene = earlier.scene if earlier and unchanged else SHARED.get(structure.graph, "scene", draw)
        self.nodes = {node.id: node for node in self.scene.nodes}
        self.shown = {
            *self.nodes,
            *(edge.id for edge in self.scene.edges),
            *(note.id for note in structure.graph.notes),
        }

    def ports(self) -> list[Port]:
        return [Port(node.id, port.name) for node in self.scene.nodes for port in node.ports]

    def places(self, ids: Iterable[str]) -> list[str]:
        """The parts themselves, or the collapsed words that hide them."""
        found = (next((place for place in (part, *holders_of(part)) if place in self.shown), None) for part in ids)
        return list(dict.fromkeys(filter(None, found)))

    def frame_at(self, point: Point) -> str:
        """The innermost expanded word around a point; empty if there is none."""
        boxes = ((node.id, node.box) for node in reversed(self.scene.nodes) if node.shape == "frame")
        return next((name for name, b in boxes if b.left < point[0] < b.right and b.top < point[1] < b.bottom), "")

    def open_port_at(self, point: Point) -> Port | None:
        """The nearest open port at the top of the graph, if one is within reach."""
        away = {
            Port(node.id, port.name): dist(point, (node.x + port.dx, node.y + port.dy))
            for node in self.scene.nodes
            for port in node.ports
            if node.parent is None and Port(node.id, port.name) not in self.structure.graph.edge_at
        }
        return min((port for port in away if away[port] <= _PORT_REACH), key=away.__getitem__, default=None)

    def edge_at(self, point: Point, holder: str) -> str | None:
        """The nearest edge on one level of the graph, if one is within reach."""
        away = {
            edge.id: min(_distance(point, *segment) for segment in pairwise(edge.points))
            for edge in self.scene.edges
            if holder_of(edge.id) == holder and len(edge.points) > 1
        }
        return min((edge for edge in away if away[edge] <= _EDGE_REACH), key=away.__getitem__, default=None)

    def drawing(self, opened: int) -> dict[str, object]:
        graph, wired = self.structure.graph, self.structure.flat.edge_at
        parts = [*(node.id for node in self.scene.nodes), *(edge.id for edge in self.scene.edges)]
        names = ((part, part_at(graph, part).name) for part in parts)
        free = [port for port in self.ports() if port not in graph.edge_at and letter_port(graph, port) not in wired]
        return {
            "scene": self.scene,
            "names": [(part, name) for part, name in names if name],
            "free": free,
            "notes": graph.notes,
            "noteRooms": note_rooms(graph.notes, self.scene),
            "opened": opened,
        }

    def verdict(
        self, problems: Iterable[Problem], advice: Iterable[tuple[Problem, Fix | None]] = ()
    ) -> dict[str, object]:
        """`advice` holds the warnings that only a run can give, each with its remedy."""
        offered = dict(advice)
        found = [*problems, *offered] if self.scene.nodes else []
        if not found:
            empty = {"errors": 0, "warnings": 0, "openPorts": 0, "faulty": (), "problems": ()}
            return {"proper": bool(self.scene.nodes), **empty}
        errors = [problem for problem in found if problem.severity == "error"]
        remedies = Remedies(self.structure)
        listed = [(problem, offered.get(problem) or remedies.fix(problem)) for problem in found[:MAX_LISTED_PROBLEMS]]
        text = ProblemText(self.structure)
        # An open port shows as itself: a graph being drawn should not be all red.
        faulty = (p.ids for p in errors if p.code != "open-port" or p.nodes[0] not in self.shown)
        return {
            "proper": bool(self.scene.nodes) and not errors,
            "errors": len(errors),
            "warnings": len(found) - len(errors),
            "openPorts": len(remedies.closer.closings(found)),
            "faulty": self.places(part for ids in faulty for part in ids),
            "problems": [
                {"message": text(p), "severity": p.severity, "places": self.places(p.ids), "fix": fix and fix.label}
                for p, fix in listed
            ],
        }

    def highlights(self, wanted: Iterable[str]) -> list[str]:
        """`wanted` holds ids and the names of variables."""
        ids: list[str] = []
        for name in wanted:
            variable = self.structure.variables.get(name)
            ids += (name, *variable.edges, *variable.nodes) if variable and variable.label else (name,)
        return self.places(ids)


def _distance(point: Point, start: Point, end: Point) -> float:
    """The distance from a point to a level or upright segment."""
    x, y = (sorted((start[axis], point[axis], end[axis]))[1] for axis in (0, 1))
    return dist(point, (x, y))


def _drawn_from(structure: Structure) -> tuple[object, ...]:
    graph = structure.graph
    return graph.nodes, graph.edges, graph.words, graph.notes, structure.sizes, structure.node_plates

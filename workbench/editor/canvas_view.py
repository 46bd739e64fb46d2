"""What the canvas, the palette and the problem list draw."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from math import dist

from core.graph import Graph, Node, Point, Port
from core.letters import KINDS
from core.problems import Problem
from core.structure import Structure
from core.words import BUILT_IN
from layouts import Scene, build_scene
from layouts.notation.style import glyphs
from layouts.scene import outline_of
from workbench.editor.compatibility import letter_port
from workbench.editor.levels import every_node, holders_of, part_at
from workbench.editor.remedies import Remedies
from workbench.session import SHARED

MAX_LISTED_PROBLEMS = 100
_PORT_REACH = 22
_WORD_SUMMARIES = {
    "pi": "The precision word: a softdot, then an exp link.",
    "router": "The split-branch router: the sign of a score chooses between two others.",
}


class CanvasView:
    """One graph's scene, and where things are in it."""

    def __init__(self, structure: Structure, earlier: CanvasView | None = None) -> None:
        self.structure = structure
        # Scrubbing a slider changes values many times a second, and the scene shows none of them.
        unchanged = earlier and _drawn_from(earlier.structure) == _drawn_from(structure)
        draw = partial(build_scene, structure.graph, structure)
        self.scene: Scene = earlier.scene if earlier and unchanged else SHARED.get(structure.graph, "scene", draw)
        self.nodes = {node.id: node for node in self.scene.nodes}
        self.shown = {*self.nodes, *(edge.id for edge in self.scene.edges)}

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

    def drawing(self, opened: int) -> dict[str, object]:
        graph, wired = self.structure.graph, self.structure.flat.edge_at
        parts = [*(node.id for node in self.scene.nodes), *(edge.id for edge in self.scene.edges)]
        names = ((part, part_at(graph, part).name) for part in parts)
        unwired = (port for port in self.ports() if port not in graph.edge_at)
        return {
            "scene": self.scene,
            "names": [(part, name) for part, name in names if name],
            "free": [port for port in unwired if letter_port(graph, port) not in wired],
            "opened": opened,
        }

    def verdict(self, problems: Iterable[Problem]) -> dict[str, object]:
        found = list(problems) if self.scene.nodes else []
        errors = [problem for problem in found if problem.severity == "error"]
        remedies = Remedies(self.structure)
        listed = [(problem, remedies.fix(problem)) for problem in found[:MAX_LISTED_PROBLEMS]]
        # An open port shows as itself: a graph being drawn should not be all red.
        faulty = (p.ids for p in errors if p.code != "open-port" or p.nodes[0] not in self.shown)
        return {
            "proper": bool(self.scene.nodes) and not errors,
            "errors": len(errors),
            "warnings": len(found) - len(errors),
            "openPorts": len(remedies.closings(found)),
            "faulty": self.places(part for ids in faulty for part in ids),
            "problems": [
                {"message": p.message, "severity": p.severity, "places": self.places(p.ids), "fix": fix and fix.label}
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


def _drawn_from(structure: Structure) -> tuple[object, ...]:
    graph = structure.graph
    return graph.nodes, graph.edges, graph.words, structure.sizes, structure.node_plates


def palette(graph: Graph) -> dict[str, object]:
    words = {**BUILT_IN, **graph.words}
    used = {node.word for node in every_node(graph)}

    def item(node: Node, title: str, summary: str) -> dict[str, object]:
        outline = outline_of(node, words)
        removable = node.word in graph.words and node.word not in used
        drawn = {name: getattr(outline, name) for name in ("shape", "symbol", "width", "height", "ports")}
        return {
            "kind": node.kind,
            "word": node.word,
            "title": title,
            "summary": summary,
            "outline": drawn,
            "removable": removable,
        }

    items = [item(Node("", name), kind.title, kind.summary) for name, kind in KINDS.items()]
    items += (item(Node("", "word", word=name), name, word_summary(name)) for name in words)
    return {"items": items, "symbols": list(glyphs().items())}


def word_summary(name: str) -> str:
    return _WORD_SUMMARIES.get(name, f"Your word “{name}”.")

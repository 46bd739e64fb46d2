"""What a visitor has made within lessons, as against what they have only tried with a control or a switch."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from core import Graph
from workbench.session.model_identity import model_identity

MAX_REMEMBERED_GRAPHS = 256
"""How many of the graphs that the controls made are recognised again after an undo."""

Place = tuple[str, int]
"""A lesson's slug, and the index of a step."""


def _without_switches(graph: Graph) -> object:
    return model_identity(replace(graph, link="joint", structured=False, loopy=False, evidence={}))


def _wiring(graph: Graph) -> object:
    return model_identity(Graph(graph.nodes, graph.edges, words=graph.words))


class Work:
    """Work stays with the step on which it was done, so that every other step still matches its text."""

    def __init__(self) -> None:
        self._tried: deque[tuple[Place, object]] = deque(maxlen=MAX_REMEMBERED_GRAPHS)
        self._kept: dict[Place, Graph] = {}
        self.drawing: Graph | None = None
        """The last graph whose nodes or notes the visitor moved."""

    def at(self, place: Place) -> Graph | None:
        return self._kept.get(place)

    def is_work(self, place: Place, graph: Graph) -> bool:
        return (place, _without_switches(graph)) not in self._tried

    def exempt(self, place: Place, graph: Graph) -> None:
        """The step or one of its controls made this graph."""
        if self.is_work(place, graph):
            self._tried.appendleft((place, _without_switches(graph)))

    def note(self, place: Place, graph: Graph) -> None:
        """This graph is on the canvas now."""
        if self.is_work(place, graph):
            self._kept[place] = graph
        else:
            self._kept.pop(place, None)

    def forget(self, slug: str) -> None:
        self._kept = {place: graph for place, graph in self._kept.items() if place[0] != slug}
        self.drawing = None

    def drawn(self, graph: Graph) -> Graph:
        """A step's graph as the visitor has arranged it, since no text relies on where a node stands."""
        like = self.drawing
        if like is None or _wiring(like) != _wiring(graph):
            return graph
        moved = replace(graph, nodes=like.nodes, edges=like.edges, words=like.words, notes=like.notes)
        return graph if moved == graph else moved

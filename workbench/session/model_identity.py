"""What inference sees of a graph: everything but how it is drawn."""

from __future__ import annotations

from dataclasses import fields
from operator import attrgetter

from core.graph import Edge, Graph, Node, Word

DRAWING_FIELDS = {"position", "rotation", "mirrored", "expanded", "route"}

_of_node = attrgetter(*(field.name for field in fields(Node) if field.name not in DRAWING_FIELDS))
_of_edge = attrgetter(*(field.name for field in fields(Edge) if field.name not in DRAWING_FIELDS))


def _wiring(part: Graph | Word) -> tuple[object, ...]:
    return list(map(_of_node, part.nodes)), list(map(_of_edge, part.edges))


def word_identity(word: Word) -> tuple[object, ...]:
    return _wiring(word), word.uniform, [(port.name, port.inner) for port in word.ports]


def model_identity(graph: Graph) -> tuple[object, ...]:
    """The value is equal for two graphs that have the same posteriors under the same ids."""
    words = {name: word_identity(word) for name, word in graph.words.items()}
    given = dict(graph.data), dict(graph.evidence), dict(graph.plates), dict(graph.labels)
    return _wiring(graph), words, given, graph.link, graph.structured, graph.loopy

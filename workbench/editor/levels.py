"""A graph has levels: its top, and the inside of each word. A flat id such as `word1/exp1` names a part of one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from core.graph import INSIDE, Edge, Graph, Node, Word
from core.problems import GraphError
from layouts.notation.elements import SceneNode
from layouts.notation.geometry import ORIENTATIONS, shifted
from layouts.placement.transforms import turned
from layouts.scene import outline_of

Level = TypeVar("Level", Graph, Word)
GONE = "That part of the graph is no longer there. Select it again."


def holder_of(flat_id: str) -> str:
    """The flat id of the word that a part is directly inside; empty at the top."""
    return flat_id.rpartition(INSIDE)[0]


def own_id(flat_id: str) -> str:
    return flat_id.rpartition(INSIDE)[2]


def flat_id(holder: str, part: str) -> str:
    return f"{holder}{INSIDE}{part}" if holder else part


def holders_of(part: str) -> Iterator[str]:
    """The words around a part, innermost first."""
    while part := holder_of(part):
        yield part


def by_holder(ids: Iterable[str]) -> dict[str, list[str]]:
    """Own ids, level by level. A part inside a word that is itself listed goes with that word."""
    listed = dict.fromkeys(ids)
    groups: dict[str, list[str]] = {}
    for part in listed:
        if not any(holder in listed for holder in holders_of(part)):
            groups.setdefault(holder_of(part), []).append(own_id(part))
    return groups


def level_at(graph: Graph, holder: str, as_drawn: bool = False) -> tuple[Graph, Node | None]:
    """A level as a graph of its own, and the word node that holds it. `as_drawn` puts it in canvas coordinates."""
    level, node = graph, None
    for node_id in holder.split(INSIDE) if holder else ():
        node = level.node.get(node_id)
        if node is None or node.kind != "word" or node.word not in graph.words:
            raise GraphError(GONE)
        word = graph.words[node.word]
        level = drawn_inside(node, graph.words) if as_drawn else Graph(word.nodes, word.edges, words=graph.words)
    return level, node


def part_at(graph: Graph, part: str) -> Node | Edge:
    level, _ = level_at(graph, holder_of(part))
    found = level.node.get(own_id(part)) or level.edge.get(own_id(part))
    if found is None:
        raise GraphError(GONE)
    return found


def drawn_inside(node: Node, words: Mapping[str, Word]) -> Graph:
    """A word's definition, placed and turned as it is when `node` is expanded."""
    word = words[node.word]
    inside = outline_of(replace(node, expanded=True), words).inside
    if inside is None:
        raise GraphError(f"The word “{word.name}” is too large to show, or contains itself. Collapse the words in it.")
    x, y = node.position or (0.0, 0.0)
    drawn = {part.id: part for part in inside.nodes}
    routes = {edge.id: shifted(edge.points[1:-1], x, y) for edge in inside.edges}
    plain = turned(Graph(word.nodes, word.edges), node.rotation % 4, node.mirrored)
    nodes = tuple(
        replace(_facing_as(inner, drawn[inner.id], words), position=(x + drawn[inner.id].x, y + drawn[inner.id].y))
        for inner in plain.nodes
    )
    return Graph(nodes, tuple(replace(edge, route=routes.get(edge.id, ())) for edge in plain.edges), words=words)


def _facing_as(node: Node, drawn: SceneNode, words: Mapping[str, Word]) -> Node:
    """A definition without places is arranged for each picture, which turns its nodes as it likes."""
    sides = [port.side for port in drawn.ports]
    poses = (node, *(replace(node, rotation=rotation, mirrored=mirrored) for rotation, mirrored in ORIENTATIONS))
    return next((pose for pose in poses if [port.side for port in outline_of(pose, words).ports] == sides), node)


def every_node(graph: Graph) -> Iterator[Node]:
    """The nodes at the top and in each definition."""
    yield from graph.nodes
    for word in graph.words.values():
        yield from word.nodes


def every_edge(graph: Graph) -> Iterator[Edge]:
    yield from graph.edges
    for word in graph.words.values():
        yield from word.edges


def with_fields(graph: Graph, changes: Mapping[str, Mapping[str, Any]]) -> Graph:
    """The graph with some fields of nodes and edges set, by flat id. Inside a word, that changes its definition."""
    if not changes:
        return graph
    by_word: dict[str, dict[str, Mapping[str, Any]]] = {}
    for part, fields in changes.items():
        use = level_at(graph, holder_of(part))[1]
        by_word.setdefault(use.word if use else "", {})[own_id(part)] = fields

    def changed(level: Level, name: str) -> Level:
        found = by_word.get(name, {})
        nodes = tuple(replace(node, **found[node.id]) if node.id in found else node for node in level.nodes)
        edges = tuple(replace(edge, **found[edge.id]) if edge.id in found else edge for edge in level.edges)
        return replace(level, nodes=nodes, edges=edges)

    return replace(changed(graph, ""), words={name: changed(word, name) for name, word in graph.words.items()})

"""Edits to a part of a graph that may lie inside words. The part is named by its id in the expanded graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import count

from core import limits
from core.graph import INSIDE, Edge, Graph, Node, Port
from core.words.expansion import expand, flat_port


def uses_around(graph: Graph, flat_id: str) -> list[Node]:
    """The uses of words that hold a part, outermost first."""
    uses: list[Node] = []
    for use_id in flat_id.split(INSIDE)[:-1]:
        nodes = graph.words[uses[-1].word].nodes if uses else graph.nodes
        uses.append(next(node for node in nodes if node.id == use_id))
    return uses


def in_plated_word(graph: Graph, flat_ids: Iterable[str]) -> bool:
    """Whether a word around any of these parts would put a new node there on plates."""
    uses = (use for flat_id in flat_ids for use in uses_around(graph, flat_id))
    return any(use.plates or graph.words[use.word].uniform for use in uses)


def definition_of(graph: Graph, flat_id: str) -> tuple[str, str]:
    """The word that defines a part, or "" at the top, and its id there. All uses of the word give the same."""
    uses = uses_around(graph, flat_id)
    return uses[-1].word if uses else "", flat_id.rpartition(INSIDE)[2]


def level_around(graph: Graph, flat_id: str) -> Graph:
    """The level that a part is on, as a graph."""
    return _level(graph, definition_of(graph, flat_id)[0])


def drawn_edge(graph: Graph, port: Port) -> tuple[str, Edge, Port]:
    """The flat id of the edge at a letter's port, that edge as it is drawn, and its end that stands for the port."""
    flat_id = expand(graph).edge_at[port].id
    word, edge_id = definition_of(graph, flat_id)
    level, prefix = _level(graph, word), flat_id.removesuffix(edge_id)
    edge, inner = level.edge[edge_id], Port(port.node.removeprefix(prefix), port.name)
    return flat_id, edge, next(end for end in edge.ends if flat_port(end, level) == inner)


def unshared(graph: Graph, flat_id: str) -> Graph:
    """The same model, in which no other use shares the definition of a part. The copies of words are numbered."""
    outer = ""
    for use in uses_around(graph, flat_id):
        name = use.word
        nodes = (*graph.nodes, *(node for word in graph.words.values() for node in word.nodes))
        if sum(node.word == name for node in nodes) > 1:
            stem = name[: limits.NAME_LENGTH - 8]
            name = next(new for number in count(2) if (new := f"{stem} ({number})") not in graph.words)
            graph = replace(graph, words={**graph.words, name: replace(graph.words[use.word], name=name)})
            graph = _with_level(graph, outer, with_node(_level(graph, outer), replace(use, word=name)), {})
        outer = name
    return graph


def edited_around(
    graph: Graph, flat_id: str, edit: Callable[[Graph], Graph], moved: Mapping[Port, Port] | None = None
) -> Graph:
    """Edit the level that a part is on, as a graph, for this use alone. `moved` gives new places for a word's ports."""
    graph = unshared(graph, flat_id)
    word, _ = definition_of(graph, flat_id)
    return _with_level(graph, word, edit(_level(graph, word)), moved or {})


def with_node(level: Graph, node: Node) -> Graph:
    return replace(level, nodes=tuple(node if other.id == node.id else other for other in level.nodes))


def _level(graph: Graph, word: str) -> Graph:
    return replace(graph, nodes=graph.words[word].nodes, edges=graph.words[word].edges) if word else graph


def _with_level(graph: Graph, name: str, level: Graph, moved: Mapping[Port, Port]) -> Graph:
    if not name:
        return level
    ports = tuple(replace(port, inner=moved.get(port.inner, port.inner)) for port in graph.words[name].ports)
    word = replace(graph.words[name], nodes=level.nodes, edges=level.edges, ports=ports)
    return replace(level, nodes=graph.nodes, edges=graph.edges, words={**graph.words, name: word})

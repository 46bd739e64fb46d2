"""Keeping a word's ports equal to its open edges, and its uses in step with its ports."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count

from core import limits
from core.graph import Edge, Graph, Node, Port, Word, WordPort
from core.letters import PortSpec
from core.words import PortFinder
from layouts.notation.geometry import turned_side


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, with a number after it if it is taken."""
    if wanted not in taken:
        return wanted
    stem = wanted.rstrip("0123456789")[: limits.NAME_LENGTH - 8] or "x"
    return next(name for number in count(2) if (name := f"{stem}{number}") not in taken)


def needs_wire(node: Node, spec: PortSpec) -> bool:
    """Whether a port that is left open inside a word becomes a port of the word."""
    return node.kind != "equality" and not spec.optional


def valid_edges(level: Graph) -> tuple[Edge, ...]:
    """The edges whose two ports exist."""
    ports = _ports_in(level)
    return tuple(edge for edge in level.edges if all(end in ports for end in edge.ends))


def _ports_in(level: Graph) -> set[Port]:
    finder = PortFinder(level.words)
    return {Port(node.id, spec.name) for node in level.nodes for spec in finder.ports(node)}


def with_open_ports(word: Word, words: Mapping[str, Word]) -> Word:
    """The word with one port for each open port inside it. Ports that are still open keep their names."""
    body = Graph(word.nodes, word.edges, words=words)
    body = replace(body, edges=valid_edges(body))
    unwired = _ports_in(body) - set(body.edge_at)
    ports = {port.inner: port for port in word.ports if port.inner in unwired}
    # A new port never takes the name of one that has just gone, or it would inherit its wires.
    names = {port.name for port in word.ports}
    finder = PortFinder(words)
    for node in word.nodes:
        for spec in filter(partial(needs_wire, node), finder.ports(node)):
            if (inner := Port(node.id, spec.name)) in unwired and inner not in ports:
                names.add(name := unused_name(spec.name, names))
                ports[inner] = WordPort(name, inner, turned_side(spec.side, node.rotation, node.mirrored))
    return replace(word, edges=body.edges, ports=tuple(ports.values()))


def redefined(graph: Graph, word: Word) -> Graph:
    """The graph with a changed definition. Wires to ports that have gone go too, here and inside other words."""
    words = {**graph.words, word.name: word}
    changed = {word.name}
    for _ in range(limits.WORD_DEPTH + 1):
        renewed = {name: with_open_ports(words[name], words) for name in changed}
        moved = {name for name, new in renewed.items() if new.ports != graph.words[name].ports}
        words |= renewed
        changed = {name for name, outer in words.items() if any(node.word in moved for node in outer.nodes)}
    graph = replace(graph, words=words)
    return replace(graph, edges=valid_edges(graph))


def words_needed(names: Iterable[str], words: Mapping[str, Word]) -> dict[str, Word]:
    """The named definitions, and those that they use in turn."""
    found: dict[str, Word] = {}
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) in words and name not in found:
            found[name] = words[name]
            waiting += (node.word for node in words[name].nodes if node.kind == "word")
    return found

"""Edits that make, open, rename and undo words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from core.graph import Graph, Node, Port, Word, WordPort
from core.letters import KINDS, Letter
from core.problems import GraphError
from core.structure import resolve
from core.words import BUILT_IN, ports_of
from layouts import with_word_expanded
from layouts.notation.geometry import Box, snapped
from layouts.notation.style import TERMINATIONS
from layouts.placement.transforms import moved
from workbench.editor.clipboard import fragment, insert, selected_nodes
from workbench.editor.definitions import needs_wire, unused_name
from workbench.editor.draft import Draft, body_of, edit_each
from workbench.editor.levels import drawn_inside, every_node, flat_id
from workbench.editor.placement import anchor, move_to_room
from workbench.editor.wiring import move_port, other_end


def make_word(graph: Graph, ids: Iterable[str], name: str) -> tuple[Graph, str]:
    """Replace some nodes by one use of a new word, whose ports are their open edges. Returns that use's id too."""
    _require_new(graph, name)
    draft, node_ids = selected_nodes(graph, ids)
    part = fragment(draft, node_ids)
    ports = _ports(draft, part)
    x, y = map(snapped, Box.enclosing(body_of(node, draft.words) for node in part.nodes).centre)
    centred = moved(part, -x, -y)
    draft.words[name] = Word(name, centred.nodes, centred.edges, ports)
    use = draft.add("word", word=name, position=(x, y))
    for edge in part.edges:
        draft.cut(edge)
    for port in ports:
        outer = Port(use.id, port.name)
        if crossing := draft.edge_at.get(port.inner):
            neighbour = other_end(crossing, port.inner).node
            if draft.nodes[neighbour].kind in TERMINATIONS:
                draft.change(neighbour, position=None)
        move_port(draft, port.inner, outer)
    for node in node_ids:
        del draft.nodes[node]
    move_to_room(draft, use.id)
    return draft.finish(), flat_id(draft.holder, use.id)


def _ports(draft: Draft, part: Graph) -> tuple[WordPort, ...]:
    """One for each port that is open or wired to the rest, in the order that they are drawn along each side."""
    outward = [
        port
        for node in part.nodes
        for spec in ports_of(node, draft.words)
        if (port := Port(node.id, spec.name)) not in part.edge_at
        and (needs_wire(node, spec) or port in draft.edge_at or draft.is_exit(port))
    ]
    anchors = {port: anchor(draft, port) for port in outward}
    ports: dict[str, WordPort] = {}
    for port in sorted(outward, key=lambda port: anchors[port].point[anchors[port].side in ("west", "east")]):
        name = unused_name(_port_name(draft, port), ports)
        ports[name] = WordPort(name, port, anchors[port].side)
    return tuple(ports.values())


def _port_name(draft: Draft, port: Port) -> str:
    edge = draft.edge_at.get(port)
    if edge is None:
        return port.name
    neighbour = draft.nodes[other_end(edge, port).node]
    return edge.name or (neighbour.name if neighbour.kind in TERMINATIONS else "") or port.name


def toggle(graph: Graph, ids: Iterable[str]) -> Graph:
    """Expand the words among `ids` or, if the first is expanded, collapse them."""

    def edit(draft: Draft, parts: list[str]) -> None:
        uses = _uses(draft, parts)
        for use in uses:
            draft.load(with_word_expanded(draft.level(), use.id, not uses[0].expanded))

    return edit_each(graph, ids, edit)


def dissolve(graph: Graph, ids: Iterable[str]) -> Graph:
    """Replace uses of words by their parts. The definitions stay."""

    def edit(draft: Draft, parts: list[str]) -> None:
        for use in _uses(draft, parts):
            draft.load(with_word_expanded(draft.level(), use.id, True))
            inside = drawn_inside(draft.nodes[use.id], draft.words)
            uniform = draft.words[use.word].uniform
            plates = resolve(graph).node_plates.get(flat_id(draft.holder, use.id)) if uniform else use.plates
            new = insert(draft, replace(inside, nodes=tuple(_on_plates(node, plates) for node in inside.nodes)))
            for port in draft.words[use.word].ports:
                move_port(draft, Port(use.id, port.name), Port(new[port.inner.node], port.inner.name))
            del draft.nodes[use.id]

    return edit_each(graph, ids, edit)


def _uses(draft: Draft, parts: list[str]) -> list[Node]:
    return [draft.nodes[part] for part in parts if part in draft.nodes and draft.nodes[part].word in draft.words]


def _on_plates(node: Node, plates: tuple[str, ...] | None) -> Node:
    inherits = node.kind == "word" or isinstance(KINDS.get(node.kind), Letter) or node.plates is not None
    return replace(node, plates=tuple(dict.fromkeys(plates + (node.plates or ())))) if plates and inherits else node


def rename_word(graph: Graph, old: str, name: str, symbol: str) -> Graph:
    _require_defined(graph, old)
    if name != old:
        _require_new(graph, name)

    def following(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
        return tuple(replace(node, word=name) if node.word == old else node for node in nodes)

    words = [replace(word, name=name, symbol=symbol) if key == old else word for key, word in graph.words.items()]
    renamed = {word.name: replace(word, nodes=following(word.nodes)) for word in words}
    return replace(graph, nodes=following(graph.nodes), words=renamed)


def set_uniform(graph: Graph, name: str, on: bool) -> Graph:
    _require_defined(graph, name)
    return replace(graph, words={**graph.words, name: replace(graph.words[name], uniform=on)})


def forget_word(graph: Graph, name: str) -> Graph:
    _require_defined(graph, name)
    if any(node.word == name for node in every_node(graph)):
        raise GraphError(f"The word “{name}” is in use. Delete its uses first.")
    draft = Draft(graph, as_drawn=False)
    del draft.words[name]
    return draft.finish()


def _require_defined(graph: Graph, name: str) -> None:
    if name not in graph.words:
        raise GraphError(f"The graph has no word “{name}”.")


def _require_new(graph: Graph, name: str) -> None:
    if not name:
        raise GraphError("A word needs a name.")
    if name in graph.words or name in BUILT_IN:
        raise GraphError(f"There is a word “{name}” already. Choose another name.")

"""One level of a graph while an edit is being made to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import Any

from core import limits
from core.graph import INSIDE, Edge, Graph, Node, Port, WordPort
from core.letters import VALUE_KINDS
from core.problems import GraphError
from core.words import BUILT_IN, word_problems
from layouts import placed, routed
from layouts.geometry import snapped
from layouts.moving import moved, turned
from layouts.outlines import outline_of
from workbench.editor.definitions import redefined, words_needed
from workbench.editor.levels import GONE, by_holder, every_node, flat_id, level_at

NEW_PLATE_SIZE = 2
_MOST_REROUTED = 24
"""Past this many edges, an edit leaves them to the picture's quicker, plainer routes."""


class Draft:
    """The top of a graph, or the definition of the word `holder`, as dictionaries. `finish` gives the new graph.

    With `as_drawn`, positions are those on the canvas. An edit that places nothing does without.
    """

    def __init__(self, graph: Graph, holder: str = "", as_drawn: bool = True) -> None:
        self.original = placed(graph) if as_drawn else graph
        self.holder, self._as_drawn = holder, as_drawn
        level, self.word_node = level_at(self.original, holder, as_drawn)
        self.load(level)
        self.data, self.plates, self.words = dict(graph.data), dict(graph.plates), dict(graph.words)
        self.exits: list[WordPort] = list(graph.words[self.word_node.word].ports) if self.word_node else []
        self._retired = {*self.nodes, *self.edges}
        self._unrouted: set[str] = set()

    def load(self, level: Graph) -> None:
        self.nodes, self.edges, self.edge_at = dict(level.node), dict(level.edge), dict(level.edge_at)

    def level(self) -> Graph:
        return Graph(tuple(self.nodes.values()), tuple(self.edges.values()), words=self.words)

    def node(self, own: str) -> Node:
        if own not in self.nodes:
            raise GraphError(GONE)
        return self.nodes[own]

    def flat(self, ids: Iterable[str]) -> tuple[str, ...]:
        return tuple(flat_id(self.holder, own) for own in ids)

    def fresh_id(self, stem: str) -> str:
        self._retired.add(found := next(f"{stem}{n}" for n in count(1) if f"{stem}{n}" not in self._retired))
        return found

    def names(self) -> set[str]:
        """The names that a new variable should not take."""
        parts: list[Node | Edge] = [*self.nodes.values(), *self.edges.values(), *every_node(self.original)]
        return {*self.data, *(part.name for part in parts)}

    def add(self, kind: str, **fields: Any) -> Node:
        node = Node(self.fresh_id(kind), kind, **fields)
        self.nodes[node.id] = node
        return node

    def change(self, own: str, **fields: Any) -> None:
        """Set fields of a node or an edge, other than the edge's ends."""
        if own in self.edges:
            self.lay(replace(self.edges[own], **fields))
        else:
            self.nodes[own] = replace(self.node(own), **fields)

    def join(self, first: Port, second: Port, like: Edge | None = None) -> Edge:
        """Wire two free ports. `like` lends its id and whatever it declares."""
        edge = replace(like, ends=(first, second), route=()) if like else Edge(self.fresh_id("e"), (first, second))
        self.lay(edge)
        self._unrouted.add(edge.id)
        return edge

    def lay(self, edge: Edge) -> None:
        self.edges[edge.id] = self.edge_at[edge.ends[0]] = self.edge_at[edge.ends[1]] = edge

    def cut(self, edge: Edge) -> None:
        del self.edges[edge.id]
        for end in edge.ends:
            self.edge_at.pop(end, None)

    def ports(self, own: str) -> list[Port]:
        return [Port(own, port.name) for port in outline_of(replace(self.node(own), expanded=False), self.words).ports]

    def edges_of(self, own: str) -> list[Edge]:
        return list(
            {self.edge_at[port].id: self.edge_at[port] for port in self.ports(own) if port in self.edge_at}.values()
        )

    def is_exit(self, port: Port) -> bool:
        return any(exit_.inner == port for exit_ in self.exits)

    def move_exit(self, old: Port, new: Port) -> None:
        self.exits = [replace(exit_, inner=new) if exit_.inner == old else exit_ for exit_ in self.exits]

    def reroute(self, edge: Edge) -> None:
        self.change(edge.id, route=())
        self._unrouted.add(edge.id)

    def finish(self) -> Graph:
        level = self.level()
        _refuse_excess(level, self.original)
        graph = replace(self.original, data=self.data, plates=self.plates, words=self.words)
        if self._as_drawn:
            stale = self._unrouted & set(self.edges)
            level = placed(routed(level, stale) if 0 < len(stale) <= _MOST_REROUTED else level)
        if self.word_node is None:
            graph = replace(graph, nodes=level.nodes, edges=level.edges)
        else:
            graph = self._with_definition(graph, level, self.word_node)
        _refuse_bad_words(graph, self.original)
        return _settled(graph, self.original)

    def _with_definition(self, graph: Graph, level: Graph, use: Node) -> Graph:
        if not level.nodes:
            raise GraphError(f"That would leave nothing in the word “{use.word}”. Delete the word itself instead.")
        body = level
        if self._as_drawn:
            x, y = use.position or (0.0, 0.0)
            # A mirrored turn is its own inverse.
            body = turned(moved(level, -x, -y), (use.rotation if use.mirrored else -use.rotation) % 4, use.mirrored)
        word = replace(self.words[use.word], nodes=body.nodes, edges=body.edges, ports=tuple(self.exits))
        _refuse_bad_words(replace(graph, words={**graph.words, word.name: word}), self.original)
        graph = redefined(graph, word)
        return self._held_still(graph, level.nodes[0]) if self._as_drawn else graph

    def _held_still(self, graph: Graph, inner: Node) -> Graph:
        """A frame is centred on its contents, so it moves when they change and they stay where they were."""
        outermost, _, between = self.holder.partition(INSIDE)
        frame = graph.node[outermost]
        inside = outline_of(frame, graph.words).inside
        drawn = next((node for node in inside.nodes if node.id == flat_id(between, inner.id)), None) if inside else None
        if drawn is None or inner.position is None:
            return graph
        frame = replace(frame, position=(snapped(inner.position[0] - drawn.x), snapped(inner.position[1] - drawn.y)))
        return replace(graph, nodes=tuple(frame if node.id == outermost else node for node in graph.nodes))


def edit_each(
    graph: Graph, ids: Iterable[str], edit: Callable[[Draft, list[str]], object], as_drawn: bool = True
) -> Graph:
    """Apply an edit to the parts on each level in turn."""
    for holder, own in by_holder(ids).items():
        draft = Draft(graph, holder, as_drawn)
        edit(draft, [part for part in own if part in draft.nodes or part in draft.edges])
        graph = draft.finish()
    return graph


def _refuse_excess(level: Graph, before: Graph) -> None:
    if len(level.nodes) > max(limits.NODES, len(before.nodes)):
        raise GraphError(f"A graph holds at most {limits.NODES:,} nodes. Use plates or words for repetition.")


def _refuse_bad_words(graph: Graph, before: Graph) -> None:
    if graph.words and (problems := word_problems(graph)) and not word_problems(before):
        raise GraphError(f"That edit was not made. {problems[0].message.replace(' Remove that use.', '')}")
    if sum(len(word.nodes) for word in graph.words.values()) > limits.EXPANDED_NODES:
        raise GraphError(f"The words hold over {limits.EXPANDED_NODES:,} nodes. Remove those that are not in use.")


def _settled(graph: Graph, before: Graph) -> Graph:
    """Without the values, sizes and built-in words that the edit left unused, and with a size for every plate."""
    own_words = [name for name, word in graph.words.items() if word != BUILT_IN.get(name)]
    needed = words_needed([*own_words, *(node.word for node in graph.nodes)], graph.words)
    graph = replace(graph, words={name: word for name, word in graph.words.items() if name in needed})
    dropped = _value_names(before) - _value_names(graph)
    data = {name: values for name, values in graph.data.items() if name not in dropped}
    graph = replace(graph, data=data)
    given, given_before = given_sizes(graph), given_sizes(before)
    declared = _declared_plates(graph)
    gone = (_declared_plates(before).keys() - declared.keys()) | {p for p in given if given[p] != given_before.get(p)}
    plates = {plate: size for plate, size in graph.plates.items() if plate not in gone}
    for plate in declared:
        if plate not in given:
            plates.setdefault(plate, given_before.get(plate, NEW_PLATE_SIZE))
    if len({*plates, *given}) > max(limits.PLATES, len({*before.plates, *given_before})):
        raise GraphError(f"A graph has at most {limits.PLATES} plates. Use one that is already there.")
    return replace(graph, plates=plates)


def given_sizes(graph: Graph) -> dict[str, int]:
    """The plate sizes that values set."""
    shapes = (zip(data.plates, data.values.shape, strict=False) for data in graph.data.values())
    return {plate: size for shape in shapes for plate, size in shape}


def _value_names(graph: Graph) -> set[str]:
    return {node.name for node in every_node(graph) if node.kind in VALUE_KINDS}


def _declared_plates(graph: Graph) -> dict[str, None]:
    return {plate: None for node in every_node(graph) for plate in node.plates or ()}

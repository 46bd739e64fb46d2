"""One level of a graph while an edit is being made to it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from core.graph import INSIDE, Edge, Graph, Node, Port, Word, WordPort
from core.problems import GraphError
from layouts import placed
from layouts.notation.geometry import Box, snapped
from layouts.placement.notes import with_notes_clear
from layouts.placement.settling import without_overlaps
from layouts.placement.transforms import moved, turned, warped
from layouts.scene import outline_of
from workbench.editor.definitions import redefined
from workbench.editor.invariants import check_node_limit, check_words, pruned
from workbench.editor.levels import GONE, by_holder, every_node, flat_id, level_at

_MAX_REROUTED = 24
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
        self._first_level = level
        self.data, self.plates, self.words = dict(graph.data), dict(graph.plates), dict(graph.words)
        self.labels = dict(graph.labels)
        self.exits: list[WordPort] = list(graph.words[self.word_node.word].ports) if self.word_node else []
        self._used_ids = {*self.nodes, *self.edges, *(note.id for note in graph.notes)}
        self._unrouted: set[str] = set()

    def load(self, level: Graph) -> None:
        self.nodes, self.edges, self.edge_at = dict(level.node), dict(level.edge), dict(level.edge_at)

    def level(self) -> Graph:
        return Graph(tuple(self.nodes.values()), tuple(self.edges.values()), words=self.words)

    def unplaced(self) -> Graph:
        """A draft of the top level as a whole graph, with its new nodes still to be laid out."""
        level = self.level()
        return replace(self.original, nodes=level.nodes, edges=level.edges, data=self.data, words=self.words)

    def node(self, node_id: str) -> Node:
        if node_id not in self.nodes:
            raise GraphError(GONE)
        return self.nodes[node_id]

    def flat(self, ids: Iterable[str]) -> tuple[str, ...]:
        return tuple(flat_id(self.holder, part) for part in ids)

    def fresh_id(self, stem: str) -> str:
        self._used_ids.add(found := next(f"{stem}{n}" for n in count(1) if f"{stem}{n}" not in self._used_ids))
        return found

    def names(self) -> set[str]:
        """The names that a new variable should not take."""
        parts: list[Node | Edge] = [*self.nodes.values(), *self.edges.values(), *every_node(self.original)]
        return {*self.data, *(part.name for part in parts)}

    def add(self, kind: str, stem: str = "", **fields: Any) -> Node:
        node = Node(self.fresh_id(stem or kind), kind, **fields)
        self.nodes[node.id] = node
        return node

    def change(self, part: str, **fields: Any) -> None:
        """Set fields of a node or an edge, other than the edge's ends."""
        if part in self.edges:
            self.lay(replace(self.edges[part], **fields))
        else:
            self.nodes[part] = replace(self.node(part), **fields)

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

    def ports(self, node_id: str) -> list[Port]:
        return [
            Port(node_id, name) for name in outline_of(replace(self.node(node_id), expanded=False), self.words).port
        ]

    def edges_of(self, node_id: str) -> list[Edge]:
        return list(
            {self.edge_at[port].id: self.edge_at[port] for port in self.ports(node_id) if port in self.edge_at}.values()
        )

    def is_exit(self, port: Port) -> bool:
        return any(exit_.inner == port for exit_ in self.exits)

    def move_exit(self, old: Port, new: Port) -> None:
        self.exits = [replace(exit_, inner=new) if exit_.inner == old else exit_ for exit_ in self.exits]

    def reroute(self, edge: Edge) -> None:
        self.change(edge.id, route=())
        self._unrouted.add(edge.id)

    def finish(self, by_hand: bool = False) -> Graph:
        """Nothing is left on top of anything else, unless the user put it there `by_hand`."""
        level = self.level()
        check_node_limit(level, self.original)
        graph = replace(self.original, data=self.data, plates=self.plates, words=self.words, labels=self.labels)
        if self._as_drawn:
            stale = self._unrouted & set(self.edges)
            stale = stale if len(stale) <= _MAX_REROUTED else set()
            # The data give the plates that new nodes keep out of.
            level = replace(level, data=self.data, notes=graph.notes)
            level = placed(level, unrouted=stale) if by_hand else without_overlaps(level, self._first_level, stale)
        if self.word_node is None:
            graph = replace(graph, nodes=level.nodes, edges=level.edges)
        else:
            graph = self._with_definition(graph, level, self.word_node)
        check_words(graph, self.original)
        graph = pruned(graph, self.original)
        if by_hand or not self._as_drawn:
            return graph
        # An edit inside a word changes the size of its frames.
        return with_notes_clear(without_overlaps(graph, self.original) if self.word_node else graph, self.original)

    def _with_definition(self, graph: Graph, level: Graph, use: Node) -> Graph:
        if not level.nodes:
            raise GraphError(f"That would leave nothing in the word “{use.word}”. Delete the word itself instead.")
        body = level
        if self._as_drawn:
            x, y = use.position or (0.0, 0.0)
            # A mirrored turn is its own inverse.
            body = turned(moved(level, -x, -y), (use.rotation if use.mirrored else -use.rotation) % 4, use.mirrored)
        word = replace(self.words[use.word], nodes=body.nodes, edges=body.edges, ports=tuple(self.exits))
        check_words(replace(graph, words={**graph.words, word.name: word}), self.original)
        graph = redefined(graph, word)
        return self._recentred(graph, level.nodes[0]) if self._as_drawn else graph

    def _recentred(self, graph: Graph, inner: Node) -> Graph:
        """A frame is centred on its contents, so it moves when they change and they stay where they were."""
        outermost, _, between = self.holder.partition(INSIDE)
        frame = graph.node[outermost]
        inside = outline_of(frame, graph.words).inside
        drawn = next((node for node in inside.nodes if node.id == flat_id(between, inner.id)), None) if inside else None
        if drawn is None or inner.position is None:
            return graph
        frame = replace(frame, position=(snapped(inner.position[0] - drawn.x), snapped(inner.position[1] - drawn.y)))
        graph = _pushed_aside(
            graph, body_of(self.original.node[outermost], self.original.words), body_of(frame, graph.words)
        )
        return replace(graph, nodes=tuple(frame if node.id == outermost else node for node in graph.nodes))


def body_of(node: Node, words: Mapping[str, Word], wired: Collection[Port] = ()) -> Box:
    return outline_of(node, words, wired).box.moved(*node.position or (0.0, 0.0))


def _pushed_aside(graph: Graph, old: Box, new: Box) -> Graph:
    """What lay beyond a side of `old` keeps its distance where `new` reaches further."""

    def along(value: float, low: float, high: float, new_low: float, new_high: float) -> float:
        return value + (min(new_low - low, 0) if value <= low else max(new_high - high, 0) if value >= high else 0)

    across, down = (old.left, old.right, new.left, new.right), (old.top, old.bottom, new.top, new.bottom)
    return warped(graph, lambda point: (along(point[0], *across), along(point[1], *down)))


def edit_each(
    graph: Graph,
    ids: Iterable[str],
    edit: Callable[[Draft, list[str]], object],
    as_drawn: bool = True,
    by_hand: bool = False,
) -> Graph:
    """Apply an edit to the parts on each level in turn."""
    for holder, parts in by_holder(ids).items():
        draft = Draft(graph, holder, as_drawn)
        edit(draft, [part for part in parts if part in draft.nodes or part in draft.edges])
        graph = draft.finish(by_hand)
    return graph

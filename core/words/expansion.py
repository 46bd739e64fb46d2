"""Words as nodes: their ports, their faults and their expansion into letters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import networkx as nx

from core import limits
from core.graph import INSIDE, Edge, Graph, Node, Port, Word
from core.letters import KINDS, Letter, PortSpec
from core.problems import Problem
from core.words.vocabulary import GROUP_EFFECT, HIDDEN_MARKOV, MIXTURE, PI, RANDOM_WALK, ROUTER, ROUTING_TREE, STUDENT

BUILT_IN = {
    word.name: word for word in (PI, ROUTER, RANDOM_WALK, GROUP_EFFECT, STUDENT, MIXTURE, HIDDEN_MARKOV, ROUTING_TREE)
}
_SYMBOLS = {"phi": "φ", "tau": "τ", "gamma": "γ", "mu": "μ", "beta": "β", "w_left": "wᴸ", "w_right": "wᴿ"}


def ports_of(node: Node, words: Mapping[str, Word]) -> tuple[PortSpec, ...]:
    """The ports of any node. A word's port has the family and line of the letters behind it."""
    return PortFinder(words).ports(node)


class PortFinder:
    """`ports_of` for many nodes: each word is looked into once."""

    def __init__(self, words: Mapping[str, Word]) -> None:
        self._words = words
        self._known: dict[str, tuple[PortSpec, ...]] = {}

    def ports(self, node: Node, depth: int = 0) -> tuple[PortSpec, ...]:
        if node.kind != "word":
            return KINDS[node.kind].ports if node.kind in KINDS else ()
        if node.word not in self._known and node.word in self._words and depth <= limits.WORD_DEPTH:
            # Entered before the search, so that a word that contains itself ends it.
            self._known[node.word] = ()
            self._known[node.word] = self._word_ports(self._words[node.word], depth)
        return self._known.get(node.word, ())

    def _word_ports(self, word: Word, depth: int) -> tuple[PortSpec, ...]:
        body = Graph(word.nodes, word.edges)
        specs = []
        for port in word.ports:
            typed = self._typed_behind(port.inner, body, depth)
            spec = next((spec for spec in typed if spec.output), typed[0] if typed else KINDS["equality"].ports[0])
            symbol = _SYMBOLS.get(port.name, port.name)
            specs.append(replace(spec, name=port.name, symbol=symbol, side=port.side, marker=port.marker))
        return tuple(specs)

    def _typed_behind(self, start: Port, body: Graph, depth: int) -> list[PortSpec]:
        found, pending, seen = [], [start], set()
        while pending:
            port = pending.pop()
            node = body.node.get(port.node)
            if node is None or port in seen:
                continue
            seen.add(port)
            for spec in self.ports(node, depth + 1):
                if node.kind == "equality":
                    edge = body.edge_at.get(Port(node.id, spec.name))
                    pending.extend(edge.ends if edge else ())
                elif spec.name == port.name and spec.family:
                    found.append(spec)
        return found


def word_problems(graph: Graph) -> list[Problem]:
    """What stops the words of a graph from being expanded."""
    uses = {name: [node.word for node in word.nodes if node.kind == "word"] for name, word in graph.words.items()}
    top = [node for node in graph.nodes if node.kind == "word"]
    nesting = nx.DiGraph(uses)
    nesting.add_nodes_from(node.word for node in top)

    def on_uses(code: str, message: str, name: str | None = None) -> list[Problem]:
        holders = nesting if name is None else {name, *nx.ancestors(nesting, name)}
        return [Problem(code, message, tuple(node.id for node in top if node.word in holders))]

    for name in nesting:
        if name not in graph.words:
            return on_uses("unknown-word", f"The word “{name}” has no definition. Define it or delete its uses.", name)
    if not nx.is_directed_acyclic_graph(nesting):
        loop = [outer for outer, _ in nx.find_cycle(nesting)]
        path = " → ".join([*loop, loop[0]])
        return on_uses("recursive-word", f"The word “{loop[0]}” contains itself ({path}). Remove that use.", loop[0])
    if nx.dag_longest_path_length(nesting) >= limits.WORD_DEPTH:
        return on_uses("limit", f"Words nest more than {limits.WORD_DEPTH} deep. Expand some of them.")
    size: dict[str, int] = {}
    for name in reversed(list(nx.topological_sort(nesting))):
        size[name] = len(graph.words[name].nodes) + sum(size[inner] for inner in uses[name])
    if len(graph.nodes) + sum(size[node.word] for node in top) > limits.EXPANDED_NODES:
        return on_uses("limit", f"The words expand to over {limits.EXPANDED_NODES:,} nodes. Use plates for repetition.")
    return []


def flat_port(port: Port, graph: Graph) -> Port:
    """The letter's port that a word's port stands for; any other port is itself."""
    prefix, nodes = "", graph.node
    for _ in range(limits.WORD_DEPTH + 1):
        node = nodes.get(port.node)
        word = graph.words.get(node.word) if node and node.kind == "word" else None
        inner = next((declared.inner for declared in word.ports if declared.name == port.name), None) if word else None
        if word is None or inner is None:
            break
        prefix, nodes, port = prefix + port.node + INSIDE, {inside.id: inside for inside in word.nodes}, inner
    return Port(prefix + port.node, port.name)


def uniform_holder(flat_id: str, graph: Graph) -> str:
    """The outermost use of a uniform word that holds a node; failing that, the node itself."""
    path = flat_id.split(INSIDE)
    nodes: Iterable[Node] = graph.nodes
    for depth, part in enumerate(path[:-1], start=1):
        word = next((graph.words.get(node.word) for node in nodes if node.id == part), None)
        if word is None:
            break
        if word.uniform:
            return INSIDE.join(path[:depth])
        nodes = word.nodes
    return flat_id


def expand(graph: Graph) -> Graph:
    """The same model in letters alone. If `word_problems` finds any, the words stay as they are."""
    if not any(node.kind == "word" for node in graph.nodes) or word_problems(graph):
        return graph
    nodes: list[Node] = []
    edges: list[Edge] = []
    levels: list[tuple[Graph, str, str, tuple[str, ...]]] = [(graph, "", "", ())]
    for level, ids, names, plates in levels:
        for edge in level.edges:
            first, second = (flat_port(end, level) for end in edge.ends)
            ends = (Port(ids + first.node, first.name), Port(ids + second.node, second.name))
            unchanged = not ids and ends == edge.ends
            name = edge.name and names + edge.name
            edges.append(edge if unchanged else replace(edge, id=ids + edge.id, ends=ends, name=name, route=()))
        for node in level.nodes:
            if node.kind == "word":
                word = graph.words[node.word]
                body = Graph(word.nodes, word.edges, words=graph.words)
                levels.append(
                    (body, ids + node.id + INSIDE, f"{names}{node.name or node.id}.", _joined(plates, node.plates))
                )
            else:
                nodes.append(_inside(node, ids, names, plates) if ids else node)
    return replace(graph, nodes=tuple(nodes), edges=tuple(edges), words={})


def _inside(node: Node, ids: str, names: str, plates: tuple[str, ...]) -> Node:
    inherits = isinstance(KINDS.get(node.kind), Letter) or node.plates is not None
    # Data is shared by name across the whole graph, so its names stay.
    local = node.name and node.kind not in ("clamp", "observation")
    return replace(
        node,
        id=ids + node.id,
        name=names + node.name if local else node.name,
        plates=_joined(plates, node.plates) if inherits and plates else node.plates,
        position=None,
    )


def _joined(outer: tuple[str, ...], inner: tuple[str, ...] | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*outer, *(inner or ()))))

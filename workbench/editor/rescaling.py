"""Supplied priors follow the scale of the data until they are changed, wherever they are drawn."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

from core.formulas.priors import is_prior, weak_values
from core.graph import Graph, Node, Port
from core.letters import KINDS
from core.structure import resolve
from core.words import expand
from core.words.inside import definition_of, unshared
from workbench.editor.definitions import words_needed
from workbench.editor.levels import every_node, holders_of

Clamps = tuple[tuple[str, tuple[str, str]], ...]
"""A prior's ports, each with where its clamp is defined. The uses of a word share one such set."""
Priors = dict[Clamps, dict[str, str]]
"""The kinds of the priors, by flat id, that each set of clamps feeds."""
Values = dict[tuple[str, str], float | tuple[float, ...] | None]
"""The values of clamps, by where each is defined."""


def rescaled(graph: Graph, before: Graph) -> Graph:
    """After an edit to the data or the wires, the supplied priors that nobody has changed are scaled afresh."""
    if not any(node.supplied for node in every_node(before)) or _scale_inputs(graph) == _scale_inputs(before):
        return graph
    now, earlier = _supplied(graph), _supplied(before)
    values, old_values = _values(graph), _values(before)
    untouched = _untouched(before, earlier)
    as_supplied = {
        prior: [old_values[c] for _, c in clamps] for clamps, priors in untouched.items() for prior in priors
    }
    unused, unused_before = _unused_words(graph), _unused_words(before)
    following = {
        clamps: priors
        for clamps, priors in now.items()
        if [values[clamp] for _, clamp in clamps] in map(as_supplied.get, priors)
        or all(
            clamp[0] in unused_before and values[clamp] == value for clamp, value in _defaults({clamps: priors}).items()
        )
    }
    # A word that leaves the canvas waits in the palette as a copy would.
    gone = (unused - unused_before) & before.words.keys()
    left = {name: word for name, word in unscaled(before).words.items() if name in gone} if gone else {}
    scaled = _scaled(replace(graph, words={**graph.words, **left}), following)
    return graph if (scaled.nodes, scaled.words) == (graph.nodes, graph.words) else scaled


def unscaled(graph: Graph, selection: Collection[str] | None = None) -> Graph:
    """The graph as it is copied. Supplied priors have their defaults, and those that were changed lose their mark.

    A prior that is not wholly within the `selection` keeps its values.
    """
    supplied, flat = _supplied(graph), expand(graph)
    untouched = _untouched(graph, supplied)
    changed = {definition_of(graph, p) for clamps in supplied.keys() - untouched.keys() for p in supplied[clamps]}
    graph = _with_nodes(graph, lambda place, node: replace(node, supplied=False) if place in changed else node)

    def copied(prior: str, clamps: Clamps) -> bool:
        ends = (end.node for port, _ in clamps for end in flat.edge_at[Port(prior, port)].ends)
        return selection is None or all(_within(end, selection) for end in ends)

    whole = {clamps: priors for clamps, priors in untouched.items() if any(copied(p, clamps) for p in priors)}
    return _with_values(graph, _defaults(whole))


def words_to_keep_apart(part: Graph, graph: Graph) -> set[str]:
    """The words that hold only some of a supplied prior's clamps. Under a second use, neither prior could follow."""
    holders = ({word for _, (word, _) in clamps} for clamps in _supplied(part))
    return {word for words in holders if len(words) > 1 for word in words} - _unused_words(graph)


def _within(part: str, selection: Collection[str]) -> bool:
    return any(holder in selection for holder in (part, *holders_of(part)))


def scaled_copies(graph: Graph, pasted: Collection[str]) -> Graph:
    """Scales the supplied priors in what was pasted, which `unscaled` left at their defaults."""
    values = _values(graph)
    new = {
        clamps: priors
        for clamps, priors in _supplied(graph).items()
        if all(_within(prior, pasted) for prior in priors) and _defaults({clamps: priors}).items() <= values.items()
    }
    return _scaled(graph, new)


def _unused_words(graph: Graph) -> set[str]:
    return graph.words.keys() - words_needed((node.word for node in graph.nodes), graph.words).keys()


def _scale_inputs(graph: Graph) -> tuple[object, ...]:
    """Scaling reads every row, so edits that change none of this do without it."""
    flat = expand(graph)
    rows = {name: data for name, data in graph.data.items() if data.plates}
    nodes = [(node.kind, node.plates, node.along, rows.get(node.name)) for node in flat.nodes]
    uniform = [word.uniform for word in graph.words.values()]
    return nodes, [(edge.ends, edge.dim) for edge in flat.edges], dict(graph.plates), uniform


def _supplied(graph: Graph) -> Priors:
    """Those with an unnamed clamp at each input, if no other use of a word puts that clamp to other work."""
    flat, found = expand(graph), defaultdict[Clamps, dict[str, str]](dict)
    for prior in (node for node in flat.nodes if node.supplied and node.kind in KINDS):
        ports = [Port(prior.id, spec.name) for spec in KINDS[prior.kind].ports if not spec.output]
        ends = {p.name: end.node for p in ports if p in flat.edge_at for end in flat.edge_at[p].ends if end != p}
        if ends and len(ends) == len(ports) and all(flat.node[end].value is not None for end in ends.values()):
            found[tuple((port, definition_of(graph, end)) for port, end in ends.items())][prior.id] = prior.kind
    uses = Counter(definition_of(graph, node.id) for node in flat.nodes if found and node.value is not None)
    return {clamps: priors for clamps, priors in found.items() if all(uses[c] == len(priors) for _, c in clamps)}


def _untouched(graph: Graph, supplied: Priors) -> Priors:
    values, expected = _values(graph), _wanted(supplied, _weak(graph, supplied))
    return {clamps: priors for clamps, priors in supplied.items() if all(values[c] == expected[c] for _, c in clamps)}


def _defaults(supplied: Priors) -> Values:
    return {
        clamp: KINDS[kind].port[port].default
        for clamps, priors in supplied.items()
        for kind in priors.values()
        for port, clamp in clamps
    }


def _weak(graph: Graph, supplied: Priors) -> dict[str, dict[str, float]]:
    """What the data call for in each prior that has data downstream, by its flat id."""
    if not supplied:
        return {}
    structure, ids = resolve(_with_values(graph, _defaults(supplied))), set[str]().union(*supplied.values())
    priors = (factor for factor in structure.factors if factor.node.id in ids and is_prior(factor))
    return {prior.node.id: values for prior in priors if (values := weak_values(prior, structure))}


def _wanted(supplied: Priors, weak: Mapping[str, Mapping[str, float]]) -> Values:
    found = _defaults(supplied)
    for clamps, priors in supplied.items():
        if values := next(filter(None, map(weak.get, priors)), None):
            found |= {clamp: values[port] for port, clamp in clamps}
    return found


def _scaled(graph: Graph, supplied: Priors) -> Graph:
    """A use of a word whose data call for other values gets a copy of the word: no one prior would suit both."""
    weak, flat, ids = _weak(graph, supplied), expand(graph), set[str]().union(*supplied.values())
    for clamps, priors in supplied.items():
        asking = [prior for prior in priors if prior in weak]
        for prior in (prior for prior in asking if weak[prior] != weak[asking[0]]):
            for end in (end for port, _ in clamps for end in flat.edge_at[Port(prior, port)].ends):
                graph = unshared(graph, end.node)
    supplied = {clamps: priors for clamps, priors in _supplied(graph).items() if ids.issuperset(priors)}
    return _with_values(graph, _wanted(supplied, weak))


def _values(graph: Graph) -> Values:
    levels = {"": graph.nodes} | {name: word.nodes for name, word in graph.words.items()}
    return {(name, node.id): node.value for name, nodes in levels.items() for node in nodes}


def _with_values(graph: Graph, values: Values) -> Graph:
    return _with_nodes(graph, lambda place, node: replace(node, value=values[place]) if place in values else node)


def _with_nodes(graph: Graph, change: Callable[[tuple[str, str], Node], Node]) -> Graph:
    def changed(word: str, nodes: Iterable[Node]) -> tuple[Node, ...]:
        return tuple(change((word, node.id), node) for node in nodes)

    words = {name: replace(word, nodes=changed(name, word.nodes)) for name, word in graph.words.items()}
    return replace(graph, nodes=changed("", graph.nodes), words=words)

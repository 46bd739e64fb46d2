"""Names for a fragment's plates, values and words under which a graph can take them in, with neither changed."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from core.graph import Graph, Node, Word
from core.graph.data import Data
from core.letters import VALUE_KINDS
from core.structure import resolve
from core.words import BUILT_IN
from workbench.editor.invariants import declared_plates, given_sizes, state_plates
from workbench.editor.levels import every_node
from workbench.editor.naming import unused_label
from workbench.editor.rescaling import words_to_keep_apart
from workbench.editor.values import index_names
from workbench.session.model_identity import word_identity

Level = TypeVar("Level", Graph, Word)


def merged(part: Graph, graph: Graph) -> tuple[Graph, list[str]]:
    """The fragment with a number after each name that means something else in the graph, and those new names."""
    indices = index_names(resolve(part))
    plates = _plate_names(part, graph)
    data = {name: _on_plates(values, plates) for name, values in part.data.items()}
    # An index without a plate of groups lends the groups its name, which may be about to change.
    groups = {name: data[name].indexes or plates.get(name, name) for name in indices & data.keys()}

    def values_as(name: str, new: str) -> Data | None:
        lent = name not in groups or (groups[name] == new and not data[name].indexes)
        return data.get(name) if lent else replace(data[name], indexes=groups[name])

    held = {*graph.data, *(node.name for node in every_node(graph) if node.kind in VALUE_KINDS)}
    taken = {*held, *(node.name for node in every_node(graph)), *(edge.name for edge in graph.edges)}
    values = _names(
        {node.name for node in every_node(part) if node.kind in VALUE_KINDS and node.name},
        taken,
        lambda name, new: new in held and graph.data.get(new) == values_as(name, new),
    )
    words: dict[str, str] = {}
    apart = words_to_keep_apart(part, graph)

    def node_renamed(node: Node) -> Node:
        return replace(
            node,
            name=values.get(node.name, node.name) if node.kind in VALUE_KINDS else node.name,
            plates=node.plates and tuple(plates.get(plate, plate) for plate in node.plates),
            along=plates.get(node.along, node.along),
            word=words.get(node.word, node.word),
        )

    def renamed(level: Level) -> Level:
        edges = tuple(replace(edge, states=plates.get(edge.states, edge.states)) for edge in level.edges)
        return replace(level, nodes=tuple(map(node_renamed, level.nodes)), edges=edges)

    def same_word(name: str, new: str) -> bool:
        known = graph.words.get(new) or BUILT_IN.get(new)
        return (
            known is not None and name not in apart and word_identity(known) == word_identity(renamed(part.words[name]))
        )

    # A word is the same only if those inside it are, so they go first.
    while ready := [n for n, w in part.words.items() if n not in words and all(_named(i, words) for i in w.nodes)]:
        words |= _names(ready, {*graph.words, *BUILT_IN}, same_word, {*part.words, *words.values()})
    whole = replace(
        renamed(part),
        data={new: found for name, new in values.items() if (found := values_as(name, new))},
        words={new: replace(renamed(part.words[name]), name=new) for name, new in words.items()},
        labels={plates.get(plate, plate): labels for plate, labels in part.labels.items()},
        plates={plates.get(plate, plate): size for plate, size in part.plates.items()},
    )
    shown = [*values.items(), *words.items(), *(pair for pair in plates.items() if pair[0] not in state_plates(part))]
    return whole, list(dict.fromkeys(new for name, new in shown if new != name))


def _named(node: Node, words: Mapping[str, str]) -> bool:
    return node.kind != "word" or node.word in words


def _names(
    wanted: Collection[str], taken: Collection[str], same: Callable[[str, str], bool], reserved: Collection[str] = ()
) -> dict[str, str]:
    """For each name, the first of itself and its numbered forms that is free or already means the same."""
    names: dict[str, str] = {}
    for name in sorted(wanted):
        tried = {*wanted, *reserved, *names.values()} - {name}
        while (new := unused_label(name, tried)) in taken and not same(name, new):
            tried.add(new)
        names[name] = new
    return names


def _copies(graph: Graph) -> dict[str, tuple[int, tuple[str, ...] | None]]:
    """The number and the names of each plate's copies, where the graph gives them."""
    labels = {**resolve(graph).labels, **graph.labels}
    return {plate: (size, labels.get(plate)) for plate, size in {**graph.plates, **given_sizes(graph)}.items()}


def _plate_names(part: Graph, graph: Graph) -> dict[str, str]:
    """A pasted category's states can be changed without changing the original's, unless values or words share them."""
    shared = {*declared_plates(part), *(plate for data in part.data.values() for plate in (*data.plates, data.indexes))}
    shared |= {edge.states for word in part.words.values() for edge in word.edges}
    separate, ours, theirs = state_plates(part) - shared, _copies(part), _copies(graph)
    bare = theirs.keys() - given_sizes(graph).keys()  # These have a size alone, and so can take any names for copies.

    def same(plate: str, new: str) -> bool:
        return plate not in separate and theirs[new] == ((ours[plate][0], None) if new in bare else ours[plate])

    return _names(ours, theirs, same, shared)


def _on_plates(data: Data, names: Mapping[str, str]) -> Data:
    plates, indexes = tuple(names.get(plate, plate) for plate in data.plates), names.get(data.indexes, data.indexes)
    return data if (plates, indexes) == (data.plates, data.indexes) else replace(data, plates=plates, indexes=indexes)

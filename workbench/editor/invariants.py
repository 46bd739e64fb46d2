"""What holds after every edit: the limits, sound words, and nothing left over."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import limits
from core.graph import Graph, Node
from core.graph.data import Data
from core.letters import KINDS, VALUE_KINDS, Letter
from core.problems import GraphError
from core.structure import resolve
from core.words import BUILT_IN, ports_of, word_problems
from workbench.editor.definitions import words_needed
from workbench.editor.levels import every_edge, every_node

NEW_PLATE_SIZE = 2


def check_node_limit(level: Graph, before: Graph) -> None:
    if len(level.nodes) > max(limits.NODES, len(before.nodes)):
        raise GraphError(f"A graph holds at most {limits.NODES:,} nodes. Use plates or words for repetition.")


def check_words(graph: Graph, before: Graph) -> None:
    if graph.words and (problems := word_problems(graph)) and not word_problems(before):
        raise GraphError(f"That edit was not made. {problems[0].message.replace(' Remove that use.', '')}")
    if sum(len(word.nodes) for word in graph.words.values()) > limits.EXPANDED_NODES:
        raise GraphError(f"The words hold over {limits.EXPANDED_NODES:,} nodes. Remove those that are not in use.")


def pruned(graph: Graph, before: Graph) -> Graph:
    """The graph less the values, sizes, labels and built-in words that the edit left unused; every plate has a size."""
    own_words = [name for name, word in graph.words.items() if word != BUILT_IN.get(name)]
    needed = words_needed([*own_words, *(node.word for node in graph.nodes)], graph.words)
    graph = replace(graph, words={name: word for name, word in graph.words.items() if name in needed})
    dropped = _value_names(before) - _value_names(graph)
    used = _value_names(graph)
    lengths = _data_lengths(replace(graph, data={name: graph.data[name] for name in used & graph.data.keys()}))

    def is_current(name: str, values: Data) -> bool:
        """Values that no node uses, such as a table's other columns, stay for as long as they match the rows."""
        sizes = zip(values.plates, values.values.shape, strict=False)
        return name in used or (bool(graph.nodes) and all(lengths.get(plate, size) == size for plate, size in sizes))

    data = {name: values for name, values in graph.data.items() if name not in dropped and is_current(name, values)}
    graph = replace(graph, data=data)
    graph = replace(graph, labels=_current_labels(graph, before))
    if _numbers(graph) > max(limits.NUMBERS, _numbers(before)):
        raise GraphError(f"A graph's values hold at most {limits.NUMBERS:,} numbers. Use fewer rows or smaller grids.")
    given, given_before = given_sizes(graph), given_sizes(before)
    declared = declared_plates(graph)
    gone = (declared_plates(before).keys() - declared.keys()) | {p for p in given if given[p] != given_before.get(p)}
    plates = {plate: size for plate, size in graph.plates.items() if plate not in gone}
    for plate in declared:
        if plate not in given:
            plates.setdefault(plate, given_before.get(plate, NEW_PLATE_SIZE))
    in_use = {*plates, *given} - (state_plates(graph) - declared.keys())
    if len(in_use) > max(limits.PLATES, len({*before.plates, *given_before} - state_plates(before))):
        raise GraphError(f"A graph has at most {limits.PLATES} plates. Use one that is already there.")
    return replace(graph, plates=plates)


def given_sizes(graph: Graph) -> dict[str, int]:
    """The plate sizes that values set: by their lengths, as an index with a label for each copy, or as paths."""
    indexed = any(spec.family == "index" for node in every_node(graph) for spec in ports_of(node, {}))
    labels = resolve(graph).labels if indexed else graph.labels
    routes = (node for node in every_node(graph) if node.along and node.table and has_paths(node))
    routers = {node.along: np.shape(node.table or ())[-1] for node in routes}
    return routers | {plate: len(names) for plate, names in labels.items()} | _data_lengths(graph)


def has_paths(node: Node) -> bool:
    return isinstance(kind := KINDS.get(node.kind), Letter) and kind.supplies("table_fault")


def _data_lengths(graph: Graph) -> dict[str, int]:
    shapes = (zip(data.plates, data.values.shape, strict=False) for data in graph.data.values())
    return {plate: size for shape in shapes for plate, size in shape}


def _current_labels(graph: Graph, before: Graph) -> dict[str, tuple[str, ...]]:
    """Names for the copies of a plate go when its values go or change in number. States stay."""
    lengths, earlier, states = _data_lengths(graph), _data_lengths(before), state_plates(graph)
    return {
        plate: names
        for plate, names in graph.labels.items()
        if plate in states
        or (graph.nodes and lengths.get(plate, None if plate in earlier else len(names)) == len(names))
    }


def _numbers(graph: Graph) -> int:
    return sum(data.values.size for data in graph.data.values())


def _value_names(graph: Graph) -> set[str]:
    return {node.name for node in every_node(graph) if node.kind in VALUE_KINDS}


def declared_plates(graph: Graph) -> dict[str, None]:
    return {plate: None for node in every_node(graph) for plate in (*(node.plates or ()), node.along) if plate}


def state_plates(graph: Graph) -> set[str]:
    return {edge.states for edge in every_edge(graph) if edge.states}

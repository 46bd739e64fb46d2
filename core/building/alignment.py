"""Tables with a row for each group, put in the order of their plate's groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from core.graph import Graph
from core.graph.data import Data


def in_order_of_groups(graph: Graph, row_labels: Mapping[str, tuple[str, ...]]) -> Graph:
    """`row_labels` name the rows of some data. Where they are its first plate's groups, each row goes to its own.

    pandas sorts groups, and a plate has them in order of first appearance, so positions alone would mix them up.
    """
    data = dict(graph.data)
    for name, labels in row_labels.items():
        given = data[name]
        groups = graph.labels.get(given.plates[0]) or _groups(data, given.plates[0])
        if labels != groups and sorted(labels) == sorted(groups):
            position = {label: number for number, label in enumerate(labels)}
            data[name] = replace(given, values=given.values[[position[group] for group in groups]])
    return replace(graph, data=data) if row_labels else graph


def _groups(data: Mapping[str, Data], plate: str) -> tuple[str, ...]:
    indices = (index for name, index in data.items() if index.labels is not None and (index.indexes or name) == plate)
    return tuple(dict.fromkeys(label for index in indices for label in index.categories[1]))

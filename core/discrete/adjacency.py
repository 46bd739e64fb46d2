"""The graph in which nodes that share a factor are neighbours, and its independent sets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from core.discrete.factors import Part
from core.graph.data import Array
from core.linear.ordering import distinct, edge_keys, independent_by_priority

_SELECTION_ROUNDS = 3


def edges(parts: Sequence[Part], nodes: int) -> tuple[Array, Array]:
    keys = [edge_keys(one, other, nodes) for part in parts for one, other in combinations(part.nodes, 2)]
    return np.divmod(distinct(np.concatenate([np.zeros(0, int), *keys])), max(nodes, 1))


def independent_set(first: Array, second: Array, free: Array, variables: Array) -> Array:
    """Luby's algorithm among the `free` nodes.

    Ties go by variable, so that all rows of a plate choose alike, then to even positions, which halves a chain exactly.
    """
    positions = np.arange(len(free))
    priority = (_scrambled(variables) >> 4 << 33) + ((positions & 1) << 32) + _scrambled(positions)
    return independent_by_priority(first, second, free, priority, _SELECTION_ROUNDS)


def colours(first: Array, second: Array, variables: Array) -> Array:
    """A colour for each node, which no neighbour has."""
    colour = np.full(len(variables), -1)
    while (free := colour < 0).any():
        colour[independent_set(first, second, free, variables)] = colour.max() + 1
    return colour


def _scrambled(numbers: Array) -> Array:
    """Knuth's multiplicative hash: distinct, and in no order."""
    return numbers * 2654435761 & (2**32 - 1)

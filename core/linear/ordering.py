"""The order in which to eliminate the nodes of a sparse Gaussian, in a few levels that each go in one batch.

Each level is a set of nodes of low degree, no two of them neighbours (multiple minimum degree). Rows therefore go
before their groups, and a chain loses every other step at each level (cyclic reduction). What is left once the graph
is small or dense is inverted as it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from core.graph.data import Array

_DENSE_NUMBERS = 64**2
"""A dense inverse of this many entries takes about as long as one level."""
_MIN_DENSITY = 0.25
_SELECTION_ROUNDS = 2
_NUMBERS_PER_PAIR = 14
"""The indices that each update of one block by two others keeps, and those that finding it takes."""


class TooLarge(MemoryError):
    """Elimination would hold more numbers than allowed."""


class Ordering(NamedTuple):
    level: Array
    """The level of each node; `levels` for those of the dense remainder."""
    levels: int
    first: Array
    second: Array
    """The two ends of each edge, with those that elimination fills in."""


def distinct(keys: Array) -> Array:
    keys = np.sort(keys)
    return keys[np.concatenate([[True], keys[1:] != keys[:-1]])] if len(keys) else keys


def edge_keys(first: Array, second: Array, nodes: int) -> Array:
    return np.minimum(first, second) * nodes + np.maximum(first, second)


def pairs_within(groups: Array) -> tuple[Array, Array]:
    """All positions i < j at which the sorted `groups` are equal."""
    positions = np.arange(len(groups))
    ends = np.flatnonzero(np.concatenate([groups[1:] != groups[:-1], [True]]))
    later = np.repeat(ends, np.diff(ends, prepend=-1)) - positions
    first = np.repeat(positions, later)
    return first, first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)


def order_nodes(dims: Array, owners: Array, keys: Array, max_numbers: float) -> Ordering:
    """`owners` numbers the independent problem of each node, and `keys` are the distinct `edge_keys`."""
    nodes, problems = len(dims), int(owners.max()) + 1
    level, alive = np.full(nodes, -1), np.arange(nodes)
    first, second = np.divmod(keys, nodes)  # Positions in `alive`.
    firsts, seconds, numbers, levels = [], [], 0.0, 0
    while len(alive):
        size = dims[alive]
        dense = problems * float(np.bincount(owners[alive], size).max()) ** 2
        if len(first) and dense <= max(_DENSE_NUMBERS, 2 * float(size[first] @ size[second]) / _MIN_DENSITY):
            numbers += 3 * dense
            break
        # However the edges are shared out among the pivots, they make at least this many pairs.
        if numbers + min(3 * dense, _NUMBERS_PER_PAIR * len(first) ** 2 / (2 * len(alive))) > max_numbers:
            numbers = np.inf
            break
        chosen = _independent_set(first, second, size)
        leaves = (at_first := chosen[first]) | chosen[second]
        pivot, neighbour = np.where(at_first, first, second)[leaves], np.where(at_first, second, first)[leaves]
        degree = np.bincount(pivot).astype(float)
        numbers += 3 * float(size[pivot] @ size[neighbour]) + _NUMBERS_PER_PAIR * float(degree @ (degree + 1)) / 2
        if numbers > max_numbers:
            break
        firsts.append(alive[pivot])
        seconds.append(alive[neighbour])
        by_pivot = np.argsort(pivot, kind="stable")
        position = np.cumsum(~chosen) - 1
        level[alive[chosen]], alive, levels = levels, alive[~chosen], levels + 1
        neighbour = position[neighbour[by_pivot]]
        one, other = pairs_within(pivot[by_pivot])
        kept = position[first[~leaves]] * len(alive) + position[second[~leaves]]
        keys = distinct(np.concatenate([kept, edge_keys(neighbour[one], neighbour[other], len(alive))]))
        first, second = np.divmod(keys, max(len(alive), 1))
    if numbers > max_numbers:
        raise TooLarge(f"Elimination needs over {max_numbers:,.0f} numbers.")
    level[alive] = levels
    return Ordering(level, levels, np.concatenate([*firsts, alive[first]]), np.concatenate([*seconds, alive[second]]))


def _independent_set(first: Array, second: Array, size: Array) -> Array:
    """Luby's algorithm among the nodes of low degree. Even positions win ties, which halves a chain exactly."""
    count = len(size)
    degree = np.bincount(first, size[second], count) + np.bincount(second, size[first], count)
    free = degree <= max(2 * degree.min() + 1, np.partition(degree, count // 2)[count // 2])
    positions = np.arange(count)
    scrambled = positions * 2654435761 % 2**32  # Knuth's multiplicative hash: distinct, and in no order.
    priority = (np.frexp(degree)[1].astype(np.int64) << 33) + ((positions & 1) << 32) + scrambled
    return independent_by_priority(first, second, free, priority, _SELECTION_ROUNDS)


def independent_by_priority(first: Array, second: Array, free: Array, priority: Array, rounds: int) -> Array:
    """Rounds of Luby's algorithm: `free` nodes, no two of them neighbours, of which the lower priority wins."""
    chosen, free = np.zeros(len(free), bool), free.copy()
    for _ in range(rounds):
        contested = free[first] & free[second]
        first, second = first[contested], second[contested]
        winners = free.copy()
        winners[np.where(priority[first] < priority[second], second, first)] = False
        chosen |= winners
        free &= ~winners
        free[first[winners[second]]] = free[second[winners[first]]] = False
    return chosen

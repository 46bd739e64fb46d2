"""The order of elimination: independent sets while the graph is repetitive, then one node at a time by min-fill."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from core.discrete.adjacency import edges, independent_set
from core.discrete.factors import Factors
from core.graph.data import Array
from core.linear.ordering import TooLarge, distinct, edge_keys, pairs_within

_MAX_GREEDY_NODES = 3000
_MIN_COPIES = 4
"""With fewer copies of each variable, batches save little."""
_MAX_BATCHED_BITS = 12
"""A larger clique takes longer than the calls for it, so a good order matters more than batches."""
_MAX_NEIGHBOURS = 40
_MAX_WORK = 50
"""Multiplications for each number allowed."""


class Ordering(NamedTuple):
    level: Array
    """The level of each node. No two nodes of a level are neighbours when it is eliminated."""
    batched: int
    """The levels from this one on have one node each."""


def too_large(max_numbers: float) -> TooLarge:
    return TooLarge(f"Elimination needs over {max_numbers:,.0f} numbers.")


def order_nodes(factors: Factors, max_numbers: float, batch: bool) -> Ordering:
    """Gives up as soon as a lower bound on the numbers held is over `max_numbers`."""
    first, second = edges(factors.parts, len(factors.states))
    states, variables, problems = factors.states, factors.scopes.node_variables(), factors.scopes.problems
    level, alive, levels, numbers = np.zeros(len(states), int), np.arange(len(states)), 0, 0.0
    while batch and (count := len(alive)):
        bits = np.log2(states[alive])
        degree = np.bincount(first, minlength=count) + np.bincount(second, minlength=count)
        clique = bits + np.bincount(first, bits[second], count) + np.bincount(second, bits[first], count)
        cost = np.where(degree > _MAX_NEIGHBOURS, np.inf, clique)
        copies = int(np.bincount(variables[alive]).max())
        # Not the very cheapest alone: those are the two ends of a chain.
        rank = max(copies // 2, count // 500)
        threshold = np.partition(cost, rank)[rank]
        if count <= _MAX_GREEDY_NODES and (copies < _MIN_COPIES or threshold > _MAX_BATCHED_BITS):
            break
        if threshold == np.inf:
            raise too_large(max_numbers)
        chosen = independent_set(first, second, cost <= threshold + 1e-9, variables[alive])
        # The least that a clique holds is its message and as much again, and the work on it is bounded too.
        numbers += problems * float(np.exp2(clique[chosen]) @ np.maximum(2 / states[alive[chosen]], 1 / _MAX_WORK))
        if numbers > max_numbers:
            raise too_large(max_numbers)
        first, second = _without(chosen, first, second)
        level[alive[chosen]], alive, levels = levels, alive[~chosen], levels + 1
    for position, (node, size) in enumerate(_min_fill(states[alive].tolist(), first, second)):
        level[alive[node]] = levels + position
        numbers += problems * size
        if numbers > max_numbers or size == math.inf:
            raise too_large(max_numbers)
    return Ordering(level, levels)


def _without(chosen: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The edges among the other nodes, numbered anew, once the neighbours of each chosen one are joined."""
    position, count = np.cumsum(~chosen) - 1, int((~chosen).sum())
    leaves = (at_first := chosen[first]) | chosen[second]
    pivot, neighbour = np.where(at_first, first, second)[leaves], np.where(at_first, second, first)[leaves]
    by_pivot = np.argsort(pivot, kind="stable")
    neighbour = position[neighbour[by_pivot]]
    one, other = pairs_within(pivot[by_pivot])
    kept = position[first[~leaves]] * count + position[second[~leaves]]
    keys = distinct(np.concatenate([kept, edge_keys(neighbour[one], neighbour[other], count)]))
    return np.divmod(keys, max(count, 1))


def _min_fill(states: list[int], first: Array, second: Array) -> Iterator[tuple[int, float]]:
    """Each node and the size of its clique, taking next the one whose new edges have the fewest joint states."""
    neighbours: list[set[int]] = [set() for _ in states]
    for one, other in zip(first.tolist(), second.tolist(), strict=True):
        neighbours[one].add(other)
        neighbours[other].add(one)

    def score(node: int) -> tuple[float, float, int]:
        around = neighbours[node]
        if len(around) > _MAX_NEIGHBOURS:
            return math.inf, math.inf, node
        fill = sum(states[a] * states[b] for a, b in combinations(around, 2) if b not in neighbours[a])
        return fill, states[node] * math.prod(states[other] for other in around), node

    scores = {node: score(node) for node in range(len(states))}
    heap = sorted(scores.values())
    while scores:
        _, size, node = entry = heapq.heappop(heap)
        if scores.get(node) != entry:
            continue
        yield node, size
        del scores[node]
        changed = set(neighbours[node])
        for one, other in combinations(neighbours[node], 2):
            if other not in neighbours[one]:
                changed |= neighbours[one] & neighbours[other]
                neighbours[one].add(other)
                neighbours[other].add(one)
        for other in neighbours[node]:
            neighbours[other].remove(node)
        for other in changed - {node}:
            scores[other] = score(other)
            heapq.heappush(heap, scores[other])

"""A directed graph without cycles in layers, by the steps of Sugiyama's method. Nodes are numbered from 0."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix

from layouts.cancelling import stop_if_cancelled

Arc = tuple[int, int]
Gap = tuple[int, int, float]
"""The second node lies at least this far beyond the first."""
Pull = tuple[int, int, float, float]
"""The second node should lie this far beyond the first, with this weight."""

_SWEEPS = 6
_ORDERING_BUDGET = 4_000
"""Starts times nodes."""
_MAX_STARTS = 30


def coordinates(count: int, gaps: Sequence[Gap], pulls: Sequence[Pull]) -> list[int]:
    """Whole numbers from 0 that keep the gaps and miss the pulls by least."""
    stop_if_cancelled()
    rows = [({a: 1, b: -1}, -gap) for a, b, gap in gaps]
    for miss, (a, b, distance, _) in enumerate(pulls, count):
        rows += [({b: sign, a: -sign, miss: -1}, sign * distance) for sign in (1, -1)]
    if not rows:
        return [0] * count
    row, column, value = zip(*((n, *term) for n, (terms, _) in enumerate(rows) for term in terms.items()), strict=True)
    matrix = coo_matrix((value, (row, column)), shape=(len(rows), count + len(pulls)))
    costs = [*[1e-3] * count, *(weight for *_, weight in pulls)]
    # These are differences, so the simplex method's corners are whole.
    solved = linprog(costs, matrix, [bound for _, bound in rows], method="highs-ds")
    return [round(value) for value in solved.x[:count]]


def ordered(layer_of: Sequence[int], arcs: Sequence[Arc]) -> list[list[int]]:
    """Each layer's nodes in an order with few crossings. Every arc joins neighbouring layers."""
    before: list[list[int]] = [[] for _ in layer_of]
    after: list[list[int]] = [[] for _ in layer_of]
    for a, b in arcs:
        after[a].append(b)
        before[b].append(a)
    layers: list[list[int]] = [[] for _ in range(max(layer_of) + 1)]
    for node, number in enumerate(layer_of):
        layers[number].append(node)
    random, best, fewest = np.random.default_rng(0), layers, np.inf
    for _ in range(max(1, min(_MAX_STARTS, _ORDERING_BUDGET // len(layer_of)))):
        place = {node: (rank + 0.5) / len(layer) for layer in layers for rank, node in enumerate(layer)}
        for sweep in range(2 * _SWEEPS):
            stop_if_cancelled()
            near = after if sweep % 2 else before
            for layer in layers[::-1] if sweep % 2 else layers:
                centres = {n: sum(place[o] for o in near[n]) / len(near[n]) if near[n] else place[n] for n in layer}
                layer.sort(key=centres.__getitem__)
                place |= {node: (rank + 0.5) / len(layer) for rank, node in enumerate(layer)}
            if (found := sum(_crossings(layer, after, place) for layer in layers)) < fewest:
                best, fewest = [list(layer) for layer in layers], found
        if not fewest:
            break
        layers = [random.permutation(layer).tolist() for layer in layers]
    return best


def _crossings(layer: Sequence[int], after: Sequence[Sequence[int]], place: dict[int, float]) -> int:
    ends = np.array([end for node in layer for end in sorted(place[other] for other in after[node])])
    return int(np.triu(ends[:, None] > ends).sum())


def through_layers(layer_of: list[int], start: int, end: int) -> list[Arc]:
    """An arc's steps from layer to layer. A node is added to `layer_of` for each layer that it passes."""
    first = len(layer_of)
    layer_of += range(layer_of[start] + 1, layer_of[end])
    return list(pairwise([start, *range(first, len(layer_of)), end]))

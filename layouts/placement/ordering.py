"""The order in which to place the nodes of a graph: short cycles first, while there is room for them."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Sequence

import networkx as nx

Order = list[tuple[int, tuple[int, ...] | None]]
"""Each node with the rest of the cycle that it helps to close, or None."""


def placing_order(neighbours: Sequence[Sequence[int]], rank: Sequence[int], stages: Iterable[Collection[int]]) -> Order:
    """Each node comes next to an earlier one if it can, those of higher `rank` sooner. Stages go in turn."""
    graph = nx.Graph(dict(enumerate(neighbours)))
    central = set(nx.barycenter(graph)) if len(graph) < 150 and nx.is_connected(graph) else set()
    order: Order = []
    placed: dict[int, None] = {}
    for stage in stages:
        allowed = {*placed, *stage}
        on_cycles = set(nx.k_core(graph.subgraph(allowed).copy(), 2))
        while waiting := allowed - placed.keys():
            if ear := _shortest_ear(neighbours, placed, on_cycles):
                order += ((node, ear[step + 1 :]) for step, node in enumerate(ear[:-1]))
                placed.update(dict.fromkeys(ear[:-1]))
                continue
            if frontier := [other for node in placed for other in neighbours[node] if other in waiting]:
                best = max(frontier, key=lambda n: (n in on_cycles, rank[n], len(neighbours[n]) > 1))
            else:
                best = max(sorted(waiting), key=lambda n: (n in on_cycles, rank[n], n in central, len(neighbours[n])))
            order.append((best, None))
            placed[best] = None
    return order


def _shortest_ear(neighbours: Sequence[Sequence[int]], placed: Collection[int], allowed: set[int]) -> tuple[int, ...]:
    """A short path of new nodes that leaves the placed ones and comes back, ending with the placed node it reaches."""
    paths: dict[int, tuple[int, ...]] = {}
    queue: deque[tuple[int, ...]] = deque((node,) for node in placed if node in allowed)
    while queue:
        path = queue.popleft()
        for other in neighbours[path[-1]]:
            if other in placed or other not in allowed or other in path:
                continue
            if other not in paths:
                paths[other] = (*path, other)
                queue.append(paths[other])
            elif paths[other][1:2] != path[1:2]:
                return (*paths[other][1:], *reversed(path))
    return ()

"""The order in which to seat the nodes of a connected graph: short cycles first, while there is room for them."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Sequence

import networkx as nx


def placing_order(neighbours: Sequence[Sequence[int]], rank: Sequence[int]) -> list[tuple[int, tuple[int, ...] | None]]:
    """Each node, next to an earlier one, with the rest of the cycle it helps to close (None if it is on none).

    Nodes of higher `rank` come sooner.
    """
    graph = nx.Graph(dict(enumerate(neighbours)))
    on_cycles = set(nx.k_core(graph, 2))
    root = max(nx.barycenter(graph) if len(graph) < 150 else graph, key=lambda node: (rank[node], -node))
    if on_cycles:
        root = max(on_cycles, key=lambda node: (rank[node], len(neighbours[node]), -node))
    order: list[tuple[int, tuple[int, ...] | None]] = [(root, None)]
    seated = {root: None}
    while len(seated) < len(neighbours):
        if ear := _shortest_ear(neighbours, seated, on_cycles):
            new = [(node, ear[step + 1 :]) for step, node in enumerate(ear[:-1])]
            order += new
            seated.update(dict.fromkeys(ear[:-1]))
        else:
            frontier = (other for node in seated for other in neighbours[node] if other not in seated)
            best = max(frontier, key=lambda node: (node in on_cycles, rank[node], len(neighbours[node]) > 1))
            order.append((best, None))
            seated[best] = None
    return order


def _shortest_ear(neighbours: Sequence[Sequence[int]], seated: Collection[int], allowed: set[int]) -> tuple[int, ...]:
    """A short path of new nodes that leaves the seated ones and comes back, ending with the seated node it reaches."""
    paths: dict[int, tuple[int, ...]] = {}
    queue: deque[tuple[int, ...]] = deque((node,) for node in seated if node in allowed)
    while queue:
        path = queue.popleft()
        for other in neighbours[path[-1]]:
            if other in seated or other not in allowed or other in path:
                continue
            if other not in paths:
                paths[other] = (*path, other)
                queue.append(paths[other])
            elif paths[other][1:2] != path[1:2]:
                return (*paths[other][1:], *reversed(path))
    return ()

"""A vector for each node, with the nodes that have equally many states side by side in one array."""

from __future__ import annotations

import numpy as np

from core.discrete.indexing import Rows
from core.discrete.scopes import Scopes
from core.graph.data import Array

Pooled = dict[int, Array]
"""For each number of states K, an array (K, nodes, problems)."""


class Pools:
    def __init__(self, scopes: Scopes) -> None:
        self._scopes, states = scopes, scopes.node_states()
        self.nodes = {size: np.flatnonzero(states == size) for size in sorted(set(scopes.states))}
        self.position = np.empty(len(states), int)
        for nodes in self.nodes.values():
            self.position[nodes] = np.arange(len(nodes))

    def rows(self, nodes: Array) -> Rows:
        return Rows(self.position[nodes])

    def zeros(self) -> Pooled:
        return {size: np.zeros((size, len(nodes), self._scopes.problems)) for size, nodes in self.nodes.items()}

    def join(self, by_variable: list[Array]) -> Pooled:
        """A copy of one array (K, count, problems) for each variable."""
        return {
            size: np.concatenate([values for values in by_variable if len(values) == size], axis=1, dtype=float)
            for size in self.nodes
        }

    def uniform(self) -> Pooled:
        return {size: zeros + 1 / size for size, zeros in self.zeros().items()}

    def one_hot(self, states: list[Array]) -> Pooled:
        pairs = zip(self._scopes.states, states, strict=True)
        return self.join([np.arange(size)[:, None, None] == chosen for size, chosen in pairs])

    def modes(self, beliefs: Pooled) -> list[Array]:
        states = np.empty((len(self.position), self._scopes.problems), int)
        for size, nodes in self.nodes.items():
            states[nodes] = beliefs[size].argmax(axis=0)
        return self._scopes.by_variable(states)


def largest_change(before: Array, after: Array) -> float:
    change = after - before
    return float(np.abs(change, out=change).max(initial=0.0))

"""The shape of a discrete factor graph, and what inference on it takes and gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from core.graph.data import Array

Tables = Sequence[Array | None]
"""Log potentials for each batch, (K1, …, Km, rows or 1, problems or 1). −inf is allowed, and None is all zero."""


@dataclass(frozen=True, eq=False)
class Scopes:
    counts: tuple[int, ...]
    """How many nodes each variable has. Nodes are numbered variable after variable."""
    states: tuple[int, ...]
    factors: tuple[tuple[Array, ...], ...]
    """For each batch, the node of each row along each axis. The first batches are the variables' unary ones.

    The nodes along one axis have equally many states. Where a row names a node twice, only the diagonal counts.
    """
    problems: int
    """Independent repeats of the whole graph, with different tables."""

    def node_states(self) -> Array:
        return np.repeat(np.array(self.states, int), self.counts)

    def node_variables(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def by_variable(self, values: Array) -> list[Array]:
        return [values[start:stop] for start, stop in pairwise(accumulate(self.counts, initial=0))]


class Solution(NamedTuple):
    marginals: list[Array]
    """For each batch, (K1, …, Km, rows, problems). They may share memory, so they are only to be read."""
    log_partition: Array
    """For each problem. Minus the free energy under mean field, and minus Bethe's under loopy sum-product."""
    messages: list[Array]
    """Under loopy sum-product, the log message to the nodes of each axis of each batch, (K, rows, problems)."""
    residual: float
    """The largest change of a probability, or 0 if the solution is exact."""


class Impossible(ValueError):
    """No joint state has positive potential, which showed at `node`."""

    def __init__(self, node: int, problem: int) -> None:
        super().__init__(node, problem)
        self.node, self.problem = node, problem

    def __str__(self) -> str:
        return f"No state of node {self.node} is possible in problem {self.problem}."


def require_possible(possible: Array | np.bool, nodes: Array) -> None:
    """`possible` is (nodes, problems)."""
    if not possible.all():
        row, problem = np.argwhere(~possible)[0]
        raise Impossible(int(nodes[row]), int(problem))

"""What each node's factors say of it given the beliefs of its neighbours, for all nodes of one colour at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core.discrete.adjacency import colours, edges
from core.discrete.factors import Factors
from core.discrete.indexing import Rows, equal_columns
from core.discrete.logarithms import draw_states, finite_part, softmax
from core.discrete.pools import Pooled, Pools
from core.discrete.scopes import Scopes, Tables
from core.graph.data import Array


class Split(NamedTuple):
    """A table with its zeros set apart, since 0 × −inf must count as 0."""

    finite: Array
    zeros: Array | None


class _Term(NamedTuple):
    part: int
    axis: int
    rows: Rows
    targets: Rows
    ends: list[Rows]


class _Block(NamedTuple):
    """Nodes with the same colour and number of states."""

    states: int
    rows: Rows
    terms: list[_Term]


class Conditionals:
    def __init__(self, scopes: Scopes) -> None:
        self.factors, self.pools = Factors(scopes), Pools(scopes)
        states, parts = self.factors.states, self.factors.parts
        self.ends = [[self.pools.rows(nodes) for nodes in part.nodes] for part in parts]
        colour = colours(*edges(parts, len(states)), scopes.node_variables())
        self._blocks: list[_Block] = []
        block, position = np.empty((2, len(states)), int)
        for nodes in equal_columns(np.array([states, colour])) if len(states) else []:
            block[nodes], position[nodes] = len(self._blocks), np.arange(len(nodes))
            self._blocks.append(_Block(int(states[nodes[0]]), self.pools.rows(nodes), []))
        for index, part in enumerate(parts):
            for axis, nodes in enumerate(part.nodes):
                for rows in equal_columns(block[nodes][None]):
                    ends = [self.pools.rows(end[rows]) for end in part.nodes]
                    term = _Term(index, axis, Rows(rows), Rows(position[nodes[rows]]), ends)
                    self._blocks[block[nodes[rows[0]]]].terms.append(term)

    def split(self, tables: Tables) -> list[Split | None]:
        """The table of each part."""
        return [None if table is None else _split(table) for table in self.factors.tables(tables)]

    def sweep(self, tables: list[Split | None], beliefs: Pooled, update: Callable[[Array, Array], Array]) -> None:
        """Set the beliefs of each colour in turn to `update(expected logs, zeros met)` of each state."""
        for block in self._blocks:
            logs, conflicts = np.zeros((2, block.states, block.rows.size, self.factors.scopes.problems))
            for term in block.terms:
                if (table := tables[term.part]) is None:
                    continue
                ends = zip(self.factors.parts[term.part].shape, term.ends, strict=True)
                others = {axis: end.gather(beliefs[size]) for axis, (size, end) in enumerate(ends) if axis != term.axis}
                term.targets.add(logs, expectation(term.rows.gather(table.finite), others))
                if table.zeros is not None:
                    supports = {axis: np.sign(belief) for axis, belief in others.items()}
                    term.targets.add(conflicts, expectation(term.rows.gather(table.zeros), supports))
            block.rows.put(beliefs[block.states], update(logs, conflicts))

    def gather(self, part: int, beliefs: Pooled) -> list[Array]:
        """The beliefs along each axis of a part."""
        ends = zip(self.factors.parts[part].shape, self.ends[part], strict=True)
        return [end.gather(beliefs[size]) for size, end in ends]

    def conflicted(self, tables: list[Split | None], beliefs: Pooled) -> Array:
        """For each problem, whether the beliefs give any weight to a zero."""
        conflicted = np.zeros(self.factors.scopes.problems, bool)
        for part, table in enumerate(tables):
            if table is not None and table.zeros is not None:
                supports = dict(enumerate(map(np.sign, self.gather(part, beliefs))))
                conflicted |= expectation(table.zeros, supports).any(axis=0)
        return conflicted


def _split(table: Array) -> Split:
    zeros = table == -np.inf
    return Split(finite_part(table), zeros.astype(float)) if zeros.any() else Split(table, None)


def expectation(table: Array, beliefs: dict[int, Array]) -> Array:
    """The table with those axes summed out, weighted by their beliefs."""
    for axis in sorted(beliefs, reverse=True):
        axes = list(range(table.ndim - 2))
        table = np.einsum(table, [*axes, ...], beliefs[axis], [axis, ...], [*axes[:axis], *axes[axis + 1 :], ...])
    return table


def least_conflicted(logs: Array, conflicts: Array) -> Array:
    """Rules out each state that meets a zero or, if they all do, more zeros than another."""
    return np.where(conflicts > conflicts.min(axis=0), -np.inf, logs) if conflicts.any() else logs


def drawn(logs: Array, random: np.random.Generator) -> Array:
    """One-hot beliefs."""
    return np.arange(len(logs))[:, None, None] == draw_states(softmax(logs), random)

"""Batches of factors in the form that the algorithms take: no batch is empty, and no row names a node twice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.discrete.indexing import Rows, equal_columns
from core.discrete.scopes import Scopes, Tables
from core.graph.data import Array


class Part(NamedTuple):
    """The rows of a batch that repeat their nodes in the same way."""

    batch: int
    rows: Rows
    nodes: Array
    """(axes, rows), without the repeats."""
    shape: tuple[int, ...]
    axes: tuple[int, ...]
    """The part's axis for each of the batch's."""

    def diagonal(self, table: Array) -> Array:
        """A view that can be written to."""
        return np.einsum(table, [*self.axes, ...], [*range(len(self.shape)), ...])


class Factors:
    def __init__(self, scopes: Scopes) -> None:
        self.scopes, self.states = scopes, scopes.node_states()
        self.parts: list[Part] = []
        self._divided: set[int] = set()
        for batch, scope in enumerate(scopes.factors):
            nodes = np.array(scope, int)
            if not nodes.size:
                continue
            first = np.repeat(np.arange(len(nodes), dtype=np.int8)[:, None], nodes.shape[1], axis=1)
            for axis in range(len(nodes) - 2, -1, -1):
                first[axis + 1 :][nodes[axis + 1 :] == nodes[axis]] = axis
            for rows in equal_columns(first):
                pattern = first[:, rows[0]].tolist()
                kept = sorted(set(pattern))
                shape, axes = tuple(self.states[nodes[kept, rows[0]]].tolist()), tuple(map(kept.index, pattern))
                self.parts.append(Part(batch, Rows(rows), nodes[kept].take(rows, axis=1), shape, axes))
                if len(kept) < len(nodes):
                    self._divided.add(batch)

    def tables(self, tables: Tables) -> list[Array | None]:
        """The table of each part."""
        return [
            part.diagonal(part.rows.gather(table))
            if (table := tables[part.batch]) is not None and part.batch in self._divided
            else table
            for part in self.parts
        ]

    def marginals(self, marginals: Sequence[Array], tables: Tables) -> list[Array]:
        """The marginals of each batch, from those of each part."""
        whole: dict[int, Array] = {}
        for part, marginal in zip(self.parts, marginals, strict=True):
            if part.batch not in self._divided:
                whole[part.batch] = marginal
                continue
            if part.batch not in whole:
                whole[part.batch] = self.zeros(part.batch, tables)
            embedded = np.zeros(whole[part.batch].shape[:-2] + marginal.shape[-2:])
            part.diagonal(embedded)[...] = marginal
            part.rows.put(whole[part.batch], embedded)
        return [whole[batch] if batch in whole else self.zeros(batch, tables) for batch in range(len(tables))]

    def shape(self, batch: int, tables: Tables) -> tuple[int, ...]:
        scope, table = self.scopes.factors[batch], tables[batch]
        if batch < len(self.scopes.states):
            return (self.scopes.states[batch],)
        if len(scope[0]):
            return tuple(int(self.states[nodes[0]]) for nodes in scope)
        return (1,) * len(scope) if table is None else table.shape[:-2]

    def zeros(self, batch: int, tables: Tables) -> Array:
        return np.zeros((*self.shape(batch, tables), len(self.scopes.factors[batch][0]), self.scopes.problems))

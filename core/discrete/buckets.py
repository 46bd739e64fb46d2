"""A bucket: cliques of equal shape, whose first nodes are eliminated together, and the tables that meet in them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from core.discrete.indexing import Rows, empty
from core.graph.data import Array

_MIN_PRODUCT_ROWS = 8
_MIN_PRODUCT_NUMBERS = 10_000
"""Fewer or smaller cliques are quicker to form than to avoid."""


class Term:
    """Rows of one table that lie in the same way in the cliques of one bucket."""

    def __init__(
        self, table: int, height: int, rows: Array, cliques: Array, axes: list[int], shape: tuple[int, ...]
    ) -> None:
        """The table has `height` rows, and `axes` are the places of its own in cliques of that `shape`."""
        self.table, self.height = table, height
        self.rows, self.cliques = Rows(rows), Rows(cliques)
        self.whole = self.rows.covers(height)
        self.shape = tuple(size if axis in axes else 1 for axis, size in enumerate(shape))
        self._to_clique = (*sorted(range(len(axes)), key=axes.__getitem__), -2, -1)
        self._from_clique = (*map(sorted(axes).index, axes), -2, -1)
        self._widen = tuple(slice(None) if axis in axes else None for axis in range(len(shape)))
        self._narrow = tuple(slice(None) if axis in axes else 0 for axis in range(len(shape)))

    def aligned(self, table: Array) -> Array:
        """The term's rows of its table, shaped to broadcast against the cliques."""
        return (table if self.whole else self.rows.gather(table)).transpose(self._to_clique)[self._widen]

    def restored(self, aligned: Array) -> Array:
        return aligned[self._narrow].transpose(self._from_clique)


class Group(NamedTuple):
    """Terms that are added into one table."""

    shape: tuple[int, ...]
    terms: list[Term]


class Bucket:
    def __init__(self, nodes: Array, shape: tuple[int, ...], terms: list[Term], problems: int) -> None:
        """`nodes` is (axes, cliques)."""
        self.nodes, self.shape, self.problems = nodes, shape, problems
        terms = sorted(terms, key=lambda term: math.prod(term.shape))
        self.groups = [Group(shape, terms)]
        copies = nodes.shape[1] * problems
        if copies >= _MIN_PRODUCT_ROWS and copies * math.prod(shape) >= _MIN_PRODUCT_NUMBERS:
            halves = _halves(terms)
            if all(math.prod(half.shape) < math.prod(shape) for half in halves):
                self.groups = halves

    def numbers(self) -> int:
        message = math.prod(self.shape[1:])
        each = message + sum(math.prod(group.shape) for group in self.groups)
        # Where a product underflows, the cliques are formed after all, one or a few at a time.
        return self.problems * max(self.nodes.shape[1] * each, math.prod(self.shape))

    def collect(self, tables: list[Array | None]) -> list[Array]:
        """The sum of each group. It may be a view, and have one row or problem for all."""
        return [self._add(group, tables) for group in self.groups]

    def _add(self, group: Group, tables: list[Array | None]) -> Array:
        count, total, scattered = self.nodes.shape[1], None, []
        for term in group.terms:
            if (table := tables[term.table]) is None:
                continue
            if term.cliques.covers(count):
                total = term.aligned(table) if total is None else total + term.aligned(table)
            else:
                scattered.append((term.cliques, term.aligned(table)))
        if total is not None and not scattered and total.shape[:-2] == group.shape:
            return total
        full = empty((*group.shape, count, self.problems))
        full[...] = 0.0 if total is None else total
        for cliques, values in scattered:
            cliques.add(full, values)
        return full


def _halves(terms: list[Term]) -> list[Group]:
    """Two groups with few axes each: from the largest down, each term joins the one that it enlarges less."""
    halves = [Group(terms[-1].shape, [terms[-1]]), Group(terms[-1].shape[:1] + (1,) * (len(terms[-1].shape) - 1), [])]
    for term in reversed(terms[:-1]):
        joined = [Group(tuple(np.maximum(half.shape, term.shape).tolist()), [term, *half.terms]) for half in halves]
        growth = [math.prod(new.shape) - math.prod(old.shape) for old, new in zip(halves, joined, strict=True)]
        side = int(growth[1] < growth[0])
        halves[side] = joined[side]
    return halves

"""A Gaussian over some unknowns, given as a Gaussian message on each of several affine functions of them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np

from core import limits
from core.caching import cached
from core.graph.axes import Shape
from core.graph.data import Array
from core.linear.affine import Affine, Unknowns
from core.linear.elimination import planned
from core.linear.indexing import Index, matmul
from core.linear.mean_field import MeanField
from core.linear.ordering import TooLarge, distinct, edge_keys
from core.linear.pattern import Blocks, Nodes, Pattern, Vectors

_MAX_ENTRIES_PER_ROW = 8


def flatten(array: Array, shape: Shape) -> Array:
    """The array with its plate axes as one row for each copy, or to a single row if it is the same in all."""
    leading, trailing = array.shape[: len(shape)], array.shape[len(shape) :]
    if leading != shape and prod(leading) > 1:
        array = np.broadcast_to(array, shape + trailing)
    return array.reshape(-1, *trailing)


def _select(stack: Array, rows: Array) -> Array:
    return stack if len(stack) == 1 or len(rows) == len(stack) else stack[rows]


class _Part(NamedTuple):
    """One term, without the rows in which it is zero."""

    rows: Array
    nodes: Array
    matrix: Array

    def where(self, keep: Array) -> _Part:
        return (
            self if keep.all() else _Part(self.rows[keep], self.nodes[keep], _select(self.matrix, np.flatnonzero(keep)))
        )


class Function:
    """An affine function with one row for each copy in `shape`. No two of its parts meet the same node in a row."""

    def __init__(self, affine: Affine, shape: Shape, nodes: Nodes) -> None:
        self.shape, self.size, self.dim = shape, prod(shape), affine.dim
        self.offset = flatten(affine.offset, shape)[..., None]
        copies = [np.broadcast_to(term.copy, shape).ravel() + nodes.start[term.unknowns] for term in affine.terms]
        matrices = [flatten(term.matrix, shape) for term in affine.terms]
        for one, other in combinations(range(len(copies)), 2):
            if (
                affine.terms[one].unknowns is affine.terms[other].unknowns
                and (same := copies[one] == copies[other]).any()
            ):
                moved = matrices[other] * same[:, None, None]
                matrices[one], matrices[other] = matrices[one] + moved, matrices[other] - moved
        self.parts = []
        for copy, matrix in zip(copies, matrices, strict=True):
            part = _Part(np.arange(self.size), copy, matrix).where(np.broadcast_to(matrix.any(axis=(1, 2)), self.size))
            if len(part.rows):
                constant = (part.matrix[-1] == part.matrix[0]).all() and (part.matrix == part.matrix[0]).all()
                self.parts.append(part._replace(matrix=part.matrix[:1].copy()) if constant else part)

    @cached
    def pairs(self) -> list[tuple[_Part, _Part]]:
        return [pair for parts in combinations(self.parts, 2) if len((pair := self._common(*parts))[0].rows)]

    def _common(self, first: _Part, second: _Part) -> tuple[_Part, _Part]:
        def within(part: _Part, other: _Part) -> _Part:
            if len(other.rows) == self.size:
                return part
            member = np.zeros(self.size, bool)
            member[other.rows] = True
            return part.where(member[part.rows])

        return within(first, second), within(second, first)


class _Product(NamedTuple):
    """Two parts' share of the precision matrix, and that block's share of the function's covariance."""

    rows: Index
    left: Array
    right: Array
    slots: Index
    mirrored: bool


class Rows:
    """A function placed on a pattern. Arrays have one row for each copy, or a single row for all."""

    def __init__(self, function: Function, pattern: Pattern, paired: bool = True) -> None:
        """Unless its parts are `paired`, it has values but no covariance."""
        self.shape, self.size, self.dim, self.offset = function.shape, function.size, function.dim, function.offset
        self._parts = [
            _Product(
                Index(part.rows), part.matrix, part.matrix, Index(pattern.position[pattern.rank[part.nodes]]), False
            )
            for part in function.parts
        ]
        self._products = self._parts + [
            oriented for pair in (function.pairs if paired else ()) for oriented in _oriented(*pair, pattern)
        ]

    def add_precision(self, blocks: Blocks, precision: Array) -> None:
        """`precision` is a stack of matrices, or of 1×1 multiples of the identity."""
        for rows, left, right, slots, _ in self._products:
            gathered = precision if len(precision) == 1 else rows.gather(precision)
            slots.add_products(blocks[left.shape[-1], right.shape[-1]], left, matmul(gathered, right))

    def add_transposed(self, vectors: Vectors, values: Array) -> None:
        for rows, matrix, _, slots, _ in self._parts:
            slots.add_products(vectors[matrix.shape[-1]], matrix, values if len(values) == 1 else rows.gather(values))

    def apply(self, vectors: Vectors) -> Array:
        """The linear part alone, as (row, component, column)."""
        total = np.zeros((self.size, self.dim, next(iter(vectors.values())).shape[-1]))
        for rows, matrix, _, slots, _ in self._parts:
            rows.add(total, slots.multiply(matrix, vectors[matrix.shape[-1]]))
        return total

    def covariance(self, blocks: Blocks) -> Array:
        total = np.zeros((self.size, self.dim, self.dim))
        for rows, left, right, slots, mirrored in self._products:
            share = matmul(slots.multiply(left, blocks[left.shape[-1], right.shape[-1]]), right.mT)
            rows.add(total, share + share.mT if mirrored else share)
        return total


def _oriented(first: _Part, second: _Part, pattern: Pattern) -> Iterable[_Product]:
    """The pattern keeps each block in the row of the node that is eliminated sooner."""
    one, other = pattern.rank[first.nodes], pattern.rank[second.nodes]
    if first.matrix.shape[1:] == (1, 1) == second.matrix.shape[1:]:
        slots = pattern.slot(np.minimum(one, other), np.maximum(one, other))
        yield _Product(Index(first.rows), first.matrix, second.matrix, Index(slots), True)
        return
    for left, right, keep in ((first, second, one < other), (second, first, other < one)):
        if keep.any():
            left, right = left.where(keep), right.where(keep)
            slots = pattern.slot(pattern.rank[left.nodes], pattern.rank[right.nodes])
            yield _Product(Index(left.rows), left.matrix, right.matrix, Index(slots), True)


class System:
    """The functions' joint pattern. `TooLarge` is raised before the memory for it is taken."""

    def __init__(
        self,
        nodes: Nodes,
        functions: Sequence[tuple[Affine, Shape]],
        joint: bool = True,
        diagonal: Collection[Unknowns] = (),
    ) -> None:
        self.nodes = nodes
        self._units: dict[Rows, Blocks | None] = {}
        varying = (
            (shape, t.matrix) for function, shape in functions for t in function.terms if prod(t.matrix.shape[:-2]) > 1
        )
        if sum(prod(shape) * prod(matrix.shape[-2:]) for shape, matrix in varying) > limits.NUMBERS:
            raise TooLarge(f"The rows need over {limits.NUMBERS:,} numbers.")
        flat = [Function(affine, shape, nodes) for affine, shape in functions]
        keys = [edge_keys(first.nodes, second.nodes, nodes.count) for placed in flat for first, second in placed.pairs]
        edges = distinct(np.concatenate([np.zeros(0, np.intp), *keys]))
        self.pattern = planned(nodes, edges, limits.NUMBERS) if joint else MeanField(nodes, edges, diagonal)
        self.rows = [Rows(function, self.pattern) for function in flat]

    def place(self, affine: Affine, shape: Shape, paired: bool = True) -> Rows:
        """A further function. Its covariance is available only if one of the first joins the same nodes."""
        return Rows(Function(affine, shape, self.nodes), self.pattern, paired)

    def precision(self, precisions: Iterable[Array]) -> Blocks:
        """The matrix, given a precision for each of the first functions."""
        blocks = self.pattern.zeros()
        for rows, precision in zip(self.rows, precisions, strict=False):
            if precision.size == 1 and (unit := self._unit_precision(rows)):
                for shape, stack in unit.items():
                    blocks[shape] += precision * stack
            else:
                rows.add_precision(blocks, precision)
        return blocks

    def _unit_precision(self, rows: Rows) -> Blocks | None:
        """A function whose rows share one precision is assembled at its second use, and afterwards only scaled."""
        worthwhile = rows.size * _MAX_ENTRIES_PER_ROW >= sum(self.pattern.sizes.values())
        if rows not in self._units:
            self._units[rows] = None
        elif self._units[rows] is None and worthwhile:
            rows.add_precision(unit := self.pattern.zeros(), np.ones((1, 1, 1)))
            self._units[rows] = {shape: stack for shape, stack in unit.items() if stack.any()}
        return self._units[rows]

    def transposed(self, values: Sequence[Array]) -> Vectors:
        """The sum of each function's transposed linear part times its values."""
        vectors = self.pattern.zero_vectors(values[0].shape[-1] if values else 1)
        for rows, value in zip(self.rows, values, strict=False):
            rows.add_transposed(vectors, value)
        return vectors

    def diagonal(self, blocks: Blocks) -> Array:
        counts = self.pattern.counts
        return np.concatenate([np.einsum("nii->ni", blocks[dim, dim][: counts[dim]]).ravel() for dim in counts])

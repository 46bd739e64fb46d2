"""Where the blocks of a sparse symmetric matrix are kept.

A node is one copy of some unknowns. Blocks of one shape are stacked in one array, the diagonal ones first. Of two
mirrored blocks only one is kept: the one whose row is the node that is eliminated sooner.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from core.graph.axes import Shape
from core.graph.data import Array
from core.linear.affine import Unknowns

Blocks = dict[tuple[int, int], Array]
"""A matrix: a stack for each shape of block."""
Vectors = dict[int, Array]
"""Column vectors: a stack (node, component, column) for each length of node."""


class Nodes:
    """The copies of some unknowns, numbered one after another."""

    def __init__(self, unknowns: Iterable[Unknowns], independent: Shape) -> None:
        """No block joins two copies of the plates in `independent`, which all the unknowns are on."""
        self.unknowns, self.independent = list(unknowns), independent
        counts = [group.count for group in self.unknowns]
        self.start = dict(zip(self.unknowns, np.cumsum([0, *counts]).tolist(), strict=False))
        self.dims = np.repeat([group.dim for group in self.unknowns], counts)
        problems = np.arange(np.prod(independent)).reshape(independent)
        self.owners = np.concatenate([np.broadcast_to(problems, group.shape).ravel() for group in self.unknowns])
        self.count, self.problems = len(self.dims), problems.size

    def of(self, unknowns: Unknowns) -> slice:
        return slice(self.start[unknowns], self.start[unknowns] + unknowns.count)


class Pattern:
    def __init__(self, nodes: Nodes, level: Array, first: Array, second: Array) -> None:
        """`first` and `second` are the nodes of each distinct edge."""
        self.nodes = nodes
        self.order = np.lexsort((nodes.dims, level))
        self.rank = np.empty(nodes.count, np.intp)
        self.rank[self.order] = np.arange(nodes.count)
        self.dims: Array = nodes.dims[self.order]
        """The nodes' lengths, indexed by rank, as are `owners`, `position`, `rows` and `columns`."""
        self.owners = nodes.owners[self.order]
        self.counts = {int(dim): int((self.dims == dim).sum()) for dim in {group.dim for group in nodes.unknowns}}
        self.position = np.empty(nodes.count, np.intp)
        """The position of each node in the stacks for its length, and so of its diagonal block."""
        for dim, count in self.counts.items():
            self.position[self.dims == dim] = np.arange(count)
        one, other = self.rank[first], self.rank[second]
        self._keys = np.sort(np.minimum(one, other) * nodes.count + np.maximum(one, other))
        self.rows, self.columns = np.divmod(self._keys, nodes.count)
        self.slots = np.empty(len(self._keys), np.intp)
        """The position of each edge in the stack for its shape."""
        self.sizes = {(dim, dim): count for dim, count in self.counts.items()}
        for shape, edges in self.by_shape(self.rows, self.columns):
            begin = self.sizes.get(shape, 0)
            self.slots[edges], self.sizes[shape] = begin + np.arange(len(edges)), begin + len(edges)

    def by_shape(self, rows: Array, columns: Array) -> list[tuple[tuple[int, int], Array]]:
        """The positions in two arrays of ranks, for each shape of block that occurs."""
        if len(self.counts) == 1:
            return [((dim, dim), np.arange(len(rows))) for dim in self.counts if len(rows)]
        base = max(self.counts) + 1
        codes = self.dims[rows] * base + self.dims[columns]
        shapes = ((height, width) for height in self.counts for width in self.counts)
        found = ((shape, np.flatnonzero(codes == shape[0] * base + shape[1])) for shape in shapes)
        return [(shape, positions) for shape, positions in found if len(positions)]

    def slot(self, rows: Array, columns: Array) -> Array:
        """The slots of the blocks between ranks `rows` < `columns`, which must be in the pattern."""
        return self.slots[np.searchsorted(self._keys, rows * self.nodes.count + columns)]

    def zeros(self) -> Blocks:
        return {shape: np.zeros((count, *shape)) for shape, count in self.sizes.items()}

    def zero_vectors(self, columns: int = 1) -> Vectors:
        return {dim: np.zeros((count, dim, columns)) for dim, count in self.counts.items()}

    def positions(self, unknowns: Unknowns) -> Array:
        return self.position[self.rank[self.nodes.of(unknowns)]]

    def by_problem(self, values: Sequence[Array]) -> Array:
        """Sum numbers that are given by rank, in pieces, over each independent problem."""
        if self.nodes.problems == 1:
            return np.full(self.nodes.independent, sum(piece.sum() for piece in values))
        return np.bincount(self.owners, np.concatenate(values)).reshape(self.nodes.independent)

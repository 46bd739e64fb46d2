"""Block LDLᵀ factorisation of a sparse precision matrix: solves, draws, the log-determinant and the selected inverse.

Eliminating a node with diagonal block D and off-diagonal blocks B leaves the gains G = D⁻¹B. Given its neighbours y,
the node is then N(D⁻¹b − G·y, D⁻¹). The covariance on the pattern follows backwards from that (Takahashi's recursion).
"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from copy import copy
from hashlib import blake2b
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from scipy.linalg.lapack import dlauum, dpotrf, dtrtri
from scipy.sparse import coo_array

from core.graph.data import Array
from core.linear.indexing import Index, matmul
from core.linear.ordering import order_nodes, pairs_within
from core.linear.pattern import Blocks, Nodes, Pattern, Vectors

_MIN_TRIANGULAR_PRODUCT = 100
_MIN_SPARSE_PAIRS = 20_000


class _Edges(NamedTuple):
    """The edges from the pivots of one batch to their neighbours of one length."""

    slots: slice
    pivot: Index
    neighbour: Index


class _Pairs(NamedTuple):
    """Two edges of one pivot, and the block between their neighbours."""

    shape: tuple[int, int]
    first: Index
    second: Index
    between: Index


class _Batch(NamedTuple):
    """The nodes of one length in one level."""

    dim: int
    pivots: slice
    edges: dict[int, _Edges]
    pairs: list[_Pairs]


def _span(positions: Array) -> slice:
    return slice(int(positions[0]), int(positions[-1]) + 1)


def inverse_root(matrices: Array, overwrite: bool = False) -> tuple[Array, Array]:
    """R with R·Rᵀ the inverse of each matrix, and each log-determinant. NaN where one is not positive definite.

    Only the lower triangles are read.
    """
    if matrices.shape[-1] == 1:
        return 1 / np.sqrt(matrices), np.log(matrices[:, 0, 0])
    if len(matrices) == 1:
        # LAPACK's triangular inverse is several times quicker than numpy's general one, but takes no stacks.
        upper, failed = dpotrf(matrices[0].T, overwrite_a=overwrite)  # The transpose is in Fortran's order.
        root = np.full_like(upper, np.nan) if failed else dtrtri(upper, overwrite_c=True)[0]
        return root[None], -2 * np.log(root.diagonal()).sum(keepdims=True)
    # Scaling to a unit diagonal makes the result blind to units.
    scale = 1 / np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))
    scaled = matrices * scale[:, :, None] * scale[:, None, :]
    try:
        lower = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        lower = np.full_like(scaled, np.nan)
        for block, into in zip(scaled, lower, strict=True):
            with suppress(np.linalg.LinAlgError):
                into[...] = np.linalg.cholesky(block)
    log_det = 2 * np.log(np.diagonal(lower, axis1=-2, axis2=-1) / scale).sum(axis=-1)
    return np.linalg.inv(lower).mT * scale[:, :, None], log_det


def _squared(roots: Array) -> Array:
    """The lower triangle of R·Rᵀ. One large triangular R takes a sixth of the work of a general product."""
    if len(roots) > 1 or roots.shape[-1] < _MIN_TRIANGULAR_PRODUCT:
        return roots @ roots.mT
    return dlauum(roots[0])[0].T


def _symmetric_product(rows: Index, columns: Index, entries: Array, vector: Array) -> Array:
    """(M + Mᵀ)·vector for a sparse M of scalars, in one pass over the entries for each."""
    matrix = coo_array((len(vector), len(vector)))
    # Set afterwards, because the constructor would check every index at every sweep.
    matrix.data, matrix.coords = np.broadcast_to(entries.ravel(), rows.size), (rows.targets, columns.targets)
    product = matrix @ vector.ravel()
    matrix.coords = matrix.coords[::-1]
    return (product + matrix @ vector.ravel()).reshape(vector.shape)


class Elimination(Pattern):
    """The plan, which depends on the pattern alone."""

    def __init__(self, nodes: Nodes, keys: Array, max_numbers: float) -> None:
        ordering = order_nodes(nodes.dims, nodes.owners, keys, max_numbers)
        super().__init__(nodes, ordering.level, ordering.first, ordering.second)
        level = ordering.level[self.order]
        dense = int(np.searchsorted(level, ordering.levels))
        starts = np.flatnonzero(np.diff(level[:dense], prepend=-1) | np.diff(self.dims[:dense], prepend=0)).tolist()
        self.batches = [self._batch(begin, end) for begin, end in zip(starts, [*starts[1:], dense], strict=False)]
        self.remainder = _Remainder(self, dense) if dense < nodes.count else None

    def factorise(self, precision: Blocks) -> Factorisation:
        """`precision` is overwritten."""
        return Factorisation(self, precision)

    def _batch(self, begin: int, end: int) -> _Batch:
        span = slice(*np.searchsorted(self.rows, (begin, end)))
        rows, columns, slots = self.rows[span], self.columns[span], self.slots[span]
        edges, local = {}, np.empty(len(rows), np.intp)
        for (_, width), found in self.by_shape(rows, columns):
            local[found] = np.arange(len(found))
            edges[width] = _Edges(_span(slots[found]), Index(rows[found] - begin), Index(self.position[columns[found]]))
        first, second = pairs_within(rows)
        between = self.slot(columns[first], columns[second])
        pairs = [
            _Pairs(shape, Index(local[first[found]]), Index(local[second[found]]), Index(between[found]))
            for shape, found in self.by_shape(columns[first], columns[second])
        ]
        return _Batch(int(self.dims[begin]), _span(self.position[begin:end]), edges, pairs)


_plans: WeakValueDictionary[Hashable, Elimination] = WeakValueDictionary()


def planned(nodes: Nodes, keys: Array, max_numbers: float) -> Elimination:
    """The plan of a run is shared, while the run is kept, with its correction, which meets the same pattern."""
    key = (
        nodes.independent,
        max_numbers,
        *(blake2b(part.tobytes()).digest() for part in (nodes.dims, nodes.owners, keys)),
    )
    if (known := _plans.get(key)) is None:
        _plans[key] = plan = Elimination(nodes, keys, max_numbers)
    else:
        plan = copy(known)
        plan.nodes = nodes
    return plan


class _Remainder:
    """Where the last nodes stand in one dense matrix for each independent problem, padded with the identity."""

    def __init__(self, pattern: Pattern, begin: int) -> None:
        ranks = np.arange(begin, pattern.nodes.count)
        dims, owners = pattern.dims[begin:], pattern.owners[begin:]
        self.sizes = np.bincount(owners, dims, pattern.nodes.problems).astype(np.intp)
        self.size = size = int(self.sizes.max())
        order, offset = np.argsort(owners, kind="stable"), np.empty(len(ranks), np.intp)
        offset[order] = np.cumsum(dims[order]) - dims[order] - (np.cumsum(self.sizes) - self.sizes)[owners[order]]
        self._padding = np.arange(size) >= self.sizes[:, None]

        def scalars(nodes: Array, dim: int) -> Array:
            return offset[nodes - begin, None] + np.arange(dim)

        self.vectors: list[tuple[int, slice, Array]] = []
        self.blocks: list[tuple[tuple[int, int], Array, Array]] = []
        """Each shape's slots, and where their entries stand in the lower triangles."""
        for (dim, _), found in pattern.by_shape(ranks, ranks):
            flat = owners[found, None] * size + scalars(ranks[found], dim)
            self.vectors.append((dim, _span(pattern.position[ranks[found]]), flat))
        edges = slice(np.searchsorted(pattern.rows, begin), None)
        rows, columns = (np.concatenate([ranks, ends[edges]]) for ends in (pattern.rows, pattern.columns))
        slots = np.concatenate([pattern.position[begin:], pattern.slots[edges]])
        for shape, found in pattern.by_shape(rows, columns):
            down, across = scalars(rows[found], shape[0])[:, :, None], scalars(columns[found], shape[1])[:, None, :]
            base = pattern.owners[rows[found], None, None] * size * size
            self.blocks.append((shape, slots[found], base + np.maximum(down, across) * size + np.minimum(down, across)))

    def matrix(self, blocks: Blocks) -> Array:
        dense = np.zeros((len(self.sizes), self.size, self.size))
        np.einsum("pii->pi", dense)[...] = self._padding
        for shape, slots, lower in self.blocks:
            dense.reshape(-1)[lower] = blocks[shape][slots]
        return dense


class Factorisation:
    def __init__(self, plan: Elimination, precision: Blocks) -> None:
        self.plan = plan
        self._roots: list[Array] = []
        self._inverses: list[Array] = []
        self._gains: list[dict[int, Array]] = []
        log_dets = []
        for dim, pivots, edges, pairs in plan.batches:
            root, log_det = inverse_root(precision[dim, dim][pivots])
            inverse = matmul(root, root.mT)
            negated = {width: -precision[dim, width][group.slots] for width, group in edges.items()}
            # The gains are kept negated, so that every later step adds.
            gains = {width: matmul(group.pivot.gather(inverse), negated[width]) for width, group in edges.items()}
            for width, group in edges.items():
                group.neighbour.add_products(precision[width, width], precision[dim, width][group.slots], gains[width])
            for shape, first, second, between in pairs:
                couplings = precision[dim, shape[0]][edges[shape[0]].slots]
                between.add_products(precision[shape], first.gather(couplings), second.gather(gains[shape[1]]))
            self._roots.append(root)
            self._inverses.append(inverse)
            self._gains.append(gains)
            log_dets.append(log_det)
        self.log_det: Array = 0.0  # type: ignore[assignment]
        """The log determinant of each independent problem."""
        if plan.remainder:
            self._dense_root, log_det = inverse_root(plan.remainder.matrix(precision), overwrite=True)
            self.log_det = log_det.reshape(plan.nodes.independent)
            log_dets.append(np.zeros(plan.nodes.count - sum(map(len, log_dets))))
        self.log_det = self.log_det + plan.by_problem(log_dets)

    def solve(self, vectors: Vectors, random: np.random.Generator | None = None) -> Vectors:
        """Overwrite `vectors` with precision⁻¹·vectors. `random` adds a draw of N(0, precision⁻¹) to each column."""
        plan = self.plan
        for (dim, pivots, edges, _), gains in zip(plan.batches, self._gains, strict=True):
            for width, group in edges.items():
                group.neighbour.add_products(vectors[width], gains[width], group.pivot.gather(vectors[dim][pivots]))
        if remainder := plan.remainder:
            dense = np.zeros((plan.nodes.problems * remainder.size, next(iter(vectors.values())).shape[-1]))
            for dim, nodes, flat in remainder.vectors:
                dense[flat] = vectors[dim][nodes]
            half = self._dense_root.mT @ dense.reshape(plan.nodes.problems, remainder.size, -1)
            dense = (self._dense_root @ (half + random.standard_normal(half.shape) if random else half)).reshape(
                dense.shape
            )
            for dim, nodes, flat in remainder.vectors:
                vectors[dim][nodes] = dense[flat]
        for number in reversed(range(len(plan.batches))):
            dim, pivots, edges, _ = plan.batches[number]
            solved = matmul(self._inverses[number], vectors[dim][pivots])
            if random:
                solved += matmul(self._roots[number], random.standard_normal(solved.shape))
            for width, group in edges.items():
                group.pivot.add(solved, group.neighbour.multiply(self._gains[number][width], vectors[width]))
            vectors[dim][pivots] = solved
        return vectors

    def covariance(self) -> Blocks:
        """The blocks of the inverse that lie on the pattern."""
        plan, cov = self.plan, self.plan.zeros()
        if plan.remainder:
            dense = _squared(self._dense_root).reshape(-1)
            for shape, slots, lower in plan.remainder.blocks:
                cov[shape][slots] = dense[lower]
        for (dim, pivots, edges, pairs), inverse, gains in zip(
            plan.batches[::-1], self._inverses[::-1], self._gains[::-1], strict=True
        ):
            cross = {width: group.neighbour.multiply(gains[width], cov[width, width]) for width, group in edges.items()}
            for shape, first, second, between in pairs:
                if (dim, *shape) == (1, 1, 1) and between.size > _MIN_SPARSE_PAIRS:
                    cross[1] += _symmetric_product(first, second, between.gather(cov[shape]), gains[1])
                    continue
                second.add(cross[shape[1]], between.multiply(first.gather(gains[shape[0]]), cov[shape]))
                first.add(cross[shape[0]], between.multiply(second.gather(gains[shape[1]]), cov[shape].mT))
            diagonal = cov[dim, dim][pivots]
            diagonal[...] = inverse
            for width, group in edges.items():
                cov[dim, width][group.slots] = cross[width]
                group.pivot.add(diagonal, matmul(cross[width], gains[width].mT))
        return cov

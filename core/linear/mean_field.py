"""The mean-field counterpart of elimination. It fills nothing in, so it takes no more memory than the matrix.

The best independent beliefs have the exact means, and each node's covariance is the inverse of its diagonal block.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from core.graph.data import Array
from core.linear.affine import Unknowns
from core.linear.elimination import inverse_root
from core.linear.indexing import Index, matmul
from core.linear.pattern import Blocks, Nodes, Pattern, Vectors

_MAX_ITERATIONS = 500
_RESIDUAL_REDUCTION = 1e-8


class MeanField(Pattern):
    def __init__(self, nodes: Nodes, keys: Array, diagonal: Collection[Unknowns] = ()) -> None:
        """The components of the `diagonal` unknowns are independent too."""
        super().__init__(nodes, np.zeros(nodes.count, np.intp), *np.divmod(keys, nodes.count))
        self.diagonal = [(unknowns.dim, self.positions(unknowns)) for unknowns in diagonal]
        self.edges: list[tuple[tuple[int, int], slice, Index, Index]] = []
        for shape, found in self.by_shape(self.rows, self.columns):
            rows, columns = Index(self.position[self.rows[found]]), Index(self.position[self.columns[found]])
            self.edges.append((shape, slice(self.slots[found[0]], None), rows, columns))

    def factorise(self, precision: Blocks) -> BlockJacobi:
        return BlockJacobi(self, precision)


class BlockJacobi:
    def __init__(self, plan: MeanField, precision: Blocks) -> None:
        self.plan, self._precision = plan, precision
        self._diagonal = {dim: precision[dim, dim][:count] for dim, count in plan.counts.items()}
        roots = {dim: inverse_root(blocks) for dim, blocks in sorted(self._diagonal.items())}
        self._inverse = {dim: matmul(root, root.mT) for dim, (root, _) in roots.items()}
        for dim, positions in plan.diagonal:
            roots[dim][1][positions] = np.log(np.einsum("nii->ni", self._diagonal[dim][positions])).sum(axis=1)
        self.log_det = plan.by_problem([log_det for _, log_det in roots.values()])

    def covariance(self) -> Blocks:
        cov = self.plan.zeros()
        for dim, inverse in self._inverse.items():
            cov[dim, dim][: len(inverse)] = inverse
        for dim, positions in self.plan.diagonal:
            cov[dim, dim][positions] = np.eye(dim) / np.einsum("nii->ni", self._diagonal[dim][positions])[:, None]
        return cov

    def solve(self, vectors: Vectors) -> Vectors:
        """Preconditioned conjugate gradients. Every iteration lowers the free energy, so stopping early is safe."""
        solution, residual = self.plan.zero_vectors(), vectors
        direction, previous, first = solution, 1.0, None
        for _ in range(_MAX_ITERATIONS):
            scaled = {dim: matmul(self._inverse[dim], part) for dim, part in residual.items()}
            length = _inner(residual, scaled)
            first = first or length
            if not length > _RESIDUAL_REDUCTION**2 * first:
                break
            direction = _combined(scaled, length / previous, direction)
            image = self._times(direction)
            if not (curvature := _inner(direction, image)) > 0:
                break
            solution = _combined(solution, length / curvature, direction)
            residual, previous = _combined(residual, -length / curvature, image), length
        return solution

    def _times(self, vectors: Vectors) -> Vectors:
        product = {dim: matmul(self._diagonal[dim], part) for dim, part in vectors.items()}
        for shape, slots, rows, columns in self.plan.edges:
            blocks = self._precision[shape][slots]
            rows.add(product[shape[0]], columns.multiply(blocks, vectors[shape[1]]))
            columns.add(product[shape[1]], rows.multiply(blocks.mT, vectors[shape[0]]))
        return product


def _inner(first: Vectors, second: Vectors) -> float:
    return sum(float(np.vdot(part, second[dim])) for dim, part in first.items())


def _combined(first: Vectors, weight: float, second: Vectors) -> Vectors:
    return {dim: part + weight * second[dim] for dim, part in first.items()}

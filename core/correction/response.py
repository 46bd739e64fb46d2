"""The inverse of the Hessian: covariances of linear functions of the perturbation, and draws of it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from core import limits
from core.correction.forms import Form
from core.correction.perturbation import Perturbation
from core.distributions.special import square_root
from core.graph.axes import Shape
from core.graph.data import Array
from core.linear.affine import Affine, Unknowns
from core.linear.elimination import Factorisation
from core.linear.pattern import Nodes, Vectors
from core.linear.system import Rows, System, flatten

Outputs = Mapping[Hashable, tuple[Affine, Shape]]
_SHRINKAGE = 1e-9
"""A fixed belief enters with this share of its variance, which nothing can then change, and is scaled back up."""
_NUMBERS_AT_ONCE = limits.NUMBERS // 50


class Response:
    def __init__(self, perturbation: Perturbation, forms: list[Form], outputs: Outputs, drawn: Outputs) -> None:
        """`outputs` are the functions whose covariances will be asked for. Of the `drawn`, only values will be."""
        self.network = network = perturbation.network
        self.outputs = {**outputs, **drawn}
        if not perturbation.unknowns:
            perturbation.new(network.axes.single, among=perturbation.standard)
        functions = [(form.function, form.shape) for form in forms]
        # Only a function of several terms needs a place in the pattern.
        joined = [key for key, (function, _) in outputs.items() if len(function.terms) > 1]
        self.system = system = System(
            Nodes(perturbation.unknowns, perturbation.independent), functions + [outputs[key] for key in joined]
        )
        self._rows = dict(zip(joined, system.rows[len(forms) :], strict=True))
        self._given = perturbation.given
        hessian = system.precision(flatten(form.matrix, form.shape) for form in forms)
        for unknowns in perturbation.standard:
            hessian[unknowns.dim, unknowns.dim][system.pattern.positions(unknowns)] += np.eye(unknowns.dim)
        self._factorisations: list[Factorisation] = []
        for share in (_SHRINKAGE, 2 * _SHRINKAGE) if self._given else (1.0,):
            matrix = {shape: stack.copy() for shape, stack in hessian.items()} if self._given else hessian
            for unknowns in self._given:
                matrix[unknowns.dim, unknowns.dim][system.pattern.positions(unknowns)] += np.eye(unknowns.dim) / share
            diagonal = system.diagonal(matrix)
            self._factorisations.append(system.pattern.factorise(matrix))  # type: ignore[arg-type]
        covs = [factorisation.covariance() for factorisation in self._factorisations]
        self.inflation = float((diagonal * system.diagonal(covs[-1])).max())
        """The most that correlation inflates any variance. NaN if the Hessian is not positive definite."""
        self._cov = {shape: _extrapolated([cov[shape] for cov in covs]) for shape in covs[0]}

    def covariance(self, key: Hashable) -> Array:
        """The covariance of an output's components, in each copy."""
        rows = self._placed(key)
        return rows.covariance(self._cov).reshape(*rows.shape, rows.dim, rows.dim)

    def apply(self, key: Hashable, vectors: Vectors) -> Array:
        """An output's values, with axes for components and for columns."""
        rows = self._placed(key)
        return rows.apply(vectors).reshape(*rows.shape, rows.dim, -1)

    def draws(self, count: int, random: np.random.Generator, widest: int = 0) -> Iterator[Vectors]:
        """Draws, in batches small enough for the unknowns, and for an output of `widest` numbers."""
        pattern, factorisation = self.system.pattern, self._factorisations[0]
        batch = max(1, _NUMBERS_AT_ONCE // max(int(pattern.dims.sum()), widest))
        for done in range(0, count, batch):
            vectors = pattern.zero_vectors(columns := min(batch, count - done))
            for unknowns in self._given:
                noise = random.standard_normal((unknowns.count, unknowns.dim, columns))
                vectors[unknowns.dim][pattern.positions(unknowns)] = noise / _SHRINKAGE
            yield factorisation.solve(vectors, random)

    def solve(self, vectors: Vectors) -> Vectors:
        """The covariance times some columns, where no belief is fixed."""
        return self._factorisations[0].solve(vectors)

    def unknowns_of(self, key: Hashable) -> list[Unknowns]:
        return [term.unknowns for term in self.outputs[key][0].terms]

    def square_root(self, unknowns: list[Unknowns]) -> Vectors:
        """Columns whose outer products sum to the joint covariance of some unknowns."""
        pattern, sizes = self.system.pattern, [group.count * group.dim for group in unknowns]
        size = sum(sizes)

        def spread(matrix: Array) -> Vectors:
            vectors = pattern.zero_vectors(matrix.shape[1])
            for group, part in zip(unknowns, np.split(matrix, np.cumsum(sizes)[:-1]), strict=False):
                vectors[group.dim][pattern.positions(group)] = part.reshape(group.count, group.dim, -1)
            return vectors

        def solved(columns: Array, factorisation: Factorisation) -> Array:
            vectors = factorisation.solve(spread(columns))
            return np.concatenate(
                [vectors[group.dim][pattern.positions(group)].reshape(-1, columns.shape[1]) for group in unknowns]
            )

        if not size:
            return pattern.zero_vectors()
        batches = np.array_split(
            np.eye(size), min(size, 1 + size * int(pattern.dims.sum()) // _NUMBERS_AT_ONCE), axis=1
        )
        cov = np.hstack(
            [
                _extrapolated([solved(batch, factorisation) for factorisation in self._factorisations])
                for batch in batches
            ]
        )
        return spread(square_root(0.5 * (cov + cov.T)))

    def _placed(self, key: Hashable) -> Rows:
        if key not in self._rows:
            self._rows[key] = self.system.place(*self.outputs[key], paired=False)
        return self._rows[key]


def _extrapolated(values: list[Array]) -> Array:
    """The values, extrapolated from fixed beliefs with one and two shares of their variance, to the whole of it."""
    return values[0] if len(values) == 1 else values[0] + (values[1] - values[0]) * (1 / _SHRINKAGE - 1)

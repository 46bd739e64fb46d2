"""How the variational variances move when the optimum is perturbed.

A variance matters wherever the precision that multiplies it can change: under a latent τ, a site or a product. For
a lone scalar its change is one more unknown. For a larger belief the covariance Σ moves by Σ·M·Σ, where M is a change
of the precision matrix. There is one unknown for each independent way in which the factors can make such a change.

Where those ways are too many, as with a site on each of many rows, a row keeps the change of its own variance, and
its effect on other rows' variances is left out. That effect is of the order of the scores' variances. Scores that are
the same function of the unknowns count as one row, so that nothing depends on whether a table groups them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod

import numpy as np

from core.correction.perturbation import Perturbation
from core.graph.axes import Shape
from core.graph.data import Array
from core.linear.affine import Affine, Unknowns
from core.linear.pattern import Blocks, Nodes
from core.linear.system import System, flatten

_MAX_DIRECTIONS = 48
_MIN_DIRECTIONS = 8
"""Allowed however many rows there are."""
_MAX_NUMBERS = 500_000
_MANY = 100
_STEP = 3e-4
_ONE_SIDED_ERROR = 1e-5
_DEPENDENT = 1e-6
"""Directions are dependent where their scaled Gram matrix has an eigenvalue this small, near the differences' error."""


@dataclass(eq=False)
class Argument:
    """A function of the Gaussians on which a term of the free energy depends."""

    function: Affine
    shape: Shape
    precision: Array
    """Twice the energy's derivative with respect to the covariance: a matrix, or 1×1 if only the trace matters."""
    groupings: list[Array] = field(default_factory=list)
    """Ways to number its copies so that the precision changes alike in those of one number. None if it is constant."""
    present: Array | None = None
    gated: bool = False
    site: bool = False
    """Whether it is the score of a count or of a yes or no, and all that is uncertain there."""
    change: Affine | None = None
    """The change in the covariance's trace or upper triangle."""

    @property
    def entries(self) -> int:
        size = self.precision.shape[-1]
        return size * (size + 1) // 2

    def read(self, cov: Array) -> Array:
        """The entries of a stack of covariances."""
        if self.precision.shape[-1] == 1:
            return np.einsum("...ii->...", cov)[..., None]
        return cov[(..., *np.triu_indices(cov.shape[-1]))]

    def add(self, change: Affine) -> None:
        self.change = change if self.change is None else self.change + change


@dataclass
class Belief:
    """The unknowns for the means of one factor of q, on the plates whose copies are independent in it."""

    nodes: Nodes
    joint: bool = True
    diagonal: tuple[Unknowns, ...] = ()


def scalar_changes(variance: Array, unknowns: Unknowns, arguments: list[Argument], perturbation: Perturbation) -> None:
    """The entropy's curvature in a variance v is 1/(2v²)."""
    coupled = [argument for argument in arguments if argument.groupings]
    change = (
        perturbation.new(unknowns.shape, among=perturbation.standard).scaled(np.sqrt(2) * variance) if coupled else None
    )
    for argument in coupled:
        (term,) = argument.function.linear_in(lambda other: other is unknowns).terms
        argument.add(change.mapped(argument.read(term.matrix * term.matrix.mT)[..., None]))  # type: ignore[union-attr]


def joint_changes(belief: Belief, arguments: list[Argument], perturbation: Perturbation) -> None:
    if any(argument.groupings for argument in arguments):
        _Directions(belief, arguments).apply(perturbation)


class _Directions:
    def __init__(self, belief: Belief, arguments: list[Argument]) -> None:
        self.nodes = nodes = belief.nodes
        functions = [(argument.function.linear_in(nodes.start.__contains__), argument.shape) for argument in arguments]
        self.system = System(nodes, functions, belief.joint, belief.diagonal)
        self.rows = {
            argument: rows for argument, rows in zip(arguments, self.system.rows, strict=True) if argument.groupings
        }
        self.precision = self.system.precision(flatten(argument.precision, argument.shape) for argument in arguments)
        problems = np.arange(nodes.problems).reshape(nodes.independent)
        self.owners = {argument: np.broadcast_to(problems, argument.shape).ravel() for argument in self.rows}
        self._blocks = self.system.pattern.factorise(
            {shape: stack.copy() for shape, stack in self.precision.items()}
        ).covariance()
        self.cov = {argument: rows.covariance(self._blocks) for argument, rows in self.rows.items()}

    def apply(self, perturbation: Perturbation) -> None:
        numbers = {
            argument: min((self._numbered(argument, grouping) for grouping in argument.groupings), key=np.max)
            for argument in self.rows
        }
        alike = {argument: self._alike(argument) for argument in self.rows if argument.site and not argument.gated}
        numbers |= {argument: self._numbered(argument, grouping) for argument, grouping in alike.items()}
        room = min(
            _MAX_DIRECTIONS, max(_MIN_DIRECTIONS, _MAX_NUMBERS // sum(prod(argument.shape) for argument in self.rows))
        )
        directions: list[tuple[Argument, Array]] = []
        left_out = []
        for argument in sorted(numbers, key=lambda argument: numbers[argument].max()):
            if len(directions) + (numbers[argument].max() + 1) * argument.entries <= room:
                directions += [(argument, direction) for direction in self._directions(argument, numbers[argument])]
            else:
                left_out.append(argument)
        loadings = self._loadings(directions) if directions else {}
        shared = (
            perturbation.new(self.nodes.independent, len(directions), perturbation.standard) if directions else None
        )
        for argument, loading in loadings.items():
            argument.add(shared.mapped(loading.reshape(*argument.shape, *loading.shape[1:])))  # type: ignore[union-attr]
        for argument in left_out:
            # Beyond a gate, many rows of few unknowns hardly move their own variances.
            if argument.entries == 1 and not (argument.gated and prod(argument.shape) > _MANY * self.nodes.count):
                rest = 2 * (self.cov[argument] ** 2).sum(axis=(1, 2)) - (
                    (loadings[argument] ** 2).sum(axis=(1, 2)) if loadings else 0
                )
                if argument in alike:  # Each row moves with all its like, in proportion to their precisions.
                    weights = np.broadcast_to(argument.precision[..., 0, 0], argument.shape).ravel()
                    totals = np.bincount(alike[argument].ravel(), weights)[alike[argument].ravel()]
                    rest = rest * np.divide(totals, weights, out=np.ones_like(totals), where=weights > 0)
                argument.add(
                    perturbation.new(argument.shape, among=perturbation.standard).scaled(
                        np.sqrt(np.maximum(rest, 0)).reshape(argument.shape)
                    )
                )

    def _alike(self, argument: Argument) -> Array:
        """One number for the rows that are the same function, as told by its first digits at a random point."""
        random = np.random.default_rng(0)
        point = {dim: random.normal(size=zeros.shape) for dim, zeros in self.system.pattern.zero_vectors(1).items()}
        mantissa, exponent = np.frexp(self.rows[argument].apply(point)[:, 0, 0])
        return np.unique(np.ldexp(mantissa.round(11), exponent), return_inverse=True)[1].reshape(argument.shape)

    def _numbered(self, argument: Argument, grouping: Array) -> Array:
        """Each row's group, counted from 0 in each independent problem."""
        owners, span = self.owners[argument], int(grouping.max()) + 1
        keys, number = np.unique(owners * span + np.broadcast_to(grouping, argument.shape).ravel(), return_inverse=True)
        return number - np.searchsorted(keys, owners * span)

    def _directions(self, argument: Argument, numbers: Array) -> Iterator[Array]:
        """Changes of the rows' precisions, scaled so that none changes the belief's precision by more than itself."""
        size, owners = argument.precision.shape[-1], self.owners[argument]
        present = 1.0 if argument.present is None else np.broadcast_to(argument.present, argument.shape).ravel()
        variances = np.einsum("nii->ni", self.cov[argument])
        std = np.sqrt(np.maximum(variances if size > 1 else variances.sum(axis=1, keepdims=True), 0))
        for number in range(numbers.max() + 1):
            chosen = (numbers == number) * present
            for row, column in zip(*np.triu_indices(size), strict=True):
                total = np.bincount(owners, chosen * std[:, row] * std[:, column])[owners]
                direction = np.zeros((len(owners), size, size))
                direction[:, row, column] = direction[:, column, row] = np.where(total > 0, chosen / total, 0)
                yield direction

    def _response(self, argument: Argument, direction: Array) -> dict[Argument, Array]:
        """Σ·M·Σ as each argument sees it, by a central difference, or a one-sided one where that is as good."""

        def difference(step: float) -> Blocks:
            precision = {shape: stack.copy() for shape, stack in self.precision.items()}
            self.rows[argument].add_precision(precision, step * direction)
            moved = self.system.pattern.factorise(precision).covariance()
            return {shape: (stack - moved[shape]) / step for shape, stack in self._blocks.items()}

        change = difference(_STEP)
        seen = self.rows[argument].covariance(change)
        # tr(ΣMΣM) bounds the square of the largest relative change. It is small where M is spread over many unknowns.
        squares = (direction * (seen if direction.shape[-1] > 1 else argument.read(seen)[..., None])).sum()
        if not _STEP**2 * abs(squares) < _ONE_SIDED_ERROR**2:
            change = {shape: (stack + change[shape]) / 2 for shape, stack in difference(-_STEP).items()}
        return {each: each.read(rows.covariance(change)) for each, rows in self.rows.items()}

    def _loadings(self, directions: list[tuple[Argument, Array]]) -> dict[Argument, Array]:
        """Each row's change for a unit of each unknown, in a basis in which the entropy's curvature is the identity."""
        responses = [self._response(*direction) for direction in directions]
        changes = {
            argument: np.stack([response[argument] for response in responses], axis=-1) for argument in self.rows
        }
        curvature = np.zeros((self.nodes.problems, len(directions), len(directions)))
        for number, (argument, direction) in enumerate(directions):
            weights = (
                direction[:, 0]
                if argument.entries == 1
                else argument.read(direction * (2 - np.eye(direction.shape[-1])))
            )
            np.add.at(
                curvature[:, number], self.owners[argument], 0.5 * np.einsum("ne,nek->nk", weights, changes[argument])
            )
        diagonal = np.einsum("pii->pi", curvature)
        scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        scaled = np.nan_to_num(curvature * scale[:, :, None] * scale[:, None, :])
        values, vectors = np.linalg.eigh(0.5 * (scaled + scaled.mT))
        basis = scale[:, :, None] * vectors * (np.where(values > _DEPENDENT, values, np.inf) ** -0.5)[:, None, :]
        return {
            argument: change @ (basis[self.owners[argument]] if len(basis) > 1 else basis)
            for argument, change in changes.items()
        }

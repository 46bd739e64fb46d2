"""The categories' share of the Hessian, by Louis's identity.

Their belief is the best one given the rest, so it needs no unknowns. It takes from the Hessian the covariance, under
that belief, of the change in the energy.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from core import limits
from core.correction.forms import Form, crossed
from core.correction.perturbation import Perturbation
from core.distributions.beliefs import Point
from core.engine.category_factors import CategoryFactor, at_known_states
from core.engine.updates.categories import CategoryUpdate
from core.graph.axes import joint_shape
from core.graph.data import Array
from core.letters import CategoryLetter
from core.linear.affine import Affine, Term, Unknowns
from core.linear.ordering import TooLarge
from core.structure.variables import Factor

_STEP = 1e-4
_NEGLIGIBLE = 1e-14
"""A state of less probability is left out, as those of an empty component are."""
_MAX_DIRECTIONS = 500
_MAX_WORK = 2e8
"""The most numbers in the tables of tied categories, times the directions in which they are solved again."""


class Uncorrectable(Exception):
    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


def table_change(perturbation: Perturbation, factor: Factor) -> Affine | None:
    """The change in a table's energy, with a component for each joint state of its unknown ports."""
    network, letter = perturbation.network, factor.letter
    assert isinstance(letter, CategoryLetter)
    q, scoped = network.at(factor), network.category_factors.get(factor)
    ports = [port for port in q if port not in factor.category_ports and not isinstance(q[port], Point)]
    if not ports:
        return None
    variable, belief = factor.variables[ports[0]], q[ports[0]]
    if len(ports) > 1 or not (family := variable.belief_family).has_states:
        raise Uncorrectable(f"the correction does not cover the inputs of {factor}")
    if scoped is None:
        return None
    # The table is linear in the logarithms of the probabilities, so a whole step is exact.
    steps = np.eye(family.centre(belief).shape[-1])
    copies = network.copies[factor]
    tables = [
        letter.log_table(q, copies) - letter.log_table({**q, ports[0]: family.shifted(belief, step)}, copies)
        for step in steps
    ]
    slopes = np.stack([at_known_states(table, factor, q, scoped.scope.ports) for table in tables], axis=-1)
    slopes = slopes.reshape(*slopes.shape[: len(scoped.shape)], -1, len(steps))
    return perturbation.of(variable).mapped(network.copies[factor].masked(slopes))


def category_forms(update: CategoryUpdate, energies: Mapping[Factor, Affine], perturbation: Perturbation) -> list[Form]:
    changes = {scoped: energies[scoped.factor] for scoped in update.factors if scoped.factor in energies}
    unknowns = list(dict.fromkeys(term.unknowns for change in changes.values() for term in change.terms))
    if all(group in perturbation.given for group in unknowns):
        return []
    if not update.exact:
        method = "loopy sum-product" if perturbation.groups.loopy else "mean field"
        raise Uncorrectable(f"{method} gives tied categories no joint belief; a structured run gives corrected ones")
    ends = np.cumsum([0, *(group.count * group.dim for group in unknowns)]).tolist()
    starts, marginals = dict(zip(unknowns, ends, strict=False)), update.network.state.categories[update.group].marginals
    slopes: dict[int, Any] = {}
    for scoped, change in changes.items():
        for term in change.terms:
            part = _slopes(update, scoped, term, marginals[scoped.batch], starts[term.unknowns], ends[-1])
            slopes[scoped.batch] = slopes[scoped.batch] + part if scoped.batch in slopes else part
    if len(marginals) == 1:
        cov = _independent_covariance(slopes[0], marginals[0])
    else:
        cov = _tied_covariance(update, slopes, marginals)
    return list(_forms(-sparse.csr_array(cov), starts))


def _slopes(update: CategoryUpdate, scoped: CategoryFactor, term: Term, marginal: Array, start: int, size: int) -> Any:
    """A sparse matrix, with a row for each number in the batch's table and a column for each unknown number."""
    network, plates = update.network, len(scoped.shape)
    rows = np.where(marginal > _NEGLIGIBLE, np.arange(marginal.size).reshape(marginal.shape), -1)
    for gate in scoped.scope.gates:
        rows = rows.swapaxes(network.axes.plates.index(gate.state_plate), plates).squeeze(plates)
    rows = rows.reshape(*rows.shape[:plates], -1, 1)
    # The copies along a spanned plate fall in the same row, where they add up.
    copies = joint_shape(network.shape[scoped.factor], joint_shape(term.copy.shape, term.matrix.shape[:-2]))
    shape = (*copies, *term.matrix.shape[-2:])
    if prod(shape) > limits.NUMBERS:
        raise TooLarge("The categories have too many derivatives.")
    columns = start + term.copy[..., None, None] * term.unknowns.dim + np.arange(term.unknowns.dim)
    rows, columns, values = (np.broadcast_to(array, shape) for array in (rows, columns, term.matrix))
    kept = (rows >= 0) & (values != 0)
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(marginal.size, size))


def _independent_covariance(slopes: Any, marginal: Array) -> Any:
    weights, states = marginal.ravel(), marginal.shape[-1]
    averaging = sparse.csr_array((weights, np.arange(weights.size), np.arange(0, weights.size + 1, states)))
    mean = averaging @ slopes
    if prod(mean.shape) <= 4 * mean.nnz:
        dense = mean.toarray()
        outer = sparse.csr_array(dense.T @ dense) if mean.shape[1] ** 2 <= limits.NUMBERS else None
    else:
        outer = (
            mean.T @ mean if min((np.diff(mean.indptr) ** 2.0).sum(), mean.shape[1] ** 2) <= limits.NUMBERS else None
        )
    if outer is None:
        raise TooLarge("The categories join too many unknowns.")
    return slopes.T @ slopes.multiply(weights[:, None]).tocsr() - outer


def _tied_covariance(update: CategoryUpdate, slopes: dict[int, Any], marginals: list[Array]) -> Any:
    """Each column is how the mean slopes respond when the tables are tilted in one direction."""
    ground, tables = update.ground, update.tables()
    used = np.unique(np.concatenate([matrix.indices for matrix in slopes.values()]))
    size = next(iter(slopes.values())).shape[1]
    if len(used) > _MAX_DIRECTIONS or len(used) * sum(marginal.size for marginal in marginals) > _MAX_WORK:
        raise Uncorrectable("tied categories depend on too many unknowns to be corrected; sample to check them")
    slopes = {batch: matrix[:, used].tocsc() for batch, matrix in slopes.items()}
    cov = np.zeros((len(used), len(used)))
    for column in range(len(used)):
        tilts = {b: matrix[:, [column]].toarray().reshape(marginals[b].shape) for b, matrix in slopes.items()}
        if not (largest := max(np.abs(tilt).max() for tilt in tilts.values())):
            continue
        for step in (_STEP / largest, -_STEP / largest):
            tilted = list(tables)
            for batch, tilt in tilts.items():
                tilted[batch] = tables[batch] + step * ground.flattened(tilt, batch)
            found = update.solver.solve(tilted).marginals
            for batch, matrix in slopes.items():
                change = ground.plated(found[batch], ground.shapes[batch]) - marginals[batch]
                cov[column] += matrix.T @ change.ravel() / (2 * step)
    rows, columns = np.meshgrid(used, used, indexing="ij")
    return sparse.csr_array((0.5 * (cov + cov.T).ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def _forms(matrix: Any, starts: Mapping[Unknowns, int]) -> Iterator[Form]:
    """A symmetric matrix on all the unknown numbers, as one form for each block that is not zero."""

    def copies(unknowns: Unknowns, chosen: Array) -> Affine:
        return Affine(np.zeros((1, unknowns.dim)), (Term(unknowns, chosen, np.eye(unknowns.dim)[None]),))

    def numbers(unknowns: Unknowns) -> slice:
        return slice(starts[unknowns], starts[unknowns] + unknowns.count * unknowns.dim)

    for first, second in combinations_with_replacement(starts, 2):
        part = matrix[numbers(first), numbers(second)].tobsr((first.dim, second.dim))
        rows, columns, blocks = np.arange(first.count).repeat(np.diff(part.indptr)), part.indices, part.data
        joined = blocks.any(axis=(1, 2))
        if first is second and (same := joined & (rows == columns)).any():
            yield Form(copies(first, rows[same]), (int(same.sum()),), blocks[same])
        if (kept := joined & (rows < columns) if first is second else joined).any():
            yield crossed(copies(first, rows[kept]), copies(second, columns[kept]), (int(kept.sum()),), blocks[kept])

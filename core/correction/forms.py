"""Quadratic forms, and those of a normal whose learned precision is a matrix or whose vectors are partly missing."""

from __future__ import annotations

from math import prod
from typing import NamedTuple

import numpy as np

from core import limits
from core.distributions.gaussian import conditional
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies
from core.letters.normal_matrix import to_matrix
from core.linear.affine import Affine, stacked, times
from core.linear.ordering import TooLarge


class Form(NamedTuple):
    """functionᵀ·matrix·function in each copy. A 1×1 matrix is a multiple of the identity."""

    function: Affine
    shape: Shape
    matrix: Array


def crossed(left: Affine, right: Affine, shape: Shape, matrix: Array) -> Form:
    """2·leftᵀ·matrix·right."""
    both = np.zeros((*matrix.shape[:-2], size := left.dim + right.dim, size))
    both[..., : left.dim, left.dim :], both[..., left.dim :, : left.dim] = matrix, matrix.mT
    return Form(stacked([left, right]), shape, both)


def matrix_forms(
    q: Beliefs, copies: Copies, weight: Array, mean: Array, residual: Affine, variance: Affine, felt: Affine
) -> list[Form]:
    """The second derivatives of ½·tr(AᵀΛA·(μμᵀ + S)), where A completes a vector from its present components.

    `residual`, `variance` and `felt` are the changes of μ, of the upper triangle of S, and of the precision.
    """
    shape, dim, tau, observed = copies.shape, residual.dim, q["tau"].mean, copies.observed
    if prod(shape) * (dim * dim + (dim if observed is None else dim * dim)) ** 2 > limits.NUMBERS:
        raise TooLarge("A precision matrix has too many second derivatives.")
    identity, forms = np.eye(dim).reshape(*[1] * len(shape), dim, dim), [Form(residual, shape, weight)]
    if copies.matrix:
        entries = felt.mapped(np.eye(dim * dim, felt.dim))
    else:
        entries = felt.mapped(tau[..., None, None] * identity.reshape(-1, 1))
    completion = identity if observed is None else identity * observed[..., None]
    if copies.matrix and observed is not None:
        # The missing components respond to Λ too.
        completion, cov, _ = conditional(tau, observed)
        second = to_matrix(q, copies, shape).rate - 0.5 * copies.masked(cov)
        product = np.einsum("...ik,...jl->...ijkl", cov, second)
        forms.append(Form(entries, shape, -product.reshape(*product.shape[:-4], dim * dim, dim * dim)))
    with_mean = np.einsum("...ia,...j->...aij", completion, copies.masked(times(completion, mean)))
    forms.append(crossed(residual, entries, shape, with_mean.reshape(*with_mean.shape[:-2], -1)))
    if variance.terms:
        rows, columns = np.triu_indices(dim)
        pairs = np.einsum("...ia,...ja->...aij", completion[..., rows], completion[..., columns])
        pairs = pairs.reshape(*pairs.shape[:-2], -1) * np.where(rows == columns, 0.5, 1)[:, None]
        forms.append(crossed(variance, entries, shape, copies.masked(pairs)))
    return forms

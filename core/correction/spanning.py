"""The Hessian's share of a letter that takes all the copies of a plate together, as `route` and `choice` do.

Its changes keep that plate's axis, and are summed along it where they are used.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from core import limits
from core.correction.forms import Form
from core.distributions.beliefs import Categorical
from core.engine.network import Network
from core.engine.updates.block_solver import slope
from core.graph.axes import Shape, joint_shape
from core.graph.data import Array
from core.linear.affine import Affine, take
from core.linear.ordering import TooLarge
from core.structure.variables import Factor

_COPIES_OF_EACH_NUMBER = 4


def spanned_shape(network: Network, factor: Factor) -> Shape:
    return joint_shape(network.shape[factor], network.shape[factor.variables[factor.letter.spanned]])


def refuse_too_large(network: Network, factor: Factor, change: Affine) -> None:
    states = len(factor.output.states) if factor in network.category_factors else 1
    width = sum(term.unknowns.dim for term in change.terms)
    if prod(spanned_shape(network, factor)) * states * width * _COPIES_OF_EACH_NUMBER > limits.NUMBERS:
        raise TooLarge(f"{factor} has too many derivatives.")


def spanning_groups(score: Affine, shape: Shape) -> list[Array]:
    """Sites on one weight vector can change its precision in only as many ways as a symmetric matrix has entries.
    That many groups of rows, taken at random, make all those changes."""
    if len(score.terms) != 1:
        return []
    (term,) = score.terms
    entries = term.unknowns.dim * (term.unknowns.dim + 1) // 2
    return [term.copy * entries + np.random.default_rng(0).permutation(prod(shape)).reshape(shape) % entries]


def energy_change(network: Network, factor: Factor, changes: tuple[Affine, Affine]) -> Affine:
    """The change in the energy for each state of the output, or for its known state, from the letter's messages.

    `changes` are those of a score's mean and variance, or of a precision's mean logarithm and relative mean.
    """
    letter, q, shape = factor.letter, network.at(factor), spanned_shape(network, factor)
    variable, belief, count = factor.variables[letter.spanned], q[letter.spanned], len(factor.output.states)
    outputs = [q[letter.output]]
    if network.category_factors[factor].scope.ports:
        outputs = [Categorical.certain(np.full(network.axes.single, state), count) for state in range(count)]
    slopes, family = [], variable.belief_family
    for output in outputs:
        message = letter.message(
            letter.spanned, {**q, letter.output: output}, replace(network.copies[factor], _memory={}), shape
        )
        if variable.is_gaussian:
            slopes.append((-slope(message, belief.mean[..., None]), 0.5 * message.precision[..., None]))
        else:
            slopes.append((family.log_gradient(message, belief), family.gradient(message, belief)))
    first, second = (
        change.mapped(np.stack(np.broadcast_arrays(*each), axis=-2))
        for change, each in zip(changes, zip(*slopes, strict=True), strict=True)
    )
    return first + second


def normaliser_form(network: Network, factor: Factor, felt: Affine) -> Form:
    """The curvature of n·log ΣE[γ], which the bound behind the message lacks: −n·(Σpₖ·δₖ)², for relative changes δ."""
    letter, q, copies = factor.letter, network.at(factor), network.copies_of(factor)
    shape = spanned_shape(network, factor)
    shares = np.broadcast_to(letter.message(letter.spanned, q, copies, shape).b * q[letter.spanned].mean, shape)
    axis = network.axes.plates.index(factor.spans)
    count = shares.sum(axis=axis, keepdims=True)
    weighted = felt.scaled(shares / np.where(count > 0, count, 1))
    first, *others = (
        weighted.rearranged(partial(_one, axis, np.full(network.axes.single, copy))) for copy in range(shape[axis])
    )
    return Form(sum(others, first), count.shape, -count[..., None, None])


def _one(axis: int, copy: Array, array: Array) -> Array:
    return take(array, axis, copy)

"""The probabilities that `route` or `choice` gives a category, averaged over what is uncertain upstream.

Inside a run a category feels exp E[log p], which is too sure of itself. A prediction needs E[p].
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from core.distributions.logistic import logistic_expectations
from core.engine.network import Network
from core.graph.data import Array
from core.letters.kind import TABLE
from core.structure.observed import gaps
from core.structure.variables import Factor, Variable


class Shares(NamedTuple):
    """The moments of each state's probability, with the plate axes and then one for the states."""

    mean: Array
    var: Array


def router_of(variable: Variable, network: Network) -> Factor | None:
    """The route or choice that alone gives a category its probabilities."""
    found = [f for f, port in variable.factors if port == f.letter.output]
    return found[0] if len(found) == 1 and found[0].letter.spanned and found[0] not in network.groups.gates.of else None


def uninformed(variable: Variable, router: Factor, network: Network) -> Array:
    """The copies in which nothing but its router says anything of a category."""
    groups, shape = network.groups, network.shape[variable]
    found = np.ones(shape, bool)
    if variable.name in groups.structure.graph.evidence or (variable in groups.given and not variable.data):
        return ~found
    if variable.data and not variable.is_inferred:
        missing = gaps(variable, network.axes)
        return found & (False if missing is None else missing)
    if variable.data:
        found &= np.isnan(network.axes.embed(variable.data.values, variable.plates))
    if scoped := network.category_factors.get(router):
        if len(scoped.ground.batch) > 1:
            return np.zeros(shape, bool)
        for factor in (f for f in groups.active if f in scoped.ground.group.scopes and f is not router):
            if (present := network.copies[factor].present) is None:
                return np.zeros(shape, bool)
            found &= ~present.any(axis=tuple(axis for axis, n in enumerate(shape) if n == 1), keepdims=True)
    return found


def tree_shares(network: Network, route: Factor, mean: Array, var: Array) -> Shares:
    """From each router's own belief about its score. The routers on one path are taken as independent."""
    copies, paths = network.copies[route], network.at(route)[TABLE].mean
    paths, moments = paths.reshape(paths.shape[-2:]), np.zeros(())
    for sign in (1, -1):
        _, chance, slope = logistic_expectations(*np.broadcast_arrays(sign * mean, var))
        both = np.stack([copies.spanned_last(chance), copies.spanned_last(chance - slope)])  # σ² = σ − σ′.
        moments = moments + np.log(np.maximum(both, np.finfo(float).tiny)) @ (1.0 * (sign * paths.T > 0))
    first, second = np.exp(moments)
    return Shares(first, np.maximum(second - first**2, 0))


def drawn_shares(batches: Iterable[Array]) -> Shares:
    """From batches of draws of the probabilities, along the axis before the states."""
    count, total, squares = 0, np.zeros(()), np.zeros(())
    for batch in batches:
        count, total, squares = count + batch.shape[-2], total + batch.sum(axis=-2), squares + (batch**2).sum(axis=-2)
    return Shares(total / count, np.maximum(squares / count - (total / count) ** 2, 0))

"""A linear model's posterior as the weighted average of its exact ones at several values of its shared precisions."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from scipy.special import logsumexp

from core.correction.linear_response import LinearResponse
from core.correction.precision_nodes import NODE, shared_precisions, weighted_nodes
from core.distributions.beliefs import Gamma, Gaussian, Point, logarithm
from core.distributions.integrated import IntegratedGaussian, IntegratedPrecision
from core.distributions.special import square_root
from core.graph.data import Array
from core.linear.affine import Unknowns
from core.linear.ordering import TooLarge
from core.linear.pattern import Vectors
from core.problems import Cancelled, GraphError
from core.structure.variables import Variable


def integrated(response: LinearResponse, cancel: Callable[[], bool] | None) -> LinearResponse:
    """The integral where it is worth taking and can be trusted, and otherwise the linear response itself."""
    if not (precisions := shared_precisions(response)):
        return response
    try:
        if not (nodes := weighted_nodes(response, precisions, cancel)):
            return response
        conditional = LinearResponse(nodes[0], cancel=cancel)
    except Cancelled:
        raise
    except (TooLarge, GraphError):  # The copies take too much memory.
        return response
    usable = np.isfinite(conditional.response.inflation) and not conditional.uncorrected
    return Integral(response, conditional, precisions, nodes[1]) if usable else response


class Integral(LinearResponse):
    """It answers on the run's axes, as the linear response does whose figures it replaces."""

    def __init__(
        self, response: LinearResponse, conditional: LinearResponse, precisions: list[Variable], weights: Array
    ) -> None:
        vars(self).update(vars(response))
        self.precisions, self._conditional, self._weights = precisions, conditional, weights

    def belief(self, variable: Variable) -> Any:
        if isinstance(held := self.network.belief(variable), Point) and not variable.has_missing:
            return held
        nodes = self._nodes(variable)
        found: IntegratedPrecision | IntegratedGaussian
        if variable in self.precisions:
            found = IntegratedPrecision.of_values(self._weights, nodes.mean)
        elif isinstance(nodes, Gamma):
            found = IntegratedPrecision.of_gammas(self._weights, nodes, logarithm(nodes).var)
        else:
            nodes = Gaussian(nodes.mean, nodes.var, diagonal=nodes.vector) if isinstance(nodes, Point) else nodes
            found = IntegratedGaussian.of(self._weights, nodes)
        return found.reshaped(lambda array, _: self._on_run(array, variable))

    def variance_parts(self, variable: Variable) -> dict[str, Array]:
        parts = {key: self._by_node(part, variable) for key, part in self._conditional.variance_parts(variable).items()}
        means = self._nodes(variable).mean
        parts["routing"] = parts["routing"] + (means - self._average(means)) ** 2
        return {key: self._on_run(self._average(part), variable) for key, part in parts.items()}

    def quantiles(self, variable: Variable, probabilities: list[float]) -> list[Array]:
        return list(map(self.belief(variable).quantile, probabilities))

    def log_density(self, variable: Variable, values: Array) -> Array:
        given, network = self.network.axes.extract(values, variable.plates), self._conditional.network
        placed = network.axes.embed(
            np.broadcast_to(given, (len(self._weights), *given.shape)), (NODE, *variable.plates)
        )
        logs = np.moveaxis(self._by_node(self._conditional.log_density(variable, placed), variable), 0, -1)
        return self._on_run(logsumexp(logs + np.log(self._weights), axis=-1), variable)

    def draws(
        self, variables: list[Variable], count: int, seed: int, replicated: bool = False
    ) -> dict[Variable, Array]:
        """Each draw takes a node by its weight, and then that node's next draw."""
        random = np.random.default_rng([seed, 1])
        counts, order = random.multinomial(count, self._weights), random.permutation(count)
        node = np.arange(len(counts)).repeat(counts)[order]
        turn = (np.arange(count) - (counts.cumsum() - counts).repeat(counts))[order]
        found = {}
        for variable, values in self._conditional.draws(variables, int(counts.max()), seed, replicated).items():
            axis = len(variable.plates)
            if isinstance(self._conditional.network.belief(variable), Gamma):
                rates = self._nodes(variable)
                taken = Gamma(rates.shape[node], rates.rate[node]).draw((count,), random).mean
            else:
                taken = np.moveaxis(self._by_node(values, variable), axis + 1, 1)[node, turn]
            found[variable] = self._on_run(np.moveaxis(taken, 0, axis), variable)
        return found

    def roots(self, names: list[str], most: int) -> dict[str, Array]:
        """The mean of the nodes' covariances, plus the covariance of their means."""
        conditional, variables = self._conditional, self.network.groups.structure.variables
        offered = (variables[name] for name in names if self.sources.get(variables[name]) is variables[name])
        sizes = {v: prod(self.network.shape[v]) * (v.dim or 1) for v in offered}
        ordered = sorted(sizes, key=sizes.__getitem__)
        totals = np.cumsum([sizes[variable] for variable in ordered])
        if not (chosen := [v for v, total in zip(ordered, totals, strict=True) if total <= most]):
            return {}
        unknowns = dict.fromkeys(group for v in chosen for group in conditional.response.unknowns_of(v))
        columns, count, rows = self._conditional_root(list(unknowns)), len(self._weights), []
        for variable in chosen:
            centre = self._by_node(conditional._centre(variable), variable).reshape(count, -1, 1)
            within = np.zeros((count, sizes[variable], next(iter(columns.values())).shape[-1]))
            if conditional.response.unknowns_of(variable):
                within = self._by_node(conditional.response.apply(variable, columns), variable).reshape(within.shape)
            rows.append(np.concatenate([within, centre - self._average(centre)], axis=-1))
        whole = np.concatenate(rows, axis=1) * np.sqrt(self._weights)[:, None, None]
        root = square_root(np.tensordot(whole, whole, ((0, 2), (0, 2))))
        return {
            v.name: part.reshape(*(self.network.axes.sizes[plate] for plate in v.plates), -1, len(root))
            for v, part in zip(chosen, np.split(root, totals[: len(chosen) - 1]), strict=True)
        }

    def _conditional_root(self, unknowns: list[Unknowns]) -> Vectors:
        """A square root of the unknowns' covariance in each node. Nodes are independent, so they share columns."""
        response, count = self._conditional.response, len(self._weights)
        pattern, axis = response.system.pattern, self._conditional.network.axes.plates.index(NODE)
        if not unknowns:
            return pattern.zero_vectors()
        places = [
            np.moveaxis(np.asarray(pattern.positions(group)).reshape(group.shape), axis, 0).reshape(count, -1)
            for group in unknowns
        ]
        ends = np.cumsum([place.shape[1] * group.dim for group, place in zip(unknowns, places, strict=True)])

        def spread(matrices: Array) -> Vectors:
            vectors = pattern.zero_vectors(ends[-1])
            for group, place, part in zip(unknowns, places, np.split(matrices, ends[:-1], axis=1), strict=True):
                vectors[group.dim][place] = part.reshape(len(part), -1, group.dim, ends[-1])
            return vectors

        solved = response.solve(spread(np.eye(ends[-1])[None]))
        parts = (solved[g.dim][place].reshape(count, -1, ends[-1]) for g, place in zip(unknowns, places, strict=True))
        cov = np.concatenate(list(parts), axis=1)
        return spread(square_root(0.5 * (cov + cov.mT)))

    def _nodes(self, variable: Variable) -> Any:
        """A variable's belief in each node, with the nodes first and then its plates."""
        conditional = self._conditional
        belief = conditional.belief(variable) if variable.is_gaussian else conditional.network.belief(variable)
        return belief.reshaped(lambda array, _: self._by_node(array, variable))

    def _by_node(self, array: Array, variable: Variable) -> Array:
        return self._conditional.network.axes.extract(array, (NODE, *variable.plates))

    def _on_run(self, array: Array, variable: Variable) -> Array:
        return self.network.axes.embed(np.asarray(array), variable.plates)

    def _average(self, array: Array) -> Array:
        return np.tensordot(self._weights, array, 1)

"""The update of tied categories: exact by elimination, or one pass of mean field or of loopy sum-product."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from core.caching import cached
from core.checking.categories import impossible, too_large
from core.checking.values import first_copy
from core.discrete import Impossible, Infeasible, Loopy, MeanField, Solution
from core.distributions.beliefs import Categorical
from core.engine.network import Network
from core.engine.state import JointCategorical
from core.graph.axes import sum_to
from core.graph.data import Array
from core.letters import CategoryLetter
from core.linear.ordering import TooLarge
from core.problems import GraphError
from core.structure.categories import TiedCategories
from core.structure.observed import known_value
from core.structure.variables import Variable


class CategoryUpdate:
    def __init__(self, network: Network, group: TiedCategories) -> None:
        groups = network.groups
        self.network, self.group, self.ground = network, group, network.grounds[group]
        self.members = [member for member in group.members if member not in groups.known]
        active = set(groups.active)
        self.factors = [network.category_factors[factor] for factor in group.scopes if factor in active]
        self.senders = [(scoped.factor, next(iter(scoped.factor.variables))) for scoped in self.factors]
        self.exact = groups.solves_exactly(group)
        """Whether one update reaches the optimum, given the other beliefs."""
        self.residual = 0.0
        """The largest change of a probability in the last update, unless it was exact."""
        self.evidence = {member: mask for member in group.members if (mask := self._evidence(member)) is not None}
        """For each member that is observed somewhere, the weight of each state."""
        self._logs = {member: np.log(mask) for member, mask in self.evidence.items()}

    @cached
    def solver(self) -> Any:
        if self.exact:
            return self.elimination()
        return (Loopy if self.network.groups.loopy else MeanField)(self.ground.scopes)

    def __call__(self) -> None:
        network, ground = self.network, self.ground
        with self.explained():
            solution = self.solver.solve(self.tables(), None if self.exact else self._last())
        self.residual = solution.residual
        marginals = [ground.plated(*pair) for pair in zip(solution.marginals, ground.shapes, strict=True)]
        log_partition = ground.plated(solution.log_partition[None], ground.independent)
        entropy = sum_to(log_partition, ground.independent, network.independent)
        for scoped in self.factors:
            entropy = entropy + scoped.expected(scoped.energies(network), marginals[scoped.batch], network.independent)
        shapes = (shape for variables, shape in zip(ground.batch, ground.shapes, strict=True) for _ in variables)
        self._publish(JointCategorical(marginals, entropy, list(map(ground.plated, solution.messages, shapes))))

    def tables(self) -> list[Array | None]:
        """The logarithms of each batch's potentials, as the solvers take them."""
        self._predict_barren_rows()
        tables: list[Any] = [self._logs.get(member) for member in self.group.members]
        tables += [None] * (len(self.ground.batch) - len(tables))
        for scoped in self.factors:
            energies, earlier = scoped.energies(self.network), tables[scoped.batch]
            tables[scoped.batch] = -energies if earlier is None else earlier - energies
        return [None if table is None else self.ground.flattened(table, batch) for batch, table in enumerate(tables)]

    def assume(self, beliefs: Mapping[Variable, Categorical]) -> None:
        """Take the members as independent, with these beliefs or uniform ones, as far as the evidence allows."""
        network = self.network
        for member in self.members:
            allowed = (self.evidence.get(member, 1.0) > 0) * np.ones((*network.shape[member], len(member.states)))
            weights = allowed * beliefs[member].probabilities if member in beliefs else allowed
            weights = np.where(weights.any(axis=-1, keepdims=True), weights, allowed)
            network.q[member] = Categorical(weights / weights.sum(axis=-1, keepdims=True))
        marginals = []
        for variables, shape in zip(self.ground.batch, self.ground.shapes, strict=True):
            axes = range(len(shape), len(shape) + len(variables))
            parts = (
                np.expand_dims(network.belief(variable).probabilities, [other for other in axes if other != axis])
                for variable, axis in zip(variables, axes, strict=True)
            )
            joint = reduce(np.multiply, parts)
            marginals.append(np.broadcast_to(joint, shape + joint.shape[len(shape) :]))
        entropies = (sum_to(network.q[m].entropy, network.shape[m], network.independent) for m in self.members)
        self._publish(JointCategorical(marginals, sum(entropies, np.zeros(network.independent)), []))

    def most_probable(self) -> dict[Variable, Array]:
        """The position of each member's state in the best joint assignment, given the other beliefs."""
        with self.explained():
            return self.by_member(self.elimination().best(self.tables()))

    def by_member(self, states: list[Array]) -> dict[Variable, Array]:
        found = zip(self.group.members, states, self.ground.shapes, strict=False)
        return {member: self.ground.plated(array, shape) for member, array, shape in found if member in self.members}

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a solver's refusal into a problem that names the place."""
        network = self.network
        try:
            yield
        except Impossible as error:
            variable, mask = self.ground.locate(error.node, error.problem)
            others = tuple(plate for plate in network.axes.plates if plate not in variable.plates)
            place = first_copy(network.axes.extract(mask, variable.plates + others), variable.plates)
            raise GraphError.of([impossible(variable, place, self.group.members, network.groups.structure)]) from None
        except Infeasible:
            message = (
                f"Mean field found no states of {self.members[0]} and the categories tied to it that their tables "
                "allow together. Switch to structured or to loopy sum-product."
            )
            raise GraphError.of([self.members[0].problem("no-feasible-start", message)]) from None

    def elimination(self) -> Any:
        try:
            return self.ground.elimination
        except TooLarge:
            raise GraphError.of([too_large(self.group)]) from None

    def _predict_barren_rows(self) -> None:
        """Their probabilities enter as evidence does, and so add nothing to the free energy."""
        network = self.network
        for factor in (scoped.factor for scoped in self.factors if scoped.factor in network.barren):
            assert isinstance(factor.letter, CategoryLetter)
            predicted = factor.letter.probabilities(network.at(factor), network.copies[factor])
            predicted = predicted / predicted.sum(axis=-1, keepdims=True)
            self.evidence[factor.output] = np.where(network.barren[factor][..., None], predicted, 1.0)
            self._logs[factor.output] = np.log(self.evidence[factor.output])

    def _evidence(self, member: Variable) -> Array | None:
        network = self.network
        if member in network.groups.known:
            return network.q[member].probabilities
        if member.data:
            return known_value(member, network.axes).mean
        if (state := network.groups.structure.graph.evidence.get(member.name)) is not None:
            return Categorical.certain(
                np.full(network.axes.single, member.states.index(state)), len(member.states)
            ).mean
        return None

    def _last(self) -> Solution:
        belief, ground = self.network.state.categories[self.group], self.ground
        batches = (batch for variables, batch in ground.batch.items() for _ in variables)
        marginals = [ground.flattened(marginal, batch) for batch, marginal in enumerate(belief.marginals)]
        return Solution(marginals, belief.entropy.ravel(), list(map(ground.flattened, belief.messages, batches)), 0.0)

    def _publish(self, belief: JointCategorical) -> None:
        self.network.state.categories[self.group] = belief
        for member, marginal in zip(self.group.members, belief.marginals, strict=False):
            if member not in self.network.groups.known:
                self.network.q[member] = Categorical(marginal)

"""A factor as its categories see it: an energy for each combination of their states, and those states' probability."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from core.graph.axes import Shape, joint_shape, sum_product_to
from core.graph.data import Array
from core.letters import CategoryLetter
from core.letters.kind import Beliefs, Copies
from core.structure.categories import Scope
from core.structure.ground import Ground
from core.structure.variables import Factor, Variable

if TYPE_CHECKING:
    from core.engine.network import Network

NO_SCOPE = Scope((), (), ())


def at_known_states(table: Array, factor: Factor, q: Beliefs, kept: tuple[str, ...]) -> Array:
    """A letter's table with an axis for the `kept` ports alone. It is averaged over the beliefs at the others."""
    ports = factor.category_ports
    if len(kept) == len(ports):
        return table
    # The categories go first, so that the rows of the result lie side by side in memory.
    table = np.moveaxis(table, range(-len(ports), 0), range(len(ports)))
    for axis in reversed([axis for axis, port in enumerate(ports) if port not in kept]):
        belief = q[ports[axis]]
        others = table.ndim - belief.probabilities.ndim
        if belief.positions is not None:
            table = np.take_along_axis(table, belief.positions[(None,) * (others + 1)], axis).squeeze(axis)
        else:
            weights = np.moveaxis(belief.probabilities[(None,) * others], -1, axis)
            table = (weights * np.where(weights > 0, table, 0)).sum(axis)
    return np.moveaxis(table, range(len(kept)), range(-len(kept), 0))


def energies(network: Network, factor: Factor, scope: Scope, onto: Shape, q: Beliefs) -> Array:
    """The energy in each state of the scope, with an axis for each of its categories after the plates."""
    letter, copies = factor.letter, network.unweighted(factor)
    gate_axes = [network.axes.plates.index(gate.state_plate) for gate in scope.gates]
    onto = joint_shape(onto, network.axes.shape(gate.state_plate for gate in scope.gates))
    if isinstance(letter, CategoryLetter):
        table = copies.total(at_known_states(-letter.log_table(q, copies), factor, q, scope.ports), onto)
    else:
        table = letter.energy(q, copies, onto)
    for number, axis in enumerate(gate_axes, len(onto)):
        table = np.expand_dims(table, number).swapaxes(axis, number)
    states = tuple(len(variable.states) for variable in scope.variables)
    return table if table.shape[len(onto) :] == states else np.broadcast_to(table, table.shape[: len(onto)] + states)


class CategoryFactor:
    """One factor of some tied categories."""

    def __init__(self, network: Network, factor: Factor, ground: Ground) -> None:
        self.factor, self.ground, self.scope = factor, ground, ground.group.scopes[factor]
        self.batch = ground.batch[self.scope.variables]
        self.shape = ground.shapes[self.batch]
        self._gate_axes = [network.axes.plates.index(gate.state_plate) for gate in self.scope.gates]
        self._inputs = [port for port in factor.variables if port not in self.scope.ports]

    def energies(self, network: Network, q: Mapping[Variable, Any] | None = None) -> Array:
        at = network.at(self.factor, q, self._inputs)
        inputs = (*(at[port] for port in self._inputs), network.state.statistics.get(self.factor))
        return network.copies[self.factor].remember(
            "energies", inputs, lambda: energies(network, self.factor, self.scope, self.shape, at)
        )

    def probabilities(self, network: Network) -> Array:
        """The joint belief of its scope, with the gates' states along their plates and an axis for each port."""
        joint = network.state.categories[self.ground.group].marginals[self.batch]
        for axis in self._gate_axes:
            joint = joint.swapaxes(axis, len(self.shape)).squeeze(len(self.shape))
        return joint

    def weighted(self, network: Network, copies: Copies) -> Copies:
        """The factor's copies, each counted with the probability that its gates choose it."""

        def weigh() -> Copies:
            joint = self.probabilities(network)
            if not self.scope.ports:
                return copies.weighted(joint)
            found = copies.weighted(joint.sum(axis=tuple(range(len(self.shape), joint.ndim))))
            found.joint = copies.masked(joint)
            return found

        return copies.remember("weighted", (network.state.categories[self.ground.group],), weigh)

    def expected(self, table: Array, marginal: Array, onto: Shape) -> Array:
        """The mean of a table under a belief of the scope. A state that it rules out adds nothing."""
        states = len(self.scope.variables)
        # The categories go first, as they lie in memory.
        marginal, table = (a.transpose(*range(len(onto), a.ndim), *range(len(onto))) for a in (marginal, table))
        over, onto = marginal.shape[:states] + self.shape, (1,) * states + onto
        if np.isnan(total := sum_product_to(marginal, table, over, onto)).any():
            total = sum_product_to(marginal, np.where(marginal > 0, table, 0.0), over, onto)
        return total[(0,) * states]

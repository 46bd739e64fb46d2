"""Joint draws of the categories, as the positions of their states, and of what they choose."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from operator import mul

import numpy as np

from core.correction.routing import router_of, uninformed
from core.distributions.beliefs import Categorical, Point
from core.engine.schedule import Schedule
from core.graph.data import Array
from core.letters import CategoryLetter
from core.structure.observed import gaps
from core.structure.variables import Factor, Variable


def generators(variable: Variable) -> list[Factor]:
    """The factors that give a category's probabilities."""
    return [f for f, port in variable.factors if isinstance(f.letter, CategoryLetter) and port == f.letter.output]


class CategoryDraws:
    """Arrays have the plate axes and then one for draws. `values` gives the draws of any other variable."""

    def __init__(
        self, schedule: Schedule, count: int, random: np.random.Generator, values: Callable[[Variable], Array]
    ) -> None:
        self.network, self.count, self.random, self._values = schedule.network, count, random, values
        self._updates = {member: update for update in schedule.categories for member in update.members}
        self._found: dict[Variable, Array] = {}

    def of(self, variable: Variable) -> Array:
        if variable not in self._found:
            self._found[variable] = self._draw(variable)
        return self._found[variable]

    def generated(self, variable: Variable, factors: Iterable[Factor] | None = None) -> Array:
        """New values in every copy, given the draws upstream."""
        network = self.network
        shape, logs = network.shape[variable], []
        for factor in generators(variable) if factors is None else factors:
            each = np.log(self.probabilities(factor, variable))
            extra = tuple(axis for axis, size in enumerate(shape) if size < each.shape[axis])
            logs.append(each.sum(axis=extra, keepdims=True))
        weights = reduce(mul, (np.exp(each - each.max(axis=-1, keepdims=True)) for each in logs))
        return self._from(weights, variable)

    def _draw(self, variable: Variable) -> Array:
        network = self.network
        if picked := network.picked.get(variable):
            first = picked.first and Point(1.0 * self.of(picked.first[0]), vector=True)
            positions = picked.gather(Point(1.0 * self.of(picked.source), vector=True), first).mean.astype(np.intp)
            return chosen(positions, network.groups.gates.of.get(variable, ()), self)
        update = self._updates.get(variable)
        if update and len(update.ground.batch) > 1 and (update.exact or network.groups.loopy):
            with update.explained():
                tables, solver = update.tables(), update.elimination()
                draws = [update.by_member(solver.draw(tables, self.random)) for _ in range(self.count)]
            self._found |= {member: np.stack([draw[member] for draw in draws], axis=-1) for member in update.members}
            return self._found[variable]
        if variable in network.groups.readouts:
            return self.generated(variable, (factor for factor, _ in variable.factors))
        held = self._from(network.q[variable].probabilities[..., None, :], variable)
        router = router_of(variable, network)
        missing = uninformed(variable, router, network) if router else gaps(variable, network.axes)
        return (
            held
            if missing is None or not missing.any()
            else np.where(missing[..., None], self.generated(variable), held)
        )

    def _from(self, weights: Array, variable: Variable) -> Array:
        return Categorical(weights).draw((*self.network.shape[variable], self.count), self.random).mean.argmax(axis=-1)

    def probabilities(self, factor: Factor, variable: Variable) -> Array:
        """What a factor gives each state of its output, in each draw."""
        network, letter, axis = self.network, factor.letter, len(self.network.axes.single)
        assert isinstance(letter, CategoryLetter)
        q = {
            port: Point(np.expand_dims(q.mean, axis) if isinstance(q, Point) else self._values(factor.variables[port]))
            for port, q in network.at(factor).items()
            if port not in factor.category_ports
        }
        table = letter.probabilities(q, replace(network.copies[factor], _memory={}, _shared={}))
        for number, port in reversed(list(enumerate(factor.category_ports, axis + 1))):
            if factor.variables[port] is not variable:
                positions = self.of(factor.variables[port])[(..., *[None] * (table.ndim - axis - 1))]
                table = np.take_along_axis(table, positions, number).squeeze(number)
        return chosen(table, network.groups.gates.of.get(factor, ()), self)


def chosen(values: Array, gates: Iterable[Variable], states: CategoryDraws) -> Array:
    """From draws for each state of some gates, those of the drawn states."""
    for gate in gates:
        if values.shape[axis := states.network.axes.plates.index(gate.state_plate)] > 1:
            positions = states.of(gate)
            values = np.take_along_axis(values, positions[(..., *[None] * (values.ndim - positions.ndim))], axis)
    return values

"""Starts for gates that choose among unknowns, and the order of what they choose among.

A symmetric start never separates a mixture's components. So the rows are first labelled from the data in several
ways, and the labelling that has the lowest free energy after a few sweeps is kept.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from math import ceil
from typing import Any

import numpy as np

from core.distributions.beliefs import Categorical, Marginal, Point
from core.engine.clustering import k_means, random_tree, standardised
from core.engine.schedule import Schedule
from core.engine.sweeper import Sweeper
from core.graph.axes import Shape, joint_shape, sum_to
from core.graph.data import Array
from core.structure.variables import Factor, Variable

Labels = Mapping[Variable, Categorical]
_TRIAL_SWEEPS = 12
_SETTLED = 1e-3
"""A trial ends when a sweep gains fewer nats than this. Two within it are equally good."""
_RANDOM_TREES = 8
_MIN_ROWS = 0.5
"""A component that is expected to hold fewer rows is empty, and comes last."""


class Labelling:
    """It starts from the network's state as `start_beliefs` has left it."""

    def __init__(self, schedule: Schedule, cancel: Callable[[], bool] | None) -> None:
        self.schedule, self.network, groups = schedule, schedule.network, schedule.network.groups
        self._sweep, self._base = Sweeper(self.network, schedule, None, cancel), self.network.state.snapshot()
        self.parameters: dict[Variable, list[Variable]] = {}
        """For each unknown gate, the unknowns that it chooses among."""
        for variable, factor in groups.derivations.source.items():
            roots = [root for root in groups.free_roots(variable) if factor.along in root.plates] if factor.gate else []
            if roots and factor.gate and factor.gate not in groups.known:
                self.parameters.setdefault(factor.gate, []).extend(roots)
        self._routes = {
            f.variables["y"]: f
            for f in groups.active
            if f.letter.name == "route" and f.variables["y"] not in groups.known
        }

    def start(self, given: Mapping[Variable, Marginal], random: np.random.Generator, trials: bool) -> None:
        """Given beliefs are respected. Without `trials`, the first labelling is taken as it is."""
        if any(root in given for roots in self.parameters.values() for root in roots):
            self._follow_free_beliefs(given)
        elif labels := {v: belief for v, belief in given.items() if isinstance(belief, Categorical) and v.plates}:
            self.adopt(labels)
        elif self.parameters:
            candidates = self._candidates(random)
            labels = dict(self._best(candidates) if trials else next(candidates))
            self.adopt(labels)
            if ordered := self.reordered():
                energy = self._sweep().sum()
                self.adopt(ordered)
                self.adopt(ordered if self._sweep().sum() < energy + _SETTLED else labels)

    def adopt(self, labels: Labels) -> None:
        """Fit the other beliefs to these."""
        self.network.state.restore(self._base)
        for update in self.schedule.categories:
            update.assume(labels)
        for _ in range(2):  # A mean is first fitted under its precision's prior.
            for other in self.schedule.updates[len(self.schedule.categories) :]:
                other()

    def reordered(self) -> Labels | None:
        """The present labels, with each plate's components in rising order of their first mean; None if they are so.

        The components may not be exchangeable, so the caller must see that the free energy is no worse.
        """
        orders: dict[str, Any] = {}
        for gate, roots in self.parameters.items():
            if gate in self._routes and len(gate.states) > 2:  # Each leaf has its place in the tree.
                continue
            same = [
                r for other, found in self.parameters.items() if other.state_plate == gate.state_plate for r in found
            ]
            root = min(same or roots, key=lambda v: (v.state_plate == gate.state_plate, not v.is_gaussian))
            means = np.moveaxis(self.network.q[root].mean, self.network.axes.plates.index(gate.state_plate), 0)
            probabilities = self.network.belief(gate).probabilities
            rows = probabilities.sum(axis=tuple(range(probabilities.ndim - 1)))
            firsts = np.broadcast_to(means.reshape(len(means), -1)[:, 0], rows.shape)
            orders.setdefault(gate.state_plate, np.argsort(np.where(rows < _MIN_ROWS, np.inf, firsts), kind="stable"))
        if all((np.diff(order) > 0).all() for order in orders.values()):
            return None
        return {
            member: Categorical(belief.probabilities[..., orders.get(member.state_plate, slice(None))])
            for member, belief in self._labels().items()
        }

    def _labels(self) -> Labels:
        return {member: self.network.q[member] for update in self.schedule.categories for member in update.members}

    def _best(self, candidates: Iterator[Labels]) -> Labels:
        best: Labels = {}
        lowest = np.inf
        for labels in candidates:
            self.adopt(labels)
            energy = np.inf
            for _ in range(_TRIAL_SWEEPS):
                before, energy = energy, self._sweep().sum()
                if not before - energy > _SETTLED:
                    break
            if energy < lowest - _SETTLED:
                best, lowest = self._labels(), energy
        return best

    def _follow_free_beliefs(self, given: Mapping[Variable, Marginal]) -> None:
        """The categories are updated first, and read what blocks compute from the beliefs that they start with."""
        for block in self.schedule.blocks:
            if not self.network.groups.gates.of.keys().isdisjoint(block.keys):
                block.assume_independent(given)

    def _candidates(self, random: np.random.Generator) -> Iterator[Labels]:
        self.adopt({})
        factors = {gate: self._factors(gate) for gate in self.parameters}
        outputs, everything, misfits = ({gate: [] for gate in factors} for _ in range(3))  # type: ignore[var-annotated]
        for gate, found in factors.items():
            for factor in found:
                for port, values in self._values(factor):
                    everything[gate].append(values)
                    outputs[gate] += [values] * (port == factor.letter.output)
                if not factor.category_ports:
                    misfits[gate].append(self._misfit(factor))
        # Some components may be spare, and a cluster that two have split between them is slow to heal.
        for features, share in ((outputs, 1), (everything, 1), (misfits, 1), (outputs, 1), (outputs, 0.4)):
            yield self._clustered(features, share, random)
        # Neither the outcomes nor the misfits of XOR show its quadrants.
        for attempt in range(_RANDOM_TREES if self._routes else 0):
            trees = {leaf: self._random_tree(leaf, attempt % 4 == 3, random) for leaf in self._routes}
            yield {**self._clustered(outputs, 1, random), **trees}
        self.network.state.restore(self._base)
        self._follow_free_beliefs({})
        for update in self.schedule.categories:
            update()
        yield self._labels()

    def _random_tree(self, leaf: Variable, oblique: bool, random: np.random.Generator) -> Categorical:
        network, route = self.network, self._routes[leaf]
        shape, plates = network.shape[leaf], len(network.axes.plates)
        means = (network.belief(variable).mean for variable in self._inputs(route.variables["z"], leaf, set()))
        tables = [standardised(_columns(mean.reshape(*mean.shape[:plates], -1), shape)) for mean in means]
        rows = np.concatenate([np.zeros((*shape, 1)), *tables], axis=-1)
        labels = random_tree(rows.reshape(-1, rows.shape[-1]), np.array(route.node.table), oblique, random)
        return Categorical.certain(labels.reshape(shape), len(leaf.states))

    def _inputs(self, variable: Variable, leaf: Variable, seen: set[Variable]) -> Iterator[Variable]:
        """What is known, on a plate of the leaf, among all that a variable is generated from."""
        seen.add(variable)
        if variable in self.network.groups.known:
            yield from [variable] * (variable.is_gaussian and not set(variable.plates).isdisjoint(leaf.plates))
            return
        for factor, port in variable.factors:
            for other in factor.variables.values() if port == factor.letter.output else ():
                if other not in seen:
                    yield from self._inputs(other, leaf, seen)

    def _misfit(self, factor: Factor) -> Array:
        """The logarithm of each row's energy above the least. A row with a gap has an energy in other units."""
        network, copies = self.network, self.network.copies[factor]
        energies = network.category_factors[factor].energies(network)
        pooled = energies.mean(axis=tuple(range(len(network.axes.plates), energies.ndim)))
        whole = copies.masked(np.ones(network.axes.single) if copies.observed is None else copies.observed.min(axis=-1))
        counts = sum_to(whole, copies.shape, joint_shape(pooled.shape, network.category_factors[factor].shape))
        pooled = np.where(counts == counts.max(), pooled, np.nan)
        return np.log(pooled - np.fmin.reduce(pooled, axis=None) + 0.01)[..., None]

    def _factors(self, gate: Variable) -> list[Factor]:
        groups = self.network.groups
        return [factor for factor in groups.active if gate in groups.gates.of.get(factor, ())]

    def _values(self, factor: Factor) -> Iterator[tuple[str, Array]]:
        """The means at the ports that no gate chooses, with one axis after the plates. A gap is NaN."""
        network, plates = self.network, len(self.network.axes.plates)
        present = network.gaps.presence(factor)
        for port, variable in factor.variables.items():
            unknown_category = variable.is_category and variable not in network.groups.known
            if variable not in network.groups.gates.of and not unknown_category:
                mean = network.belief(variable).mean
                mean = mean.reshape(*mean.shape[:plates], -1)
                if (observed := network.copies[factor].observed) is not None and port == factor.letter.output:
                    mean = np.where(observed, mean, np.nan)
                yield port, mean if present is None else np.where(present[..., None], mean, np.nan)

    def _clustered(self, features: Mapping[Variable, list[Array]], share: float, random: np.random.Generator) -> Labels:
        """A category's rows are its copies. Those of the gates that are picked from it are averaged. Only a
        `share` of its states get rows."""
        network = self.network
        columns: dict[Variable, list[Array]] = {}
        for gate, found in features.items():
            source, tables = gate, [standardised(_columns(values, network.shape[gate])) for values in found]
            while picked := network.picked.get(source):
                counts = np.maximum(picked.scatter(Point(np.ones(network.axes.single))).mean, 1)[..., None]
                source, tables = picked.source, [picked.scatter(Point(table)).mean / counts for table in tables]
            columns.setdefault(source, []).extend(tables)
        labels = {}
        for source, tables in columns.items():
            shape, states = network.shape[source], len(source.states)
            rows = np.concatenate([np.zeros((*shape, 1)), *tables], axis=-1)
            labels[source] = Categorical.certain(
                k_means(rows.reshape(-1, rows.shape[-1]), ceil(share * states), random).reshape(shape), states
            )
        return labels


def _columns(values: Array, shape: Shape) -> Array:
    """The values of each copy in `shape` as one row, with those along other plates side by side."""
    whole = np.broadcast_to(values, joint_shape(shape, values.shape[:-1]) + values.shape[-1:])
    others = [axis for axis, size in enumerate(shape) if size == 1]
    return np.moveaxis(whole, others, range(len(shape) - len(others), len(shape))).reshape(*shape, -1)

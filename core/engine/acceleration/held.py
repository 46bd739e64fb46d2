"""The free energy as a function of a few beliefs' positions: updates that hold them still, and give its gradient.

Steps and gradients have one row for each independent copy.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from core.engine.network import Network
from core.engine.schedule import Schedule
from core.engine.state import Auxiliary
from core.engine.updates.single import ConjugateUpdate, Update
from core.graph.data import Array
from core.structure.block_functions import Key
from core.structure.variables import Factor, Variable

_LEAST_WEIGHT = 1e-3


class _Holding:
    """Holds one entry of the state, and measures the gradient there."""

    gradient: Array
    shift: Array
    """How many standard deviations a plain update would have moved it."""
    _covariance: Array

    def __init__(self, network: Network, key: Key) -> None:
        self.network, self.key, copies = network, key, network.independent
        self._shape = network.shape[key] + network.state[key].position.shape[len(copies) :]
        self._order = sorted(range(len(self._shape)), key=lambda axis: axis >= len(copies) or copies[axis] == 1)
        self.size = prod(self._shape) // prod(copies)

    def move(self, step: Array) -> None:
        self.network.state[self.key] = self.network.state[self.key].moved(self._plated(step))

    def natural(self, gradient: Array) -> Array:
        plated, covariance = self._plated(gradient), self._covariance
        full = covariance.ndim > plated.ndim
        return self._rows((covariance @ plated[..., None])[..., 0] if full else covariance * plated)

    def _rows(self, array: Array) -> Array:
        return np.broadcast_to(array, self._shape).transpose(self._order).reshape(-1, self.size)

    def _plated(self, rows: Array) -> Array:
        return rows.reshape([self._shape[axis] for axis in self._order]).transpose(np.argsort(self._order))


class HeldUpdate(_Holding):
    """Updates a belief's spread and leaves its position."""

    def __init__(self, update: ConjugateUpdate) -> None:
        self.members, self.senders = update.members, update.senders
        (self.variable,) = update.members
        super().__init__(update.network, self.variable)

    def __call__(self) -> None:
        product, family = self.network.product(self.variable, self.senders), self.variable.belief_family
        best = family.normalised(product, self.variable.diagonal)
        away = self.network.q[self.variable].position - best.position
        self.network.q[self.variable] = best.moved(away)
        slope, self._covariance = family.slope(product, best, away)
        self.gradient, self.shift = self._rows(slope), self._rows(np.abs(away) * np.sqrt(best.inverse_variance))


class HeldAuxiliary(_Holding):
    """Holds the u of a factor's bound, whose energy is u/best − log u. Where rows are all but certain, the bound is far
    more curved than the energy, and plain sweeps crawl."""

    def __init__(self, network: Network, factor: Factor) -> None:
        self.factor, self.members, self.senders = factor, list[Variable](), list[tuple[Factor, str]]()
        network.state[factor] = Auxiliary(self._best(network))
        super().__init__(network, factor)

    def __call__(self) -> None:
        away = self.network.state[self.factor].position - np.log(self._best(self.network))
        weights = self.network.copies_of(self.factor).masked(np.ones_like(away))
        self._covariance = 1 / np.maximum(weights, _LEAST_WEIGHT)
        self.gradient, self.shift = self._rows(weights * np.expm1(away)), self._rows(weights * np.abs(away))

    def release(self) -> None:
        del self.network.state.statistics[self.factor]
        self.network.copies_of(self.factor).auxiliary = self.network.unweighted(self.factor).auxiliary = None

    def _best(self, network: Network) -> Array:
        return self.factor.letter.best_auxiliary(network.at(self.factor), network.copies[self.factor])


class Held:
    """All the conjugate beliefs that a sweep carries and the auxiliaries of its bounds, side by side."""

    def __init__(self, network: Network, schedule: Schedule) -> None:
        self.sweep: list[Update] = [
            HeldUpdate(update)
            if isinstance(update, ConjugateUpdate)
            and update.members[0] in schedule.carried
            and update.members[0].belief_family.supplies("slope")
            else update
            for update in schedule.updates
        ]
        """The updates of a sweep that holds them."""
        bounded = (f for f in network.groups.active if f.letter.majorised and not network.groups.is_constant(f))
        self.auxiliaries = [HeldAuxiliary(network, factor) for factor in bounded]
        self.sweep += self.auxiliaries
        self.updates = [update for update in self.sweep if isinstance(update, _Holding)]
        variables = {update.key for update in self.updates}
        self.free = [key for key in schedule.carried if key not in variables]
        """The rest of what a sweep carries."""
        self.sizes = [update.size for update in self.updates]
        self.shape = (prod(network.independent), sum(self.sizes))
        self.size, self._starts = prod(self.shape), np.cumsum([0, *self.sizes[:-1]])

    @property
    def gradient(self) -> Array:
        return np.hstack([update.gradient for update in self.updates])

    @property
    def largest_shift(self) -> Array:
        return np.hstack([update.shift for update in self.updates]).max(axis=1)

    def move(self, step: Array) -> None:
        for update, part in self._parts(step):
            update.move(part)

    def natural(self, gradient: Array) -> Array:
        """The step with which plain updates would answer a gradient."""
        return np.hstack([update.natural(part) for update, part in self._parts(gradient)])

    def length(self, gradient: Array) -> Array:
        """The length of the gradient's step, in standard deviations."""
        return np.sqrt(np.vecdot(gradient, self.natural(gradient)))

    def totals(self, rows: Array) -> Array:
        """The sum over each belief's columns."""
        return np.add.reduceat(rows, self._starts, axis=1)

    def _parts(self, rows: Array) -> Iterator[tuple[_Holding, Array]]:
        return zip(self.updates, np.split(rows, self._starts[1:], axis=1), strict=True)

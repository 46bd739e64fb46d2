"""The free energy as a function of a few beliefs' positions: updates that hold them still, and give its gradient.

Steps and gradients have one row for each independent copy.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from core.engine.network import Network
from core.engine.schedule import Schedule
from core.engine.updates.single import ConjugateUpdate
from core.graph.data import Array


class HeldUpdate:
    """Updates a belief's spread and leaves its position."""

    gradient: Array
    shift: Array
    """How many standard deviations a plain update would have moved it."""

    def __init__(self, update: ConjugateUpdate) -> None:
        self.network, self.members, self.senders = update.network, update.members, update.senders
        (self.variable,) = update.members
        copies = self.network.independent
        self._shape = self.network.shape[self.variable] + self.network.q[self.variable].position.shape[len(copies) :]
        self._order = sorted(range(len(self._shape)), key=lambda axis: axis >= len(copies) or copies[axis] == 1)
        self.size = prod(self._shape) // prod(copies)

    def __call__(self) -> None:
        product, family = self.network.product(self.variable, self.senders), self.variable.belief_family
        best = family.normalised(product, self.variable.diagonal)
        away = self.network.q[self.variable].position - best.position
        self.network.q[self.variable] = best.moved(away)
        slope, self._covariance = family.slope(product, best, away)
        self.gradient, self.shift = self._rows(slope), self._rows(np.abs(away) * np.sqrt(best.inverse_variance))

    def move(self, step: Array) -> None:
        self.network.q[self.variable] = self.network.q[self.variable].moved(self._plated(step))

    def natural(self, gradient: Array) -> Array:
        plated, covariance = self._plated(gradient), self._covariance
        full = covariance.ndim > plated.ndim
        return self._rows((covariance @ plated[..., None])[..., 0] if full else covariance * plated)

    def _rows(self, array: Array) -> Array:
        return np.broadcast_to(array, self._shape).transpose(self._order).reshape(-1, self.size)

    def _plated(self, rows: Array) -> Array:
        return rows.reshape([self._shape[axis] for axis in self._order]).transpose(np.argsort(self._order))


class Held:
    """All the conjugate beliefs that a sweep carries, side by side."""

    def __init__(self, network: Network, schedule: Schedule) -> None:
        self.sweep = [
            HeldUpdate(update)
            if isinstance(update, ConjugateUpdate)
            and update.members[0] in schedule.carried
            and update.members[0].belief_family.supplies("slope")
            else update
            for update in schedule.updates
        ]
        """The updates of a sweep that holds them."""
        self.updates = [update for update in self.sweep if isinstance(update, HeldUpdate)]
        variables = {update.variable for update in self.updates}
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

    def _parts(self, rows: Array) -> Iterator[tuple[HeldUpdate, Array]]:
        return zip(self.updates, np.split(rows, self._starts[1:], axis=1), strict=True)

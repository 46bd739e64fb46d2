"""What L-BFGS remembers of the free energy's curvature, for each independent copy."""

from __future__ import annotations

from itertools import islice

import numpy as np

from core.engine.acceleration.held import Held
from core.graph.data import Array

_MAX_PAIRS = 100
_MAX_NUMBERS = 5_000_000


class Curvature:
    """The inverse Hessian: a plain update's answer to a gradient, stretched for each belief, then corrected by BFGS."""

    def __init__(self, held: Held) -> None:
        self._held, self._known = held, 0
        memory = min(_MAX_PAIRS, _MAX_NUMBERS // held.size)
        self._steps, self._changes = np.zeros((2, memory, *held.shape))
        """The changes in position and in gradient: newest first, and scaled so that each pair's product is 1."""
        self._taken, self._natural = np.zeros((2, memory, held.shape[0], len(held.updates)))
        """For each belief, that product, and what it would have been with a plain update's step."""

    def learn(self, step: Array, change: Array, copies: Array) -> None:
        scale = 1 / np.sqrt(np.vecdot(step, change))[:, None]
        step, change, totals = step * scale, change * scale, self._held.totals
        for memory, newest in (
            (self._steps, step),
            (self._changes, change),
            (self._taken, np.abs(totals(change * step))),
            (self._natural, totals(change * self._held.natural(change))),
        ):
            memory[1:, copies], memory[0, copies] = memory[:-1, copies], newest[copies]
        self._known += 1

    def solve(self, gradient: Array) -> Array:
        pairs = list(islice(zip(self._steps, self._changes, strict=True), self._known))
        direction, weights = gradient.copy(), []
        for step, change in pairs:
            weights.append(np.vecdot(step, direction)[:, None])
            direction -= weights[-1] * change
        # Mean field overstates each belief's curvature, by factors that differ by orders of magnitude.
        stretch = np.fmax(self._taken.sum(axis=0) / self._natural.sum(axis=0), 1.0)
        direction = self._held.natural(direction) * stretch.repeat(self._held.sizes, axis=1)
        for step, change in reversed(pairs):
            direction += step * (weights.pop() - np.vecdot(change, direction)[:, None])
        return direction

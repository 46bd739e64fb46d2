"""Faster convergence on any graph, by squared extrapolation (SQUAREM; Varadhan and Roland, 2008).

After two plain sweeps, what a sweep carries to the next is moved along the path that those two suggest, and a third
sweep starts from there. Each independent copy has its own step, and keeps the outcome only if it is an improvement.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from core.engine.coordinates import blend, moved, position, stiffness
from core.engine.descent import Descent
from core.engine.sweeper import Step, Sweeper
from core.graph.axes import sum_to
from core.graph.data import Array

_FIRST_TURN = 60
_GROWTH = 4.0
_ROUNDING = 1e-14
_TOLERATED_RESIDUAL = 10.0


def accelerated(sweeper: Sweeper, tolerance: float) -> Iterator[Step]:
    """Sweeps without end. Extrapolation takes ever longer turns, and `Descent` has one after each."""
    extrapolation, turn = Extrapolation(sweeper), _FIRST_TURN
    while sweeper.network.minimises:
        yield from islice(extrapolation, turn)
        yield from Descent(sweeper, tolerance)
        turn *= 2
    yield from extrapolation


class Extrapolation:
    """Iterating runs one sweep at a time, from wherever the beliefs now are."""

    def __init__(self, sweeper: Sweeper) -> None:
        self.network, self.carried, self.sweep = sweeper.network, sweeper.schedule.carried, sweeper
        self._path: list[list[Array]] = []
        self._energies = np.zeros(self.network.independent)
        self._longest = np.full(self.network.independent, _GROWTH)

    def __iter__(self) -> Iterator[Step]:
        self._path = []
        while True:
            plain = len(self._path) < 3
            self._energies = self.sweep() if plain else self._leap()
            self._path = [*(self._path if plain else []), self._positions()]
            yield Step(self._energies, plain)

    def _leap(self) -> Array:
        q, before = self.network.q, dict(self.network.q)
        first, second = _difference(*self._path[:2]), _difference(*self._path[1:])
        bend = _difference(first, second)
        weights = [stiffness(q[key]) for key in self.carried]
        speed = self._length(first, weights)
        stride = np.fmin(np.fmax(speed / self._length(bend, weights), 1), self._longest)
        for key, step, turn in zip(self.carried, first, bend, strict=True):
            own = stride if step.ndim == stride.ndim else stride[..., None]
            q[key] = moved(q[key], 2 * (own - 1) * step + (own * own - 1) * turn)
        if self.network.minimises:
            energies = self.sweep()
            better = energies <= self._energies + _ROUNDING * (1 + np.abs(self._energies))
        else:
            # The `paper` rule minimises nothing, so the test is that the leap landed near a fixed point.
            landing = self._positions()
            energies = self.sweep()
            better = self._length(_difference(landing, self._positions()), weights) <= _TOLERATED_RESIDUAL * speed
        better &= np.isfinite(energies)
        grown = np.where(stride < self._longest, self._longest, self._longest * _GROWTH)
        self._longest = np.where(better, grown, np.maximum(stride / _GROWTH, 1))
        if not better.all():
            q.update(blend(better, q, before))
        return np.where(better, energies, self._energies)

    def _positions(self) -> list[Array]:
        return [position(self.network.q[key]) for key in self.carried]

    def _length(self, steps: list[Array], weights: list[Array | float]) -> Array:
        onto = self.network.independent
        total = np.zeros(onto)
        for key, step, weight in zip(self.carried, steps, weights, strict=True):
            squares = step * step * weight
            total += sum_to(
                squares.sum(axis=-1) if squares.ndim > len(onto) else squares, self.network.shape[key], onto
            )
        return np.sqrt(total)


def _difference(earlier: list[Array], later: list[Array]) -> list[Array]:
    return [after - before for before, after in zip(earlier, later, strict=True)]

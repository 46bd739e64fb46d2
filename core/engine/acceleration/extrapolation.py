"""Faster convergence on any graph, by squared extrapolation (SQUAREM; Varadhan and Roland, 2008).

After two plain sweeps, what a sweep carries to the next is moved along the path that those two suggest, and a third
sweep starts from there. Each independent copy has its own step, and keeps the outcome only if it is an improvement.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from core.engine.acceleration.anderson import anderson, suits
from core.engine.acceleration.descent import Descent
from core.engine.sweeper import Step, Sweeper
from core.graph.axes import sum_to
from core.graph.data import Array

_ANDERSON_SWEEPS, _FIRST_EXTRAPOLATION_SWEEPS = 40, 60
_STEP_GROWTH = 4.0
_ROUNDING = 1e-14
_MAX_RESIDUAL_RATIO = 10.0


def accelerated(sweeper: Sweeper, tolerance: float) -> Generator[Step, None, None]:
    """Sweeps without end: extrapolation and `Descent` alternate, and each round of extrapolation is twice as long."""
    extrapolation, length = Extrapolation(sweeper), _FIRST_EXTRAPOLATION_SWEEPS
    if suits(sweeper):
        yield from islice(anderson(sweeper, tolerance), _ANDERSON_SWEEPS)
    while sweeper.network.minimises:
        yield from islice(extrapolation, length)
        yield from Descent(sweeper, tolerance)
        length *= 2
    yield from extrapolation


class Extrapolation:
    """Iterating runs one sweep at a time, from wherever the beliefs now are."""

    def __init__(self, sweeper: Sweeper) -> None:
        self.network, self.carried, self.sweep = sweeper.network, sweeper.schedule.carried, sweeper
        self._path: list[list[Array]] = []
        self._energies = np.zeros(self.network.independent)
        self._max_step = np.full(self.network.independent, _STEP_GROWTH)

    def __iter__(self) -> Iterator[Step]:
        self._path = []
        while True:
            plain = len(self._path) < 3
            self._energies = self.sweep() if plain else self._extrapolate()
            self._path = [*(self._path if plain else []), self._positions()]
            yield Step(self._energies, plain)

    def _extrapolate(self) -> Array:
        state, before = self.network.state, self.network.state.snapshot()
        first, second = _difference(*self._path[:2]), _difference(*self._path[1:])
        second_difference = _difference(first, second)
        weights = [state[key].inverse_variance for key in self.carried]
        residual = self._length(first, weights)
        step_length = np.fmin(np.fmax(residual / self._length(second_difference, weights), 1), self._max_step)
        for key, step, curve in zip(self.carried, first, second_difference, strict=True):
            length = step_length[(..., *[None] * (step.ndim - step_length.ndim))]
            state[key] = state[key].moved(2 * (length - 1) * step + (length * length - 1) * curve)
        if self.network.minimises:
            energies = self.sweep()
            better = energies <= self._energies + _ROUNDING * (1 + np.abs(self._energies))
        else:
            # The `paper` rule minimises nothing, so the test is that the extrapolated point is near a fixed point.
            extrapolated = self._positions()
            energies = self.sweep()
            better = (
                self._length(_difference(extrapolated, self._positions()), weights) <= _MAX_RESIDUAL_RATIO * residual
            )
        better &= np.isfinite(energies)
        grown = np.where(step_length < self._max_step, self._max_step, self._max_step * _STEP_GROWTH)
        self._max_step = np.where(better, grown, np.maximum(step_length / _STEP_GROWTH, 1))
        if not better.all():
            state.keep(better, before)
        return np.where(better, energies, self._energies)

    def _positions(self) -> list[Array]:
        return [self.network.state[key].position for key in self.carried]

    def _length(self, steps: list[Array], weights: list[Array | float]) -> Array:
        onto = self.network.independent
        total = np.zeros(onto)
        for key, step, weight in zip(self.carried, steps, weights, strict=True):
            squares, trailing = step * step * weight, tuple(range(len(onto), step.ndim))
            total += sum_to(squares.sum(axis=trailing) if trailing else squares, self.network.shape[key], onto)
        return np.sqrt(total)


def _difference(earlier: list[Array], later: list[Array]) -> list[Array]:
    return [after - before for before, after in zip(earlier, later, strict=True)]

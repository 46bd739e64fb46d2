"""Faster convergence on any graph, by squared extrapolation (SQUAREM; Varadhan and Roland, 2008).

After two plain sweeps, what a sweep carries to the next is moved along the path that those two suggest, and a third
sweep starts from there. Each independent copy has its own step, and keeps the outcome only if it is an improvement.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from core.axes import sum_to
from core.data import Array
from core.engine.coordinates import moved, position, stiffness
from core.engine.network import Network, State

_GROWTH = 4.0
_ROUNDING = 1e-14
_TOLERATED_RESIDUAL = 10.0


class Accelerator:
    """Calling it runs one sweep and gives the free energy of each independent copy."""

    def __init__(self, network: Network, carried: list[Any], sweep: Callable[[], Array]) -> None:
        self.network, self.carried, self.sweep = network, carried, sweep
        self.leapt = False
        """Whether the last sweep began with a leap. If that was refused, nothing moved, which is not convergence."""
        self._path: list[list[Array]] = []
        self._energies = np.zeros(network.independent)
        self._longest = np.full(network.independent, _GROWTH)

    def __call__(self) -> Array:
        self.leapt = len(self._path) == 3
        self._energies = self._leap() if self.leapt else self.sweep()
        self._path = [*([] if self.leapt else self._path), self._positions()]
        return self._energies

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
        if self.network.rule == "joint" or not self.network.groups.clusters:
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
            q.update(_blend(better, q, before))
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


def _blend(keep: Array, new: State, old: State) -> State:
    """The beliefs that have changed, with the old ones put back in the copies that are not kept."""

    def blend(belief: Any, earlier: Any) -> Any:
        arrays: list[Array] = []

        def collect(array: Array, _: int) -> Array:
            arrays.append(array)
            return array

        earlier.reshaped(collect)
        return belief.reshaped(lambda array, trailing: np.where(keep[(..., *[None] * trailing)], array, arrays.pop(0)))

    return {key: blend(new[key], old[key]) for key in old if new[key] is not old[key]}

"""Quasi-Newton descent (L-BFGS), for the long curved valleys along which extrapolation is slow.

It moves the conjugate beliefs that a sweep carries. At each trial point they are held while the other beliefs settle;
the messages then give the gradient of the free energy. Each independent copy has its own memory and step.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from core.engine.acceleration.curvature import Curvature
from core.engine.acceleration.held import Held
from core.engine.state import State
from core.engine.sweeper import Step, Sweeper
from core.graph.data import Array

_MAX_COORDINATES = 500_000
_MAX_INNER_SWEEPS = 12
_GRADIENT_TOLERANCE = 0.2
_MAX_INNER_RATE = 0.8
_MAX_SLOW_STEPS = 20
_MIN_STEP_LENGTH = 1e-4
_ARMIJO = 1e-4
"""A step is accepted if the free energy falls by this share of what its slope promises."""
_APPROXIMATE_WOLFE = 0.8
"""Where that fall is lost in rounding, the final slope may point uphill by this share of the first."""
_WOLFE_CURVATURE = 0.99
"""A step teaches L-BFGS only if it flattens the slope to this share or less."""
_STEP_GROWTH, _MIN_BACKTRACK, _MAX_BACKTRACK = 4.0, 0.1, 0.5


class Descent:
    """Iterating runs one sweep at a time.

    It stops when, in every copy, no plain update would move a held belief by more than the tolerance or the line search
    has failed. It also stops after `_MAX_SLOW_STEPS` steps at which the other beliefs were the slow ones to converge.
    """

    def __init__(self, sweeper: Sweeper, tolerance: float) -> None:
        self.sweeper, self.network, self.tolerance = sweeper, sweeper.network, tolerance
        self.held = Held(self.network, sweeper.schedule)

    def __iter__(self) -> Iterator[Step]:
        try:
            yield from self._steps()
        finally:
            for auxiliary in self.held.auxiliaries:
                auxiliary.release()

    def _steps(self) -> Iterator[Step]:
        network, held = self.network, self.held
        if not 0 < held.size <= _MAX_COORDINATES:
            return
        curvature, best, rounding = Curvature(held), network.free_energies(), network.rounding().ravel()
        step, gradient = np.zeros((2, *held.shape))
        length, active = np.ones(len(step)), np.ones(len(step), dtype=bool)
        slow_steps = 0
        while active.any() and slow_steps < _MAX_SLOW_STEPS:
            before = network.state.snapshot()
            held.move(step)
            energies, inner_is_slow = yield from self._settle(before, best)
            new_gradient, rise = held.gradient, (energies - best).ravel()
            slope, end_slope = np.vecdot(gradient, step), np.vecdot(new_gradient, step)
            # Near the optimum the fall is lost in rounding, and only the slopes can tell.
            better = (rise <= _ARMIJO * slope) | ((rise <= rounding) & (end_slope <= -_APPROXIMATE_WOLFE * slope))
            better &= np.isfinite(rise)
            kept = better.reshape(best.shape)
            network.state.keep(kept, before)
            best = np.where(kept, energies, best)
            yield Step(best, plain=False)
            slow_steps += inner_is_slow
            curved = better & (slope < 0) & (end_slope > _WOLFE_CURVATURE * slope)
            curvature.learn(step, new_gradient - gradient, curved)
            gradient = np.where(better[:, None], new_gradient, gradient)
            shorter = np.fmin(np.fmax(slope / (2 * (slope - rise)), _MIN_BACKTRACK), _MAX_BACKTRACK)
            length = np.where(curved | (slope == 0), 1.0, length * np.where(better, _STEP_GROWTH, shorter))
            arrived = better & (held.largest_shift <= self.tolerance)
            active &= ~arrived & (length > _MIN_STEP_LENGTH) & (better | (slope < 0))
            step = np.where(active[:, None], -length[:, None] * curvature.solve(gradient), 0.0)

    def _settle(self, shown: State, best: Array) -> Generator[Step, None, tuple[Array, bool]]:
        """Sweep until the gradient is stable. Between sweeps the network has the `shown` beliefs, not the trial's.

        Gives the free energies, and whether the beliefs that are not held converge slowly, which suits extrapolation.
        """
        state, held = self.network.state, self.held
        energies, moved = self._sweep()
        for _ in range(_MAX_INNER_SWEEPS):
            gradient, moved_before, trial = held.gradient, moved, state.snapshot()
            state.restore(shown)
            yield Step(best, plain=False)
            state.restore(trial)
            energies, moved = self._sweep()
            allowed = _GRADIENT_TOLERANCE * np.maximum(held.length(held.gradient), self.tolerance)
            if not (held.length(held.gradient - gradient) > allowed).any():
                break
        return energies, moved > max(_MAX_INNER_RATE * moved_before, self.tolerance)

    def _sweep(self) -> tuple[Array, float]:
        """The free energies, and how far the beliefs that are not held moved."""
        state, before = self.network.state, self.network.state.snapshot()
        energies = self.sweeper(self.held.sweep)
        return energies, max((state[key].distance(before[key]) for key in self.held.free), default=0.0)

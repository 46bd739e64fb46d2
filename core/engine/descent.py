"""Quasi-Newton descent (L-BFGS), for the long curved valleys along which extrapolation crawls.

It moves the conjugate beliefs that a sweep carries. At each trial point they are held while the other beliefs settle;
the messages then give the gradient of the free energy. Each independent copy has its own memory and step.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from core.engine.coordinates import blend, distance
from core.engine.curvature import Curvature
from core.engine.held import Held
from core.engine.network import State
from core.engine.sweeper import Step, Sweeper
from core.graph.data import Array

_MOST_COORDINATES = 500_000
_SETTLING_SWEEPS = 12
_GRADIENT_ERROR = 0.2
_SLOWEST_SETTLING = 0.8
_MOST_CRAWLS = 20
_SHORTEST_STEP = 1e-4


class Descent:
    """Iterating runs one sweep at a time, until the held beliefs stand still, or the trouble lies elsewhere."""

    def __init__(self, sweeper: Sweeper, tolerance: float) -> None:
        self.sweeper, self.network, self.tolerance = sweeper, sweeper.network, tolerance
        self.held = Held(self.network, sweeper.schedule)

    def __iter__(self) -> Iterator[Step]:
        network, held = self.network, self.held
        if not 0 < held.size <= _MOST_COORDINATES:
            return
        curvature, best, rounding = Curvature(held), network.free_energies(), network.rounding().ravel()
        step, gradient = np.zeros((2, *held.shape))
        length, going = np.ones(len(step)), np.ones(len(step), dtype=bool)
        crawls = 0
        while going.any() and crawls < _MOST_CRAWLS:
            before = dict(network.q)
            held.move(step)
            energies, crawling = yield from self._settle(before, best)
            landed, rise = held.gradient, (energies - best).ravel()
            slope, end_slope = np.vecdot(gradient, step), np.vecdot(landed, step)
            # Near the optimum the fall is lost in rounding, and only the slopes can tell.
            better = (rise <= 1e-4 * slope) | ((rise <= rounding) & (end_slope <= -0.8 * slope))
            better &= np.isfinite(rise)
            kept = better.reshape(best.shape)
            network.q.update(blend(kept, network.q, before))
            best = np.where(kept, energies, best)
            yield Step(best, plain=False)
            crawls += crawling
            curved = better & (slope < 0) & (end_slope > 0.99 * slope)
            curvature.learn(step, landed - gradient, curved)
            gradient = np.where(better[:, None], landed, gradient)
            shorter = np.fmin(np.fmax(slope / (2 * (slope - rise)), 0.1), 0.5)
            length = np.where(curved | (slope == 0), 1.0, length * np.where(better, 4.0, shorter))
            arrived = better & (held.largest_shift <= self.tolerance)
            going &= ~arrived & (length > _SHORTEST_STEP) & (better | (slope < 0))
            step = np.where(going[:, None], -length[:, None] * curvature.solve(gradient), 0.0)

    def _settle(self, shown: State, best: Array) -> Generator[Step, None, tuple[Array, bool]]:
        """Sweep until the gradient stands. Between sweeps the network has the `shown` beliefs, not the trial's.

        Gives the free energies, and whether the beliefs that are not held crawl, which extrapolation mends better.
        """
        q, held = self.network.q, self.held
        energies, moved = self._sweep()
        for _ in range(_SETTLING_SWEEPS):
            gradient, moved_before, trial = held.gradient, moved, dict(q)
            q.update(shown)
            yield Step(best, plain=False)
            q.update(trial)
            energies, moved = self._sweep()
            allowed = _GRADIENT_ERROR * np.maximum(held.length(held.gradient), self.tolerance)
            if not (held.length(held.gradient - gradient) > allowed).any():
                break
        return energies, moved > max(_SLOWEST_SETTLING * moved_before, self.tolerance)

    def _sweep(self) -> tuple[Array, float]:
        """The free energies, and how far the beliefs that are not held moved."""
        q, before = self.network.q, dict(self.network.q)
        energies = self.sweeper(self.held.sweep)
        return energies, max((distance(before[key], q[key]) for key in self.held.free), default=0.0)

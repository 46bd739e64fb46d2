"""Anderson's acceleration (Walker and Ni, 2011), where a sweep carries only a few precisions.

Each of those converges at a rate of its own, which one step length cannot serve. A secant model of the sweep can.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from core.distributions.beliefs import Gamma
from core.engine.sweeper import Step, Sweeper
from core.graph.data import Array

_MAX_NUMBERS = 16
_MAX_STEP = 1.0
"""In the logarithm of a precision."""
_MEMORY = 5


def suits(sweeper: Sweeper) -> bool:
    network, carried = sweeper.network, sweeper.schedule.carried
    few = sum(prod(network.shape[key]) for key in carried) <= _MAX_NUMBERS and prod(network.independent) == 1
    precisions = all(key in network.state and isinstance(network.state[key], Gamma) for key in carried)
    return few and precisions and network.minimises and bool(network.groups.blocks) and not network.groups.categories


def anderson(sweeper: Sweeper, tolerance: float) -> Iterator[Step]:
    """One sweep at a time. A step that raises the free energy is taken back, and the model is forgotten."""
    network, carried = sweeper.network, sweeper.schedule.carried
    shapes = [network.shape[key] for key in carried]

    def position() -> Array:
        parts = (
            np.broadcast_to(network.state[key].position, shape) for key, shape in zip(carried, shapes, strict=True)
        )
        return np.concatenate([part.ravel() for part in parts])

    yield Step(energies := sweeper(), plain=True)
    rounding, images, residuals = network.rounding(), list[Array](), list[Array]()
    while True:
        before, step = network.state.snapshot(), _step(images, residuals) if len(images) > 1 else 0 * position()
        for key, shape, part in zip(carried, shapes, np.split(step, np.cumsum(list(map(prod, shapes)))), strict=False):
            network.state[key] = network.state[key].moved(part.reshape(shape))
        start, trial = position(), sweeper()
        if not step.any() or (trial <= energies + rounding).all():
            images, residuals = [*images[-_MEMORY:], position()], [*residuals[-_MEMORY:], position() - start]
            yield Step(energies := trial, plain=bool(np.abs(step).max() <= tolerance))
        else:
            network.state.restore(before)
            images, residuals = images[-1:], residuals[-1:]
            yield Step(energies, plain=False)


def _step(images: list[Array], residuals: list[Array]) -> Array:
    """From the last sweep's result to where the secants put the fixed point."""
    changes = np.diff(residuals, axis=0).T
    if not np.isfinite(changes).all():
        return np.zeros(len(changes))
    sizes = np.maximum(np.linalg.norm(changes, axis=0), 1e-300)
    step = -np.diff(images, axis=0).T @ (np.linalg.lstsq(changes / sizes, residuals[-1], rcond=1e-8)[0] / sizes)
    # Where the energy is concave, as for a spread near 0, that point repels, and the way down is away from it.
    largest = np.abs(step).argmax()
    if step[largest] * residuals[-1][largest] < 0:
        step = -step
    return step / max(1.0, np.abs(step).max() / _MAX_STEP)

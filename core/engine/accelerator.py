"""Faster convergence on any graph, by Anderson extrapolation of what one sweep carries to the next."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from core.data import Array
from core.engine.coordinates import moved, position, stiffness
from core.engine.network import Network, State


class Accelerator:
    def __init__(self, network: Network, carried: list[Any], sweep: Callable[[], Array]) -> None:
        self.network, self.carried, self.plain = network, carried, sweep
        self.history = []
        self.energies = None
        self.reach = np.full(network.independent, 4.0)

    def norm(self, vs, weights):
        from core.axes import sum_to

        net = self.network
        total = 0
        for key, v, w in zip(self.carried, vs, weights):
            t = v * v * w
            if t.ndim > len(net.independent):
                t = t.sum(-1)
            total = total + sum_to(t, net.shape[key], net.independent)
        return total

    def pos(self):
        return [position(self.network.q[k]) for k in self.carried]

    def __call__(self) -> Array:
        net = self.network
        self.leapt = False
        if len(self.history) < 3:
            self.energies = self.plain()
            self.history.append(self.pos())
            return self.energies
        self.leapt = True
        x0, x1, x2 = self.history
        r = [b - a for a, b in zip(x0, x1)]
        r2 = [b - a for a, b in zip(x1, x2)]
        v = [b - a for a, b in zip(r, r2)]
        w = [stiffness(net.q[k]) for k in self.carried]
        alpha = np.sqrt(self.norm(r, w) / self.norm(v, w))
        alpha = np.fmin(np.fmax(alpha, 1), self.reach)
        before = dict(net.q)
        for k, ri, vi in zip(self.carried, r, v):
            a = alpha if ri.ndim == alpha.ndim else alpha[..., None]
            net.q[k] = moved(net.q[k], (2 * a - 2) * ri + (a * a - 1) * vi)
        leap = self.pos()
        energies = self.plain()
        if net.rule == "joint":
            good = energies <= self.energies + 1e-14 * (1 + np.abs(energies))
        else:
            good = np.isfinite(energies) & (
                self.norm([b - a for a, b in zip(leap, self.pos())], w) <= 100 * self.norm(r, w)
            )
        self.reach = np.where(good, np.where(alpha >= self.reach, self.reach * 4, self.reach), np.maximum(alpha / 4, 1))
        if not good.all():
            keep_where(good, net.q, before)
            energies = np.where(good, energies, self.energies)
        self.energies = energies
        self.history = [self.pos()]
        return energies


def keep_where(good: Array, state: State, before: State) -> None:
    """Put the earlier beliefs back in the copies that are not `good`."""
    for key, belief in state.items():
        if belief is not before[key]:
            earlier: list[Array] = []
            before[key].reshaped(lambda array, _, earlier=earlier: earlier.append(array) or array)
            state[key] = belief.reshaped(
                lambda array, trailing, earlier=earlier: np.where(
                    good[(..., *[None] * trailing)], array, earlier.pop(0)
                )
            )

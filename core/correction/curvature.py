"""The second derivatives of any letter's energy, from differences of its messages, which are the first derivatives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from core import limits
from core.distributions import GAUSSIAN, Family
from core.distributions.gaussian import as_belief, moments
from core.distributions.messages import GaussianMessage
from core.engine.network import Network
from core.engine.updates.block_solver import slope
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Copies, GaussianLetter
from core.linear.ordering import TooLarge
from core.structure.variables import Factor

Ports = tuple[str, ...]
"""One port, or the two that a joint belief covers."""
_STEP = 1e-4
_COPIES_OF_EACH_NUMBER = 10


class Curvature:
    """The coordinates are, in the order of `ports`: a Gaussian's mean and the upper triangle of its covariance, or the
    change that factors feel of any other belief."""

    def __init__(self, network: Network, factor: Factor, ports: list[Ports], copies: Copies, shape: Shape) -> None:
        self.factor, self.shape, self.q = factor, shape, network.at(factor)
        self.copies = replace(copies, _memory={}, _shared={})
        self.beliefs: dict[Ports, Any] = {
            group: network.state[factor] if len(group) > 1 else self.q[group[0]] for group in ports
        }
        self.families = {group: factor.variables[group[0]].belief_family for group in ports}
        dims = {group: self.families[group].centre(belief).shape[-1] for group, belief in self.beliefs.items()}
        self.size = sum(
            dim * (dim + 3) // 2 if self.families[group] is GAUSSIAN else dim for group, dim in dims.items()
        )
        if prod(self.shape) * self.size**2 * _COPIES_OF_EACH_NUMBER > limits.NUMBERS:
            raise TooLarge(f"{factor} has too many second derivatives.")

    def messages(self, beliefs: dict[Ports, Any] | None = None) -> dict[Ports, Any]:
        """The messages from each copy of the factor."""
        letter, q, copies = self.factor.letter, dict(self.q), replace(self.copies, _memory={})
        for ports, belief in (beliefs or self.beliefs).items():
            if len(ports) == 1:
                q[ports[0]] = belief
            else:
                mean, cov = belief.mean, belief.spread
                q[ports[0]], q[ports[1]] = belief.component(0), as_belief(mean[..., 1:], cov[..., 1:, 1:])
                copies.cross = ports[1], cov[..., 0, 1:]
        return {
            group: letter.joint_message(group[1], q, copies)
            if isinstance(letter, GaussianLetter) and len(group) > 1
            else letter.message(group[0], q, copies, self.shape)
            for group in self.beliefs
        }

    def hessian(self) -> Array:
        columns = [
            (self._gradient(self.beliefs | {ports: up}) - self._gradient(self.beliefs | {ports: down}))
            / (2 * step[..., None])
            for ports, belief in self.beliefs.items()
            for up, down, step in _neighbours(belief, self.families[ports])
        ]
        matrix = np.nan_to_num(np.stack(columns, axis=-1), posinf=0, neginf=0)
        return 0.5 * (matrix + matrix.mT)

    def gradient(self) -> Array:
        return self._gradient(self.beliefs)

    def _gradient(self, beliefs: dict[Ports, Any]) -> Array:
        parts = []
        for ports, message in self.messages(beliefs).items():
            if (family := self.families[ports]) is not GAUSSIAN:
                parts.append(family.gradient(message, self.beliefs[ports]))
            else:
                matrix = full_precision(message)
                rows, columns = np.triu_indices(matrix.shape[-1])
                parts += [
                    -slope(message, moments(beliefs[ports])[0]),
                    matrix[..., rows, columns] * np.where(rows == columns, 0.5, 1),
                ]
        return np.concatenate([np.broadcast_to(part, (*self.shape, part.shape[-1])) for part in parts], axis=-1)


def full_precision(message: GaussianMessage) -> Array:
    return message.matrix if message.vector else message.precision[..., None, None]


def _neighbours(belief: Any, family: Family) -> Iterator[tuple[Any, Any, Array]]:
    """For each coordinate, the belief a step above and a step below, and that step."""
    if family is not GAUSSIAN:
        steps = _STEP * family.units(belief)
        for component, unit in enumerate(np.eye(steps.shape[-1])):
            yield family.shifted(belief, steps * unit), family.shifted(belief, -steps * unit), steps[..., component]
        return
    mean, cov = moments(belief)
    std, identity = np.sqrt(np.einsum("...ii->...i", cov)), np.eye(mean.shape[-1])
    for component, unit in enumerate(identity):
        step = _STEP * std[..., component]
        yield as_belief(mean + step[..., None] * unit, cov), as_belief(mean - step[..., None] * unit, cov), step
    for row, column in zip(*np.triu_indices(len(identity)), strict=True):
        step = _STEP * std[..., row] * std[..., column]
        change = step[..., None, None] * np.maximum(unit := np.outer(identity[row], identity[column]), unit.T)
        yield as_belief(mean, cov + change), as_belief(mean, cov - change), step

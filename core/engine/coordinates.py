"""Beliefs as points that can be compared and extrapolated: means of Gaussians, logarithms of anything positive."""

from __future__ import annotations

from typing import Any

import numpy as np

from core.distributions.beliefs import Gamma, Gaussian, LogNormal, Point
from core.engine.network import State
from core.graph.data import Array

_ROUNDING = 1e-13


def position(belief: Any) -> Array:
    if isinstance(belief, Gaussian):
        return belief.mean
    return belief.mean_log + 0.5 * belief.var_log if isinstance(belief, LogNormal) else np.log(belief.mean)


def moved(belief: Any, step: Array) -> Any:
    if isinstance(belief, Gaussian):
        return belief.with_mean(belief.mean + step)
    if isinstance(belief, LogNormal):
        return LogNormal(belief.mean_log + step, belief.var_log)
    if isinstance(belief, Gamma):
        return Gamma(belief.shape, belief.rate * np.exp(-step))
    return Point(belief.mean * np.exp(step))


def inverse_variance(belief: Any) -> Array | float:
    """One over the variance of the position, which makes positions of any units comparable."""
    if isinstance(belief, Gaussian):
        return 1 / belief.variances
    if isinstance(belief, LogNormal):
        return 1 / belief.var_log
    return belief.shape if isinstance(belief, Gamma) else 1.0


def distance(before: Any, after: Any) -> float:
    """The largest change of any copy: of a mean in standard deviations, or of a variance or precision relatively."""
    step = np.abs(position(after) - position(before))
    if not isinstance(after, Gaussian):
        return float(step.max())
    variances = after.variances
    # A mean many digits away from zero cannot settle more finely than its last digit.
    shift = (step - _ROUNDING * np.abs(after.mean)) / np.sqrt(variances)
    return float(np.maximum(shift.max(), np.abs(variances / before.variances - 1).max()))


def blend(keep: Array, new: State, old: State) -> State:
    """The beliefs that have changed, with the old ones put back in the copies that are not kept."""

    def one(belief: Any, earlier: Any) -> Any:
        arrays: list[Array] = []

        def collect(array: Array, _: int) -> Array:
            arrays.append(array)
            return array

        earlier.reshaped(collect)
        return belief.reshaped(lambda array, trailing: np.where(keep[(..., *[None] * trailing)], array, arrays.pop(0)))

    return {key: one(new[key], old[key]) for key in old if new[key] is not old[key]}

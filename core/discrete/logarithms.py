"""Probabilities held as logarithms, among which −inf is an ordinary value."""

from __future__ import annotations

from string import ascii_letters

import numpy as np

from core.graph.data import Array

LOWEST = -1e300
"""Stands in for a maximum of −inf, so that subtracting it makes no NaN."""


def log_sum_exp(logs: Array, axes: tuple[int, ...]) -> Array:
    top = logs.max(axes, keepdims=True, initial=LOWEST)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - top).sum(axes)) + top.squeeze(axes)


def softmax(logs: Array) -> Array:
    """Normalised over all axes but the rows and problems."""
    axes = tuple(range(logs.ndim - 2))
    weights = logs - logs.max(axes)
    weights /= np.exp(weights, out=weights).sum(axes)
    return weights


def finite_part(logs: Array) -> Array:
    return np.where(logs == -np.inf, 0.0, logs)


def entropy(probabilities: Array) -> Array:
    """For each row and problem."""
    logs = np.maximum(probabilities, np.finfo(float).tiny)
    return -expected(probabilities, np.log(logs, out=logs))


def expected(probabilities: Array, finite: Array) -> Array:
    """For each row and problem."""
    axes = ascii_letters[: probabilities.ndim - 2]
    return np.einsum(f"{axes}...,{axes}...->...", probabilities, finite)


def draw_states(weights: Array, random: np.random.Generator) -> Array:
    """A position along the first axis, in proportion to the weights."""
    cumulative = weights.cumsum(axis=0)
    return (cumulative[:-1] <= random.random(weights.shape[1:]) * cumulative[-1]).sum(axis=0)

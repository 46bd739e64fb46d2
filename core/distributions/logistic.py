"""Gaussian expectations of the logistic function σ.

A logistic variable is a Gaussian whose standard deviation is twice a Kolmogorov variable (Andrews and Mallows, 1974).
Given that scale the expectations have closed forms, so the quadrature runs over the scale and not over the score. Its
error is then below 10⁻⁹ however wide the score's belief is.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import expit, ndtr

from core.graph.data import Array

_NODES = 12


@cache
def _scale_rule() -> tuple[Array, Array]:
    """The squared scales and weights of a Gauss rule in the logarithm of the scale (Golub and Welsch, 1969)."""
    logs, k = np.linspace(np.log(0.15), np.log(5), 400), np.arange(1, 60)[:, None]
    squares = np.exp(2 * logs)
    density = np.maximum((-((-1.0) ** k) * k**2 * squares * np.exp(-2 * k**2 * squares)).sum(axis=0), 0)
    basis = np.linalg.qr(np.sqrt(density)[:, None] * np.vander(logs, _NODES, increasing=True))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (logs[:, None] * basis))
    return 4 * np.exp(2 * nodes), vectors[0] ** 2


def logistic_expectations(mean: Array, var: Array) -> tuple[Array, Array, Array]:
    """E[log(1 + eᶻ)], E[σ(z)] and E[σ′(z)] for z ~ N(mean, var). Each is the derivative of the one before."""
    if not np.any(var):
        return np.logaddexp(0, mean), expit(mean), expit(mean) * expit(-mean)
    squares, weights = _scale_rule()
    # The lower tail is the one that keeps its digits; the upper follows by symmetry.
    distance, scale = np.abs(mean), np.sqrt(var[..., None] + squares)
    standard = distance[..., None] / scale
    tail, density = ndtr(-standard) @ weights, np.exp(-0.5 * standard * standard)
    weights = weights / np.sqrt(2 * np.pi)
    softplus = np.maximum(mean, 0) - distance * tail + (density * scale) @ weights
    return softplus, np.where(mean > 0, 1 - tail, tail), (density / scale) @ weights

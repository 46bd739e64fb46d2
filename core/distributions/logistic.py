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
_PIECE = 1024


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
    mean, var = np.broadcast_arrays(mean, var)
    # The lower tail is the one that keeps its digits; the upper follows by symmetry.
    distance = np.abs(mean)
    tail, excess, slope = _lower_tail(distance.ravel(), var.ravel()).reshape(3, *mean.shape)
    return np.maximum(mean, 0) - distance * tail + excess, np.where(mean > 0, 1 - tail, tail), slope


def _lower_tail(distance: Array, var: Array) -> Array:
    """The averages over the scale s of Φ(−d/s), s·φ(d/s) and φ(d/s)/s, in pieces that stay in cache."""
    squares, weights = _scale_rule()
    found, normalised = np.empty((3, distance.size)), weights / np.sqrt(2 * np.pi)
    for start in range(0, distance.size, _PIECE):
        piece = slice(start, start + _PIECE)
        scale = np.sqrt(var[piece] + squares[:, None])
        standard = distance[piece] / -scale
        density = np.exp(-0.5 * standard * standard)
        found[:, piece] = weights @ ndtr(standard), normalised @ (density * scale), normalised @ (density / scale)
    return found

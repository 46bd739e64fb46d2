"""The closest Gaussian on z, and the closest Gamma on γ = eᶻ, to exp(xi·z − ½·p·z² + a·z − b·eᶻ).

Both reduce to one decreasing equation in u = log s, with s = b·E[γ]:

    p·(log b − u + gap) + xi + a − s = 0,    gap = log E[γ] − E[log γ]

The gap is v/2 = 1/(2(p + s)) for the Gaussian and log α − ψ(α) for the Gamma. Newton's method from the previous
belief settles most copies in two steps; the rest are solved inside a bracket, which cannot fail.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import TypeAlias, TypeVar

import numpy as np
from scipy.special import wrightomega

from core.distributions.gamma import Gamma
from core.distributions.gaussian import Gaussian
from core.distributions.special import Polygammas, polygammas
from core.graph.data import Array

_SETTLED = 1e-6
"""A Newton step this small leaves an error of about its square."""
_MIN_RATE = 1e-300
"""Stands in for b = 0. It tells only where γ is so large that its variance overflows, which a run refuses anyway."""
_NEWTON_STEPS = 10
_BRACKETED_STEPS = 200
_BLOCK = 16_384

Fitted = TypeVar("Fitted", Gaussian, Gamma)
Projection: TypeAlias = Callable[..., Fitted]
Equation = Callable[[Array, Array, Array, Array], tuple[Array, Array]]
"""(u, p, log b, xi + a) → the left-hand side and minus its slope."""


def _in_blocks(project: Projection[Fitted]) -> Projection[Fitted]:
    """Newton's method passes over its arrays dozens of times, so a long plate is cut into pieces that stay in cache."""

    @wraps(project)
    def blockwise(p: Array, xi: Array, a: Array, b: Array, near: Fitted | None = None) -> Fitted:
        whole = np.broadcast(p, xi, a, b)
        if whole.size <= 2 * _BLOCK:
            return project(p, xi, a, b, near)
        length = whole.shape[-1]
        width = max(1, _BLOCK * length // whole.size)
        first, second = np.empty(whole.shape), np.empty(whole.shape)
        for start in range(0, length, width):
            cut = partial(_columns, slice(start, start + width))
            piece = project(cut(p), cut(xi), cut(a), cut(b), near and near.reshaped(cut))
            parts = (piece.mean, piece.spread) if isinstance(piece, Gaussian) else (piece.shape, piece.rate)
            cut(first)[...], cut(second)[...] = parts
        return type(piece)(first, second)

    return blockwise


def _columns(which: slice, array: Array, _: int = 0) -> Array:
    return array[..., which] if array.shape[-1] > 1 else array


@_in_blocks
def project_gaussian(p: Array, xi: Array, a: Array, b: Array, near: Gaussian | None = None) -> Gaussian:
    """Minimise KL(q ‖ target) over Gaussians. `near` is a belief to start from."""
    with np.errstate(all="ignore"):
        pull, log_b = xi + a, np.log(b + _MIN_RATE)
        u = _newton_gaussian(log_b + near.mean + 0.5 * near.spread, p, log_b, pull) if near else None
        u = _complete(u, _gaussian_equation, p, log_b, pull)
        var = 1 / (p + np.exp(u))
        return Gaussian(u - log_b - 0.5 * var, var)


@_in_blocks
def project_gamma(p: Array, xi: Array, a: Array, b: Array, near: Gamma | None = None) -> Gamma:
    """Minimise KL(q ‖ target) over Gammas, with the target's density carried from z to γ."""
    with np.errstate(all="ignore"):
        pull, log_b = xi + a, np.log(b + _MIN_RATE)
        u, shape = _newton_gamma(log_b + np.log(near.mean), near.shape, p, log_b, pull) if near else (None, None)
        if u is None or shape is None or np.isnan(u).any():
            u = _complete(u, _gamma_equation, p, log_b, pull)
            shape = _shape_given(np.exp(u), p)[0]
        return Gamma(shape, shape * np.exp(log_b - u))


def _gaussian_equation(u: Array, p: Array, log_b: Array, pull: Array) -> tuple[Array, Array]:
    s = np.exp(u)
    total = p + s
    half_share = 0.5 * p / total
    return p * (log_b - u) + half_share + (pull - s), total + half_share * s / total


def _newton_gaussian(u: Array, p: Array, log_b: Array, pull: Array) -> Array:
    """NaN where it has not settled."""
    for _ in range(_NEWTON_STEPS):
        value, slope = _gaussian_equation(u, p, log_b, pull)
        step = value / slope
        size = np.abs(step)
        largest = size.max()
        u = u + (step if largest < 0.3 else _long_step(step, np.exp(u) / slope))
        if largest < _SETTLED:
            return u
    return np.where(size < _SETTLED, u, np.nan)


def _long_step(step: Array, share: Array) -> Array:
    """Correct a Newton step for the curve of −eᵘ, which has this `share` of the slope.

    Its tangent overshoots exponentially from below, and from above it gains only 1 a step.
    """
    share = np.maximum(share, 1e-100)
    rising = step > 0
    bent = np.log1p(np.where(rising, step / share, np.maximum(step * share, -0.99)))
    return np.minimum(step, np.where(rising, bent, bent / share))


def _shape_excess(terms: Polygammas, alpha: Array) -> tuple[Array, Array]:
    """R(α) in α = s + p·R(α), and its slope."""
    excess = -0.5 * terms.second / terms.trigamma_gap
    return excess, -(0.5 * terms.third + excess * (terms.second + 1 / (alpha * alpha))) / terms.trigamma_gap


def _shape_given(s: Array, p: Array) -> tuple[Array, Polygammas, Array]:
    """Solve α = s + p·R(α). R is convex and at least max(1, 1/α), so Newton's method climbs to the root."""
    alpha = np.maximum(s + p, np.sqrt(p))
    for _ in range(_BRACKETED_STEPS):
        terms = polygammas(alpha)
        excess, slope = _shape_excess(terms, alpha)
        stiffness = 1 - p * slope
        step = (s + p * excess - alpha) / stiffness
        alpha = alpha + step
        if not np.any(np.abs(step) > 1e-13 * alpha):
            break
    return alpha, terms, stiffness


def _gamma_equation(u: Array, p: Array, log_b: Array, pull: Array) -> tuple[Array, Array]:
    s = np.exp(u)
    _, terms, stiffness = _shape_given(s, p)
    return p * (log_b - u - terms.digamma_gap) + (pull - s), p + s + p * terms.trigamma_gap * s / stiffness


def _newton_gamma(u: Array, alpha: Array, p: Array, log_b: Array, pull: Array) -> tuple[Array, Array]:
    """Newton's method on u and α together. u is NaN where it has not settled."""
    for _ in range(_NEWTON_STEPS):
        s = np.exp(u)
        terms = polygammas(alpha)
        excess, slope = _shape_excess(terms, alpha)
        give = 1 / (1 - p * slope)
        lag = (s + p * excess - alpha) * give
        coupling = p * terms.trigamma_gap
        step = (p * (log_b - u - terms.digamma_gap) + (pull - s) - coupling * lag) / (p + s + coupling * s * give)
        size = np.maximum(np.abs(step), np.abs(lag) / alpha)
        step = np.minimum(step, np.log1p(size))
        u = u + step
        alpha = np.maximum(alpha + lag + s * np.expm1(step) * give, 0.1 * alpha)
        if size.max() < _SETTLED:
            return u, alpha
    return np.where(size < _SETTLED, u, np.nan), alpha


def _complete(u: Array | None, equation: Equation, p: Array, log_b: Array, pull: Array) -> Array:
    """Solve the copies where `u` is NaN, or all of them."""
    if u is not None and not np.isnan(u).any():
        return u
    found, p, log_b, pull = np.broadcast_arrays(np.nan if u is None else u, p, log_b, pull)
    found = np.where(p == 0, np.log(pull), found)
    unsolved = np.isnan(found) & (p > 0)
    found[unsolved] = _bracketed(equation, p[unsolved], log_b[unsolved], pull[unsolved])
    return found


def _bracketed(equation: Equation, p: Array, log_b: Array, pull: Array) -> Array:
    def root_given(gap: Array) -> Array:
        x = log_b - np.log(p) + pull / p + gap
        omega = wrightomega(x)
        return np.log(p) + np.where(x < 0, x - omega, np.log(omega))

    # Either gap lies between 0 and 1/(p + s).
    low = root_given(np.zeros_like(p))
    high = root_given(1 / (p + np.exp(low)))
    u = 0.5 * (low + high)
    active = np.flatnonzero(np.isfinite(u))
    for attempt in range(_BRACKETED_STEPS):
        if not active.size:
            break
        here = u[active]
        value, slope = equation(here, p[active], log_b[active], pull[active])
        low[active] = below = np.where(value > 0, here, low[active])
        high[active] = above = np.where(value > 0, high[active], here)
        newton = here + value / slope
        settled = np.abs(newton - here) < 1e-9 * (1 + np.abs(here))
        trusted = (below < newton) & (newton < above) & (attempt < 4 or attempt % 2 == 0)
        u[active] = np.where(settled | trusted, newton, 0.5 * (below + above))
        active = active[~settled & (above - below > 1e-15 * np.abs(here))]
    return u

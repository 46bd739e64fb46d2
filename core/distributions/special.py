"""Special functions that keep their digits: digamma's derivatives at large shapes, and a covariance's root."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from core.graph.data import Array

LOG_2PI = float(np.log(2 * np.pi))
_SERIES_FROM = 10


class Polygammas(NamedTuple):
    digamma_gap: Array
    """ψ(α) − log α"""
    trigamma_gap: Array
    """ψ′(α) − 1/α"""
    second: Array
    """ψ″(α)"""
    third: Array
    """ψ‴(α), to the few digits that a Newton slope needs"""


def polygammas(alpha: Array) -> Polygammas:
    """All four from one asymptotic series; small shapes are first raised by the recurrence."""
    shift = max(0, int(np.ceil(_SERIES_FROM - np.fmin.reduce(alpha, axis=None, initial=_SERIES_FROM))))
    if shift and (small := alpha < _SERIES_FROM).mean() < 0.5:
        whole = _series(np.maximum(alpha, _SERIES_FROM))
        for into, part in zip(whole, _raised(alpha[small], shift), strict=True):
            into[small] = part
        return whole
    return _raised(alpha, shift) if shift else _series(alpha)


def _series(x: Array) -> Polygammas:
    r = 1 / x
    q = r * r
    return Polygammas(
        -0.5 * r - q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q * (1 / 240 - q * (1 / 132 - q * (691 / 32760)))))),
        q * (0.5 + r * (1 / 6 - q * (1 / 30 - q * (1 / 42 - q * (1 / 30 - q * (5 / 66 - q * (691 / 2730))))))),
        -q * (1 + r + q * (0.5 - q * (1 / 6 - q * (1 / 6 - q * (0.3 - q * (5 / 6 - q * (691 / 210))))))),
        q * r * (2 + r * (3 + r * (2 - q))),
    )


def _raised(alpha: Array, shift: int) -> Polygammas:
    zeroth, first, second, third = _series(alpha + shift)
    zeroth += np.log1p(shift / alpha)
    first -= shift / (alpha * (alpha + shift))
    for step in range(shift):
        r = 1 / (alpha + step)
        q = r * r
        zeroth -= r
        first += q
        second -= 2 * q * r
        third += 6 * q * q
    return Polygammas(zeroth, first, second, third)


def gamma_entropy(shape: Array, rate: Array) -> Array:
    # A shared precision's shape stays the same from sweep to sweep, and the series is most of a small update's time.
    return (_unit_rate_entropy(shape) if shape.size != 1 else _one_entropy(shape.item()).reshape(shape.shape)) - np.log(
        rate
    )


@lru_cache(maxsize=256)
def _one_entropy(shape: float) -> Array:
    return _unit_rate_entropy(np.array([shape]))


def _unit_rate_entropy(shape: Array) -> Array:
    r = 1 / np.maximum(shape, 1.0)
    series = 0.5 * (LOG_2PI + 1 + np.log(shape)) - r * (1 / 3 + r * (1 / 12 + r * (1 / 90 - r * (1 / 120 + r / 210))))
    direct = shape + gammaln(shape) + (1 - shape) * digamma(shape)
    return np.where(shape > 100, series, direct)


def square_root(cov: Array) -> Array:
    """R with R·Rᵀ = cov, for a stack that may be singular or badly scaled."""
    if cov.shape[-1] == 1:
        return np.sqrt(np.maximum(cov, 0))
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", cov), 1e-300))
    values, vectors = np.linalg.eigh(cov / scale[..., :, None] / scale[..., None, :])
    # The symmetric root varies smoothly from copy to copy, as eigenvectors do not.
    return scale[..., :, None] * (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.mT


def times(count: Array, log: Array) -> Array:
    """The product, in which zero times an infinite logarithm is zero."""
    return count * (log if np.isfinite(log).all() else np.where(count == 0, 0.0, log))


def cholesky(matrices: Array) -> Array:
    """The lower factors, all NaN if any matrix is not positive definite."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.full_like(matrices, np.nan)


def is_positive_definite(matrices: Array) -> Array:
    """For each matrix, whatever the units of its rows."""
    if matrices.shape[-1] != matrices.shape[-2]:
        return np.zeros(matrices.shape[:-2], bool)
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.einsum("...ii->...i", matrices))
        scaled = matrices / scale[..., :, None] / scale[..., None, :]
        symmetric = (np.abs(scaled - scaled.mT) <= 1e-8).all(axis=(-2, -1))
    return symmetric & (np.linalg.eigvalsh(np.where(symmetric[..., None, None], scaled, 0))[..., 0] > 1e-14)

"""A predictive distribution as a mixture of its conditionals: moments, quantiles, densities and draws."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from core.correction.predictive import Batch, Predictive
from core.distributions.beliefs import Point
from core.distributions.gaussian import conditional
from core.distributions.special import LOG_2PI, cholesky
from core.graph.data import Array
from core.letters.kind import Copies

_MAX_NEWTON_STEPS = 40
_TAIL_TOLERANCE = 1e-2
"""One more Newton step follows, which leaves about its square."""
_DISCRETE_DRAWS = 4000
_NEGLIGIBLE = 1e-12


class Moments(NamedTuple):
    """Those of one state of the gates, along an axis after the copies. Without a gate there is one state."""

    weights: Array
    mean: Array
    noise: Array
    """The mean of the conditional variances."""
    spread: Array
    """The variance of the conditional means."""


def _average(weights: Array, values: Array) -> Array:
    """Over the states and the points, which are left with length one."""
    weights = weights[(..., *[None] * (values.ndim - 2))]
    return np.where(weights > 0, weights * values.mean(axis=2, keepdims=True), 0).sum(axis=1, keepdims=True)


def _log_average(weights: Array, logs: Array) -> Array:
    each = np.where(weights > 0, logsumexp(logs, axis=2) + np.log(weights), -np.inf)
    return logsumexp(each, axis=1) - np.log(logs.shape[2])


class GaussianMixture:
    """A prediction in its family's coordinates. Arrays have the axes (copy, state, point), and one for a vector."""

    def __init__(self, predictive: Predictive, batch: Batch) -> None:
        message, informed = predictive.conditional(batch)
        self.family, self.weights = predictive.variable.belief_family, predictive.weights(batch)
        spread = batch.spread
        self.root: Array | None = None
        """Where a vector's components are predicted together, a square root of their covariance at each point."""
        if predictive.is_joint and message.vector:
            mean, var, spread = self._given_present(predictive, batch, message, informed)
            informed = informed[..., None] | (var == 0)
        else:
            belief = self.family.coordinates(message.normalised())
            mean, var = np.broadcast_arrays(belief.mean, belief.variances)
            informed = (informed[..., None] if belief.vector else informed) & np.isfinite(mean) & (var > 0)
        self.mean, self.noise = np.where(informed, mean, 0), np.where(informed, var, np.inf)
        self.spread = spread if isinstance(spread, np.ndarray) else np.zeros_like(self.mean[:, :, :1])
        self.std = np.sqrt(self.noise + self.spread)

    def _given_present(
        self, predictive: Predictive, batch: Batch, message: Any, informed: Array
    ) -> tuple[Array, Array, Array]:
        identity = np.eye(message.xi.shape[-1])
        precision = np.where(informed[..., None, None], message.matrix, identity)
        mean = np.linalg.solve(precision, message.xi[..., None])[..., 0]
        self.present = np.zeros((1, 1, 1, len(identity)))
        known = self.present
        if predictive.observed is not None:
            values = predictive.network.q[predictive.variable].mean
            self.present, known = (predictive.rows(array, batch)[:, None] for array in (predictive.observed, values))
        completion, cov, _ = conditional(precision, self.present)
        follows = identity - completion
        spread = follows @ batch.spread @ follows.mT if isinstance(batch.spread, np.ndarray) else np.zeros_like(cov)
        self.root = cholesky(cov + spread + self.present[..., None] * identity)
        mean = np.where(self.present, known, mean + (completion @ (known - mean)[..., None])[..., 0])
        return mean, np.broadcast_to(np.einsum("...ii->...i", cov), mean.shape), np.einsum("...ii->...i", spread)

    def moments(self) -> Moments:
        spread = self.mean.var(axis=2) + self.spread.mean(axis=2)
        if self.root is not None:
            spread = spread * (1 - self.present[:, 0])
        return Moments(self.weights, self.mean.mean(axis=2), self.noise.mean(axis=2), spread)

    def quantiles(self, probabilities: list[float]) -> list[Array]:
        return [self.family.value(self._quantile(probability)) for probability in probabilities]

    def _quantile(self, probability: float) -> Array:
        """Newton's method, kept between the least and the greatest of the components' own quantiles."""
        quantiles = self.mean + ndtri(probability) * self.std
        counted = (self.weights > _NEGLIGIBLE)[(..., *[None] * (quantiles.ndim - 2))]
        low = quantiles.min(axis=(1, 2), keepdims=True, where=counted, initial=np.inf)
        high = quantiles.max(axis=(1, 2), keepdims=True, where=counted, initial=-np.inf)
        x = _average(self.weights, np.where(counted, quantiles, low))
        for _ in range(_MAX_NEWTON_STEPS):
            standard = (x - self.mean) / self.std
            excess = _average(self.weights, ndtr(standard)) - probability
            density = _average(self.weights, np.exp(-0.5 * (standard * standard + LOG_2PI)) / self.std)
            low, high, newton = np.where(excess < 0, x, low), np.where(excess > 0, x, high), x - excess / density
            x = np.where((low <= newton) & (newton <= high), newton, 0.5 * (low + high))
            # Between the modes of a gate, a small excess can still be a long way.
            tolerance = _TAIL_TOLERANCE if self.weights.shape[1] == 1 else _TAIL_TOLERANCE**3
            if not (np.abs(excess) > tolerance * min(probability, 1 - probability)).any():
                break
        return x[:, 0, 0]

    def log_density(self, values: Array) -> Array:
        x, log_slope = self.family.coordinate_of(values)
        away = x[:, None, None] - self.mean
        if self.root is None:
            each = -0.5 * ((away / self.std) ** 2 + LOG_2PI) - np.log(self.std)
        else:
            standard = np.linalg.solve(self.root, np.where(self.present, 0, away)[..., None])[..., 0]
            each = -0.5 * (standard**2 + LOG_2PI * (1 - self.present)) - np.log(np.einsum("...ii->...i", self.root))
            each = np.where(np.isinf(self.std), -np.inf, each)
        return _log_average(self.weights, each.sum(axis=3) if each.ndim > 3 else each) + log_slope

    def draw(self, points: int, random: np.random.Generator) -> Array:
        noise = random.standard_normal((*self.mean.shape[:2], points, *self.mean.shape[3:]))
        if self.root is None:
            return self.family.value(self.mean + self.std * noise)
        noise = (self.root @ noise[..., None])[..., 0] * (1 - self.present)
        return np.where(np.isinf(self.std), np.inf, self.mean + noise)


class DiscreteMixture:
    """A predicted count or yes/no outcome, by its letter's own draws and energy."""

    def __init__(self, predictive: Predictive, batch: Batch) -> None:
        (sender,), (self.q,) = predictive.senders, batch.values
        self.letter, self.shape = sender.letter, (len(batch.copies), predictive.states, predictive.points(batch))
        present, self.weights = predictive.presence(sender, batch), predictive.weights(batch)
        self.informed = np.ones(self.shape[0], bool) if present is None else present[:, 0, 0] > 0

    def quantiles(self, probabilities: list[float]) -> list[Array]:
        random, (copies, states, points) = np.random.default_rng(0), self.shape
        repeats = -(-_DISCRETE_DRAWS // points)
        q = {port: value.reshaped(lambda array, _: array[:, :, None]) for port, value in self.q.items()}
        draws = self.letter.draw(q, (copies, states, repeats, points), random).reshape(copies, -1)
        weights = self.weights.repeat(repeats * points, axis=1) if states > 1 else None
        found = np.quantile(draws, probabilities, axis=1, method="inverted_cdf", weights=weights)
        return [
            np.where(self.informed, quantile, 0.0 if p < 0.5 else np.inf)
            for quantile, p in zip(found, probabilities, strict=True)
        ]

    def log_density(self, values: Array) -> Array:
        q = self.q | {self.letter.output: Point(values[:, None, None])}
        each = -np.broadcast_to(self.letter.energy(q, Copies(self.shape), self.shape), self.shape)
        each = np.where(values[:, None, None] % 1 > 0, -np.inf, each)  # A fraction is never counted.
        return np.where(self.informed, _log_average(self.weights, each), np.nan)

    def draw(self, points: int, random: np.random.Generator) -> Array:
        return np.where(
            self.informed[:, None, None], self.letter.draw(self.q, (*self.shape[:2], points), random), np.inf
        )


def mixture(predictive: Predictive, batch: Batch) -> GaussianMixture | DiscreteMixture:
    return (DiscreteMixture if predictive.variable.discrete_source else GaussianMixture)(predictive, batch)

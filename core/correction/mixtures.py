"""A predictive distribution as an equal mixture of its conditionals: moments, quantiles, densities and draws."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from core.correction.predictive import Batch, Predictive
from core.distributions.beliefs import Point
from core.distributions.special import LOG_2PI
from core.graph.data import Array
from core.letters.kind import Copies

_MAX_NEWTON_STEPS = 40
_TAIL_TOLERANCE = 1e-2
"""One more Newton step follows, which leaves about its square."""
_DISCRETE_DRAWS = 4000


class Moments(NamedTuple):
    mean: Array
    noise: Array
    """The mean of the conditional variances."""
    routing: Array
    """The variance of the conditional means."""


class GaussianMixture:
    """A prediction in its family's coordinates. Arrays have the axes (copy, point), and one more for a vector."""

    def __init__(self, predictive: Predictive, batch: Batch) -> None:
        message, informed = predictive.conditional(batch)
        self.family = predictive.variable.belief_family
        belief = self.family.coordinates(message.normalised())
        mean, var = np.broadcast_arrays(belief.mean, belief.variances)
        informed = (informed[..., None] if belief.vector else informed) & np.isfinite(mean) & (var > 0)
        self.mean, self.noise = np.where(informed, mean, 0)[:, 0], np.where(informed, var, np.inf)[:, 0]
        self.spread = batch.spread[:, 0] if isinstance(batch.spread, np.ndarray) else np.zeros_like(self.mean[:, :1])
        self.std = np.sqrt(self.noise + self.spread)

    def moments(self) -> Moments:
        return Moments(self.mean.mean(axis=1), self.noise.mean(axis=1), self.mean.var(axis=1) + self.spread[:, 0])

    def quantiles(self, probabilities: list[float]) -> list[Array]:
        return [self.family.value(self._quantile(probability)) for probability in probabilities]

    def _quantile(self, probability: float) -> Array:
        """Newton's method, kept between the least and the greatest of the components' own quantiles."""
        quantiles = self.mean + ndtri(probability) * self.std
        low, high, x = (reduce(quantiles, axis=1, keepdims=True) for reduce in (np.min, np.max, np.mean))
        for _ in range(_MAX_NEWTON_STEPS):
            standard = (x - self.mean) / self.std
            excess = ndtr(standard).mean(axis=1, keepdims=True) - probability
            density = (np.exp(-0.5 * (standard * standard + LOG_2PI)) / self.std).mean(axis=1, keepdims=True)
            low, high, newton = np.where(excess < 0, x, low), np.where(excess > 0, x, high), x - excess / density
            x = np.where((low <= newton) & (newton <= high), newton, 0.5 * (low + high))
            if not (np.abs(excess) > _TAIL_TOLERANCE * min(probability, 1 - probability)).any():
                break
        return x[:, 0]

    def log_density(self, values: Array) -> Array:
        x, log_slope = self.family.coordinate_of(values)
        each = -0.5 * (((x[:, None] - self.mean) / self.std) ** 2 + LOG_2PI) - np.log(self.std)
        total = logsumexp(each.sum(axis=2) if each.ndim > 2 else each, axis=1) - np.log(each.shape[1])
        return total + log_slope

    def draw(self, points: int, random: np.random.Generator) -> Array:
        values = self.mean + self.std * random.standard_normal((len(self.mean), points, *self.mean.shape[2:]))
        return self.family.value(values)


class DiscreteMixture:
    """A predicted count or yes/no outcome, by its letter's own draws and energy."""

    def __init__(self, predictive: Predictive, batch: Batch) -> None:
        (sender,), (self.q,) = predictive.senders, batch.values
        self.letter, self.shape = sender.letter, (len(batch.copies), 1, predictive.points(batch))
        present = predictive.presence(sender, batch)
        self.informed = np.ones(self.shape[0], bool) if present is None else present[:, 0, 0] > 0

    def quantiles(self, probabilities: list[float]) -> list[Array]:
        random, points = np.random.default_rng(0), self.shape[2]
        shape = (self.shape[0], -(-_DISCRETE_DRAWS // points), points)
        draws = self.letter.draw(self.q, shape, random).reshape(shape[0], -1)
        found = np.quantile(draws, probabilities, axis=1, method="inverted_cdf")
        return [
            np.where(self.informed, quantile, 0.0 if p < 0.5 else np.inf)
            for quantile, p in zip(found, probabilities, strict=True)
        ]

    def log_density(self, values: Array) -> Array:
        q = self.q | {self.letter.output: Point(values[:, None, None])}
        each = -np.broadcast_to(self.letter.energy(q, Copies(self.shape), self.shape), self.shape)[:, 0]
        each = np.where(values[:, None] % 1 > 0, -np.inf, each)  # A fraction is never counted.
        return np.where(self.informed, logsumexp(each, axis=1) - np.log(self.shape[2]), np.nan)

    def draw(self, points: int, random: np.random.Generator) -> Array:
        return np.where(
            self.informed[:, None], self.letter.draw(self.q, (self.shape[0], 1, points), random)[:, 0], np.inf
        )


def mixture(predictive: Predictive, batch: Batch) -> GaussianMixture | DiscreteMixture:
    return (DiscreteMixture if predictive.variable.discrete_source else GaussianMixture)(predictive, batch)

"""The Dirichlet family: the probabilities of a category's states."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import (
    betainc,
    betaincinv,
    digamma,
    gammainccinv,
    gammaincinv,
    gammaln,
    log_ndtr,
    ndtr,
    polygamma,
    softmax,
)

from core.caching import cached
from core.distributions.distribution import Distribution, Marginal, Point, Reshape, Span, floats
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.distributions.gaussian import as_belief, moments
from core.distributions.special import square_root
from core.graph.axes import Shape
from core.graph.data import Array

SUM_TOLERANCE = 1.001e-3
"""Probabilities may miss a total of 1 by this much, as 0.333 three times does. They are then scaled to it."""
_LEAST_TOTAL = 1e-6
SIMPLEX = Constraint(
    "not-probabilities",
    "probabilities that are not negative and add up to 1",
    lambda values: (values >= 0).all(axis=-1) & (np.abs(values.sum(axis=-1) - 1) <= SUM_TOLERANCE),
    axes=1,
)


class Dirichlet(Marginal):
    """The Dirichlet distribution is the belief about probabilities that add up to 1."""

    family = "dirichlet"
    vector = True

    def __init__(self, alpha: ArrayLike) -> None:
        self.alpha = floats(alpha)

    @cached
    def total(self) -> Array:
        return self.alpha.sum(axis=-1, keepdims=True)

    @cached
    def mean(self) -> Array:
        return self.alpha / self.total

    @property
    def var(self) -> Array:
        return self.mean * (1 - self.mean) / (self.total + 1)

    @cached
    def mean_log(self) -> Array:
        return digamma(self.alpha) - digamma(self.total)

    @cached
    def entropy(self) -> Array:
        return log_normaliser(self.alpha) - np.vecdot(self.alpha - 1, self.mean_log)

    @cached
    def cov_log(self) -> Array:
        return polygamma(1, self.alpha)[..., None] * np.eye(self.alpha.shape[-1]) - polygamma(1, self.total)[..., None]

    @property
    def _betas(self) -> tuple[Array, Array]:
        """The parameters of each probability's own Beta."""
        return self.alpha, self.total - self.alpha

    def cdf(self, x: Array) -> Array:
        return betainc(*self._betas, np.clip(x, 0, 1))

    def quantile(self, probability: float) -> Array:
        alpha, rest = self._betas
        return np.where(rest > 0, betaincinv(alpha, rest, probability), 1.0)

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        # As logarithms, because a Gamma of a small shape underflows.
        size = (*shape, self.alpha.shape[-1])
        logs = np.log(random.standard_gamma(self.alpha + 1, size)) - random.standard_exponential(size) / self.alpha
        return Point(np.maximum(softmax(logs, axis=-1), np.finfo(float).tiny), vector=True)

    def as_message(self) -> DirichletMessage:
        return DirichletMessage(self.alpha - 1)

    def in_range(self, with_variance: bool) -> Array:
        return (self.alpha > 0) & np.isfinite(self.alpha)

    @property
    def position(self) -> Array:
        return np.log(self.alpha)

    def moved(self, step: Array) -> Self:
        return type(self)(self.alpha * np.exp(step))

    @property
    def inverse_variance(self) -> Array:
        return self.alpha

    def parameters(self) -> dict[str, Array]:
        return {"alpha": self.alpha, "mean": self.mean}

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.alpha, 1))


class WidenedDirichlet(Dirichlet):
    """Corrected probabilities. Each is the Beta of its mean and variance, and `alpha` gives their total variance."""

    def __init__(self, mean: Array, var: Array) -> None:
        self.mean, self._var = mean, var
        super().__init__(mean * _total((mean * (1 - mean)).sum(axis=-1), var.sum(axis=-1))[..., None])

    @property
    def var(self) -> Array:
        return self._var

    @property
    def _betas(self) -> tuple[Array, Array]:
        total = _total(self.mean * (1 - self.mean), self._var)
        return self.mean * total, (1 - self.mean) * total

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, 1), change(self._var, 1))


def _total(largest: Array, var: Array) -> Array:
    """The total count that gives a variance, out of the `largest` that its mean allows."""
    return np.maximum(np.divide(largest, var, out=np.full_like(var, 2.0), where=var > 0) - 1, _LEAST_TOTAL)


def log_gamma_quantile(shape: Array, normal: Array) -> Array:
    """The logarithm of the standard Gamma's quantile that matches a standard normal value."""
    shape, normal = np.broadcast_arrays(shape, np.clip(normal, -30, 30))
    value, upper = np.empty(shape.shape), normal > 0
    value[upper] = gammainccinv(shape[upper], ndtr(-normal[upper]))
    value[~upper] = gammaincinv(shape[~upper], ndtr(normal[~upper]))
    # A Gamma of a small shape underflows, where its distribution function is a power.
    return np.where(value > 1e-100, np.log(np.maximum(value, 1e-100)), (log_ndtr(normal) + gammaln(shape + 1)) / shape)


def log_normaliser(alpha: Array) -> Array:
    return gammaln(alpha).sum(axis=-1) - gammaln(alpha.sum(axis=-1))


@dataclass(eq=False, repr=False)
class DirichletMessage(Distribution):
    """The product of each probability to the power of its count."""

    counts: Array
    family = "dirichlet"

    def __mul__(self, other: DirichletMessage) -> DirichletMessage:
        return DirichletMessage(self.counts + other.counts)

    def __pow__(self, power: Array | float) -> DirichletMessage:
        return DirichletMessage(self.counts * np.asarray(power)[..., None])

    def normalised(self) -> Dirichlet:
        return Dirichlet(self.counts + 1)

    def parameters(self) -> dict[str, Array]:
        return {"alpha": self.counts + 1}

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.counts, 1))


class DirichletFamily(Family):
    """Its coordinates are the logarithms of the probabilities."""

    name = prior = "dirichlet"
    title, noun = "Dirichlet", "vector of probabilities"
    stroke = Stroke("heavy dots", (3.5, 3.5))
    beliefs = (Dirichlet,)
    support = SIMPLEX
    builder_method = "probabilities"
    rxinfer = RxInferNames("Dirichlet", "Dirichlet(ones({length}))", "Dirichlet(ones({length}))")
    bounded = has_states = True
    axes = 1

    def flat(self, single: Shape, dim: int | None) -> DirichletMessage:
        return DirichletMessage(np.zeros((*single, dim or 1)))

    def start(self, prior: DirichletMessage) -> Dirichlet:
        return Dirichlet(np.where(prior.counts > -1, prior.counts + 1, 1.0))

    def known(self, values: Array, vector: bool) -> Point:
        return Point(values / values.sum(axis=-1, keepdims=True), vector=True)

    def given(self, belief: Dirichlet, place: Placer, dim: int | None) -> Dirichlet:
        return Dirichlet(place(belief.alpha, 1, positive=True))

    def coordinates(self, belief: Dirichlet) -> Any:
        return as_belief(belief.mean_log, belief.cov_log)

    def centre(self, belief: Dirichlet) -> Array:
        return belief.mean_log

    def coordinate_names(self, label: str) -> list[str]:
        return [f"log {label}"]

    def displaced(self, belief: Dirichlet, change: Array) -> Point:
        """Gammas at the quantiles of the whitened change, so that an uncorrected belief's draws are exact."""
        normal = (np.linalg.pinv(square_root(belief.cov_log)) @ change[..., None])[..., 0]
        values = softmax(log_gamma_quantile(belief.alpha, normal), axis=-1)
        return Point(np.maximum(values, np.finfo(float).tiny), vector=True)

    def shifted(self, belief: Dirichlet, change: Array) -> Dirichlet:
        shifted = Dirichlet(belief.alpha)
        shifted.mean_log = belief.mean_log + change
        return shifted

    def gradient(self, message: DirichletMessage, belief: Dirichlet) -> Array:
        return -message.counts

    def log_gradient(self, message: DirichletMessage, belief: Dirichlet) -> Array:
        return np.zeros_like(belief.alpha)

    def corrected(self, coordinates: Any, belief: Dirichlet) -> WidenedDirichlet:  # type: ignore[override]
        """A probability gains the variance that it shares with the logarithms, by its regression on them."""
        mean, cov = belief.mean, belief.cov_log
        shared = (np.eye(mean.shape[-1]) - mean[..., :, None]) / belief.total[..., None]
        inverse_root = np.linalg.pinv(square_root(cov))
        slopes = shared @ inverse_root.mT @ inverse_root
        var = belief.var + np.maximum(np.vecdot(slopes @ (moments(coordinates)[1] - cov), slopes), 0)
        return WidenedDirichlet(np.broadcast_to(mean, var.shape), np.minimum(var, mean * (1 - mean)))


DIRICHLET = DirichletFamily()

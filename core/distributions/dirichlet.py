"""The Dirichlet family: the probabilities of a category's states."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, digamma, gammaln, softmax

from core.caching import cached
from core.distributions.distribution import Distribution, Marginal, Point, Reshape, Span, floats
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.graph.axes import Shape
from core.graph.data import Array

SUM_TOLERANCE = 1.001e-3
"""Probabilities may miss a total of 1 by this much, as 0.333 three times does. They are then scaled to it."""
SIMPLEX = Constraint(
    "not-probabilities",
    "probabilities that are not negative and add up to 1",
    lambda values: (values >= 0).all(axis=-1) & (np.abs(values.sum(axis=-1) - 1) <= SUM_TOLERANCE),
    axes=1,
)


class Dirichlet(Marginal):
    """Dirichlet(alpha). The last axis holds the states."""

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

    def cdf(self, x: Array) -> Array:
        return betainc(self.alpha, self.total - self.alpha, np.clip(x, 0, 1))

    def quantile(self, probability: float) -> Array:
        rest = self.total - self.alpha
        return np.where(rest > 0, betaincinv(self.alpha, rest, probability), 1.0)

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
    name = prior = "dirichlet"
    title, noun = "Dirichlet", "vector of probabilities"
    stroke = Stroke("paired dashes", (6, 2, 6, 9))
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


DIRICHLET = DirichletFamily()

"""The Wishart family: precision matrices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincinv, gammaln

from core.caching import cached
from core.distributions.distribution import Distribution, Marginal, Point, Reshape, Span, floats, invert_cdf
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.distributions.special import cholesky, is_positive_definite
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import GraphError

POSITIVE_DEFINITE = Constraint("not-positive-definite", "symmetric and positive definite", is_positive_definite, axes=2)
_NODES = 64


def _diagonal(matrix: Array) -> Array:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def log_det(root: Array) -> Array:
    """The log determinant of a matrix, from its Cholesky factor."""
    return 2 * np.log(_diagonal(root)).sum(axis=-1)


def log_normaliser(df: Array, dim: int) -> Array:
    """That of a Wishart whose rate is the identity."""
    gammas = gammaln((df[..., None] - np.arange(dim)) / 2).sum(axis=-1)
    return gammas + dim * (dim - 1) / 4 * np.log(np.pi) + df * dim / 2 * np.log(2)


def mean_log_det(belief: Any) -> Array:
    return log_det(cholesky(belief.mean)) if isinstance(belief, Point) else belief.mean_log_det


class Wishart(Marginal):
    """Wishart(df, rate), whose mean is df·rate⁻¹. Its `var`, `std` and quantiles are those of each entry."""

    family = "wishart"

    def __init__(self, df: ArrayLike, rate: ArrayLike) -> None:
        self.df, self.rate = floats(df), floats(rate)

    @property
    def dim(self) -> int:
        return self.rate.shape[-1]

    @cached
    def _rate_root(self) -> Array:
        return cholesky(self.rate)

    @cached
    def _scale_root(self) -> Array:
        return np.linalg.inv(self._rate_root).mT

    @cached
    def scale(self) -> Array:
        return self._scale_root @ self._scale_root.mT

    @cached
    def mean(self) -> Array:
        return self.df[..., None, None] * self.scale

    @property
    def _largest(self) -> Array:
        """The bound that the diagonal of the scale sets on each entry."""
        root = np.sqrt(_diagonal(self.scale))
        return root[..., :, None] * root[..., None, :]

    @property
    def var(self) -> Array:
        return self.df[..., None, None] * (self.scale**2 + self._largest**2)

    @cached
    def mean_log_det(self) -> Array:
        digammas = digamma((self.df[..., None] - np.arange(self.dim)) / 2).sum(axis=-1)
        return digammas + self.dim * np.log(2) - log_det(self._rate_root)

    @cached
    def entropy(self) -> Array:
        df, dim = self.df, self.dim
        return log_normaliser(df, dim) + 0.5 * (
            df * (dim - log_det(self._rate_root)) - (df - dim - 1) * self.mean_log_det
        )

    def cdf(self, x: Array) -> Array:
        """An entry is the difference of two independent Gammas. The smaller is integrated out by quadrature."""
        half, size = self.df[..., None, None, None] / 2, np.abs(self.scale)
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        smaller = np.maximum(self._largest - size, 0)[..., None] * gammaincinv(half, (nodes + 1) / 2)
        larger = (np.where(self.scale < 0, -x, x)[..., None] + smaller) / (self._largest + size)[..., None]
        below = gammainc(half, np.maximum(larger, 0)) @ weights / 2
        return np.where(self.scale < 0, 1 - below, below)

    def quantile(self, probability: float) -> Array:
        reach = self.std / np.sqrt(min(probability, 1 - probability))  # Chebyshev's bound.
        return invert_cdf(self.cdf, probability, self.mean - reach, self.mean + reach)

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        """Bartlett's decomposition."""
        dim = self.dim
        squares = 2 * random.standard_gamma((self.df[..., None] - np.arange(dim)) / 2, (*shape, dim))
        lower = np.tril(random.standard_normal((*shape, dim, dim)), -1) + np.sqrt(squares)[..., None] * np.eye(dim)
        root = self._scale_root @ lower
        return Point(root @ root.mT, vector=True)

    def as_message(self) -> WishartMessage:
        return WishartMessage(self.df - self.dim - 1, self.rate)

    def in_range(self, with_variance: bool) -> Array:
        return (self.df > self.dim - 1) & np.isfinite(self.var if with_variance else self.mean).all(axis=(-2, -1))

    @cached
    def _mean_root(self) -> Array:
        return cholesky(self.mean)

    @property
    def position(self) -> Array:
        """The mean as L·D·Lᵀ: the entries of L below the diagonal, and the logarithms of D on it."""
        pivots = _diagonal(self._mean_root)[..., None, :]
        return np.tril(self._mean_root / pivots, -1) + 2 * np.log(pivots) * np.eye(self.dim)

    def moved(self, step: Array) -> Self:
        position = self.position + step
        root = (np.tril(position, -1) + np.eye(self.dim)) * np.exp(_diagonal(position) / 2)[..., None, :]
        inverse = np.linalg.inv(np.where(np.isfinite(root).all() and _diagonal(root).all(), root, np.nan))
        return type(self)(self.df, self.df[..., None, None] * (inverse.mT @ inverse))

    @property
    def _units(self) -> Array:
        """What makes a change in the position relative."""
        ratios = _diagonal(self._mean_root)[..., None, :] / np.sqrt(_diagonal(self.mean))[..., :, None]
        return np.tril(ratios, -1) + np.eye(self.dim)

    @property
    def inverse_variance(self) -> Array:
        return self.df[..., None, None] * self._units**2

    def distance(self, before: Marginal) -> float:
        return float(np.abs((self.position - before.position) * self._units).max())

    def scattered(self, shape: Shape, random: np.random.Generator) -> Self:
        return type(self)(self.df, self.rate * np.exp(2 * random.standard_normal((*shape, 1, 1))))

    def parameters(self) -> dict[str, Array]:
        return {"df": self.df, "rate": self.rate, "mean": self.mean}

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.df, 0), change(self.rate, 2))


@dataclass(eq=False, repr=False)
class WishartMessage(Distribution):
    """|Λ|^(count/2)·exp(−½·tr(rate·Λ)). Each observed vector adds 1 to the count."""

    count: Array
    rate: Array
    family = "wishart"

    def __mul__(self, other: WishartMessage) -> WishartMessage:
        return WishartMessage(self.count + other.count, self.rate + other.rate)

    def __pow__(self, power: Array | float) -> WishartMessage:
        return WishartMessage(self.count * power, self.rate * np.asarray(power)[..., None, None])

    def normalised(self) -> Wishart:
        return Wishart(self.count + self.rate.shape[-1] + 1, self.rate)

    def parameters(self) -> dict[str, Array]:
        return {"df": np.asarray(self.count + self.rate.shape[-1] + 1), "rate": self.rate}

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.count, 0), change(self.rate, 2))


class WishartFamily(Family):
    name = prior = "wishart"
    title, noun = "Wishart", "precision matrix"
    stroke = Stroke("tripled dashes", (3, 2, 3, 2, 3, 9))
    beliefs = (Wishart,)
    support = POSITIVE_DEFINITE
    builder_method = "precision"
    rxinfer = RxInferNames("Wishart", "Wishart({length} + 1.0, diageye({length}))", "vague(Wishart, {length})")
    axes = 2

    def flat(self, single: Shape, dim: int | None) -> WishartMessage:
        return WishartMessage(np.zeros(single), np.zeros((*single, dim or 1, dim or 1)))

    def start(self, prior: WishartMessage) -> Wishart:
        proper = (prior.count > -2) & (prior.rate[..., 0, 0] > 0)
        identity = np.eye(prior.rate.shape[-1])
        return WishartMessage(
            prior.count * proper, np.where(proper[..., None, None], prior.rate, identity)
        ).normalised()

    def broadcast(self, constant: Array, length: int) -> Array:
        return constant[..., None, None] * np.eye(length)

    def given(self, belief: Wishart, place: Placer, dim: int | None) -> Wishart:
        placed = Wishart(place(belief.df, 0), place(belief.rate, 2))
        if not (is_positive_definite(placed.rate).all() and (placed.df > placed.dim - 1).all()):
            raise GraphError(f"its rate must be {POSITIVE_DEFINITE.requirement}, and df above {placed.dim - 1}.")
        return placed


WISHART = WishartFamily()

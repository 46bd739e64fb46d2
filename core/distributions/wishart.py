"""The Wishart family: precision matrices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincinv, gammaln, polygamma

from core.caching import cached
from core.distributions.dirichlet import log_gamma_quantile
from core.distributions.distribution import Distribution, Marginal, Point, Reshape, Span, floats, invert_cdf
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.distributions.gaussian import Gaussian
from core.distributions.nodes import NODES, normal_nodes
from core.distributions.special import cholesky, is_positive_definite, square_root
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import GraphError

POSITIVE_DEFINITE = Constraint("not-positive-definite", "symmetric and positive definite", is_positive_definite, axes=2)
_QUADRATURE_POINTS = 64
_LEAST_EXCESS = 0.1


def _diagonal(matrix: Array) -> Array:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def _largest(matrix: Array) -> Array:
    """The bound that the diagonal sets on each entry."""
    root = np.sqrt(_diagonal(matrix))
    return root[..., :, None] * root[..., None, :]


def _coordinates(matrix: Array, last: Array | float) -> Array:
    entries = matrix.reshape(*matrix.shape[:-2], -1)
    return np.concatenate([entries, np.broadcast_to(last, entries.shape[:-1])[..., None]], axis=-1)


def _matrix(coordinates: Array, dim: int) -> Array:
    return coordinates[..., :-1].reshape(*coordinates.shape[:-1], dim, dim)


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
    """The Wishart distribution, of mean df·rate⁻¹, is the belief about a precision matrix."""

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
    def _entry_df(self) -> Array:
        return self.df[..., None, None]

    @property
    def var(self) -> Array:
        return (self.mean**2 + _largest(self.mean) ** 2) / self._entry_df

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
        half, scale = self._entry_df[..., None] / 2, self.mean / self._entry_df
        size, largest = np.abs(scale), _largest(scale)
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        smaller = np.maximum(largest - size, 0)[..., None] * gammaincinv(half, (nodes + 1) / 2)
        larger = (np.where(scale < 0, -x, x)[..., None] + smaller) / (largest + size)[..., None]
        below = gammainc(half, np.maximum(larger, 0)) @ weights / 2
        return np.where(scale < 0, 1 - below, below)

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


class WidenedWishart(Wishart):
    """A corrected precision matrix. Each entry is that of a Wishart with its own degrees of freedom, which give it the
    corrected variance. `df` is their harmonic mean on the diagonal."""

    def __init__(self, mean: Array, entry_df: Array) -> None:
        df = np.maximum(1 / (1 / _diagonal(entry_df)).mean(axis=-1), mean.shape[-1] - 1 + _LEAST_EXCESS)
        rate = df[..., None, None] * np.linalg.inv(mean)
        super().__init__(df, 0.5 * (rate + rate.mT))
        self.mean, self._each = mean, entry_df

    @property
    def _entry_df(self) -> Array:
        return self._each

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, 2), change(self._each, 2))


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
    """Its coordinates are all the entries, and then the log determinant, which factors feel only beyond a gate."""

    name = prior = "wishart"
    title, noun = "Wishart", "precision matrix"
    stroke = Stroke("heavy dashes", (11, 4))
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

    def coordinates(self, belief: Wishart) -> Gaussian:
        return Gaussian(self.centre(belief), sum(root @ root.mT for root in self.roots(belief)))

    def centre(self, belief: Wishart) -> Array:
        return _coordinates(belief.mean, belief.mean_log_det)

    def coordinate_names(self, label: str) -> list[str]:
        return [label]

    def roots(self, belief: Wishart) -> tuple[Array, Array]:
        dim, df, root = belief.dim, belief.df[..., None], belief._mean_root[..., None, :, :]
        rows, columns = np.tril_indices(dim)
        basis = np.eye(dim)[rows, :, None] * np.eye(dim)[columns, None, :]
        basis = (basis + basis.mT) * np.where(rows == columns, 0.5**0.5, 1)[:, None, None]
        felt = _coordinates(root @ basis @ root.mT, _diagonal(basis).sum(axis=-1)).mT / np.sqrt(df)[..., None]
        gap = (polygamma(1, (df - np.arange(dim)) / 2) - 2 / df).sum(axis=-1)
        return felt, _coordinates(np.zeros_like(belief.mean), np.sqrt(np.maximum(gap, 0)))[..., None]

    def displaced(self, belief: Wishart, change: Array) -> Point:
        """Bartlett's decomposition of the whitened change, so that an uncorrected belief's draws are exact."""
        dim, df, inverse = belief.dim, belief.df[..., None], np.linalg.inv(belief._mean_root)
        normal = inverse @ _matrix(change, dim) @ inverse.mT * np.sqrt(df)[..., None]
        squares = 2 * np.exp(log_gamma_quantile((df - np.arange(dim)) / 2, _diagonal(normal) / np.sqrt(2)))
        root = belief._mean_root @ (np.tril(normal, -1) + np.sqrt(squares)[..., None] * np.eye(dim))
        return Point(root @ root.mT / df[..., None], vector=True)

    def drawn(self, belief: Wishart, cov: Array, changes: Array) -> Array:
        """Each entry's change is stretched to its corrected spread, and the values are scaled to the corrected mean."""
        corrected = self.corrected(Gaussian(self.centre(belief), cov), belief)
        each = Wishart(corrected.df[..., None], corrected.rate[..., None, :, :])
        stretch = np.sqrt(_coordinates(corrected.var, 0.0) / _diagonal(cov))[..., None, :]
        probes = np.random.default_rng(0).standard_normal((NODES, cov.shape[-1])) @ square_root(cov).mT
        mean = self.displaced(each, stretch * np.concatenate([probes, -probes], axis=-2)).mean.mean(axis=-3)
        scaling = (cholesky(corrected.mean) @ np.linalg.inv(cholesky(mean)))[..., None, :, :]
        return scaling @ self.displaced(each, stretch * changes).mean @ scaling.mT

    def units(self, belief: Wishart) -> Array:
        return _coordinates(_largest(belief.mean), 1.0)

    def shifted(self, belief: Wishart, change: Array) -> Point:
        return Point(belief.mean + _matrix(change, belief.dim), vector=True)

    def gradient(self, message: WishartMessage, belief: Wishart) -> Array:
        return _coordinates(0.5 * message.rate, 0.0)

    def log_gradient(self, message: WishartMessage, belief: Wishart) -> Array:
        return -0.5 * message.count[..., None] * np.eye(belief.dim**2 + 1)[-1]

    def corrected(self, coordinates: Gaussian, belief: Wishart) -> WidenedWishart:  # type: ignore[override]
        """As for a Gamma, the added covariance is that of a Gaussian in the exponent of the mean."""
        dim, plates = belief.dim, coordinates.cov.shape[:-2]
        added = (coordinates.cov - self.coordinates(belief).cov)[..., :-1, :-1]
        roots = np.broadcast_to(belief._mean_root, (*plates, dim, dim))
        # Picked copies repeat.
        both = np.concatenate([roots.reshape(-1, dim * dim), added.reshape(-1, dim**4)], axis=1)
        distinct, copy = np.unique(both, axis=0, return_inverse=True)
        found = [
            _mixed(row[: dim * dim].reshape(dim, dim), row[dim * dim :].reshape(dim * dim, -1)) for row in distinct
        ]
        mean, between, within = np.moveaxis(np.array(found)[copy.reshape(plates)], -3, 0)
        return WidenedWishart(mean, (mean**2 + _largest(mean) ** 2) / (between + within / belief.df[..., None, None]))


def _mixed(root: Array, added: Array) -> tuple[Array, Array, Array]:
    """For Wisharts whose mean is root·exp(X)·rootᵀ, where root·X·rootᵀ is Gaussian with the `added` covariance: the
    mean and variance of their means, and their mean variance times df."""
    dim, whiten = len(root), np.kron(*[np.linalg.inv(root)] * 2)
    variances, directions = np.linalg.eigh(whiten @ added @ whiten.T)
    kept = min(dim * (dim + 1) // 2, NODES // 4)
    loadings = (directions * np.sqrt(np.maximum(variances, 0)))[:, ::-1][:, :kept]
    values, vectors = np.linalg.eigh((loadings @ normal_nodes(kept)).T.reshape(-1, dim, dim))
    halves = root @ vectors * np.exp(values / 2)[:, None, :]
    means = halves @ halves.mT
    return means.mean(axis=0), means.var(axis=0), (means**2 + _largest(means) ** 2).mean(axis=0)


WISHART = WishartFamily()

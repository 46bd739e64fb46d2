"""The Gamma family: precisions and rates. Behind an exp link, or once corrected, their beliefs are log-normal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincinv, ndtri, polygamma, xlogy

from core.caching import cached
from core.distributions.distribution import (
    SPAN_IN_STDS,
    SPAN_TAIL,
    Distribution,
    Marginal,
    Point,
    Reshape,
    Span,
    floats,
    interval,
)
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.distributions.gaussian import Gaussian
from core.distributions.special import gamma_entropy, polygammas
from core.graph.axes import Shape
from core.graph.data import Array

POSITIVE = Constraint("not-positive", "positive", lambda values: values > 0)
CERTAIN_SHAPE = 1e30
"""A Gamma of this shape stands for a known value."""
_MIN_LOG_NORMAL_SHAPE = 1.25
"""Below this, the log-normal with a Gamma's moments of the logarithm has a mean over 15% too large."""


class Gamma(Marginal):
    """The Gamma distribution is the belief about a precision."""

    family = "gamma"

    def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None:
        self.shape = floats(shape)
        self.rate = floats(rate)

    @cached
    def mean(self) -> Array:
        return self.shape / self.rate

    @property
    def var(self) -> Array:
        return self.mean / self.rate

    @property
    def std(self) -> Array:
        return np.sqrt(self.shape) / self.rate

    @cached
    def mean_log(self) -> Array:
        return digamma(self.shape) - np.log(self.rate)

    @cached
    def entropy(self) -> Array:
        return gamma_entropy(self.shape, self.rate)

    def cdf(self, x: Array) -> Array:
        return gammainc(self.shape, np.maximum(x, 0) * self.rate)

    def quantile(self, probability: float) -> Array:
        return gammaincinv(self.shape, probability) / self.rate

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        return Point(np.maximum(random.standard_gamma(self.shape, shape) / self.rate, np.finfo(float).tiny))

    def as_message(self) -> GammaMessage:
        return GammaMessage(self.shape - 1, self.rate)

    def in_range(self, with_variance: bool) -> Array:
        return super().in_range(with_variance) & (self.shape > 0) & np.isfinite(self.rate)

    def widened(self, factor: float) -> Gamma:
        shape = np.maximum(self.shape / factor, 1.0)
        return Gamma(shape, shape / self.mean)

    @property
    def position(self) -> Array:
        return np.log(self.mean)

    def moved(self, step: Array) -> Self:
        return type(self)(self.shape, self.rate * np.exp(-step))

    @property
    def inverse_variance(self) -> Array:
        return self.shape

    def parameters(self) -> dict[str, Array]:
        return {"shape": self.shape, "rate": self.rate, "mean": self.mean}

    def log_density(self, x: Array) -> Array:
        return xlogy(self.shape - 1, x) - self.rate * x

    def span(self) -> Span:
        return interval(self.quantile(SPAN_TAIL), self.quantile(1 - SPAN_TAIL))

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.shape, 0), change(self.rate, 0))


class LogNormal(Marginal):
    """The image of N(mean_log, var_log) under exp: a linked precision under the `joint` rule."""

    family = "log-normal"

    def __init__(self, mean_log: ArrayLike, var_log: ArrayLike) -> None:
        self.mean_log = floats(mean_log)
        self.var_log = floats(var_log)

    @cached
    def mean(self) -> Array:
        return np.exp(self.mean_log + 0.5 * self.var_log)

    @property
    def std(self) -> Array:
        return np.exp(self.mean_log + self.var_log) * np.sqrt(-np.expm1(-self.var_log))

    @property
    def var(self) -> Array:
        return self.std**2

    @property
    def entropy(self) -> Array:
        return self.mean_log + Gaussian(self.mean_log, self.var_log).entropy

    def cdf(self, x: Array) -> Array:
        return Gaussian(self.mean_log, self.var_log).cdf(np.log(np.maximum(x, 1e-300)))

    def quantile(self, probability: float) -> Array:
        return np.exp(self.mean_log + ndtri(probability) * np.sqrt(self.var_log))

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        return Point(np.exp(Gaussian(self.mean_log, self.var_log).draw(shape, random).mean))

    @property
    def position(self) -> Array:
        return self.mean_log + 0.5 * self.var_log

    def moved(self, step: Array) -> Self:
        return type(self)(self.mean_log + step, self.var_log)

    @property
    def inverse_variance(self) -> Array:
        return 1 / self.var_log

    def parameters(self) -> dict[str, Array]:
        return {"mean of log": self.mean_log, "variance of log": self.var_log, "mean": self.mean}

    def log_density(self, x: Array) -> Array:
        return -0.5 * (np.log(x) - self.mean_log) ** 2 / self.var_log - np.log(x)

    def span(self) -> Span:
        # The long right tail would squeeze the bulk against the axis, so the span is narrower than a Gaussian's.
        reach = (SPAN_IN_STDS - 1) * np.sqrt(self.var_log)
        with np.errstate(over="ignore"):
            return interval(np.exp(self.mean_log - reach), np.exp(self.mean_log + reach))

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean_log, 0), change(self.var_log, 0))


class WidenedGamma(LogNormal):
    """A corrected precision: a Gamma of this shape, times a log-normal that brings its logarithm's variance to
    `var_log`. Its moments are the Gamma's own where the correction adds nothing, and a log-normal's at large shapes."""

    def __init__(self, mean_log: ArrayLike, var_log: ArrayLike, shape: ArrayLike) -> None:
        super().__init__(mean_log, var_log)
        self._shape = floats(shape)

    @cached
    def _added_var_log(self) -> Array:
        return np.maximum(self.var_log - polygamma(1, self._shape), 0)

    @cached
    def mean(self) -> Array:
        return np.exp(self.mean_log - digamma(self._shape) + 0.5 * self._added_var_log) * self._shape

    @property
    def std(self) -> Array:
        return self.mean * np.sqrt(np.expm1(self._added_var_log + np.log1p(1 / self._shape)))

    def quantile(self, probability: float) -> Array:
        """The two parts' deviations from the mean logarithm add in quadrature, which is exact if either is nil."""
        deviation = np.log(gammaincinv(self._shape, probability)) - digamma(self._shape)
        added = ndtri(probability) ** 2 * self._added_var_log
        return np.exp(self.mean_log + np.sign(deviation) * np.sqrt(deviation * deviation + added))

    def as_gamma(self) -> Gamma:
        """The Gamma with the same mean and variance."""
        return Gamma(shape := (self.mean / self.std) ** 2, shape / self.mean)

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean_log, 0), change(self.var_log, 0), change(self._shape, 0))


class UnboundedPrecision(LogNormal):
    """A corrected precision whose tail is too heavy for a mean, as under a half-Cauchy. The rest is its `bulk`'s."""

    def __init__(self, bulk: LogNormal) -> None:
        super().__init__(bulk.mean_log, bulk.var_log)
        self.bulk = bulk

    @cached
    def mean(self) -> Array:
        return np.full_like(self.mean_log, np.inf)

    @property
    def std(self) -> Array:
        return self.mean

    def cdf(self, x: Array) -> Array:
        return self.bulk.cdf(x)

    def quantile(self, probability: float) -> Array:
        return self.bulk.quantile(probability)

    def moved(self, step: Array) -> Any:
        return LogNormal(self.mean_log + step, self.var_log)

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(self.bulk.reshaped(change))


def image(score: Gaussian | Point) -> LogNormal | Point:
    return Point(np.exp(score.mean)) if isinstance(score, Point) else LogNormal(score.mean, score.spread)


def logarithm(precision: Gamma | LogNormal | Point) -> Gaussian | Point:
    """The mean and variance of log γ."""
    if isinstance(precision, Point):
        return Point(precision.mean_log)
    var = precision.var_log if isinstance(precision, LogNormal) else polygamma(1, precision.shape)
    return Gaussian(precision.mean_log, var)


@dataclass(eq=False, repr=False)
class GammaMessage(Distribution):
    """γᵃ·e^(−bγ), whose shape is a + 1."""

    a: Array
    b: Array
    family = "gamma"

    def __mul__(self, other: GammaMessage) -> GammaMessage:
        return GammaMessage(self.a + other.a, self.b + other.b)

    def __pow__(self, power: Array | float) -> GammaMessage:
        return GammaMessage(self.a * power, self.b * power)

    def normalised(self) -> Gamma:
        return Gamma(self.a + 1, self.b)

    def parameters(self) -> dict[str, Array]:
        return {"shape": np.asarray(self.a + 1), "rate": np.asarray(self.b)}

    def log_density(self, x: Array) -> Array:
        return xlogy(self.a, x) - self.b * x

    def span(self) -> Span:
        return self.normalised().span() if np.all((self.a > -1) & (self.b > 0)) else None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.a, 0), change(self.b, 0))


class GammaFamily(Family):
    """Its coordinate is the logarithm. Factors feel only the relative change of the mean, which is most of that."""

    name = prior = "gamma"
    title, noun = "Gamma", "precision"
    stroke = Stroke("dashed", (7, 5))
    beliefs = (Gamma, LogNormal)
    support = POSITIVE
    builder_method = "precision"
    rxinfer = RxInferNames("Gamma", "GammaShapeRate(1.0, 1.0)", "GammaShapeRate(1.0, 1e-12)")
    log_scale = True
    least_exponent = -1
    remedy = "Give it a gamma prior with a larger α, or more observations"

    def flat(self, single: Shape, dim: int | None) -> GammaMessage:
        return GammaMessage(zero := np.zeros(single), zero)

    def start(self, prior: GammaMessage) -> Gamma:
        proper = (prior.a > -1) & (prior.b > 0)
        return Gamma(np.where(proper, prior.a + 1, 1.0), np.where(proper, prior.b, 1.0))

    def slope(self, product: GammaMessage, best: Gamma, away: Array) -> tuple[Array, Array]:
        return best.shape * np.expm1(away), 1 / best.shape

    def given(self, belief: Gamma | LogNormal, place: Placer, dim: int | None) -> Gamma | LogNormal:
        belief = belief.bulk if isinstance(belief, UnboundedPrecision) else belief
        belief = belief.as_gamma() if isinstance(belief, WidenedGamma) else belief
        if isinstance(belief, Gamma):
            return Gamma(place(belief.shape, 0, positive=True), place(belief.rate, 0, positive=True))
        return LogNormal(place(belief.mean_log, 0), place(belief.var_log, 0, positive=True))

    def merged(self, where: Array, first: Any, second: Any) -> LogNormal:
        one, other = logarithm(first), logarithm(second)
        return LogNormal(np.where(where, one.mean, other.mean), np.where(where, one.var, other.var))

    def certain(self, values: Array) -> Gamma:
        return Gamma(CERTAIN_SHAPE, CERTAIN_SHAPE / values)

    def blanked(self, missing: Array, belief: Any) -> LogNormal:
        return self.merged(missing, LogNormal(0.0, np.inf), belief)

    def coordinates(self, belief: Any) -> Gaussian | Point:
        return logarithm(belief)

    def centre(self, belief: Any) -> Array:
        return belief.mean_log[..., None]

    def value(self, coordinates: Array) -> Array:
        return np.exp(coordinates)

    def coordinate_of(self, values: Array) -> tuple[Array, Array]:
        return (logs := np.log(values)), -logs

    def coordinate_names(self, label: str) -> list[str]:
        return [f"log {label}"]

    def roots(self, belief: Gamma) -> tuple[Array, Array]:
        return belief.shape[..., None, None] ** -0.5, np.sqrt(polygammas(belief.shape).trigamma_gap)[..., None, None]

    def shifted(self, belief: Any, change: Array) -> Point:
        return Point(belief.mean * (1 + change[..., 0]))

    def gradient(self, message: GammaMessage, belief: Any) -> Array:
        return (message.b * belief.mean)[..., None]

    def log_gradient(self, message: GammaMessage, belief: Any) -> Array:
        return -message.a[..., None]

    def corrected(self, coordinates: Gaussian, belief: Any | None) -> LogNormal:
        if isinstance(belief, Gamma):
            return WidenedGamma(coordinates.mean, coordinates.spread, belief.shape)
        return LogNormal(coordinates.mean, coordinates.spread)

    def rough(self, belief: Any) -> str:
        return "log-normal" if isinstance(belief, Gamma) and (belief.shape < _MIN_LOG_NORMAL_SHAPE).any() else ""


GAMMA = GammaFamily()

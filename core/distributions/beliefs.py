"""What is believed about a variable: arrays of distributions, plate axes first."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammaincinv, ndtri, polygamma, xlogy

from core.caching import cached
from core.distributions.special import LOG_2PI, gamma_entropy
from core.graph.data import Array

Form = Literal["scalar", "diagonal", "full"]
Span = tuple[float, float] | None
Reshape = Callable[[Array, int], Array]
"""Acts on the plate axes of an array; the second argument counts the trailing axes that are not plates."""

CERTAIN_SHAPE = 1e30
"""A Gamma of this shape stands for a known value."""
_TAIL = 1e-3
_SPAN_IN_STDS = 4


def _floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float)


class Origin(NamedTuple):
    """Where a belief from a result came from, so that `fixed` can use it in a graph of other rows."""

    labels: Mapping[str, Sequence[str]]
    """The names of its copies, for those of its plates that have them."""
    plates: tuple[str, ...]
    joint: Any = None
    """For a corrected belief, the linear response that knows its covariance with the others."""
    name: str = ""


class Distribution:
    """What beliefs and messages share, so that an inspector can show any of them."""

    family: ClassVar[str]
    origin: Origin | None = None

    def parameters(self) -> dict[str, Array]:
        raise NotImplementedError

    def log_density(self, x: Array) -> Array:
        """Up to a constant, for one scalar copy."""
        raise NotImplementedError

    def span(self) -> Span:
        """Where one scalar copy has nearly all its mass; None for a point or an improper message."""
        raise NotImplementedError

    def reshaped(self, change: Reshape) -> Self:
        raise NotImplementedError

    def __repr__(self) -> str:
        fields = (
            f"{name}={np.array2string(value, precision=6, threshold=12)}" for name, value in self.parameters().items()
        )
        return f"{type(self).__name__}({', '.join(fields)})"


class Point(Distribution):
    """A known value."""

    family = "point"

    def __init__(self, value: ArrayLike, vector: bool = False) -> None:
        self.mean = _floats(value)
        self.vector = vector

    @property
    def var(self) -> Array:
        return np.zeros_like(self.mean)

    std = var
    total_var = 0.0

    @cached
    def mean_log(self) -> Array:
        return np.log(self.mean)

    def parameters(self) -> dict[str, Array]:
        return {"value": self.mean}

    def log_density(self, x: Array) -> Array:
        return np.where(x == self.mean, 0.0, -np.inf)

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, self.vector), self.vector)


class Gaussian(Distribution):
    """N(mean, cov). A `cov` with one axis more than `mean` makes it a vector; otherwise `cov` holds variances.

    With `diagonal=True` the last axis of `mean` is a vector and `cov` holds the variances of its components.
    """

    family = "gaussian"

    def __init__(self, mean: ArrayLike, cov: ArrayLike, *, diagonal: bool = False) -> None:
        self.mean = _floats(mean)
        self.spread = _floats(cov)
        full = self.spread.ndim == self.mean.ndim + 1 and self.spread.ndim >= 2
        self.form: Form = "diagonal" if diagonal else "full" if full else "scalar"

    @property
    def vector(self) -> bool:
        return self.form != "scalar"

    @property
    def variances(self) -> Array:
        """Like `var`, but axes along which nothing varies may have length one."""
        return np.diagonal(self.spread, axis1=-2, axis2=-1) if self.form == "full" else self.spread

    @property
    def var(self) -> Array:
        return np.broadcast_arrays(self.variances, self.mean)[0].copy()

    @property
    def std(self) -> Array:
        return np.sqrt(self.var)

    @property
    def cov(self) -> Array:
        if self.form == "diagonal":
            return self.var[..., None] * np.eye(self.mean.shape[-1])
        return self.spread

    @cached
    def total_var(self) -> Array:
        """The trace of the covariance."""
        if not self.vector:
            return self.spread
        return self.variances.mean(axis=-1) * self.mean.shape[-1]

    @property
    def entropy(self) -> Array:
        if not self.vector:
            return 0.5 * np.log(self.spread) + 0.5 * (LOG_2PI + 1)
        dim = self.mean.shape[-1]
        log_det = np.linalg.slogdet(self.spread)[1] if self.form == "full" else np.log(self.spread).mean(axis=-1) * dim
        return 0.5 * (dim * (LOG_2PI + 1) + log_det)

    def with_mean(self, mean: Array) -> Gaussian:
        return Gaussian(mean, self.spread, diagonal=self.form == "diagonal")

    def component(self, index: int) -> Gaussian:
        """The marginal of one component of a vector."""
        return Gaussian(self.mean[..., index], self.var[..., index]) if self.vector else self

    def parameters(self) -> dict[str, Array]:
        return {"mean": self.mean, "variance": self.var}

    def log_density(self, x: Array) -> Array:
        return -0.5 * (x - self.mean) ** 2 / self.spread

    def span(self) -> Span:
        return interval(self.mean - _SPAN_IN_STDS * self.std, self.mean + _SPAN_IN_STDS * self.std)

    def reshaped(self, change: Reshape) -> Self:
        spread = change(self.spread, self.vector + (self.form == "full"))
        return type(self)(change(self.mean, self.vector), spread, diagonal=self.form == "diagonal")


class Gamma(Distribution):
    """Gamma(shape, rate)."""

    family = "gamma"

    def __init__(self, shape: ArrayLike, rate: ArrayLike) -> None:
        self.shape = _floats(shape)
        self.rate = _floats(rate)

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

    def parameters(self) -> dict[str, Array]:
        return {"shape": self.shape, "rate": self.rate, "mean": self.mean}

    def log_density(self, x: Array) -> Array:
        return xlogy(self.shape - 1, x) - self.rate * x

    def span(self) -> Span:
        return interval(gammaincinv(self.shape, _TAIL) / self.rate, gammaincinv(self.shape, 1 - _TAIL) / self.rate)

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.shape, 0), change(self.rate, 0))


class LogNormal(Distribution):
    """The image of N(mean_log, var_log) under exp: a linked precision under the `joint` rule."""

    family = "log-normal"

    def __init__(self, mean_log: ArrayLike, var_log: ArrayLike) -> None:
        self.mean_log = _floats(mean_log)
        self.var_log = _floats(var_log)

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

    def parameters(self) -> dict[str, Array]:
        return {"mean of log": self.mean_log, "variance of log": self.var_log, "mean": self.mean}

    def log_density(self, x: Array) -> Array:
        return -0.5 * (np.log(x) - self.mean_log) ** 2 / self.var_log - np.log(x)

    def span(self) -> Span:
        # The long right tail would squeeze the bulk against the axis, so the span is narrower than a Gaussian's.
        reach = (_SPAN_IN_STDS - 1) * np.sqrt(self.var_log)
        with np.errstate(over="ignore"):
            return interval(np.exp(self.mean_log - reach), np.exp(self.mean_log + reach))

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean_log, 0), change(self.var_log, 0))


class WidenedGamma(LogNormal):
    """A corrected precision: a Gamma of this shape, times a log-normal that brings its logarithm's variance to
    `var_log`. Its moments are the Gamma's own where the correction adds nothing, and a log-normal's at large shapes."""

    def __init__(self, mean_log: ArrayLike, var_log: ArrayLike, shape: ArrayLike) -> None:
        super().__init__(mean_log, var_log)
        self._shape = _floats(shape)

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


class Discrete(Distribution):
    """The mean and variance of a count or a yes/no outcome that is missing or read out."""

    family = "discrete"

    def __init__(self, mean: ArrayLike, var: ArrayLike) -> None:
        self.mean, self.var = np.broadcast_arrays(_floats(mean), _floats(var))

    @property
    def std(self) -> Array:
        return np.sqrt(self.var)

    def parameters(self) -> dict[str, Array]:
        return {"mean": self.mean, "variance": self.var}

    def span(self) -> Span:
        """None, because two moments give no curve to draw."""
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, 0), change(self.var, 0))


def interval(low: Array, high: Array) -> Span:
    least, greatest = float(np.min(low)), float(np.max(high))
    return (least, greatest) if np.isfinite([least, greatest]).all() and least < greatest else None


Belief: TypeAlias = Gaussian | Gamma | LogNormal | Point | Discrete


def image(score: Gaussian | Point) -> LogNormal | Point:
    return Point(np.exp(score.mean)) if isinstance(score, Point) else LogNormal(score.mean, score.spread)


def logarithm(precision: Gamma | LogNormal | Point) -> Gaussian | Point:
    """The mean and variance of log γ."""
    if isinstance(precision, Point):
        return Point(precision.mean_log)
    var = precision.var_log if isinstance(precision, LogNormal) else polygamma(1, precision.shape)
    return Gaussian(precision.mean_log, var)

"""The Beta family: one probability."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, xlog1py, xlogy

from core.caching import cached
from core.distributions.dirichlet import DIRICHLET, Dirichlet
from core.distributions.distribution import SPAN_TAIL, Distribution, Marginal, Point, Reshape, Span, floats, interval
from core.distributions.family import Constraint, Family, Placer, RxInferNames, Stroke
from core.graph.axes import Shape
from core.graph.data import Array

_CERTAIN_COUNT = 1e30


class Beta(Marginal):
    """The Beta distribution is the belief about a probability."""

    family = "beta"

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = floats(a), floats(b)

    @cached
    def both(self) -> Dirichlet:
        """The belief about (p, 1 − p)."""
        return Dirichlet(np.stack(np.broadcast_arrays(self.a, self.b), axis=-1))

    @property
    def mean(self) -> Array:
        return self.both.mean[..., 0]

    @property
    def var(self) -> Array:
        return self.both.var[..., 0]

    @property
    def entropy(self) -> Array:
        return self.both.entropy

    def cdf(self, x: Array) -> Array:
        return betainc(self.a, self.b, np.clip(x, 0, 1))

    def quantile(self, probability: float) -> Array:
        return np.where(self.a + self.b < _CERTAIN_COUNT / 2, betaincinv(self.a, self.b, probability), self.mean)

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        return Point(np.minimum(self.both.draw(shape, random).mean[..., 0], 1 - np.finfo(float).epsneg))

    def as_message(self) -> BetaMessage:
        return BetaMessage(self.a - 1, self.b - 1)

    def in_range(self, with_variance: bool) -> Array:
        return np.asarray(self.both.in_range(with_variance).all(axis=-1))

    @property
    def position(self) -> Array:
        return self.both.position

    def moved(self, step: Array) -> Self:
        return type(self)(self.a * np.exp(step[..., 0]), self.b * np.exp(step[..., 1]))

    @property
    def inverse_variance(self) -> Array:
        return self.both.inverse_variance

    def parameters(self) -> dict[str, Array]:
        return {"a": self.a, "b": self.b, "mean": self.mean}

    def log_density(self, x: Array) -> Array:
        return self.as_message().log_density(x)

    def span(self) -> Span:
        return interval(self.quantile(SPAN_TAIL), self.quantile(1 - SPAN_TAIL))

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.a, 0), change(self.b, 0))


def mean_logs(belief: Any) -> tuple[Array, Array]:
    """E[log p] and E[log(1 − p)]."""
    if isinstance(belief, Point):
        return np.log(belief.mean), np.log1p(-belief.mean)
    return belief.both.mean_log[..., 0], belief.both.mean_log[..., 1]


@dataclass(eq=False, repr=False)
class BetaMessage(Distribution):
    """p to the power `successes`, times 1 − p to the power `failures`."""

    successes: Array
    failures: Array
    family = "beta"

    def __mul__(self, other: BetaMessage) -> BetaMessage:
        return BetaMessage(self.successes + other.successes, self.failures + other.failures)

    def __pow__(self, power: Array | float) -> BetaMessage:
        return BetaMessage(self.successes * power, self.failures * power)

    def normalised(self) -> Beta:
        return Beta(self.successes + 1, self.failures + 1)

    def parameters(self) -> dict[str, Array]:
        return {"a": np.asarray(self.successes + 1), "b": np.asarray(self.failures + 1)}

    def log_density(self, x: Array) -> Array:
        return xlogy(self.successes, x) + xlog1py(self.failures, -x)

    def span(self) -> Span:
        return self.normalised().span() if np.all((self.successes > -1) & (self.failures > -1)) else None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.successes, 0), change(self.failures, 0))


class BetaFamily(Family):
    """It is corrected as the Dirichlet of (p, 1 − p)."""

    name = prior = "beta"
    title, noun = "Beta", "probability"
    stroke = Stroke("long dashes", (16, 4))
    beliefs = (Beta,)
    support = Constraint("not-a-probability", "from 0 to 1", lambda values: (values >= 0) & (values <= 1))
    typical = 0.5
    builder_method = "probability"
    rxinfer = RxInferNames("Beta", "Beta(1.0, 1.0)", "Beta(1.0, 1.0)")
    bounded = True

    def flat(self, single: Shape, dim: int | None) -> BetaMessage:
        return BetaMessage(zero := np.zeros(single), zero)

    def start(self, prior: BetaMessage) -> Beta:
        proper = (prior.successes > -1) & (prior.failures > -1)
        return (prior ** (1.0 * proper)).normalised()

    def given(self, belief: Beta, place: Placer, dim: int | None) -> Beta:
        return Beta(place(belief.a, 0, positive=True), place(belief.b, 0, positive=True))

    def certain(self, values: Array) -> Beta:
        return Beta(_CERTAIN_COUNT * values, _CERTAIN_COUNT * (1 - values))

    def coordinates(self, belief: Beta) -> Any:
        return DIRICHLET.coordinates(belief.both)

    def coordinate_names(self, label: str) -> list[str]:
        return [f"log {label}", f"log (1 − {label})"]

    def displaced(self, belief: Beta, change: Array) -> Point:
        return Point(np.minimum(DIRICHLET.displaced(belief.both, change).mean[..., 0], 1 - np.finfo(float).epsneg))

    def gradient(self, message: BetaMessage, belief: Beta) -> Array:
        return -np.stack(np.broadcast_arrays(message.successes, message.failures), axis=-1)

    def log_gradient(self, message: BetaMessage, belief: Beta) -> Array:
        return np.zeros_like(belief.both.alpha)

    def corrected(self, coordinates: Any, belief: Beta) -> Beta:  # type: ignore[override]
        return Beta(*np.moveaxis(DIRICHLET.corrected(coordinates, belief.both).alpha, -1, 0))


BETA = BetaFamily()

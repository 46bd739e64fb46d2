"""The two messages of an exp link, which belong to neither family."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.distributions.distribution import Distribution, Reshape, Span, interval
from core.distributions.gamma import GammaMessage, LogNormal
from core.distributions.gaussian import GaussianMessage
from core.distributions.projections import project_gaussian
from core.graph.data import Array


@dataclass(eq=False, repr=False)
class LinkMessage(Distribution):
    """exp(xi·z − ½·precision·z² + a·z − b·eᶻ), seen from one side of a link.

    A link's own message has only one of the two parts; an equality node beside it may multiply in the other.
    """

    precision: Array
    xi: Array
    a: Array
    b: Array

    def __pow__(self, power: Array | float) -> Self:
        return self.reshaped(lambda array, _: array * power)

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(*(change(np.asarray(part), 0) for part in (self.precision, self.xi, self.a, self.b)))

    def _log_density_of_log(self, z: Array) -> Array:
        return (self.xi + self.a - 0.5 * self.precision * z) * z - self.b * np.exp(z)

    def _span_of_log(self) -> Span:
        if np.all(self.precision > 0):
            return project_gaussian(self.precision, self.xi, self.a, self.b).span()
        ends = GammaMessage(self.a - 1, self.b).span()
        return ends and interval(np.log(np.maximum(ends[0], 1e-300)), np.log(ends[1]))


class LogGammaMessage(LinkMessage):
    """exp(a·z − b·eᶻ): what the exp link sends to z."""

    family = "log-gamma"

    def __mul__(self, other: GaussianMessage | LogGammaMessage) -> LogGammaMessage:
        product = replace(self, precision=self.precision + other.precision, xi=self.xi + other.xi)
        if isinstance(other, GaussianMessage):
            return product
        return replace(product, a=self.a + other.a, b=self.b + other.b)

    def parameters(self) -> dict[str, Array]:
        parameters = {"a": np.asarray(self.a), "b": np.asarray(self.b)}
        if np.any(self.precision):
            parameters |= {
                f"Gaussian {name}": part for name, part in GaussianMessage(self.precision, self.xi).parameters().items()
            }
        return parameters

    def log_density(self, x: Array) -> Array:
        return self._log_density_of_log(x)

    def span(self) -> Span:
        return self._span_of_log()


class LogNormalMessage(LinkMessage):
    """N(log γ; xi/precision, 1/precision)/γ: what the exp link sends to γ."""

    family = "log-normal"

    def __mul__(self, other: GammaMessage | LogNormalMessage) -> LogNormalMessage:
        product = replace(self, a=self.a + other.a, b=self.b + other.b)
        if isinstance(other, GammaMessage):
            return product
        return replace(product, precision=self.precision + other.precision, xi=self.xi + other.xi, a=product.a - 1)

    def parameters(self) -> dict[str, Array]:
        parameters = {
            f"{name} of log": part for name, part in GaussianMessage(self.precision, self.xi).parameters().items()
        }
        if np.any(self.a) or np.any(self.b):
            parameters |= {f"Gamma {name}": part for name, part in GammaMessage(self.a, self.b).parameters().items()}
        return parameters

    def log_density(self, x: Array) -> Array:
        return self._log_density_of_log(np.log(x)) - np.log(x)

    def span(self) -> Span:
        ends = self._span_of_log()
        return ends and LogNormal(np.mean(ends), ((ends[1] - ends[0]) / 8) ** 2).span()

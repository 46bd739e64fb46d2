"""The four families of message, in forms that allow the improper and rank-one ones that occur."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.special import xlogy

from core.distributions.beliefs import Distribution, Gamma, Gaussian, LogNormal, Reshape, Span, interval
from core.distributions.projections import project_gaussian
from core.graph.data import Array


@dataclass(eq=False, repr=False)
class GaussianMessage(Distribution):
    """exp(xiᵀx − ½ xᵀ·precision·x). An isotropic `precision` is one number that multiplies the identity."""

    precision: Array
    xi: Array
    form: Literal["scalar", "isotropic", "full"] = "scalar"
    family = "gaussian"

    @property
    def vector(self) -> bool:
        return self.form != "scalar"

    @property
    def matrix(self) -> Array:
        """The precision of a vector as a matrix."""
        return self.precision if self.form == "full" else self.precision[..., None, None] * np.eye(self.xi.shape[-1])

    def __mul__(self, other: GaussianMessage) -> GaussianMessage:
        if self.form == other.form:
            return GaussianMessage(self.precision + other.precision, self.xi + other.xi, self.form)
        return GaussianMessage(self.matrix + other.matrix, self.xi + other.xi, "full")

    def __pow__(self, power: Array | float) -> GaussianMessage:
        return self.reshaped(lambda array, trailing: array * np.asarray(power)[(..., *[None] * trailing)])

    def normalised(self, diagonal: bool = False) -> Gaussian:
        """The closest belief: exact, or with `diagonal` the optimum of coordinate-wise mean field.

        Coordinate ascent on a Gaussian ends at the exact mean with variances 1/Λᵢᵢ. Going there directly cannot
        oscillate, however correlated the features are. Where the precision is singular the belief holds NaN.
        """
        if self.form == "full":
            return _from_matrix(self.precision, self.xi, diagonal)
        var = 1 / (self.precision[..., None] if self.vector else self.precision)
        return Gaussian(self.xi * var, var, diagonal=self.vector)

    def component(self, index: int) -> GaussianMessage:
        """The message about one component; flat if the others can absorb any value of it."""
        if self.form != "full":
            return GaussianMessage(self.precision, self.xi[..., index]) if self.vector else self
        marginal = self.normalised().component(index)
        return GaussianMessage(np.nan_to_num(1 / marginal.var), np.nan_to_num(marginal.mean / marginal.var))

    def parameters(self) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            belief = self.normalised()
        if np.isfinite(belief.mean).all():
            return belief.parameters()
        return {"precision": self.precision, "precision × mean": self.xi}

    def log_density(self, x: Array) -> Array:
        return self.normalised().log_density(x) if self.precision > 0 else self.xi * x

    def span(self) -> Span:
        return self.normalised().span() if np.all(self.precision > 0) else None

    def reshaped(self, change: Reshape) -> Self:
        precision = change(self.precision, 2 * (self.form == "full"))
        return type(self)(precision, change(self.xi, self.vector), self.form)


def _from_matrix(precision: Array, xi: Array, diagonal: bool) -> Gaussian:
    # Scaling to a unit diagonal makes the test for singularity blind to the features' units.
    scale = 1 / np.sqrt(np.diagonal(precision, axis1=-2, axis2=-1))
    scales = scale[..., :, None] * scale[..., None, :]
    try:
        root = np.linalg.cholesky(precision * scales)
        singular = not np.diagonal(root, axis1=-2, axis2=-1).min() > 1e-7
    except np.linalg.LinAlgError:
        singular = True
    if singular:
        return Gaussian(np.full_like(xi, np.nan), np.full_like(precision, np.nan))
    half = np.linalg.inv(root) * scale[..., None, :]
    mean = (half.mT @ (half @ xi[..., None]))[..., 0]
    return Gaussian(mean, scale**2, diagonal=True) if diagonal else Gaussian(mean, half.mT @ half)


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


@dataclass(eq=False, repr=False)
class _LinkMessage(Distribution):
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


class LogGammaMessage(_LinkMessage):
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


class LogNormalMessage(_LinkMessage):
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


Message: TypeAlias = GaussianMessage | GammaMessage | LogGammaMessage | LogNormalMessage

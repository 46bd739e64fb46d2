"""The Gaussian family: numbers and vectors. It is the one that linear maps compute with and blocks solve for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from core.caching import cached
from core.distributions.distribution import SPAN_IN_STDS, Distribution, Marginal, Point, Reshape, Span, floats, interval
from core.distributions.family import Family, Placer, RxInferNames, Stroke
from core.distributions.special import LOG_2PI, cholesky
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import GraphError

Form = Literal["scalar", "diagonal", "full"]
_ROUNDING = 1e-13


class Gaussian(Marginal):
    """N(mean, cov). A `cov` with one axis more than `mean` makes it a vector; otherwise `cov` holds variances.

    With `diagonal=True` the last axis of `mean` is a vector and `cov` holds the variances of its components.

    It is the belief on solid and dash-dot edges.
    """

    family = "gaussian"

    def __init__(self, mean: ArrayLike, cov: ArrayLike, *, diagonal: bool = False) -> None:
        self.mean = floats(mean)
        self.spread = floats(cov)
        full = self.spread.ndim == self.mean.ndim + 1 and self.spread.ndim >= 2
        self.form: Form = "diagonal" if diagonal else "full" if full else "scalar"
        self.vector = self.form != "scalar"

    @property
    def variances(self) -> Array:
        """Like `var`, but axes along which nothing varies may have length one."""
        return np.diagonal(self.spread, axis1=-2, axis2=-1) if self.form == "full" else self.spread

    @property
    def var(self) -> Array:
        return np.broadcast_arrays(self.variances, self.mean)[0].copy()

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

    def with_mean(self, mean: Array) -> Self:
        return type(self)(mean, self.spread, diagonal=self.form == "diagonal")

    def component(self, index: int) -> Gaussian:
        """The marginal of one component of a vector."""
        return Gaussian(self.mean[..., index], self.var[..., index]) if self.vector else self

    def cdf(self, x: Array) -> Array:
        return ndtr((x - self.mean) / np.sqrt(np.maximum(self.variances, 1e-300)))

    def quantile(self, probability: float) -> Array:
        return self.mean + ndtri(probability) * self.std

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        noise = random.standard_normal(shape + self.mean.shape[len(shape) :])
        if self.form != "full":
            return Point(self.mean + np.sqrt(self.spread) * noise, self.vector)
        return Point(self.mean + (cholesky(self.spread) @ noise[..., None])[..., 0], vector=True)

    def as_message(self) -> GaussianMessage:
        if not self.vector:
            return GaussianMessage(1 / self.spread, self.mean / self.spread)
        if self.form == "diagonal" and self.spread.shape[-1] == 1:
            return GaussianMessage(1 / self.spread[..., 0], self.mean / self.spread, "isotropic")
        precision = np.linalg.inv(self.cov)
        return GaussianMessage(precision, (precision @ self.mean[..., None])[..., 0], "full")

    def in_range(self, with_variance: bool) -> Array:
        return np.isfinite(self.mean) & np.isfinite(self.variances) & (self.variances > 0)

    def widened(self, factor: float) -> Gaussian:
        return Gaussian(self.mean, self.spread * factor, diagonal=self.form == "diagonal")

    @property
    def position(self) -> Array:
        return self.mean

    def moved(self, step: Array) -> Self:
        return self.with_mean(self.mean + step)

    @property
    def inverse_variance(self) -> Array:
        return 1 / self.variances

    def distance(self, before: Any) -> float:
        """The largest change of a mean in standard deviations, or of a variance relatively."""
        variances = self.variances
        # A mean many digits away from zero cannot settle more finely than its last digit.
        shift = (np.abs(self.mean - before.mean) - _ROUNDING * np.abs(self.mean)) / np.sqrt(variances)
        return float(np.maximum(shift.max(), np.abs(variances / before.variances - 1).max()))

    def scattered(self, shape: Shape, random: np.random.Generator) -> Self:
        return self.moved(random.standard_normal(shape + self.mean.shape[len(shape) :]) * self.std)

    def parameters(self) -> dict[str, Array]:
        return {"mean": self.mean, "variance": self.var}

    def log_density(self, x: Array) -> Array:
        return -0.5 * (x - self.mean) ** 2 / self.spread

    def span(self) -> Span:
        return interval(self.mean - SPAN_IN_STDS * self.std, self.mean + SPAN_IN_STDS * self.std)

    def reshaped(self, change: Reshape) -> Self:
        spread = change(self.spread, self.vector + (self.form == "full"))
        return type(self)(change(self.mean, self.vector), spread, diagonal=self.form == "diagonal")


def as_belief(mean: Array, cov: Array) -> Gaussian:
    """A Gaussian from arrays that have axes for components, even where there is only one."""
    return Gaussian(mean[..., 0], cov[..., 0, 0]) if mean.shape[-1] == 1 else Gaussian(mean, cov)


def moments(belief: Gaussian) -> tuple[Array, Array]:
    """The inverse of `as_belief`."""
    return (belief.mean, belief.cov) if belief.vector else (belief.mean[..., None], belief.spread[..., None, None])


class Conditional(NamedTuple):
    """The missing components of a centred Gaussian vector, given the others."""

    completion: Array
    """Takes a vector to the same one with the conditional means in place of what is missing."""
    cov: Array
    log_det: Array
    """The log determinant of the missing components' precision."""


def conditional(precision: Array, observed: Array) -> Conditional:
    identity, missing = np.eye(observed.shape[-1]), (1 - observed[..., :, None]) * (1 - observed[..., None, :])
    root = cholesky(precision * missing + observed[..., None] * identity)
    inverse = np.linalg.inv(root)
    cov = inverse.mT @ inverse * missing
    log_det = 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1)
    return Conditional((identity - cov @ precision) * observed[..., None, :], cov, log_det)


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


def _or_standard(message: GaussianMessage) -> tuple[GaussianMessage, Array]:
    """With N(0, I) in the copies where it is flat, and where it is not."""
    informed = message.precision[..., 0, 0] > 0 if message.form == "full" else message.precision > 0
    form: Any = "isotropic" if message.vector else "scalar"
    return message * GaussianMessage(np.where(informed, 0.0, 1.0), np.zeros_like(message.xi), form), informed


class GaussianFamily(Family):
    name = "gaussian"
    title = noun = "Gaussian"
    stroke = Stroke("solid")
    beliefs = (Gaussian,)
    prior = "normal"
    builder_method = "gaussian"
    ends_in_readout = True
    rxinfer = RxInferNames("NormalMeanVariance", "NormalMeanVariance(0.0, 1.0)", "NormalMeanPrecision(0.0, 1e-12)")
    remedy = "Give it a normal prior, clamp it, or observe enough of what depends on it"

    def flat(self, single: Shape, dim: int | None) -> GaussianMessage:
        zero = np.zeros(single)
        return (
            GaussianMessage(zero, np.zeros((*single, dim)), "isotropic")
            if dim and dim > 1
            else GaussianMessage(zero, zero)
        )

    def start(self, prior: GaussianMessage) -> Gaussian:
        """N(0, I) in the copies that have no prior."""
        return _or_standard(prior)[0].normalised()

    def normalised(self, product: GaussianMessage, diagonal: bool) -> Gaussian:
        return product.normalised(diagonal)

    def slope(self, product: GaussianMessage, best: Gaussian, away: Array) -> tuple[Array, Array]:
        if product.form != "full":
            return away / best.spread, best.spread
        return (product.precision @ away[..., None])[..., 0], (
            best if best.form == "full" else product.normalised()
        ).spread

    def given(self, belief: Gaussian, place: Placer, dim: int | None) -> Gaussian:
        trailing, vector = dim is not None, (dim or 1) > 1
        mean = place(belief.mean, trailing)
        if belief.form != "full" or not vector:
            variances = belief.variances
            if belief.form == "diagonal" and variances.shape[-1:] == (1,):
                variances = variances.repeat(dim or 1, axis=-1)
            return Gaussian(mean, place(variances, trailing, positive=True), diagonal=vector)
        cov = place(belief.spread, 2)
        scale = np.abs(cov).max(axis=(-2, -1), keepdims=True)
        symmetric = (np.abs(cov - cov.mT) <= 1e-6 * scale).all()
        if (
            not symmetric
            or (np.linalg.eigvalsh(cov) <= -1e-12 * scale[..., 0]).any()
            or not np.linalg.slogdet(cov)[0].all()
        ):
            raise GraphError("its covariance must be symmetric and positive definite.")
        return Gaussian(mean, cov)

    def merged(self, where: Array, first: Gaussian, second: Gaussian) -> Gaussian:
        (mean, cov), (other_mean, other_cov) = moments(first), moments(second)
        return as_belief(np.where(where[..., None], mean, other_mean), np.where(where[..., None, None], cov, other_cov))

    def filled(self, missing: Array, product: GaussianMessage, known: Array) -> Gaussian:
        """A gap that gets no message has mean 0 and infinite variance."""
        product, informed = _or_standard(product)
        belief = product.normalised()
        if belief.vector:
            missing, informed = missing[..., None], informed[..., None]
        informed = informed & np.isfinite(belief.mean)
        var = np.where(missing, np.where(informed, belief.variances, np.inf), 0.0)
        return Gaussian(np.where(missing, np.where(informed, belief.mean, 0.0), known), var, diagonal=belief.vector)

    def completed(self, observed: Array, product: GaussianMessage, known: Array) -> Gaussian:
        """Like `filled`, for vectors whose `observed` components tell of the others."""
        product, informed = _or_standard(product)
        mean, (completion, cov, _) = product.normalised().mean, conditional(product.matrix, observed)
        mean = mean + (completion @ (known - mean)[..., None])[..., 0]
        var = np.where(informed[..., None], np.diagonal(cov, axis1=-2, axis2=-1), np.inf)
        return Gaussian(np.where(observed, known, mean), np.where(observed, 0.0, var), diagonal=True)

    def blanked(self, missing: Array, belief: Gaussian | Point) -> Gaussian:
        missing = missing[..., None] if belief.vector else missing
        return Gaussian(
            np.where(missing, 0.0, belief.mean), np.where(missing, np.inf, belief.var), diagonal=belief.vector
        )

    def coordinates(self, belief: Gaussian) -> Gaussian:
        return belief

    def value(self, coordinates: Array) -> Array:
        return coordinates

    def coordinate_of(self, values: Array) -> tuple[Array, float]:
        return values, 0.0

    def coordinate_names(self, label: str) -> list[str]:
        return [label]

    def corrected(self, coordinates: Gaussian, belief: Gaussian | None) -> Gaussian:
        return coordinates


GAUSSIAN = GaussianFamily()
